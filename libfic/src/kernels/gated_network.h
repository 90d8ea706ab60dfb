/* "The gated network" in docs/format.md. A row of cells holds one bank's 16 channels of each. */
#ifndef FIC_GATED_NETWORK_H
#define FIC_GATED_NETWORK_H

#include "fixed_point.h"
#include "network.h"

enum { BANKS = 2, READ_PAIRS = 4, CHANNEL_PAIRS = CHANNELS / 2 };
enum { FIRST_GATE = 0, LAST_GATE = BANKS, FIRST_BIAS = 2 * BANKS, BY_CLASS = FIRST_BIAS + STAGES };
enum { HALF = 16384, OPEN_GATE = 8192, MOST_FEATURE = 4096, FULL_TRUST = 2048, CLASS_UNIT = 32 };

/* A vector takes this many numbers of a row, or part of them. */
enum { RUN = MAX(NARROW_LANES, CHANNELS), CELLS_A_TURN = LANES == 16 ? 8 : LANES == 8 ? 4 : 2 };

typedef int16_t bank_values[CHANNELS];
typedef int16_t pair_weights[CHANNELS][2]; /* from two inputs to each channel */

typedef struct {
    bank_values gather[6];
    pair_weights judge[CHANNEL_PAIRS];
    bank_values spread[BANKS][4];
} gated_stage;

/* As in the table. */
typedef struct {
    pair_weights read[BANKS][READ_PAIRS];
    gated_stage stages[STAGES];
    int16_t write[BANKS][4][CHANNEL_PAIRS][2];
    bank_values by_class[2][CLASSES][BY_CLASS];
} gated_network;

/* One row of cells, with an empty one at either end. */
typedef struct {
    int16_t *banks[BANKS], *strengths, *trusts;
} feature_row;

typedef struct {
    gated_network net;
    int shift; /* after reading */
    const filter_request *request;
    int cells;
    size_t row_room;
    int16_t *room;
} gated_filter;

/* The room's rows: three feature rows in turn for each stage to read, one that the last makes, and
 * these. */
enum { SPARE_ROWS = 4 * (3 * STAGES + 1) };
enum { LINE_ROW = SPARE_ROWS + 2, CHANGES_ROW, CLASSES_ROW, GATED_ROWS };

INLINE int16_t *gated_row(const gated_filter *f, int number) {
    return f->room + (size_t)number * f->row_room + RUN;
}

INLINE feature_row features_at(const gated_filter *f, int stage, int row) {
    int first = 4 * (3 * stage + (stage < STAGES ? (row + 3) % 3 : 0));
    return (feature_row){{gated_row(f, first), gated_row(f, first + 1)},
                         gated_row(f, first + 2),
                         gated_row(f, first + 3)};
}

static void load_gated_network(const uint8_t *restrict table, gated_filter *f) {
    int16_t *restrict weights = (int16_t *)&f->net;
    for (size_t number = 0; number < sizeof f->net / 2; number++)
        weights[number] = (int16_t)(table[2 * number] | table[2 * number + 1] << 8);
    int16_t *coarse = (int16_t *)f->net.by_class;
    for (int row = 0; row < 2 * CLASSES * BY_CLASS; row++, coarse += CHANNELS) {
        bool is_gate = row % BY_CLASS < FIRST_BIAS, along_y = row < CLASSES * BY_CLASS;
        int unit = (is_gate ? OPEN_GATE : FULL_TRUST) / CLASS_UNIT;
        for (int channel = 0; channel < CHANNELS; channel++)
            coarse[channel] = (int16_t)(coarse[channel] * unit + (is_gate && along_y) * OPEN_GATE);
    }
    int64_t step = MAX(f->request->header->step, 64);
    int length = bit_length(step), gain = (int)((INT64_C(1) << (length + 14)) / step);
    f->shift = length - 7;
    for (int own = 0; own < BANKS; own++)
        for (int channel = 0; channel < CHANNELS; channel++) {
            int sum = 0;
            for (int input = 0; input < 2 * READ_PAIRS; input++) {
                int16_t *weight = &f->net.read[own][input / 2][channel][input % 2];
                bool balances = own == 0 && input == 2 * READ_PAIRS - 1;
                sum += *weight = (int16_t)(balances ? -sum : *weight * gain >> 15);
            }
        }
}

INLINE narrows for_each_cell(const int16_t *weights, int first) {
    return load_runs(weights + first, weights + first);
}

/* Where a cell's two rows of `by_class` begin. */
typedef struct {
    uint16_t along_y, along_x;
} class_places;

/* Four rows take turns. */
INLINE class_places *classes_at(const gated_filter *f, int row) {
    return (class_places *)gated_row(f, CLASSES_ROW) + (size_t)(row % 4) * (f->row_room / 8 - 8);
}

