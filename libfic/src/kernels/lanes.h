/* Vectors of LANES numbers, and "quads" of four for the rows of a block.
 *
 * With one lane both are plain numbers, and all code that uses them is plain C. Otherwise they are
 * the vector types of GCC and Clang, which take the same operators.
 */
#ifndef FIC_LANES_H
#define FIC_LANES_H

#include "../common.h"

#if LANES == 1

#define QUAD 1
#define VECTOR(type, lanes) type
#define CONVERT(value, type) ((type)(value))
#define MASK(comparison) (-(int32_t)(comparison))
#define SELECT(type, mask_type, mask, yes, no) ((mask) ? (yes) : (no))
#define FIRST_LANE(value) (value)

#else

#define QUAD 4
#define VECTOR(type, lanes) type __attribute__((vector_size(sizeof(type) * (lanes))))
#define CONVERT(value, type) __builtin_convertvector(value, type)
#define MASK(comparison) (comparison)
#define SELECT(type, mask_type, mask, yes, no)                                                     \
    ((type)(((mask_type)(yes) & (mask)) | ((mask_type)(no) & ~(mask))))
#define FIRST_LANE(value) ((value)[0])

#define FOUR_FROM(f, n) f(n), f(n + 1), f(n + 2), f(n + 3)
#if LANES == 4
#define EACH_LANE(f) FOUR_FROM(f, 0)
#elif LANES == 8
#define EACH_LANE(f) FOUR_FROM(f, 0), FOUR_FROM(f, 4)
#else
#define EACH_LANE(f) FOUR_FROM(f, 0), FOUR_FROM(f, 4), FOUR_FROM(f, 8), FOUR_FROM(f, 12)
#endif

/* Lane i gets lane `source(i)` of the value, or 0 if that is LANES. */
#define SHUFFLE(type, value, source) __builtin_shufflevector(value, (type){0}, EACH_LANE(source))

#endif

typedef VECTOR(float, LANES) floats;
typedef VECTOR(int32_t, LANES) ints;
typedef VECTOR(uint32_t, LANES) words; /* these may wrap */
typedef VECTOR(int16_t, LANES) shorts;
typedef VECTOR(float, QUAD) quad;
typedef VECTOR(int32_t, QUAD) int_quad;

#define DEFINE_ACCESS(type, element)                                                               \
    INLINE type load_##type(const element *from) {                                                 \
        type value;                                                                                \
        memcpy(&value, from, sizeof value);                                                        \
        return value;                                                                              \
    }                                                                                              \
    INLINE void store_##type(element *to, type value) {                                            \
        memcpy(to, &value, sizeof value);                                                          \
    }

DEFINE_ACCESS(floats, float)
DEFINE_ACCESS(ints, int32_t)
DEFINE_ACCESS(words, uint32_t)
DEFINE_ACCESS(shorts, int16_t)
DEFINE_ACCESS(quad, float)
DEFINE_ACCESS(int_quad, int32_t)

#define DEFINE_CLAMP(type, element, mask_type)                                                     \
    INLINE type clamp_##type(type value, element least, element most) {                            \
        type low = least - (type){0}, high = most - (type){0};                                     \
        value = SELECT(type, mask_type, value > low, value, low);                                  \
        return SELECT(type, mask_type, value < high, value, high);                                 \
    }

DEFINE_CLAMP(floats, float, ints)
DEFINE_CLAMP(ints, int32_t, ints)
DEFINE_CLAMP(quad, float, int_quad)

