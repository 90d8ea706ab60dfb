#include "resampling.h"

enum { TILE_HEIGHT = 128, TILE_WIDTH = 512, STRIP = 64, MOST_TAPS = 5 };

typedef struct {
    const picture *coarse, *fine;
    int scale;
    rectangle window;
    int height, width;
} picture_pair;

static float square_average(const float *first, ptrdiff_t stride, int scale) {
    double sum = 0;
    int y = 0, x;
    for (; y + 1 < scale; y += 2) {
        const float *upper = first + y * stride, *lower = upper + stride;
        for (x = 0; x + 1 < scale; x += 2)
            sum += (double)(upper[x] + upper[x + 1] + lower[x] + lower[x + 1]);
        if (x < scale)
            sum += (double)(upper[x] + lower[x]);
    }
    if (y < scale) {
        const float *last = first + y * stride;
        for (x = 0; x + 1 < scale; x += 2)
            sum += (double)(last[x] + last[x + 1]);
        sum += (double)last[x];
    }
    return (float)(sum * (1 / ((double)scale * scale)));
}

static bool average_tile(worker *self, void *context, rectangle tile) {
    const picture_pair *pair = context;
    int scale = pair->scale;
    (void)self;
    for (int y = tile.top; y < tile.bottom; y++)
        for (int x = tile.left; x < tile.right; x++)
            *pixel_at(pair->coarse, y, x) = square_average(
                pixel_at(pair->fine, y * scale, x * scale), pair->fine->width, scale);
    return true;
}

bool fic_average(worker *self, const picture *fine, const picture *coarse) {
    picture_pair pair = {.coarse = coarse, .fine = fine, .scale = fine->width / coarse->width};
    return fic_run_tiles(self, coarse->height, coarse->width, TILE_HEIGHT, TILE_WIDTH, average_tile,
                         &pair);
}

/* Softens up to STRIP pixels in a row. Their neighbours lie `step` apart. */
static void soften_strip(const float *middle, ptrdiff_t step, int count, int scale, float *result) {
    double sums[STRIP], weight = 1.0 / scale;
    for (int x = 0; x < count; x++)
        sums[x] = (double)middle[x] * weight;
    for (int distance = scale / 2; distance > 0; distance--) {
        double own = 2 * distance == scale ? weight / 2 : weight;
        const float *before = middle - distance * step, *after = middle + distance * step;
        for (int x = 0; x < count; x++)
            sums[x] += ((double)before[x] + (double)after[x]) * own;
    }
    for (int x = 0; x < count; x++)
        result[x] = (float)sums[x];
}

static bool soften_columns(worker *self, void *context, rectangle tile) {
    const picture_pair *pair = context;
    const picture *fine = pair->fine;
    int reach = pair->scale / 2, count = tile.right - tile.left;
    picture padded;
    if (!fic_new_picture(self, &padded, fine->height + 2 * reach, count))
        return false;
    for (int y = 0; y < padded.height; y++)
        memcpy(pixel_at(&padded, y, 0),
               pixel_at(fine, (int)clamp(y - reach, 0, fine->height - 1), tile.left),
               (size_t)count * sizeof(float));
    for (int y = 0; y < fine->height; y++)
        soften_strip(pixel_at(&padded, y + reach, 0), count, count, pair->scale,
                     pixel_at(fine, y, tile.left));
    fic_free(self, padded.pixels);
    return true;
}

static bool soften_rows(worker *self, void *context, rectangle tile) {
    const picture_pair *pair = context;
    int reach = pair->scale / 2, width = pair->fine->width;
    float *padded = fic_allocate(self, (size_t)width + 2 * (size_t)reach, sizeof(float));
    if (!padded)
        return false;
    for (int y = tile.top; y < tile.bottom; y++) {
        float *row = pixel_at(pair->fine, y, 0), *own = padded + reach;
        memcpy(own, row, (size_t)width * sizeof(float));
        for (int beyond = 0; beyond < reach; beyond++) {
            own[-1 - beyond] = row[0];
            own[(ptrdiff_t)width + beyond] = row[width - 1];
        }
        for (int x = 0; x < width; x += STRIP)
            soften_strip(own + x, 1, MIN(STRIP, width - x), pair->scale, row + x);
    }
    fic_free(self, padded);
    return true;
}

