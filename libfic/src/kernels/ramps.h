/* "Ramps" in docs/format.md, at any scale. */
#ifndef FIC_RAMPS_H
#define FIC_RAMPS_H

#include "../kernels.h"
#include "lanes.h"

/* Along one axis of a block. */
typedef struct {
    float length, slope, limit;
} ramp;

static ramp ramp_along(const ramp_shape *ramps, int side, int scale) {
    float length = (float)MIN(side * scale / 2, ramps->longest);
    return (ramp){length - 0.5f, ramps->share / length, ramps->limit / (float)side};
}

/* The share of a step that is added at a depth from the edge. */
INLINE float height_at(ramp along, int depth) {
    return MAX((along.length - (float)depth) * along.slope, 0);
}

/* Adds the ramps from the top and bottom edges, to as many columns as the type has lanes. */
#define DEFINE_COLUMN_RAMP(type)                                                                   \
    INLINE void ramp_##type(ramp along, float *first, int rows, ptrdiff_t stride, ptrdiff_t above, \
                            ptrdiff_t below) {                                                     \
        const float *last = first + (rows - 1) * stride;                                           \
        type upper = load_##type(first - above) - load_##type(first);                              \
        type lower = load_##type(last + below) - load_##type(last);                                \
        upper = clamp_##type(upper, -along.limit, along.limit);                                    \
        lower = clamp_##type(lower, -along.limit, along.limit);                                    \
        for (int y = 0; y < rows; y++, first += stride) {                                          \
            type change = upper * height_at(along, y) + lower * height_at(along, rows - 1 - y);    \
            store_##type(first, load_##type(first) + change);                                      \
        }                                                                                          \
    }

/* The same from the left and right edges, given each row's steps there. */
#define DEFINE_ROW_RAMP(type)                                                                      \
    INLINE void ramp_rows_##type(ramp along, float *first, int rows, ptrdiff_t stride, int depth,  \
                                 int far_depth, const float *near, const float *far) {             \
        static const float numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};   \
        type falling = (along.length - ((float)depth + load_##type(numbers))) * along.slope;       \
        type rising = (along.length - ((float)far_depth - load_##type(numbers))) * along.slope;    \
        falling = clamp_##type(falling, 0, FLT_MAX);                                               \
        rising = clamp_##type(rising, 0, FLT_MAX);                                                 \
        for (int y = 0; y < rows; y++, first += stride)                                            \
            store_##type(first, load_##type(first) + (near[y] * falling + far[y] * rising));       \
    }

DEFINE_ACCESS(float, float)
DEFINE_COLUMN_RAMP(floats)
DEFINE_COLUMN_RAMP(quad)
DEFINE_COLUMN_RAMP(float)
DEFINE_ROW_RAMP(floats)
DEFINE_ROW_RAMP(quad)
DEFINE_ROW_RAMP(float)

static void ramp_vertically(ramp along, rectangle own, const picture *target) {
    ptrdiff_t stride = target->width;
    ptrdiff_t above = own.top ? stride : 0, below = own.bottom < target->height ? stride : 0;
    float *first = pixel_at(target, own.top, 0);
    int x = own.left, rows = own.bottom - own.top;
    for (; x <= own.right - LANES; x += LANES)
        ramp_floats(along, first + x, rows, stride, above, below);
    for (; x <= own.right - QUAD; x += QUAD)
        ramp_quad(along, first + x, rows, stride, above, below);
    for (; x < own.right; x++)
        ramp_float(along, first + x, rows, stride, above, below);
}

static void ramp_horizontally(ramp along, rectangle own, const picture *target) {
    enum { ROWS_AT_ONCE = 8 };
    int columns = own.right - own.left, before = own.left > 0, after = own.right < target->width;
    ptrdiff_t stride = target->width;
    for (int top = own.top; top < own.bottom; top += ROWS_AT_ONCE) {
        float near[ROWS_AT_ONCE], far[ROWS_AT_ONCE], *first = pixel_at(target, top, own.left);
        int x = 0, rows = MIN(ROWS_AT_ONCE, own.bottom - top);
        for (int y = 0; y < rows; y++) {
            const float *row = first + y * stride, *last = row + columns - 1;
            near[y] = clamp_float(row[-before] - row[0], -along.limit, along.limit);
            far[y] = clamp_float(last[after] - last[0], -along.limit, along.limit);
        }
        for (; x <= columns - LANES; x += LANES)
            ramp_rows_floats(along, first + x, rows, stride, x, columns - 1 - x, near, far);
        for (; x <= columns - QUAD; x += QUAD)
            ramp_rows_quad(along, first + x, rows, stride, x, columns - 1 - x, near, far);
        for (; x < columns; x++)
            ramp_rows_float(along, first + x, rows, stride, x, columns - 1 - x, near, far);
    }
}

static void ramp_blocks(const ramp_shape *ramps, const outline *blocks, size_t count, int scale,
                        const picture *target) {
    ramp by_side[LOG_ROOT + 1];
    for (int log_side = 0; log_side <= LOG_ROOT; log_side++)
        if (1 << log_side >= ramps->shortest_side)
            by_side[log_side] = ramp_along(ramps, 1 << log_side, scale);
    for (const outline *one = blocks; one < blocks + count; one++) {
        int tall = 1 << one->log_h, wide = 1 << one->log_w, top = one->y * scale;
        int left = one->x * scale;
        rectangle own = {top, left, top + MIN(tall * scale, target->height - top),
                         left + MIN(wide * scale, target->width - left)};
        if (tall >= ramps->shortest_side)
            ramp_vertically(by_side[one->log_h], own, target);
        if (wide >= ramps->shortest_side)
            ramp_horizontally(by_side[one->log_w], own, target);
    }
}

#endif
