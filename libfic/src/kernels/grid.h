/* The fixed-point grid on which same-size maps work, and the room in which a block is made. */
#ifndef FIC_GRID_H
#define FIC_GRID_H

#include "../code.h"
#include "lanes.h"

#define GRID 0x1p14f /* steps to a grey level */

/* Each array holds one block, with no gaps between its rows. */
typedef struct {
    _Alignas(64) int32_t source[ROOT * ROOT]; /* on the grid */
    float detail[ROOT * ROOT + 16];
    float pixels[ROOT * ROOT];
} brush;

/* A loop along a side, which is a multiple of 4 and mostly short. */
#define FOR_EACH_IN_FOURS(index, count, statement)                                                 \
    for (int four = 0; four < (count); four += 4) {                                                \
        UNROLLED                                                                                   \
        for (int index = four; index < four + 4; index++)                                          \
            statement;                                                                             \
    }

INLINE int32_t to_grid(float value) {
    return (int32_t)(value * GRID);
}

INLINE float from_grid(int32_t value) {
    return (float)value / GRID;
}

INLINE int_quad load_on_grid(const float *pixels) {
    return CONVERT(load_quad(pixels) * GRID, int_quad);
}

#endif
