/* What the format asks of the compiler, and the arithmetic that docs/format.md takes as known. */
#ifndef FIC_COMMON_H
#define FIC_COMMON_H

#include "../fic.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* The sketch feeds the entropy model, so one differently rounded float derails the parser. */
#if defined(__FAST_MATH__) || (FLT_EVAL_METHOD != 0 && FLT_EVAL_METHOD != 16)
#error "libfic needs every float operation rounded as IEEE 754 says"
#endif
#ifdef __clang__
#pragma STDC FP_CONTRACT OFF
#elif defined(__GNUC__)
#pragma GCC optimize("fp-contract=off")
#endif
_Static_assert(-3 >> 1 == -2, "libfic needs >> to round towards minus infinity");

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#define NO_INLINE static __attribute__((noinline, unused))
#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define KEEP_BRANCH __asm__ volatile("")
#define UNROLLED _Pragma("GCC unroll 16")
#else
#define INLINE static inline
#define NO_INLINE static
#define RARELY(condition) (condition)
#define KEEP_BRANCH
#define UNROLLED
#endif

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

#define LOG_ROOT 6
#define ROOT (1 << LOG_ROOT)
#define PEAK 255    /* the maps act on grey levels up to this, whatever the picture's depth */
#define WHITE 65535 /* a finished plane has samples up to this */
#define SAMPLE_UNIT (WHITE / PEAK)
#define STEP_UNIT 4096
#define MAX_PLANES 4

enum { FLIP_X = 1, FLIP_Y = 2, TRANSPOSE = 4 };

typedef struct {
    int top, left, bottom, right;
} rectangle;

/* Rows follow each other without gaps. */
typedef struct {
    float *pixels;
    int height, width;
} picture;

INLINE float *pixel_at(const picture *of, int y, int x) {
    return of->pixels + (ptrdiff_t)y * of->width + x;
}

INLINE size_t area_of(int height, int width) {
    return (size_t)height * (size_t)width;
}

INLINE rectangle overlap(rectangle a, rectangle b) {
    return (rectangle){MAX(a.top, b.top), MAX(a.left, b.left), MIN(a.bottom, b.bottom),
                       MIN(a.right, b.right)};
}

INLINE int divide_up(int dividend, int divisor) {
    return dividend / divisor + (dividend % divisor > 0);
}

INLINE int64_t clamp(int64_t value, int64_t low, int64_t high) {
    value = MAX(value, low);
    return MIN(value, high);
}

/* As a branch, which delays nothing that waits for a value within the limit. */
INLINE int64_t rarely_clamped(int64_t value, int64_t limit) {
    if (RARELY((uint64_t)(value + limit) > (uint64_t)(2 * limit))) {
        KEEP_BRANCH;
        return value < 0 ? -limit : limit;
    }
    return value;
}

INLINE float clamp_float(float value, float low, float high) {
    value = MAX(value, low);
    return MIN(value, high);
}

INLINE int64_t size_of(int64_t value) {
    return value < 0 ? -value : value;
}

/* Of a number that is not negative. */
INLINE int bit_length(int64_t number) {
#ifdef __GNUC__
    return 64 - (number ? __builtin_clzll((uint64_t)number) : 64);
#else
    int length = 0;
    while (number >> length)
        length++;
    return length;
#endif
}

INLINE uint16_t rounded_sample(float value) {
    return (uint16_t)(int32_t)(clamp_float(value, 0, PEAK) * SAMPLE_UNIT + 0.5f);
}

/* The mean of a 2×2 square, summed in the format's order. */
INLINE float square_mean(float upper_left, float upper_right, float lower_left, float lower_right) {
    return ((upper_left + lower_left) + (upper_right + lower_right)) * 0.25f;
}

INLINE uint32_t little_endian_32(const uint8_t *bytes) {
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

INLINE uint64_t big_endian(const uint8_t *bytes, int count) {
    uint64_t number = 0;
    for (int place = 0; place < count; place++)
        number = number << 8 | bytes[place];
    return number;
}

INLINE float float_of_bits(uint32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

#endif
