/* What the stages of fic_decode share. decode.c runs them in order. */
#ifndef FIC_DECODING_H
#define FIC_DECODING_H

#include "kernels.h"
#include "textbook.h"

typedef struct {
    file_header file; /* of the picture to be decoded, which is a file's first frame at first */
    frame_table frames;
    const kernel_set *kernels;
    int scale;
    rectangle region; /* of the picture at its scale */
    packed_planes packed;
    part_guide *guides; /* room for MOST_GUIDES of each part, if the file is guided */
    exact_body exact;
    textbook_plane textbook[MAX_PLANES];
} decoding;

typedef struct {
    outline *blocks; /* in the window's coordinates */
    size_t count;
    bool odd; /* its square's colour on the chessboard of parts */
} part_outlines;

/* The attractors of a window's parts, joined, and what smoothing must know of their blocks. */
typedef struct {
    const plane_header *header;
    rectangle window;
    picture attractor; /* at the scale */
    class_map classes;
    part_outlines *parts;
    size_t part_count;
} joined_plane;

/* As much of a plane as the region needs. */
typedef struct {
    rectangle window;  /* in the file's own pixels */
    uint16_t *samples; /* of the window at its scale */
    fic_convergence convergence;
} decoded_plane;

/* A plane of many parts keeps every thread busy, and one at a time needs less memory. */
static inline bool planes_may_overlap(const file_header *file) {
    return part_count(file) <= 4;
}

/* Shares of a plane's progress. */
#define READING_SHARE 0.5
#define ITERATING_SHARE 0.25
#define SMOOTHING_SHARE 0.25

/* Reads and tests as much as can be without entropy decoding. Close it even after a failure. */
bool fic_open(worker *self, const uint8_t *data, size_t size, decoding *job);
bool fic_open_picture(worker *self, decoding *job); /* of which only `file` is set */
void fic_close(worker *self, decoding *job);

fic_layout fic_layout_of(const file_header *file, rectangle region, bool levels);
bool fic_check_buffer(worker *self, fic_layout layout, const void *pixels, size_t room);

/* A picture inside a file with frames, as its levels. The call's options must ask for those.
 * `previous` is NULL, or what lies beneath a lossless patch. */
bool fic_decode_picture(worker *self, const file_header *header, const void *previous,
                        void *levels);

/* Makes a predicted frame. `frame` begins as a copy of `previous`; both are levels. */
bool fic_apply_changes(worker *self, const file_header *header, fic_chunk body,
                       const void *previous, void *frame);

/* Reading a part waits for its guides, unless their plane has failed and abandoned them. */
void fic_add_guides(const decoding *job, int plane, int part, part_request *request);
void fic_abandon_guides(const decoding *job, int plane);
void fic_drop_guides(worker *self, const decoding *job, int part);

/* In each of these the caller frees the samples, even after a failure. */
bool fic_decode_plane(worker *self, const decoding *job, int plane, decoded_plane *decoded);
bool fic_decode_textbook_plane(worker *self, const decoding *job, int plane,
                               decoded_plane *decoded);
bool fic_round_plane(worker *self, const decoding *job, const picture *from, uint16_t **samples);
bool fic_smooth_plane(worker *self, const decoding *job, joined_plane *plane, uint16_t **samples);

/* Fills the pixels of the region. `previous` is as for fic_decode_exact. */
bool fic_decode_exact_picture(worker *self, const decoding *job, const void *previous,
                              fic_layout layout, void *pixels);

/* A rectangle of one plane of the options' start, in the file's own pixels. */
bool fic_split_start(worker *self, const decoding *job, int plane, rectangle area, picture *start);

/* From a file's levels to the values that they stand for. `count` is of pixels. */
void fic_apply_units(const fic_info *info, const uint16_t *levels, int count, void *values);

INLINE int height_of(rectangle area) {
    return area.bottom - area.top;
}

INLINE int width_of(rectangle area) {
    return area.right - area.left;
}

INLINE rectangle scaled(rectangle area, int scale) {
    return (rectangle){area.top * scale, area.left * scale, area.bottom * scale,
                       area.right * scale};
}

/* The file's own pixels that an area at a scale touches. */
INLINE rectangle unscaled(rectangle area, int scale) {
    return (rectangle){area.top / scale, area.left / scale, divide_up(area.bottom, scale),
                       divide_up(area.right, scale)};
}

#endif
