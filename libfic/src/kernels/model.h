/* Reading flags and symbols under the adaptive model: "Model" in docs/format.md. */
#ifndef FIC_MODEL_H
#define FIC_MODEL_H

#include "contexts.h"
#include "lanes.h"
#include "range_decoder.h"

enum { RATE = 64, MAX_LOGIT = 576, ROW_VECTORS = SLOTS / LANES };

typedef struct {
    range_decoder range;
    model_tables *model;
    uint16_t chances[2 * MAX_LOGIT + 1];
} entropy_decoder;

/* The rows under which something is read. A flag's may begin at any slot. */
typedef struct {
    uint32_t *row[6];
    int count;
} row_list;

#define ROWS(...) ((row_list){{__VA_ARGS__}, sizeof((uint32_t *[]){__VA_ARGS__}) / sizeof(void *)})

INLINE uint32_t weight_in(const uint8_t *table, size_t number) {
    return (uint32_t)(64 * (int16_t)(table[2 * number] | table[2 * number + 1] << 8));
}

static bool add_guided_priors(worker *self, const plane_header *header,
                              uint32_t *restrict weights) {
    const uint8_t *restrict changes = fic_table(self, header->version, header->mode, GUIDED_PRIORS);
    size_t count = weight_count(header), all = sizeof(model_tables) / sizeof *weights;
    memset(weights + count, 0, (all - count) * sizeof *weights);
    for (size_t number = 0; changes && number < all; number++)
        weights[number] += weight_in(changes, number);
    return changes != NULL;
}

static bool start_model(worker *self, entropy_decoder *in, const plane_header *header) {
    size_t count = weight_count(header);
    const uint8_t *restrict priors = fic_table(self, header->version, header->mode, PRIORS);
    uint32_t *restrict weights = priors ? fic_allocate(self, 1, sizeof(model_tables)) : NULL;
    if (!weights)
        return false;
    for (size_t number = 0; number < count; number++)
        weights[number] = weight_in(priors, number);
    in->model = (model_tables *)weights;
    if (header->guides && !add_guided_priors(self, header, weights))
        return false;
    for (int logit = 0; logit <= MAX_LOGIT; logit++) {
        in->chances[MAX_LOGIT + logit] =
            (uint16_t)((double)CERTAIN / (1 + exp(logit / -64.0)) + 0.5);
        in->chances[MAX_LOGIT - logit] = (uint16_t)(CERTAIN - in->chances[MAX_LOGIT + logit]);
    }
    return true;
}

INLINE int read_flag_at(entropy_decoder *in, row_list rows, int slot, int rate) {
    int64_t sum = 0;
    UNROLLED
    for (int number = 0; number < rows.count; number++)
        sum += (int32_t)rows.row[number][slot];
    int chance = in->chances[rarely_clamped(sum >> 10, MAX_LOGIT) + MAX_LOGIT];
    int flag = read_bit(&in->range, (unsigned)chance);
    uint32_t change = (uint32_t)((rate * (CERTAIN * flag - chance) + 512) >> 10);
    UNROLLED
    for (int number = 0; number < rows.count; number++)
        rows.row[number][slot] += change;
    return flag;
}

INLINE int read_flag(entropy_decoder *in, row_list rows, int slot) {
    return read_flag_at(in, rows, slot, RATE);
}

/* A share is 2 to the power of its sum, by straight lines between whole powers. So are floats. */
INLINE ints shares_of(row_list rows, int first, int count) {
    words sums = load_words(rows.row[0] + first);
    UNROLLED
    for (int number = 1; number < rows.count; number++)
        sums += load_words(rows.row[number] + first);
    ints logarithms = clamp_ints((ints)sums >> 10, -448, 1151 - 448);
    ints shares = CONVERT(floats_of_bits((logarithms + (448 + 64 * (127 + 6))) << 17), ints);
    return count == SLOTS ? shares : shares & MASK(lane_numbers(first) < count);
}

INLINE void learn_symbol(row_list rows, const ints shares[], int32_t whole, int symbol, int rate,
                         int haste) {
    int shift = MAX(bit_length(whole) - 15, 0);
    int32_t gain = (int32_t)(((uint32_t)(92 * rate) << 18) / (uint32_t)(whole >> shift));
    ints expected[ROW_VECTORS], total = {0};
    UNROLLED
    for (int vector = 0; vector < ROW_VECTORS; vector++) {
        expected[vector] = ((shares[vector] >> shift) * gain + (1 << 17)) >> 18;
        total += expected[vector];
    }
    total = sum_of_lanes(total);
    UNROLLED
    for (int vector = 0; vector < ROW_VECTORS; vector++) {
        int first = vector * LANES;
        ints change = ((total & MASK(lane_numbers(first) == symbol)) - expected[vector]) * haste;
        UNROLLED
        for (int number = 0; number < rows.count; number++) {
            uint32_t *weights = rows.row[number] + first;
            store_words(weights, load_words(weights) + (words)change);
        }
    }
}

/* Finding the symbol takes two divisions in a row, and all that follows waits for it. So it is
 * guessed in floats, from a fraction that is known early, and the guess is then tested exactly. */
INLINE int read_symbol_at(entropy_decoder *in, row_list rows, int count, int rate, int haste) {
    range_decoder *range = &in->range;
    float fraction = (float)(int64_t)range->low / (float)(int64_t)range->size;
    ints shares[ROW_VECTORS], ends[ROW_VECTORS], total = {0};
    int32_t share_of[SLOTS], end_of[SLOTS];
    UNROLLED
    for (int vector = 0; vector < ROW_VECTORS; vector++) {
        shares[vector] = shares_of(rows, vector * LANES, count);
        ends[vector] = running_sums(shares[vector]) + total;
        total += sum_of_lanes(shares[vector]);
        store_ints(share_of + vector * LANES, shares[vector]);
        store_ints(end_of + vector * LANES, ends[vector]);
    }
    floats place = CONVERT(total, floats) * fraction;
    int symbol = 0;
    UNROLLED
    for (int vector = 0; vector < ROW_VECTORS; vector++)
        symbol += count_below(CONVERT(ends[vector], floats), place);
    int32_t whole = FIRST_LANE(total);
    uint64_t unit = range->size / (uint64_t)whole, size = unit * (uint64_t)share_of[symbol];
    uint64_t start = unit * (uint64_t)end_of[symbol] - size;
    if (RARELY(range->low - start >= size))
        symbol = read_value(range, end_of, count - 1);
    else
        narrow(range, start, symbol == count - 1 ? range->size - start : size);
    learn_symbol(rows, shares, whole, symbol, rate, haste);
    return symbol;
}

INLINE int read_symbol(entropy_decoder *in, row_list rows, int count) {
    return read_symbol_at(in, rows, count, RATE, 1);
}

NO_INLINE int read_large(entropy_decoder *in, uint32_t *row, int rate) {
    int length = 1;
    while (length < 24 && read_flag_at(in, ROWS(row), MIN(length, SLOTS) - 1, rate))
        length++;
    return (1 << (length - 1)) + read_plain(&in->range, length - 1);
}

#endif
