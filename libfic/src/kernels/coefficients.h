/* "Coefficients" in docs/format.md. */
#ifndef FIC_COEFFICIENTS_H
#define FIC_COEFFICIENTS_H

#include "parser.h"

enum { SMALL_BLOCK_DENSITY = 32, STENCIL_BEFORE = 3, WIDE_FIELD = 12 };

/* The spectrum holds both sums of each place in one number: `near`, and `wide` above it. */
static void add_to_spectrum(int32_t *spectrum, int i, int j, int size) {
#define BOTH(near, wide) (near + (wide << WIDE_FIELD))
#define WIDE(wide) BOTH(0, wide)
    static const int32_t stencil[STENCIL_ROWS][SLOTS] = {
        {0, 0, 0, 0, BOTH(2, 0), BOTH(1, 1), WIDE(2), WIDE(2), WIDE(1), WIDE(1)},
        {WIDE(1), WIDE(1), BOTH(1, 1), BOTH(2, 0), BOTH(1, 1), WIDE(2), WIDE(1), WIDE(1)},
        {WIDE(1), WIDE(1), WIDE(2), BOTH(1, 1), WIDE(2), WIDE(1), WIDE(1)},
        {WIDE(1), WIDE(1), WIDE(1), WIDE(2), WIDE(1), WIDE(1)},
        {0, 0, WIDE(1), WIDE(2), WIDE(1)},
    };
    UNROLLED
    for (int row = 0; row < STENCIL_ROWS; row++) {
        int32_t *sums = spectrum + (i + row) * SPECTRUM_STRIDE + j;
        UNROLLED
        for (int column = 0; column < 10; column += LANES)
            store_ints(sums + column, load_ints(sums + column) +
                                          load_ints(stencil[row] + column) * MIN(size, 127));
    }
}

static void clear_spectrum(int32_t *spectrum, int most_i, int most_j) {
    for (int i = 0; i < most_i + STENCIL_ROWS; i++)
        for (int j = 0; j < most_j + SLOTS; j += SLOTS)
            memset(spectrum + i * SPECTRUM_STRIDE + j, 0, SLOTS * sizeof *spectrum);
}

INLINE void leave_density(parser *p, node at, int density) {
    for (int x = 0; x < columns_inside(p, at); x++)
        p->columns.densities[at.x + x] = (uint16_t)density;
    for (int y = 0; y < rows_inside(p, at); y++)
        p->rows.densities[at.y + y] = (uint16_t)density;
}

INLINE int density_along(const frontier *line, int start, int log_side) {
    const uint16_t *densities = line->densities + start;
    return (densities[(1 << log_side) / 4] + densities[(3 << log_side) / 4] + 1) >> 1;
}

/* A size from 2 up. */
static int read_size(entropy_decoder *in, int near, int wide, int edge, int distance) {
    model_tables *model = in->model;
    int size = 2 + read_symbol(in,
                               ROWS(model->size_near[fine_grade(near, 17)][edge],
                                    model->size_wide[fine_grade(wide, 21)][grade(distance - 1, 4)]),
                               SLOTS);
    if (size <= SLOTS)
        return size;
    return SLOTS + read_large(in, model->size_length[fine_grade(near >> 2, 17)], RATE);
}

/* Of a roomy block. Returns whether they are valid. */
NO_INLINE bool read_coefficients(parser *p, node at, block *own) {
    entropy_decoder *in = &p->in;
    model_tables *model = in->model;
    int by_columns = density_along(&p->columns, at.x, at.log_w);
    int by_rows = density_along(&p->rows, at.y, at.log_h);
    int above = at.y ? by_columns : by_rows, left = at.x ? by_rows : by_columns;
    int around = fine_grade((above + left + 1) >> 1, 11), made = own->type != FIC_FLAT;
    int log_short = MIN(at.log_h, at.log_w), log_long = MAX(at.log_h, at.log_w);
    int aspect = log_long - log_short, form = 3 * (log_long - 2) + aspect;
    int last_band = (((1 << log_short) - 1) << aspect) + (1 << log_long) - 1;
    bool tall = at.log_h > at.log_w;

    coefficient *listed = p->code.coefficients + p->code.coefficient_count;
    int count = 0, lull = 0, recent = 0, most_i = 0, most_j = 0;
    int64_t total = 0;
    int more = read_flag(in,
                         ROWS(model->any_shape[form][made] + around,
                              model->any_sides[fine_grade(above, 11)] + fine_grade(left, 11)),
                         0);
    for (int band = 1; more; band++) {
        if (band > last_band)
            return false;
        int band_grade = fine_grade(band, 15), height = fine_grade(16 * band >> log_long, 9);
        int first = MAX(((band - (1 << log_long)) >> aspect) + 1, 0);
        int stop = MIN((band >> aspect) + 1, 1 << log_short);
        int64_t found = 0;
        for (int i = first; i < stop; i++) {
            int j = band - (i << aspect), edge = i == 0 ? 1 : j == 0 ? 2 : 0;
            int sums = p->spectrum[i * SPECTRUM_STRIDE + j + STENCIL_BEFORE];
            int near = sums & ((1 << WIDE_FIELD) - 1), wide = sums >> WIDE_FIELD;
            int near_grade = fine_grade(near, 11), wide_grade = fine_grade(wide, 15);
            if (!read_flag(in,
                           ROWS(model->zero_near[edge][near_grade] + wide_grade,
                                model->zero_band[form][edge] + band_grade,
                                model->zero_around[around][made][lull] + height),
                           0))
                continue;
            int negative = read_bit(&in->range, CERTAIN / 2), size = 1;
            if (read_flag(in,
                          ROWS(model->one_near[edge][near_grade] + wide_grade,
                               model->one_band[form][edge] + band_grade),
                          0))
                size = read_size(in, near, wide, edge, i + j);
            listed[count++] = (coefficient){(size ^ -negative) + negative, (uint8_t)(tall ? j : i),
                                            (uint8_t)(tall ? i : j)};
            add_to_spectrum(p->spectrum, i, j, size);
            found += size;
            most_i = MAX(most_i, i);
            most_j = MAX(most_j, j);
        }
        if (found)
            more = read_flag(in,
                             ROWS(model->more_band[form][made] + band_grade,
                                  model->more_around[around][made] + height,
                                  model->more_recent[MIN(found - 1, 4)][log_long - 2] +
                                      fine_grade(recent >> 2, 15)),
                             0);
        lull = found == 0;
        recent = (3 * recent >> 2) + 8 * (int)MIN(found, 64);
        total += found;
    }
    if (count)
        clear_spectrum(p->spectrum, most_i, most_j);
    int log_area = at.log_h + at.log_w;
    leave_density(p, at, (int)MIN((64 * total + (1 << log_area) - 1) >> log_area, 1023));
    own->first_coefficient = p->code.coefficient_count;
    own->coefficient_count = (uint16_t)count;
    p->code.coefficient_count += (size_t)count;
    charge(p, at, FIC_COEFFICIENT_BITS);
    return true;
}

#endif