INLINE floats floats_of_bits(ints bits) {
    floats value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

INLINE floats absolute(floats value) {
    ints bits;
    memcpy(&bits, &value, sizeof bits);
    return floats_of_bits(bits & INT32_MAX);
}

INLINE ints rounded_down(floats value) {
    ints whole = CONVERT(value, ints);
    return whole + MASK(CONVERT(whole, floats) > value);
}

/* first, first + 1, and so on, up to 15. */
INLINE ints lane_numbers(int first) {
    static const int32_t numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return load_ints(numbers + first);
}

#define ONE_BACK(i) ((i) % 4 >= 1 ? (i) - 1 : LANES)
#define TWO_BACK(i) ((i) % 4 >= 2 ? (i) - 2 : LANES)
#define END_OF_FOUR_BEFORE(i) ((i) & 4 ? (i) / 4 * 4 - 1 : LANES)
#define END_OF_EIGHT_BEFORE(i) ((i) & 8 ? 7 : LANES)
#define END_OF_FOUR(i) ((i) | 3)
#define FOUR_BACK(i) ((i) >= 4 ? (i) - 4 : LANES)
#define SWAP_1(i) ((i) ^ 1)
#define SWAP_2(i) ((i) ^ 2)
#define SWAP_3(i) ((i) ^ 3)
#define SWAP_4(i) ((i) ^ 4)
#define SWAP_8(i) ((i) ^ 8)

#if LANES == 8
/* Keeps a compiler from merging two quick shuffles into a slow one that crosses halves. */
INLINE ints apart(ints value) {
    __asm__("" : "+x"(value));
    return value;
}
#endif

/* Each lane gets the sum of itself and those before it. */
INLINE ints running_sums(ints value) {
#if LANES >= 4
    value += SHUFFLE(ints, value, ONE_BACK);
    value += SHUFFLE(ints, value, TWO_BACK);
#endif
#if LANES == 8
    value += SHUFFLE(ints, apart(SHUFFLE(ints, value, END_OF_FOUR)), FOUR_BACK);
#elif LANES == 16
    value += SHUFFLE(ints, value, END_OF_FOUR_BEFORE);
    value += SHUFFLE(ints, value, END_OF_EIGHT_BEFORE);
#endif
    return value;
}

/* In every lane. */
INLINE ints sum_of_lanes(ints value) {
#if LANES >= 4
    value += SHUFFLE(ints, value, SWAP_1);
    value += SHUFFLE(ints, value, SWAP_2);
#endif
#if LANES == 8
    ints other; /* a compiler would choose a shuffle that takes twice as long on AMD's */
    __asm__("vperm2i128 $1, %1, %1, %0" : "=x"(other) : "x"(value));
    value += other;
#elif LANES == 16
    value += SHUFFLE(ints, value, SWAP_4);
    value += SHUFFLE(ints, value, SWAP_8);
#endif
    return value;
}

/* How many lanes of `rising` lie below those of `limit`. */
INLINE int count_below(floats rising, floats limit) {
#if LANES == 1
    return rising < limit;
#elif LANES == 16
    return __builtin_popcount(_mm512_cmp_ps_mask(rising, limit, _CMP_LT_OQ));
#elif LANES == 8
    return __builtin_popcount((unsigned)_mm256_movemask_ps((floats)(rising < limit)));
#elif defined(__x86_64__)
    return __builtin_ctz(~(unsigned)_mm_movemask_ps((floats)(rising < limit)));
#elif defined(__wasm__)
    return __builtin_popcount(wasm_i32x4_bitmask((v128_t)(rising < limit)));
#else
    ints below = rising < limit;
    return -(below[0] + below[1] + below[2] + below[3]);
#endif
}

/* Loads channels from `first` on, but channel i XOR `pattern` in place of channel i. */
INLINE floats load_swapped(const float *channels, int first, int pattern) {
#if LANES == 1
    return channels[first ^ pattern];
#else
    floats value = load_floats(channels + first);
    return pattern == 1   ? SHUFFLE(floats, value, SWAP_1)
           : pattern == 2 ? SHUFFLE(floats, value, SWAP_2)
                          : SHUFFLE(floats, value, SWAP_3);
#endif
}

/* Each lane of `a` and `b` holds two int16s. Its sum gains their two products. */
INLINE words add_products(words sums, words a, words b) {
#if LANES == 16
    /* Clang would split the intrinsic into a product and a sum, which takes longer. */
    __asm__("vpdpwssd %2, %1, %0" : "+v"(sums) : "v"(a), "v"(b));
    return sums;
#elif LANES == 8
    return sums + (words)_mm256_madd_epi16((__m256i)a, (__m256i)b);
#elif LANES == 4 && defined(__x86_64__)
    return sums + (words)_mm_madd_epi16((__m128i)a, (__m128i)b);
#elif LANES == 4 && defined(__wasm__)
    return sums + (words)wasm_i32x4_dot_i16x8((v128_t)a, (v128_t)b);
#elif LANES == 4
    int32x4_t low = vmull_s16(vget_low_s16((int16x8_t)a), vget_low_s16((int16x8_t)b));
    return sums + (words)vpaddq_s32(low, vmull_high_s16((int16x8_t)a, (int16x8_t)b));
#else
    return sums + (words)((int16_t)a * (int16_t)b) +
           (words)((int16_t)(a >> 16) * (int16_t)(b >> 16));
#endif
}

/* The same with one `pair` for all lanes. */
INLINE words add_pair_products(words sums, words weights, const int16_t pair[2]) {
    uint32_t both;
    memcpy(&both, pair, sizeof both);
    return add_products(sums, weights, both + (words){0});
}

#endif
