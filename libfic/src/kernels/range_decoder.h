/* "Range decoder" in docs/format.md. */
#ifndef FIC_RANGE_DECODER_H
#define FIC_RANGE_DECODER_H

#include "../common.h"

enum { CERTAIN = 1 << 15, INTERVAL_BYTES = 7, WORD_BYTES = 3 };

typedef struct {
    uint64_t low, size;
    size_t position;
    fic_chunk payload;
} range_decoder;

NO_INLINE void shift_in(range_decoder *range, int count) {
    for (; count > 0; count--, range->position++) {
        bool inside = range->position < range->payload.size;
        range->low = range->low << 8 | (inside ? range->payload.data[range->position] : 0u);
        range->size <<= 8;
    }
}

static inline range_decoder start_reading(fic_chunk payload) {
    range_decoder range = {.size = 1, .payload = payload};
    shift_in(&range, INTERVAL_BYTES);
    return range;
}

INLINE void narrow(range_decoder *range, uint64_t start, uint64_t size) {
    range->low -= start;
    range->size = size;
    if (RARELY(size >> 32 == 0))
        shift_in(range, WORD_BYTES);
}

INLINE int read_bit(range_decoder *range, unsigned chance) {
    uint64_t ones = range->size / CERTAIN * chance;
    int bit = range->low < ones;
    narrow(range, bit ? 0 : ones, bit ? ones : range->size - ones);
    return bit;
}

INLINE int read_plain(range_decoder *range, int digits) {
    uint64_t share = range->size >> digits, last = (UINT64_C(1) << digits) - 1;
    uint64_t number = MIN(range->low / share, last);
    narrow(range, number * share, number == last ? range->size - last * share : share);
    return (int)number;
}

/* `ends` are the running sums of the values' shares. */
NO_INLINE int read_value(range_decoder *range, const int32_t ends[], int last) {
    uint64_t unit = range->size / (uint64_t)ends[last], start = 0;
    int value = 0;
    for (; value < last && unit * (uint64_t)ends[value] <= range->low; value++)
        start = unit * (uint64_t)ends[value];
    narrow(range, start, (value == last ? range->size : unit * (uint64_t)ends[value]) - start);
    return value;
}

static inline bool ran_out(const range_decoder *range) {
    return range->position >= range->payload.size + INTERVAL_BYTES;
}

/* Whether the payload ends exactly where and as a writer would have ended it. */
static inline bool read_to_the_end(const range_decoder *range) {
    int past = MIN((bit_length((int64_t)range->size) - 1) / 8, INTERVAL_BYTES - 1);
    return range->position == range->payload.size + (size_t)past && range->low >> 8 * past == 0;
}

/* To a fraction of a bit. */
static inline double bits_read(const range_decoder *range) {
    return 8 * (double)range->position - log2((double)range->size);
}

#endif
