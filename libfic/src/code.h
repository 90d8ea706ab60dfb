/* A part of a plane once its payload has been read: its blocks, and the sketch that they make. */
#ifndef FIC_CODE_H
#define FIC_CODE_H

#include "container.h"

/* How a same-size map's brightness is fitted: not at all, or to a mean with s = 1 or s = 3/4. */
enum { PLAIN_FIT, SHIFTED_FIT, FADED_FIT, FITS };
enum { SHARP, HALF_RIGHT, HALF_DOWN, HALF_BOTH, SOFT, BLURS };
enum { LEFTWARD = 8, DIAGONAL = 16, UPWARD = 24, BLEND = 33 };

enum { SHAPES = (LOG_ROOT + 1) * (LOG_ROOT + 1), AREAS = 2 * LOG_ROOT + 1 };

typedef struct {
    size_t first_coefficient;
    int y, x;
    int source_y, source_x;       /* the corner of its domain, or of a copy's source */
    float mean, contrast, offset; /* a guided block's offset is its guide's mean */
    uint16_t coefficient_count;
    uint8_t log_h, log_w, type, isometry, fit, blur, direction, guide;
    uint8_t border_right, border_below; /* how many painted pixels of the border lie past it */
} block;

typedef struct {
    int32_t level;
    uint8_t down, across; /* its frequencies */
} coefficient;

/* What the networks are told of the block of a 2×2 cell's first pixel. */
typedef struct {
    uint8_t along_y, along_x;
} cell_class;

enum { CLASSES = 112 };

typedef struct {
    cell_class *cells;
    int height, width;
} class_map;

enum { GUIDE_UNIT = 8 }; /* a guide's levels to a grey level */

/* What a part leaves for the same part of later planes, which other threads may be reading. */
typedef struct {
    uint16_t *levels;
    milestone rows; /* that are ready */
} part_guide;

typedef struct {
    const plane_header *header;
    part_guide *guides;
    picture sketch;
    class_map classes; /* only if the plane is smoothed */
    /* As coded. Most blocks are small and flat, and the sketch is all that is needed of those. */
    block *blocks;
    size_t block_count;
    coefficient *coefficients;
    size_t coefficient_count;
} part_code;

typedef struct {
    const plane_header *header;
    fic_chunk payload;
    part_guide *guides, *own_guide; /* those of its place, and any that it must make */
    int height, width;
    bool every_block; /* list the small flat ones too */
    double *bits;     /* if not NULL, gains the bits of each fic_bit_kind */
    double share;     /* of the call's progress */
} part_request;

INLINE bool is_same_size(int type) {
    return type >= FIC_COPIED;
}

INLINE bool has_detail(const block *own) {
    return own->coefficient_count || own->guide;
}

INLINE int shape_number(int log_h, int log_w) {
    return log_h * (LOG_ROOT + 1) + log_w;
}

/* A hybrid plane's blocks have slopes of their own, so only larger ones get ramps. */
INLINE int shortest_ramped_side(const plane_header *header) {
    return header->mode == HYBRID ? 16 : 8;
}

INLINE void free_code(worker *self, part_code *code) {
    fic_free(self, code->sketch.pixels);
    fic_free(self, code->classes.cells);
    fic_free(self, code->blocks);
    fic_free(self, code->coefficients);
}

#endif
