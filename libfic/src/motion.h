/* Painting a predicted frame's cells from the frame before. */
#ifndef FIC_MOTION_H
#define FIC_MOTION_H

#include "common.h"

enum { CELL = 8, CELLS_AT_ONCE = 8 };

/* Of all frames of a run. Their samples are levels, of one byte or, if deep, of two. */
typedef struct {
    int height, width, channels;
    bool deep;
} frame_shape;

/* The frame before at a shift, in quarters of a pixel, or else one flat colour. */
typedef struct {
    int64_t down, across;
    bool flat;
    int colour[MAX_PLANES];
} cell_source;

/* The area lies in one row of cells, and spans at most CELLS_AT_ONCE. */
void fic_move_cells(frame_shape shape, const void *previous, const cell_source *source,
                    rectangle area, void *frame);

INLINE size_t sample_place(frame_shape shape, int y, int x) {
    return (area_of(y, shape.width) + (size_t)x) * (size_t)shape.channels;
}

INLINE int level_at(const void *levels, bool deep, size_t place) {
    return deep ? ((const uint16_t *)levels)[place] : ((const uint8_t *)levels)[place];
}

INLINE void set_level(void *levels, bool deep, size_t place, int level) {
    if (deep)
        ((uint16_t *)levels)[place] = (uint16_t)MAX(MIN(level, WHITE), 0);
    else
        ((uint8_t *)levels)[place] = (uint8_t)MAX(MIN(level, PEAK), 0);
}

#endif
