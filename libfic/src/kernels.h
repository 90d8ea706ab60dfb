/* The stages that gain from vectors. kernels/ is compiled once for each kind of instructions. */
#ifndef FIC_KERNELS_H
#define FIC_KERNELS_H

#include "code.h"

#if defined(__has_builtin) && !defined(FIC_NO_VECTORS)
#if __has_builtin(__builtin_shufflevector) && __has_builtin(__builtin_convertvector)
#if defined(__x86_64__) || defined(__aarch64__) || defined(__wasm_simd128__)
#define HAS_VECTORS_128
#endif
#ifdef __x86_64__
#define HAS_AVX
#endif
#endif
#endif

/* A WebAssembly module with vectors does not load where they are missing. */
#if !(defined(HAS_VECTORS_128) && defined(__wasm__))
#define HAS_PLAIN_C
#endif

typedef struct {
    int scale;
    const picture *start; /* if not NULL, take `steps` steps from it */
    uint32_t steps;
} iteration_request;

typedef struct {
    int y, x;
    uint8_t log_h, log_w;
} outline;

typedef struct {
    int shortest_side; /* blocks are left alone along a shorter one */
    int longest;       /* a ramp spans half its block, or this many pixels */
    float share;       /* of a step, taken back by the block */
    float limit;       /* over the block's side, the largest step that counts */
} ramp_shape;

/* A rectangle of a ramped picture, to be filtered as if it were a picture of its own. */
typedef struct {
    const plane_header *header;
    const picture *ramped;
    const class_map *classes;
    rectangle frame; /* it begins at an even row and column */
} filter_request;

enum { FRACTAL_LAYERS = 4, HYBRID_LAYERS = 7 }; /* of the deep networks */

enum { STAGES = 2 }; /* of the gated network */

/* How far a change can come from, in whole cells. */
enum { NETWORK_MARGIN = 4, GATED_MARGIN = 2 * STAGES + 2, TAP_REACH = 6 };

INLINE int filters_margin(const plane_header *header) {
    int layers = header->mode == HYBRID ? HYBRID_LAYERS : FRACTAL_LAYERS;
    return (header->gated ? GATED_MARGIN : NETWORK_MARGIN) +
           (header->smoothing == DEEP_SMOOTHING ? 2 * (layers + 1) : 0) +
           (header->tap_count ? TAP_REACH : 0);
}

enum { PIXELS_TO_MERGE = 1024 };

typedef struct {
    /* The caller frees the code, even after a failure. */
    bool (*read_part)(worker *self, const part_request *request, part_code *code);
    /* The result may take over the code's sketch. The caller frees it, even after a failure. */
    bool (*iterate)(worker *self, part_code *code, const iteration_request *request,
                    picture *result, fic_convergence *convergence);
    void (*ramp_blocks)(const ramp_shape *ramps, const outline *blocks, size_t count, int scale,
                        const picture *target);
    /* The samples are those of the frame, without gaps between rows. */
    bool (*filter)(worker *self, const filter_request *request, uint16_t *samples);
    bool (*filter_gated)(worker *self, const filter_request *request, uint16_t *samples);
    bool (*refine)(worker *self, const filter_request *request, uint16_t *samples);
    bool (*apply_taps)(worker *self, const filter_request *request, uint16_t *samples);
    void (*round_samples)(const float *pixels, size_t count, uint16_t *samples);
    /* From up to PIXELS_TO_MERGE samples of each plane to uint8 or uint16 pixels. */
    void (*merge)(const file_header *file, const uint16_t *const planes[], int count, void *pixels);
} kernel_set;

extern const kernel_set fic_plain_kernels, fic_128_kernels, fic_avx2_kernels, fic_avx512_kernels;

const kernel_set *fic_kernels(fic_instructions most);

#endif
