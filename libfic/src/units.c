/* "Units" in docs/format.md. */
#include "decoding.h"

#define LARGEST_HALF 65504.0

/* The nearest float16 to a value in its range; of two, the even one. */
static uint16_t half_of(double value) {
    double size = fabs(value);
    int exponent = size < 0x1p-14 ? -14 : ilogb(size);
    int bits = ((exponent + 14) << 10) + (int)rint(ldexp(size, 10 - exponent));
    return (uint16_t)(value < 0 ? bits | 0x8000 : bits);
}

static double within(double value, double least, double most) {
    return MIN(MAX(value, least), most);
}

/* The largest 64-bit numbers are no doubles, so the test comes before the conversion. */
#define WHOLE(type, value, least, most)                                                            \
    (type)((value) >= (double)(most) ? (most) : (value) <= (least) ? (least) : (type)rint(value))

static void store(fic_sample_type type, double value, void *values, int index) {
    switch (type) {
    case FIC_INT8:
        ((int8_t *)values)[index] = WHOLE(int8_t, value, INT8_MIN, INT8_MAX);
        break;
    case FIC_INT16:
        ((int16_t *)values)[index] = WHOLE(int16_t, value, INT16_MIN, INT16_MAX);
        break;
    case FIC_INT32:
        ((int32_t *)values)[index] = WHOLE(int32_t, value, INT32_MIN, INT32_MAX);
        break;
    case FIC_INT64:
        ((int64_t *)values)[index] = WHOLE(int64_t, value, INT64_MIN, INT64_MAX);
        break;
    case FIC_UINT32:
        ((uint32_t *)values)[index] = WHOLE(uint32_t, value, 0, UINT32_MAX);
        break;
    case FIC_UINT64:
        ((uint64_t *)values)[index] = WHOLE(uint64_t, value, 0, UINT64_MAX);
        break;
    case FIC_FLOAT16:
        ((uint16_t *)values)[index] = half_of(within(value, -LARGEST_HALF, LARGEST_HALF));
        break;
    case FIC_FLOAT32:
        ((float *)values)[index] = (float)within(value, -(double)FLT_MAX, (double)FLT_MAX);
        break;
    default:
        ((double *)values)[index] = value;
    }
}

void fic_apply_units(const fic_info *info, const uint16_t *levels, int count, void *values) {
    fic_sample_type type = info->sample_type;
    int channels = (int)info->channels;
    double opaque = type >= FIC_FLOAT16 ? 1
                    : type == FIC_INT8  ? INT8_MAX
                    : type == FIC_INT16 ? INT16_MAX
                                        : WHITE;
    for (int index = 0; index < count * channels; index++) {
        bool alpha = channels % 2 == 0 && index % channels == channels - 1;
        double level = levels[index];
        store(type, alpha ? level * (opaque / WHITE) : level * info->unit + info->offset, values,
              index);
    }
}
