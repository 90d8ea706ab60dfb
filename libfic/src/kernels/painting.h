/* Painting flat blocks and same-size maps: "Sources" and "The sketch" in docs/format.md. */
#ifndef FIC_PAINTING_H
#define FIC_PAINTING_H

#include "extension.h"

INLINE void fill(const picture *target, int top, int left, int tall, int wide, float value) {
    float *corner = pixel_at(target, top, left);
    ptrdiff_t stride = target->width;
    int x = 0;
    for (; x + LANES <= wide; x += LANES)
        for (int y = 0; y < tall; y++)
            store_floats(corner + y * stride + x, value - (floats){0});
    for (; x + QUAD <= wide; x += QUAD)
        for (int y = 0; y < tall; y++)
            store_quad(corner + y * stride + x, value - (quad){0});
    for (; x < wide; x++)
        for (int y = 0; y < tall; y++)
            corner[y * stride + x] = value;
}

/* From the brush's pixels to the block's place. */
static void put_pixels(const brush *tools, const block *own, const picture *target) {
    int tall = 1 << own->log_h, wide = 1 << own->log_w;
    float *corner = pixel_at(target, own->y, own->x);
    ptrdiff_t stride = target->width;
    if (wide >= LANES) {
        for (int x = 0; x < wide; x += LANES)
            FOR_EACH_IN_FOURS(
                y, tall,
                store_floats(corner + y * stride + x, load_floats(tools->pixels + y * wide + x)));
    } else {
        for (int x = 0; x < wide; x += QUAD)
            FOR_EACH_IN_FOURS(
                y, tall,
                store_quad(corner + y * stride + x, load_quad(tools->pixels + y * wide + x)));
    }
}

/* The brush's pixels become the block's mean plus the brush's detail. */
static void shade_detail(brush *tools, const block *own) {
    for (int index = 0; index < 1 << (own->log_h + own->log_w); index += LANES)
        store_floats(tools->pixels + index,
                     clamp_floats(load_floats(tools->detail + index) + own->mean, 0, PEAK));
}

/* All that a same-size map reads. */
INLINE rectangle source_rectangle(const block *own) {
    int tall = 1 << own->log_h, wide = 1 << own->log_w, soft = own->blur == SOFT;
    if (own->type == FIC_EXTENDED)
        return (rectangle){own->y - 1, own->x - 1, own->y + tall + own->border_below,
                           own->x + wide + own->border_right};
    return (rectangle){own->source_y - soft, own->source_x - soft,
                       own->source_y + tall + (own->blur >= HALF_DOWN),
                       own->source_x + wide + ((own->blur & HALF_RIGHT) | soft)};
}

/* Three neighbours in a row, weighted 1, 2, 1. */
INLINE int_quad softened(const float *middle) {
    return load_on_grid(middle - 1) + 2 * load_on_grid(middle) + load_on_grid(middle + 1);
}

static void copy(const picture *from, const block *own, int32_t *source) {
    int tall = 1 << own->log_h, wide = 1 << own->log_w, blur = own->blur;
    ptrdiff_t stride = from->width, right = blur & HALF_RIGHT;
    ptrdiff_t down = blur >= HALF_DOWN ? stride : 0;
    for (int x = 0; x < wide; x += QUAD) {
        const float *first = pixel_at(from, own->source_y, own->source_x + x);
        if (blur == SOFT) {
            int_quad upper = softened(first - stride), middle = softened(first);
            for (int y = 0; y < tall; y++) {
                int_quad lower = softened(first + (y + 1) * stride);
                store_int_quad(source + y * wide + x, (upper + 2 * middle + lower) >> 4);
                upper = middle;
                middle = lower;
            }
            continue;
        }
        for (int y = 0; y < tall; y++) {
            const float *place = first + y * stride;
            int_quad sum = load_on_grid(place) + load_on_grid(place + right) +
                           load_on_grid(place + down) + load_on_grid(place + down + right);
            store_int_quad(source + y * wide + x, sum >> 2);
        }
    }
}

static void fetch_source(brush *tools, const block *own, const picture *from) {
    if (own->type == FIC_COPIED)
        copy(from, own, tools->source);
    else
        extend(from, own, tools->source);
}

/* Of values on the grid. Sixteen lanes of 32 bits hold the sums of any block. */
static float grid_mean(const int32_t *values, const block *own) {
    int log_area = own->log_h + own->log_w;
    int32_t sums[16];
    for (int first = 0; first < 16; first += LANES) {
        ints sum = {0};
        for (int index = first; index < 1 << log_area; index += 16)
            sum += load_ints(values + index);
        store_ints(sums + first, sum);
    }
    int64_t total = 0;
    for (int lane = 0; lane < 16; lane++)
        total += sums[lane];
    return from_grid((int32_t)(total >> log_area));
}

/* Makes the brush's pixels its source, and returns their grid mean. */
static float put_pixels_on_grid(brush *tools, const block *own) {
    int area = 1 << (own->log_h + own->log_w);
    for (int index = 0; index < area; index += LANES)
        store_ints(tools->source + index, CONVERT(load_floats(tools->pixels + index) * GRID, ints));
    float mean = grid_mean(tools->source, own);
    for (int index = 0; index < area; index += LANES)
        store_ints(tools->source + index, rounded_down(load_floats(tools->pixels + index) * GRID));
    return mean;
}

/* The format's `snap`, from the brush's source and detail. */
static void paint_source(brush *tools, const block *own, float offset, const picture *target) {
    const float beyond_any_source = 4 * PEAK;
    int quarters = own->fit == FADED_FIT ? 3 : 4;
    ints added = rounded_down((offset - (floats){0}) * GRID);
    for (int index = 0; index < 1 << (own->log_h + own->log_w); index += LANES) {
        if (own->coefficient_count) {
            floats detailed = offset + load_floats(tools->detail + index);
            added =
                rounded_down(clamp_floats(detailed, -beyond_any_source, beyond_any_source) * GRID);
        }
        ints steps = (load_ints(tools->source + index) * quarters >> 2) + added;
        store_floats(tools->pixels + index,
                     CONVERT(clamp_ints(steps, 0, PEAK * (int32_t)GRID), floats) / GRID);
    }
    put_pixels(tools, own, target);
}

/* The offset that gives a same-size map its mean. */
INLINE float fitted_offset(const block *own, float source_mean) {
    return own->fit == PLAIN_FIT ? 0 : own->mean - own->contrast * source_mean;
}

#endif