bool fic_soften(worker *self, const picture *fine, int scale) {
    picture_pair pair = {.fine = fine, .scale = scale};
    int height = fine->height, width = fine->width;
    return fic_run_tiles(self, height, width, height, STRIP, soften_columns, &pair) &&
           fic_run_tiles(self, height, width, TILE_HEIGHT, width, soften_rows, &pair);
}

/* Keys's, with a = −1/2. */
static double cubic(double offset) {
    double x = fabs(offset);
    if (x < 1)
        return (1.5 * x - 2.5) * x * x + 1;
    return x < 2 ? (((x - 5) * x + 8) * x - 4) * -0.5 : 0;
}

typedef struct {
    int first, count; /* in the window */
    double weights[MOST_TAPS];
} cubic_taps;

/* Of a fine pixel of a window that runs from `start` to `stop` on an axis of that length. Their
 * rounding depends on its place in the whole picture. */
static cubic_taps taps_of(int place, int scale, int start, int stop, int length) {
    double centre = (start * scale + place + 0.5) * (length / ((double)length * scale)), total = 0;
    int first = MAX((int)(centre - 2 + 0.5), start);
    cubic_taps taps = {first - start, MIN((int)(centre + 2 + 0.5), stop) - first, {0}};
    for (int tap = 0; tap < taps.count; tap++)
        total += taps.weights[tap] = cubic((first + tap - centre + 0.5));
    for (int tap = 0; tap < taps.count; tap++)
        taps.weights[tap] /= total;
    return taps;
}

static bool add_enlarged_tile(worker *self, void *context, rectangle tile) {
    const picture_pair *pair = context;
    rectangle window = pair->window;
    int scale = pair->scale, width = tile.right - tile.left;
    int top = MAX(tile.top / scale - MOST_TAPS / 2, 0);
    int bottom = MIN((tile.bottom - 1) / scale + 1 + MOST_TAPS / 2, pair->coarse->height);
    picture widened;
    if (!fic_new_picture(self, &widened, bottom - top, width))
        return false;
    for (int x = 0; x < width; x++) {
        cubic_taps taps = taps_of(tile.left + x, scale, window.left, window.right, pair->width);
        for (int y = top; y < bottom; y++) {
            const float *from = pixel_at(pair->coarse, y, taps.first);
            double sum = 0;
            for (int tap = 0; tap < taps.count; tap++)
                sum += (double)from[tap] * taps.weights[tap];
            *pixel_at(&widened, y - top, x) = (float)sum;
        }
    }
    for (int y = tile.top; y < tile.bottom; y++) {
        cubic_taps taps = taps_of(y, scale, window.top, window.bottom, pair->height);
        double sums[TILE_WIDTH] = {0};
        for (int tap = 0; tap < taps.count; tap++) {
            const float *from = pixel_at(&widened, taps.first + tap - top, 0);
            for (int x = 0; x < width; x++)
                sums[x] += (double)from[x] * taps.weights[tap];
        }
        float *row = pixel_at(pair->fine, y, tile.left);
        for (int x = 0; x < width; x++)
            row[x] += (float)sums[x];
    }
    fic_free(self, widened.pixels);
    return true;
}

bool fic_add_enlarged(worker *self, const picture *coarse, rectangle window, int height, int width,
                      const picture *fine) {
    picture_pair pair = {coarse, fine, fine->width / coarse->width, window, height, width};
    return fic_run_tiles(self, fine->height, fine->width, TILE_HEIGHT, TILE_WIDTH,
                         add_enlarged_tile, &pair);
}