static const class_places *place_classes(const gated_filter *f, int row) {
    const cell_class *restrict classes = frame_classes(f->request, row);
    class_places *restrict places = classes_at(f, row);
    for (ptrdiff_t cell = 0, cells = f->cells; cell < cells; cell++)
        places[cell] =
            (class_places){(uint16_t)(classes[cell].along_y * BY_CLASS * CHANNELS),
                           (uint16_t)((CLASSES + classes[cell].along_x) * BY_CLASS * CHANNELS)};
    return places;
}

/* From channel `first` of a cell on. */
INLINE narrows by_class(const gated_filter *f, const class_places *classes, ptrdiff_t cell,
                        int first, int number) {
    const int16_t *table = (const int16_t *)f->net.by_class + number * CHANNELS + first;
    class_places own = classes[cell], next = classes[cell + 1];
    return plus(load_runs(table + own.along_y, table + next.along_y),
                load_runs(table + own.along_x, table + next.along_x));
}

enum { SUMS_A_TURN = CELLS_A_TURN * CHANNELS / LANES, SUMS_A_NARROW = NARROW_LANES / LANES };

typedef struct {
    narrows vector[SUMS_A_TURN / SUMS_A_NARROW];
} turn_of_cells;

/* Weighs `pairs` of inputs, which lie `apart`, for every channel of a few cells. */
INLINE turn_of_cells weighed(const pair_weights *weights, int pairs, const int16_t *inputs,
                             ptrdiff_t apart, ptrdiff_t cells_apart, int shift) {
    words sums[SUMS_A_TURN] = {0};
    for (int pair = 0; pair < pairs; pair++, inputs += apart) {
        UNROLLED
        for (int n = 0; n < SUMS_A_TURN; n++)
            sums[n] = add_pair_products(
                sums[n], load_pairs((const int16_t *)(weights + pair), n * LANES % CHANNELS, 0),
                inputs + n * LANES / CHANNELS * cells_apart);
    }
    turn_of_cells results;
    UNROLLED
    for (int n = 0; n < SUMS_A_TURN; n += SUMS_A_NARROW)
        results.vector[n / SUMS_A_NARROW] =
            saturated((ints)sums[n] >> shift, (ints)sums[n + SUMS_A_NARROW - 1] >> shift);
    return results;
}

/* Four lines take turns. Each has one more sample before it, and two more after it. */
INLINE int16_t *line_of(const gated_filter *f, int y) {
    return gated_row(f, LINE_ROW) + (size_t)((y + 4) % 4) * (f->row_room / 4) - RUN;
}

static void take_halved_line(const gated_filter *f, int y) {
    const float *restrict pixels = frame_row(f->request, y);
    int16_t *restrict line = line_of(f, y);
    int width = f->request->frame.right - f->request->frame.left;
    for (int x = 0; x < width; x++)
        line[x + 1] = (int16_t)((rounded_sample(pixels[x]) >> 1) - HALF);
    line[0] = line[1];
    line[width + 1] = line[width + 2] = line[width];
}

static void clear_cells(feature_row row, int first, int count) {
    int16_t *const rows[] = {row.banks[0], row.banks[1], row.strengths};
    for (int number = 0; number < 3; number++)
        memset(rows[number] + first * CHANNELS, 0, (size_t)count * sizeof(bank_values));
}

/* Opposite samples' sums make the even bank, and their differences the odd one. */
NO_INLINE void read_banks(const gated_filter *f, int row) {
    ptrdiff_t apart = (ptrdiff_t)f->row_room / READ_PAIRS, cells = f->cells;
    int16_t *const inputs[BANKS] = {gated_row(f, SPARE_ROWS) - RUN,
                                    gated_row(f, SPARE_ROWS + 1) - RUN};
    for (int y = row ? 2 * row + 1 : -1; y <= 2 * row + 2; y++)
        take_halved_line(f, y);
    for (int pair = 0; pair < READ_PAIRS; pair++) {
        const int16_t *own = line_of(f, 2 * row - 1 + pair / 2) + 2 * (pair % 2);
        const int16_t *opposite = line_of(f, 2 * row + 2 - pair / 2) + 2 - 2 * (pair % 2);
        for (ptrdiff_t x = 0; x < 2 * cells; x += NARROW_LANES) {
            narrows a = load_narrows(own + x), b = load_swapped_narrows(opposite, x, 1);
            store_narrows(inputs[0] + pair * apart + x, plus(a, b));
            store_narrows(inputs[1] + pair * apart + x, minus(a, b));
        }
    }
    feature_row to = features_at(f, 0, row);
    const class_places *classes = place_classes(f, row);
    int shift = f->shift;
    for (ptrdiff_t cell = 0; cell < cells; cell += CELLS_A_TURN) {
        for (int own = 0; own < BANKS; own++) {
            turn_of_cells read =
                weighed(f->net.read[own], READ_PAIRS, inputs[own] + 2 * cell, apart, 2, shift);
            UNROLLED
            for (int n = 0; n < CELLS_A_TURN * CHANNELS; n += NARROW_LANES) {
                narrows gate =
                    by_class(f, classes, cell + n / CHANNELS, n % CHANNELS, FIRST_GATE + own);
                narrows gated = times(read.vector[n / NARROW_LANES], gate);
                store_narrows(to.banks[own] + cell * CHANNELS + n,
                              clamp_narrows(gated, -MOST_FEATURE, MOST_FEATURE));
            }
        }
        UNROLLED
        for (int n = 0; n < CELLS_A_TURN * CHANNELS; n += NARROW_LANES) {
            ptrdiff_t at = cell * CHANNELS + n;
            store_narrows(to.strengths + at, plus(magnitude(load_narrows(to.banks[0] + at)),
                                                  magnitude(load_narrows(to.banks[1] + at))));
        }
    }
    clear_cells(to, f->cells, 1);
}

