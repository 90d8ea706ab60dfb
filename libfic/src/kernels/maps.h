/* A mapped block's domain, isometry and contrast: "Map" in docs/format.md. */
#ifndef FIC_MAPS_H
#define FIC_MAPS_H

#include "neighbours.h"

INLINE bool can_map(const parser *p, node at) {
    int tall = 2 << at.log_h, wide = 2 << at.log_w;
    bool fits = (tall <= p->height && wide <= p->width) || (wide <= p->height && tall <= p->width);
    return fits && MIN(at.log_h, at.log_w) > 0 && is_whole(p, at);
}

/* Returns whether the domain lies inside the picture. */
NO_INLINE bool read_map(parser *p, node at, const surroundings *around, int residual, block *own) {
    entropy_decoder *in = &p->in;
    model_tables *model = in->model;
    int shape = shape_number(at.log_h, at.log_w);
    int place =
        read_symbol(in, ROWS(model->place_shape[shape], model->place_slopes[around->slopes]),
                    1 + 3 * p->header->reach);
    int ring = (place + 2) / 3, rest = MAX(ring - 1, 0), square = place - 3 * rest;
    int digits = read_plain(&in->range, 2 + 2 * rest), mask = (1 << rest) - 1;
    int quadrant = digits >> 2 * rest;
    int down = ((square >> 1) << rest | (digits >> rest & mask)) ^ -(quadrant >> 1);
    int across = ((square & 1) << rest | (digits & mask)) ^ -(quadrant & 1);
    charge(p, at, FIC_DOMAIN_BITS);

    int turn = read_symbol(
        in, ROWS(model->isometry_shape[shape], model->isometry_place[ring ? 4 : quadrant]), SLOTS);
    own->isometry = (uint8_t)(turn & 7);
    int log_tall = turn & TRANSPOSE ? at.log_w : at.log_h,
        log_wide = at.log_h + at.log_w - log_tall;
    int row = ((at.y + (1 << at.log_h) / 2) >> log_tall) + down;
    int column = ((at.x + (1 << at.log_w) / 2) >> log_wide) + across;
    if (row < 0 || column < 0 || row + 2 > p->height >> log_tall ||
        column + 2 > p->width >> log_wide)
        return false;
    own->source_y = row << log_tall;
    own->source_x = column << log_wide;
    charge(p, at, FIC_ISOMETRY_BITS);

    int missed = fine_grade((around->residual + 2 * size_of(residual)) >> 1, 11);
    int level = read_symbol(in,
                            ROWS(model->contrast_shape[shape][MIN(ring, 2)],
                                 model->contrast_residual[missed][p->step_grade]),
                            8);
    own->contrast = (float)(2 * level + 1) / (turn & 8 ? -16.0f : 16.0f);
    charge(p, at, FIC_CONTRAST_BITS);
    return true;
}

/* Fills the brush's pixels with s times the block's pattern, as far as the sketch is painted. */
static void read_sketched_domain(parser *p, const block *own) {
    int tall = 1 << own->log_h, wide = 1 << own->log_w;
    bool transposed = own->isometry & TRANSPOSE;
    int rows = transposed ? wide : tall, columns = transposed ? tall : wide;
    int down = own->isometry & FLIP_Y ? -wide : wide, right = own->isometry & FLIP_X ? -1 : 1;
    int next_row = transposed ? right : down, next_column = transposed ? down : right;
    float *first = p->tools.pixels + (down < 0) * (tall - 1) * wide + (right < 0) * (wide - 1);
    float contrast = own->contrast, unpainted = contrast * own->mean;
    for (int row = 0; row < rows; row++) {
        int y = own->source_y + 2 * row + 1, column = 0;
        bool beside = own->y <= y && y < own->y + tall;
        int painted = beside ? own->x + wide : end_of(p->rows.neighbours[y]);
        int known = MIN(columns, (painted - own->source_x) >> 1);
        const float *lower = pixel_at(&p->code.sketch, y, own->source_x), *upper = lower - p->width;
        float *pattern = first + row * next_row;
        for (; column < known; column++, upper += 2, lower += 2)
            pattern[column * next_column] =
                contrast * square_mean(upper[0], upper[1], lower[0], lower[1]);
        for (; column < columns; column++)
            pattern[column * next_column] = unpainted;
    }
}

/* A first guess at a 2:1 map, for the blocks after it to build on. */
static void sketch_map(parser *p, const block *own) {
    int tall = 1 << own->log_h, wide = 1 << own->log_w;
    int down = own->y - own->source_y, across = own->x - own->source_x;
    bool transposed = own->isometry & TRANSPOSE;
    bool overlaps = -tall < down && down < 2 * (transposed ? wide : tall) && -wide < across &&
                    across < 2 * (transposed ? tall : wide);
    if (overlaps)
        fill(&p->code.sketch, own->y, own->x, tall, wide, own->mean);
    for (int round = 0; round <= overlaps; round++) {
        read_sketched_domain(p, own);
        float pattern_mean = put_pixels_on_grid(&p->tools, own);
        paint_source(&p->tools, own, own->mean - pattern_mean, &p->code.sketch);
    }
}

#endif
