#include "motion.h"

enum { TAPS = 8, BEFORE = 3, MOST_PIXELS = CELL * CELLS_AT_ONCE };
enum { MOST_SAMPLES = MOST_PIXELS * MAX_PLANES };

/* By quarters of a pixel, from 3 pixels before to 4 after. */
static const int16_t taps[4][TAPS] = {{0, 0, 0, 256, 0, 0, 0, 0},
                                      {-3, 12, -37, 229, 71, -21, 6, -1},
                                      {-2, 11, -37, 156, 156, -37, 11, -2},
                                      {-1, 6, -21, 71, 229, -37, 12, -3}};

/* The frame's edges repeat outwards. */
static void read_line(frame_shape shape, const void *levels, int64_t y, int64_t x, int count,
                      int32_t *restrict line) {
    int row = (int)clamp(y, 0, shape.height - 1), channels = shape.channels;
    if (x >= 0 && x + count <= shape.width) {
        size_t first = sample_place(shape, row, (int)x);
        for (int index = 0; index < count * channels; index++)
            line[index] = level_at(levels, shape.deep, first + (size_t)index);
        return;
    }
    for (int index = 0; index < count; index++) {
        size_t first = sample_place(shape, row, (int)clamp(x + index, 0, shape.width - 1));
        for (int channel = 0; channel < channels; channel++)
            line[index * channels + channel] =
                level_at(levels, shape.deep, first + (size_t)channel);
    }
}

static void write_line(frame_shape shape, const int32_t *restrict line, int y, int x, int count,
                       void *levels) {
    size_t first = sample_place(shape, y, x);
    for (int index = 0; index < count * shape.channels; index++)
        set_level(levels, shape.deep, first + (size_t)index, line[index]);
}

static void filter(const int32_t *restrict from, int stride, const int16_t *restrict weights,
                   int count, int spare_bits, int32_t *restrict to) {
    for (int index = 0; index < count; index++) {
        int32_t sum = 1 << (spare_bits - 1);
        UNROLLED
        for (int tap = 0; tap < TAPS; tap++)
            sum += weights[tap] * from[index + tap * stride];
        to[index] = sum >> spare_bits;
    }
}

void fic_move_cells(frame_shape shape, const void *previous, const cell_source *source,
                    rectangle area, void *frame) {
    int tall = area.bottom - area.top, wide = area.right - area.left, count = wide * shape.channels;
    int64_t top = area.top + (source->down >> 2), left = area.left + (source->across >> 2);
    int32_t line[MOST_SAMPLES + TAPS * MAX_PLANES], filtered[(CELL + TAPS - 1) * MOST_SAMPLES];
    bool between = (source->down | source->across) & 3;
    for (int index = 0; source->flat && index < count; index++)
        line[index] = source->colour[index % shape.channels];
    for (int y = 0; between && y < tall + TAPS - 1; y++) {
        read_line(shape, previous, top + y - BEFORE, left - BEFORE, wide + TAPS - 1, line);
        filter(line, shape.channels, taps[source->across & 3], count, 4, filtered + y * count);
    }
    for (int y = 0; y < tall; y++) {
        if (between)
            filter(filtered + y * count, count, taps[source->down & 3], count, 12, line);
        else if (!source->flat)
            read_line(shape, previous, top + y, left, wide, line);
        write_line(shape, line, area.top + y, area.left, wide, frame);
    }
}