typedef struct {
    narrows up, left, right, down;
} cross_weights;

INLINE cross_weights cross_from(const bank_values *weights, int first) {
    return (cross_weights){for_each_cell(weights[0], first), for_each_cell(weights[1], first),
                           for_each_cell(weights[2], first), for_each_cell(weights[3], first)};
}

INLINE narrows cross(cross_weights of, const int16_t *above, const int16_t *own,
                     const int16_t *below) {
    return plus(
        plus(times(load_narrows(above), of.up), times(load_narrows(own - CHANNELS), of.left)),
        plus(times(load_narrows(own + CHANNELS), of.right), times(load_narrows(below), of.down)));
}

/* Leaves the trusts in the row that the stage makes. */
NO_INLINE void judge(const gated_filter *f, int stage, int row) {
    const gated_stage *weights = &f->net.stages[stage];
    feature_row own = features_at(f, stage, row);
    const int16_t *above = features_at(f, stage, row - 1).strengths;
    const int16_t *below = features_at(f, stage, row + 1).strengths;
    int16_t *gathered = gated_row(f, SPARE_ROWS), *trusts = features_at(f, stage + 1, row).trusts;
    ptrdiff_t cells = f->cells, count = cells * CHANNELS;
    for (int first = 0; first < CHANNELS; first += NARROW_LANES) {
        cross_weights around = cross_from(weights->gather, first);
        narrows of_own = for_each_cell(weights->gather[4], first);
        narrows of_trust = for_each_cell(weights->gather[5], first);
        for (ptrdiff_t at = first; at < count; at += RUN)
            store_narrows(gathered + at,
                          plus(cross(around, above + at, own.strengths + at, below + at),
                               plus(times(load_narrows(own.strengths + at), of_own),
                                    times(load_narrows(own.trusts + at), of_trust))));
    }
    const class_places *classes = classes_at(f, row);
    for (ptrdiff_t cell = 0; cell < cells; cell += CELLS_A_TURN) {
        turn_of_cells judged =
            weighed(weights->judge, CHANNEL_PAIRS, gathered + cell * CHANNELS, 2, CHANNELS, 12);
        UNROLLED
        for (int n = 0; n < CELLS_A_TURN * CHANNELS; n += NARROW_LANES) {
            narrows bias =
                by_class(f, classes, cell + n / CHANNELS, n % CHANNELS, FIRST_BIAS + stage);
            narrows sum = saturated_sum(judged.vector[n / NARROW_LANES], bias);
            store_narrows(trusts + cell * CHANNELS + n,
                          (narrows)(clamp_narrows(sum, -FULL_TRUST, FULL_TRUST - 1) * 8));
        }
    }
}

INLINE void spread(const gated_filter *f, int stage, int row, bool last) {
    feature_row above = features_at(f, stage, row - 1), own = features_at(f, stage, row);
    feature_row below = features_at(f, stage, row + 1), to = features_at(f, stage + 1, row);
    const class_places *classes = classes_at(f, row);
    ptrdiff_t cells = f->cells, count = cells * CHANNELS;
    narrows half = spread_narrow(HALF);
    for (int first = 0; first < CHANNELS; first += NARROW_LANES) {
        cross_weights around[BANKS] = {cross_from(f->net.stages[stage].spread[0], first),
                                       cross_from(f->net.stages[stage].spread[1], first)};
        for (ptrdiff_t at = first; at < count; at += RUN) {
            narrows of_own = plus(load_narrows(to.trusts + at), half), made[BANKS];
            narrows of_others = plus(load_swapped_narrows(to.trusts, at, 4), half);
            UNROLLED
            for (int n = 0; n < BANKS; n++)
                made[n] = plus(times(load_narrows(own.banks[n] + at), of_own),
                               times(cross(around[n], above.banks[n] + at, own.banks[n] + at,
                                           below.banks[n] + at),
                                     of_others));
            if (!last) {
                store_narrows(to.strengths + at, plus(magnitude(made[0]), magnitude(made[1])));
            } else {
                made[0] = times(made[0], by_class(f, classes, at >> 4, first, LAST_GATE));
                made[1] = times(made[1], by_class(f, classes, at >> 4, first, LAST_GATE + 1));
            }
            store_narrows(to.banks[0] + at, made[0]);
            store_narrows(to.banks[1] + at, made[1]);
        }
    }
    clear_cells(to, f->cells, 1);
}

