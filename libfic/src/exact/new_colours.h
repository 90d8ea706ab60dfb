/* Reading a colour that no candidate had: channel by channel, by narrowing a range of levels. */
#ifndef FIC_EXACT_NEW_COLOURS_H
#define FIC_EXACT_NEW_COLOURS_H

#include "sheet.h"

enum { MIXING_RATE = 8, PREDICTING_RATE = 250, LEAST_ENERGY = 400 };
enum { OWN_TAPS = 12, TAPS_A_CHANNEL = 8, MOST_SEEN = 31, GOOD_SCORE = 20, HINTS = 4 };

/* What is expected of one level. The guess is in sixteenths. */
typedef struct {
    int order, top, guess, coarseness, scale, spreads[3], left, upper, hints[HINTS], trusts[HINTS];
    uint8_t *seen;
} outlook;

/* Is the level, which lies from `low` to `high`, at least `split`? */
typedef struct {
    int low, split, high, down, node, kind;
} question;

INLINE int side_of(int level, question asked) {
    int outward = (level >= asked.split) ^ asked.down;
    int apart = grade(MAX(level - asked.split, asked.split - 1 - level), 3);
    return level < asked.low || level > asked.high ? outward : 2 + 4 * outward + apart;
}

INLINE uint64_t window_at(const uint8_t *counts) {
    return little_endian_32(counts) | (uint64_t)little_endian_32(counts + 4) << 32;
}

/* It is under 256, since no count is over MOST_SEEN. */
INLINE int sum_of_bytes(uint64_t counts) {
    return (int)(counts * UINT64_C(0x0101010101010101) >> 56);
}

INLINE void choose_for_level(const outlook *view, question asked, bool fast, int *chosen) {
    const uint8_t *split = view->seen + asked.split;
    int over = sum_of_bytes(window_at(split) << 8 * MAX(WINDOW - 1 - asked.high + asked.split, 0));
    int under =
        sum_of_bytes(window_at(split - WINDOW) >> 8 * MAX(WINDOW - asked.split + asked.low, 0));
    int outer = asked.down ? under : over, inner = asked.down ? over : under;
    int excess = bit_length((outer | inner) >> 3), coarse = view->coarseness > 0;
    int fraction = ((view->guess & 15) ^ 15 * asked.down) >> 1;
    int order = view->order, node = asked.node, kind = asked.kind;
    chosen[0] = SCALE + ((16 * order + node) * 2 + coarse) * 17 + view->scale;
    chosen[1] = FRACTION + (8 * node + fraction) * 8 + (coarse ? 7 : view->scale / 3);
    chosen[2] = SEEN + ((6 * order + kind) * 9 - (-outer >> excess)) * 9 - (-inner >> excess);
    for (int hint = 0; hint < (fast ? 1 : HINTS); hint++)
        chosen[3 + hint] = HINT + ((6 * hint + kind) * 10 + side_of(view->hints[hint], asked)) * 6 +
                           view->trusts[hint];
    if (fast)
        return;
    chosen[7] = SIDES + 100 * kind + 10 * side_of(view->left, asked) + side_of(view->upper, asked);
    for (int index = 0; index < 3; index++)
        chosen[8 + index] = SPREAD + ((3 * index + order) * 16 + node) * 16 + view->spreads[index];
}

/* Which side of the guess; then outwards in growing strides; then by halves. */
INLINE int read_level(const sheet *on, const pixel *at, const outlook *view, bool fast) {
    exact_model *model = on->model;
    bool hurried = fast && on->noisy && view->coarseness > 0;
    question asked = {.high = view->top, .split = MIN((view->guess >> 4) + 1, view->top)};
    int circumstance = 2 * MIN(at->refusals, 2) + (at->score >= GOOD_SCORE), chosen[INPUTS];
    for (int strides = -1, halvings = -1; asked.low < asked.high;) {
        int stride = 1 << (view->coarseness + MAX(strides - 1, 0));
        if (strides >= 0 && halvings < 0 && stride <= asked.high - asked.low) {
            asked.split = asked.down ? asked.high + 1 - stride : asked.low + stride;
            asked.node = 1 + MIN(strides, 6);
            asked.kind = 1 + (stride > 1);
        } else if (strides >= 0) {
            halvings = MAX(halvings, 0);
            asked.split = (asked.low + asked.high + 1) >> 1;
            asked.node = 8 + MIN(strides, 3) + 4 * (halvings > 0);
            asked.kind = 3 + grade((asked.high - asked.low) >> 1, 2);
        }
        int outward;
        if (hurried && halvings >= 0) {
            outward = read_bit(&model->range, CERTAIN / 2);
        } else {
            choose_for_level(view, asked, fast, chosen);
            outward =
                read_mixed(model, chosen, fast ? 4 : 11, BY_NODE + 16 * view->order + asked.node,
                           BY_KIND + 6 * asked.kind + circumstance, MIXING_RATE, HASTY);
        }
        asked.low = outward != asked.down ? asked.split : asked.low;
        asked.high = outward != asked.down ? asked.high : asked.split - 1;
        if (strides < 0) {
            asked.down = !outward;
            strides = 0;
        } else if (halvings < 0 && outward) {
            strides++;
        } else {
            halvings++;
        }
    }
    return asked.low;
}

