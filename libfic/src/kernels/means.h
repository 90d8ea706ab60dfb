/* "Mean" in docs/format.md. */
#ifndef FIC_MEANS_H
#define FIC_MEANS_H

#include "neighbours.h"

enum { QUARTERING_BITS = 32 };
enum { MEAN_RATE = 24, NEAR_INPUTS = 6, INPUTS = 10 };

typedef struct {
    int index, residual;
} coded_mean;

/* ⌊√number⌋ */
static int64_t whole_root(int64_t number) {
    int64_t root = (int64_t)sqrt((double)number) + 1;
    while (root * root > number)
        root--;
    return root;
}

static int mean_levels(const plane_header *header, int log_area) {
    if (header->mode == LOSSLESS)
        return header->depth;
    const int64_t range = 2 * PEAK * STEP_UNIT;
    int64_t weighted_area = (int64_t)(16 + header->tilt * MIN(1 << log_area, 16)) << log_area;
    int64_t multiple = header->role == CHROMA ? 2 : 1, step = multiple * header->step;
    int64_t nearest = (whole_root(range * range / 16 * weighted_area) + step) / (2 * step);
    return (int)MIN(multiple * MAX(nearest, 1), header->depth << MIN(log_area, 2));
}

/* With it, 4·sample·levels // 65535 needs no division. It is exact for samples of 16 bits. */
static uint64_t quartering_of(int levels) {
    return ((uint64_t)(4 * levels) << QUARTERING_BITS) / WHITE + 1;
}

INLINE int64_t blended(const uint32_t *weights, int base, const int32_t inputs[], int count) {
    int64_t sum = 0;
    UNROLLED
    for (int slot = 0; slot < count; slot++)
        sum += (int64_t)(int32_t)weights[slot] * inputs[slot];
    sum = base + (sum >> 16);
    return RARELY((uint64_t)sum > WHITE) ? clamp(sum, 0, WHITE) : sum;
}

INLINE int summed_sizes(const int32_t inputs[], int first, int stop) {
    int sum = 0;
    UNROLLED
    for (int slot = first; slot < stop; slot++)
        sum += inputs[slot] < 0 ? -inputs[slot] : inputs[slot];
    return sum;
}

/* The inputs past the last are 0, and leave their weights alone. */
INLINE void learn_blend(uint32_t *weights, const int32_t inputs[SLOTS], int size, int residual,
                        int rate) {
    int gain = 64 * rate * ((residual > 0) - (residual < 0)), shift = bit_length(size + 1024);
    int half = 1 << (shift - 1);
    UNROLLED
    for (int slot = 0; slot < INPUTS; slot += LANES) {
        ints change = (load_ints(inputs + slot) * gain + half) >> shift;
        store_words(weights + slot, load_words(weights + slot) + (words)change);
    }
}

/* A grade of the way from the expected index to half of `doubled`. */
INLINE int towards(const parser *p, int doubled, int expected, int levels) {
    int64_t twice = 2 * (int64_t)expected; /* times WHITE, that is (twice << 16) − twice */
    int64_t way = (((int64_t)doubled * levels + 32768 + twice) >> 16) - twice;
    return p->signed_grades[rarely_clamped(way, MOST_GRADED) + MOST_GRADED];
}

INLINE int spread_grade(int spread, int levels) {
    return fine_grade((int64_t)spread * levels >> 17, 11);
}

/* The four that both versions have. */
INLINE row_list mean_rows(const parser *p, node at, const surroundings *around, int other,
                          int expected, int wide) {
    model_tables *model = p->in.model;
    int to_above = towards(p, around->above.near + around->above.far, expected, around->levels);
    int to_left = towards(p, around->left.near + around->left.far, expected, around->levels);
    return ROWS(model->mean_spread[at.log_h + at.log_w][wide][other],
                model->mean_sibling[at.cut ? to_left : to_above][at.sibling][other],
                model->mean_sides[to_above][to_left],
                model->mean_residual[fine_grade(around->residual, 11)][at.sibling][other]);
}

NO_INLINE int read_large_residual(entropy_decoder *in, int symbol, int log_area, int rate) {
    if (symbol == SLOTS - 1) {
        int sign = read_plain(&in->range, 1) ? -1 : 1;
        return sign * (33 + read_large(in, in->model->mean_length[log_area], rate));
    }
    int digits = (symbol + 1) / 2 - 3;
    return (symbol & 1 ? -1 : 1) * (2 + (1 << digits) + read_plain(&in->range, digits));
}

INLINE int read_residual(parser *p, node at, row_list rows, int rate) {
    int symbol = read_symbol_at(&p->in, rows, SLOTS, rate, 1);
    if (RARELY(symbol > 6))
        return read_large_residual(&p->in, symbol, at.log_h + at.log_w, rate);
    return symbol >> 1 ^ -(symbol & 1);
}

INLINE int base_of(const surroundings *around) {
    return (around->above.near + around->above.far + around->left.near + around->left.far) >> 2;
}

