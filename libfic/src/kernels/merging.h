/* From the planes' samples to the picture's channels: "Planes" in docs/format.md. */
#ifndef FIC_MERGING_H
#define FIC_MERGING_H

#include "../kernels.h"

typedef int32_t channel_row[PIXELS_TO_MERGE];

INLINE int32_t level_of(int32_t amount, double factor) {
    return (int32_t)(amount * factor + 0.5);
}

static void merge_channel(const uint16_t *samples, int count, int low, int high, int32_t *levels) {
    for (int x = 0; x < count; x++) {
        uint32_t scaled = samples[x] * (uint32_t)(high - low) + WHITE / 2;
        levels[x] = low + (int32_t)((scaled + (scaled >> 16) + 1) >> 16); /* over WHITE */
    }
}

static void merge_rounding(const file_header *file, const uint16_t *const planes[], int count,
                           channel_row *levels) {
    /* By `eye_axes`: each channel's weights of the three planes. */
    static const int weights[2][3][3] = {{{3, 3, -2}, {3, 0, 4}, {3, -3, -2}},
                                         {{8, 11, -2}, {8, -5, -2}, {8, 3, 14}}};
    int low = (int)file->info.low, high = (int)file->info.high, last = (int)file->info.channels - 1;
    if (file->alpha)
        merge_channel(planes[last], count, 0, fic_plane_depth(file, last), levels[last]);
    if (!file->colour) {
        merge_channel(planes[0], count, low, high, levels[0]);
        return;
    }
    const uint16_t *luma = planes[0], *first = planes[1], *second = planes[2];
    for (int channel = 0; channel < 3; channel++) {
        const int *own = weights[file->eye_axes][channel];
        int a = own[0], b = own[1], c = own[2];
        double factor = (double)(high - low) / WHITE / a;
        for (int x = 0; x < count; x++) {
            int32_t sum = a * luma[x] + b * (first[x] - 32768) + c * (second[x] - 32768);
            sum = MAX(sum, 0);
            levels[channel][x] = low + level_of(MIN(sum, a * WHITE), factor);
        }
    }
}

static void merge_exactly(const file_header *file, const uint16_t *const planes[], int count,
                          channel_row *levels) {
    int low = (int)file->info.low, high = (int)file->info.high;
    for (int plane = 0; plane < (int)file->info.channels; plane++) {
        uint32_t depth = (uint32_t)fic_plane_depth(file, plane);
        for (int x = 0; x < count; x++)
            levels[plane][x] = (int32_t)((planes[plane][x] * depth + WHITE / 2) / WHITE);
    }
    if (file->colour) {
        int n = fic_plane_depth(file, 1) + 1;
        for (int x = 0; x < count; x++) {
            int green = levels[0][x];
            int red = levels[1][x] + green - n / 2, blue = levels[2][x] + green - n / 2;
            levels[0][x] = red < 0 ? red + n : red >= n ? red - n : red;
            levels[1][x] = green;
            levels[2][x] = blue < 0 ? blue + n : blue >= n ? blue - n : blue;
        }
    }
    for (int channel = 0; channel < (file->colour ? 3 : 1); channel++)
        for (int x = 0; x < count; x++)
            levels[channel][x] = MIN(low + levels[channel][x], high);
}

INLINE void interleave_channels(channel_row *levels, int channel_count, int count, bool deep,
                                void *restrict pixels) {
    for (int x = 0; x < count; x++)
        for (int channel = 0; channel < channel_count; channel++)
            if (deep)
                ((uint16_t *)pixels)[x * channel_count + channel] = (uint16_t)levels[channel][x];
            else
                ((uint8_t *)pixels)[x * channel_count + channel] = (uint8_t)levels[channel][x];
}

static void merge(const file_header *file, const uint16_t *const planes[], int count,
                  void *pixels) {
    channel_row levels[MAX_PLANES];
    int channel_count = (int)file->info.channels;
    if (file->info.lossless)
        merge_exactly(file, planes, count, levels);
    else
        merge_rounding(file, planes, count, levels);
    /* The commonest kinds get loops of their own, which the compiler can vectorise. */
    if (!file->deep && channel_count == 1)
        interleave_channels(levels, 1, count, false, pixels);
    else if (!file->deep && channel_count == 3)
        interleave_channels(levels, 3, count, false, pixels);
    else if (!file->deep && channel_count == 4)
        interleave_channels(levels, 4, count, false, pixels);
    else
        interleave_channels(levels, channel_count, count, file->deep, pixels);
}

#endif
