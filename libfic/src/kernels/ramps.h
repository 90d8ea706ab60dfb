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

INLINE quad heights_at(ramp along, int_quad depths) {
    return clamp_quad((along.length - CONVERT(depths, quad)) * along.slope, 0, FLT_MAX);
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

DEFINE_ACCESS(float, float)
DEFINE_COLUMN_RAMP(floats)
DEFINE_COLUMN_RAMP(quad)
DEFINE_COLUMN_RAMP(float)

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
    static const int32_t from_zero[4] = {0, 1, 2, 3};
    int columns = own.right - own.left, before = own.left > 0, after = own.right < target->width;
    for (int y = own.top; y < own.bottom; y++) {
        float *row = pixel_at(target, y, own.left), *last = row + columns - 1;
        float near = clamp_float(row[-before] - row[0], -along.limit, along.limit);
        float far = clamp_float(last[after] - last[0], -along.limit, along.limit);
        int x = 0;
        for (; x <= columns - QUAD; x += QUAD) {
            int_quad depths = load_int_quad(from_zero) + x;
            quad change =
                near * heights_at(along, depths) + far * heights_at(along, columns - 1 - depths);
            store_quad(row + x, load_quad(row + x) + change);
        }
        for (; x < columns; x++)
            row[x] += near * height_at(along, x) + far * height_at(along, columns - 1 - x);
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
