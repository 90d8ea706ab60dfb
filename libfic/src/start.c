/* The planes of an 8-bit picture from which the caller wants to watch the iteration. */
#include "decoding.h"

static int sample_in(const file_header *file, int plane, const uint8_t *pixel) {
    /* By `eye_axes`: each plane's weights of red, green and blue, and their summed sizes. */
    static const int axes[2][3][4] = {{{1, 1, 1, 3}, {1, 0, -1, 2}, {-1, 2, -1, 4}},
                                      {{2, 5, 1, 8}, {1, -1, 0, 2}, {-1, -1, 2, 4}}};
    if (file->alpha && plane == (int)file->info.channels - 1)
        return WHITE;
    if (!file->colour)
        return pixel[0] * SAMPLE_UNIT;
    if (file->info.lossless && plane == 0)
        return pixel[1] * SAMPLE_UNIT;
    if (file->info.lossless)
        return (int)rint((pixel[2 * plane - 2] - pixel[1] + PEAK) * (SAMPLE_UNIT / 2.0));
    const int *axis = axes[file->eye_axes][plane];
    int sum = (axis[0] * pixel[0] + axis[1] * pixel[1] + axis[2] * pixel[2]) * SAMPLE_UNIT;
    return (sum + (plane ? axis[3] * 32768 : axis[3] / 2)) / axis[3];
}

bool fic_split_start(worker *self, const decoding *job, int plane, rectangle area, picture *start) {
    rectangle grid = scaled(area, job->scale);
    size_t channels = job->file.colour ? 3 : 1;
    if (!fic_new_picture(self, start, height_of(grid), width_of(grid)))
        return false;
    for (int y = 0; y < start->height; y++) {
        size_t first = area_of(grid.top + y, job->file.width * job->scale) + (size_t)grid.left;
        const uint8_t *pixel = self->call->options.start + first * channels;
        for (int x = 0; x < start->width; x++, pixel += channels)
            *pixel_at(start, y, x) = (float)sample_in(&job->file, plane, pixel) / SAMPLE_UNIT;
    }
    return true;
}