/* A linear prediction in sixteenths, and the energy of its inputs. */
INLINE int predict(const sheet *on, const colour *own, int channel, int base, int32_t *inputs,
                   int64_t *energy) {
    const colour *before = own - on->back;
    for (int tap = 1; tap < OWN_TAPS; tap++)
        inputs[tap] = 2 * level_in(own[on->near[tap]], channel) - base;
    inputs[0] = !on->back ? 0
                          : 2 * level_in(*before, channel) - level_in(before[-1], channel) -
                                level_in(before[-on->stride], channel);
    int64_t total = 0, sum = LEAST_ENERGY;
    for (int tap = 0; tap < OWN_TAPS + TAPS_A_CHANNEL * MIN(channel, 2); tap++) {
        total += (int64_t)on->model->taps[channel][tap] * inputs[tap];
        sum += (int64_t)inputs[tap] * inputs[tap];
    }
    *energy = sum;
    return (int)clamp(8 * base + (total >> 13), 0, 16 * on->tops[channel]);
}

/* One step of normalised least mean squares. The next channel inherits some inputs. */
INLINE void learn(int32_t *taps, int channel, int32_t *inputs, int error, int64_t energy, int own) {
    int64_t gain = (int64_t)error * PREDICTING_RATE * 65536 / energy;
    for (int tap = 0; tap < OWN_TAPS + TAPS_A_CHANNEL * MIN(channel, 2); tap++)
        taps[tap] = wrapping_sum(taps[tap], (gain * inputs[tap] + 32768) >> 16);
    for (int tap = 0; tap < TAPS_A_CHANNEL; tap++) {
        inputs[OWN_TAPS + TAPS_A_CHANNEL + tap] = inputs[OWN_TAPS + tap];
        inputs[OWN_TAPS + tap] = inputs[tap];
    }
    inputs[OWN_TAPS + 6] = own;
    inputs[OWN_TAPS + 7] = error >> 3;
}

INLINE int fine(int amount) {
    return grade((int64_t)amount * amount, 15);
}

/* `errors` are the channel's, at the pixel and one and two rows above it. */
INLINE void expect(int32_t *const errors[3], int channel, int slopes, const int earlier[2],
                   outlook *view) {
    enum { STEP = MAX_PLANES };
    const int32_t *own = errors[0] + channel, *above = errors[1] + channel;
    int near = 2 * (own[-STEP] + *above) + above[-STEP] + above[STEP];
    int far =
        own[-2 * STEP] + own[-3 * STEP] + above[-2 * STEP] + above[2 * STEP] + above[3 * STEP];
    for (int across = -2; across <= 2; across++)
        far += errors[2][across * STEP + channel];
    int expected = (14 * near + 5 * far + 24 * earlier[0] + 16 * slopes) >> 7;
    int coarseness = view->coarseness = bit_length(expected >> 5);
    int square = (expected >> coarseness) * (expected >> coarseness);
    view->scale = bit_length(square * square >> 4);
    view->spreads[0] = fine(near >> (coarseness + 2));
    view->spreads[1] = fine(4 * slopes >> coarseness);
    view->spreads[2] = fine((channel ? earlier[0] + earlier[1] : far >> 2) >> coarseness);
}

INLINE int refused_level(const pixel *at, colour so_far, int channel) {
    for (int index = 0; index < at->refusals; index++)
        if ((at->refused[index] & ((UINT64_C(1) << 16 * channel) - 1)) == so_far)
            return level_in(at->refused[index], channel);
    return -1;
}

INLINE colour read_new_colour(const sheet *on, const pixel *at, bool fast) {
    const colour *own = at->own, *above = own - on->stride;
    int32_t inputs[TAPS] = {0}, *errors[3];
    int off_median = 0, off_map = 0, earlier[2] = {0}, records[HINTS] = {0};
    colour so_far = 0;
    for (int up = 0; up < 3; up++)
        errors[up] = on->errors + in_ring(on, 3, at->y - up, at->x) * MAX_PLANES;
    for (int channel = 0; channel < on->channels; channel++) {
        int left = level_in(own[-1], channel), upper = level_in(*above, channel);
        int corner = level_in(above[-1], channel), mapped = level_in(own[-at->shift], channel);
        int median = (int)clamp(left + upper - corner, MIN(left, upper), MAX(left, upper));
        int top = on->tops[channel];
        uint64_t key = joined(joined(0, (uint64_t)channel + 1), so_far);
        uint16_t *follower = &on->followers[digest(channel ? key : joined(key, own[-1]), 16)];
        int64_t energy;
        outlook view = {
            .order = MIN(channel, 2),
            .top = top,
            .guess = predict(on, own, channel, left + upper, inputs, &energy),
            .left = left,
            .upper = upper,
            .hints = {(int)clamp(median + off_median, 0, top), (int)clamp(mapped + off_map, 0, top),
                      *follower, refused_level(at, so_far, channel)},
            .trusts = {records[0] + 3 * (channel > 1), records[1] + 3 * (at->score >= GOOD_SCORE),
                       records[2] + 3 * (channel > 1),
                       records[3] + 3 * (channel == on->channels - 1)},
            .seen = on->seen + WINDOW + digest(key, on->bits + 2)};
        int slopes = magnitude(left - corner) + magnitude(upper - corner) +
                     magnitude(upper - level_in(above[1], channel));
        expect(errors, channel, slopes, earlier, &view);

        int level = read_level(on, at, &view, fast), error = 16 * level - view.guess;
        learn(on->model->taps[channel], channel, inputs, error, energy, 2 * level - left - upper);
        earlier[1] = channel ? earlier[0] : magnitude(error);
        earlier[0] = errors[0][channel] = magnitude(error);
        off_median = level - median;
        off_map = level - mapped;
        for (int hint = 0; hint < HINTS; hint++)
            records[hint] = 1 + (view.hints[hint] == level);
        if (!fast)
            *follower = (uint16_t)level;
        view.seen[level] = (uint8_t)MIN(view.seen[level] + 1, MOST_SEEN);
        so_far |= (colour)level << 16 * channel;
    }
    return so_far;
}

#endif