static coded_mean read_version1_mean(parser *p, node at, const surroundings *around, int type) {
    node_side above = around->above, left = around->left;
    int base = base_of(around), levels = around->levels;
    int32_t inputs[SLOTS] = {above.near - base, above.far - base, above.beyond - base,
                             left.near - base,  left.far - base,  left.beyond - base};
    uint32_t *blend = p->in.model->blend[aspect_of(at)][kin_of(at)][type];
    int expected = (int)((blended(blend, base, inputs, NEAR_INPUTS) * levels + WHITE / 2) / WHITE);
    int spread = summed_sizes(inputs, 0, NEAR_INPUTS);
    row_list rows = mean_rows(p, at, around, type, expected, spread_grade(spread, levels));
    int residual = read_residual(p, at, rows, RATE);
    learn_blend(blend, inputs, spread, residual, RATE);
    return (coded_mean){expected + residual, residual};
}

/* Of version 2. `variety` is 0 for a flat block without coefficients. A matched block's sides are
 * those of `match_sides`, and `source` is the sample of a same-size map's source, or else −1. */
INLINE coded_mean read_mean(parser *p, node at, const surroundings *around, int variety,
                            bool matched, int source) {
    model_tables *model = p->in.model;
    node_side above = around->above, left = around->left;
    int base = base_of(around), levels = around->levels, other = variety > 0;
    int corner = base, higher = base, farther = base;
    source = source < 0 ? base : source;
    if (matched) {
        above.beyond = left.beyond = base;
    } else if (at.small || (at.y && at.x)) {
        int tall = 1 << at.log_h, wide = 1 << at.log_w;
        int up = at.small ? tall + 1 : MIN(tall + 1, at.y);
        int back = at.small ? wide + 1 : MIN(wide + 1, at.x);
        ptrdiff_t stride = p->width;
        const float *own = pixel_at(&p->code.sketch, at.y, at.x);
        corner = sample_of(own[-stride - 1]);
        higher = sample_of(own[MIN(wide / 2, columns_inside(p, at) - 1) - up * stride]);
        farther = sample_of(own[MIN(tall / 2, rows_inside(p, at) - 1) * stride - back]);
    }
    int32_t inputs[SLOTS] = {above.near - base, above.far - base, above.beyond - base,
                             left.near - base,  left.far - base,  left.beyond - base,
                             corner - base,     higher - base,    farther - base,
                             source - base};

    int64_t down = size_of(above.near + above.far - 2 * corner);
    int64_t across = size_of(left.near + left.far - 2 * corner);
    int steeper = (down > 2 * across) + 2 * (across > 2 * down);
    int size = MIN((at.log_h + at.log_w) / 2, 2);
    uint32_t *blend = other ? model->other_blend[variety][aspect_of(at)]
                            : model->flat_blend[steeper][size][aspect_of(at)][kin_of(at)];
    uint64_t guess = (uint64_t)blended(blend, base, inputs, INPUTS);
    int quarters = (int)((guess * around->quartering >> QUARTERING_BITS) + 2);
    int expected = quarters >> 2;

    int spread = summed_sizes(inputs, 0, NEAR_INPUTS) + summed_sizes(inputs, INPUTS - 1, INPUTS);
    int wide = spread_grade(spread, levels);
    row_list rows = mean_rows(p, at, around, other, expected, wide);
    rows.row[4] = model->mean_fraction[wide][quarters & 3][other];
    rows.row[5] =
        other ? model->mean_source[variety][towards(p, 2 * source, expected, levels)]
              : model->mean_corner[towards(p, 2 * corner, expected, levels)]
                                  [towards(p, above.beyond + left.beyond, expected, levels)];
    rows.count = 6;
    int residual = read_residual(p, at, rows, MEAN_RATE);
    learn_blend(blend, inputs, spread + summed_sizes(inputs, NEAR_INPUTS, INPUTS - 1), residual,
                MEAN_RATE);
    return (coded_mean){expected + residual, residual};
}

/* The means that the two halves of one edge suggest. `step` leads along it in the brush. */
static void match_side(const parser *p, const block *own, float source_mean,
                       const neighbour *neighbours, int log_side, int step, node_side *matched) {
    int half = 1 << (log_side - 1), sums[2] = {0, 0};
    for (int along = 0; along < 2 * half; along++) {
        float pattern = 0;
        if (is_same_size(own->type))
            pattern = own->contrast * (from_grid(p->tools.source[along * step]) - source_mean);
        if (has_detail(own))
            pattern += p->tools.detail[along * step];
        int suggested = mean_in(neighbours[along]) - sample_of(clamp_float(pattern, -PEAK, PEAK));
        sums[0] += along < half ? suggested : 0;
        sums[1] += along < half ? 0 : suggested;
    }
    matched->near = sums[0] >> (log_side - 1);
    matched->far = sums[1] >> (log_side - 1);
}

/* The block's source and detail must be in the brush. */
static void match_sides(const parser *p, const block *own, float source_mean,
                        surroundings *around) {
    node_side *above = &around->above, *left = &around->left;
    above->near = above->far = left->near = left->far = WHITE / 2;
    if (own->y)
        match_side(p, own, source_mean, p->columns.neighbours + own->x, own->log_w, 1, above);
    if (own->x)
        match_side(p, own, source_mean, p->rows.neighbours + own->y, own->log_h, 1 << own->log_w,
                   left);
    if (!own->y)
        above->near = above->far = left->near;
    if (!own->x)
        left->near = left->far = above->near;
}

#endif