/* Lane i of a cell's eight sums takes four of its pairs of channels, for pixel i mod 4. */
NO_INLINE void write_pixels(const gated_filter *f, int row, uint16_t *samples) {
    const filter_request *request = f->request;
    feature_row own = features_at(f, STAGES, row);
    int width = request->frame.right - request->frame.left, cells = f->cells;
    int16_t *sums = gated_row(f, SPARE_ROWS);
    for (int first = 0; first < CHANNEL_PAIRS; first += LANES) {
        words weights[BANKS][4];
        for (int n = 0; n < 4 * BANKS; n++) {
            int16_t twice[2 * CHANNELS];
            memcpy(twice, f->net.write[n / 4][n % 4], sizeof(bank_values));
            memcpy(twice + CHANNELS, twice, sizeof(bank_values));
            weights[n / 4][n % 4] = load_pairs(twice, first, 0);
        }
        for (ptrdiff_t at = first; at < cells * CHANNEL_PAIRS; at += RUN / 2) {
            words sum = {0};
            UNROLLED
            for (int n = 0; n < 4 * BANKS; n++)
                sum = add_products(sum, weights[n / 4][n % 4],
                                   load_pairs(own.banks[n / 4], at, n % 4));
            memcpy(sums + 2 * at, &sum, sizeof sum);
        }
    }
    float *changes[2] = {(float *)(void *)gated_row(f, CHANGES_ROW), NULL};
    changes[1] = changes[0] + 2 * cells;
    float unit = step_size_of(request->header) * 0x1p-22f;
    for (ptrdiff_t cell = 0; cell < cells; cell++) {
        int32_t halves[CHANNEL_PAIRS];
        float four[4];
        memcpy(halves, sums + cell * CHANNELS, sizeof halves);
        UNROLLED
        for (int n = 0; n < 4; n += QUAD)
            store_quad(four + n,
                       CONVERT(load_int_quad(halves + n) + load_int_quad(halves + n + 4), quad) *
                           unit);
        memcpy(changes[0] + 2 * cell, four, 2 * sizeof(float));
        memcpy(changes[1] + 2 * cell, four + 2, 2 * sizeof(float));
    }
    for (int y = 2 * row; y < MIN(2 * row + 2, request->frame.bottom - request->frame.top); y++)
        add_changes(frame_row(request, y), changes[y & 1], width, samples + area_of(y, width));
}

/* Each stage follows one row of cells behind what it reads. */
static void filter_in_stages(const gated_filter *f, uint16_t *samples) {
    int rows = divide_up(f->request->frame.bottom - f->request->frame.top, 2);
    for (int turn = 0; turn < rows + STAGES; turn++)
        for (int stage = 0, row = turn; stage <= STAGES && row >= 0; stage++, row--) {
            if (row >= rows) {
                clear_cells(features_at(f, stage, row), 0, f->cells);
            } else if (stage == 0) {
                read_banks(f, row);
            } else {
                judge(f, stage - 1, row);
                if (stage < STAGES) {
                    spread(f, stage - 1, row, false);
                } else {
                    spread(f, stage - 1, row, true);
                    write_pixels(f, row, samples);
                }
            }
        }
}

static bool filter_gated(worker *self, const filter_request *request, uint16_t *samples) {
    const uint8_t *table = fic_table(self, request->header->version, FRACTAL, GATED_NETWORK);
    gated_filter *f = table ? fic_allocate(self, 1, sizeof *f) : NULL;
    if (!f)
        return false;
    f->request = request;
    f->cells = divide_up(request->frame.right - request->frame.left, 2);
    f->row_room = (size_t)(divide_up(f->cells, 8) * 8 + 10) * CHANNELS;
    f->room = fic_allocate_zeros(self, GATED_ROWS * f->row_room, sizeof *f->room);
    bool ready = f->room != NULL;
    if (ready) {
        load_gated_network(table, f);
        filter_in_stages(f, samples);
    }
    fic_free(self, f->room);
    fic_free(self, f);
    return ready;
}

#endif
