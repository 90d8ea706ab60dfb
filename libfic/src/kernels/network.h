/* "The network" in docs/format.md. Each loop takes LANES of the channels along a row of cells. */
#ifndef FIC_NETWORK_H
#define FIC_NETWORK_H

#include "../kernels.h"
#include "lanes.h"

enum { CHANNELS = 16, GATES = 3 };

typedef float channels[CHANNELS];

typedef struct {
    channels read[16], gather[5], judge[4], spread[4], write[4];
    channels gate[2][CLASSES][GATES]; /* by the class along y, and along x */
} network;

typedef struct {
    floats weight[4];
} four_weights;

static void load_network(const uint8_t *table, const plane_header *header, network *net) {
    size_t fixed = offsetof(network, gate) / sizeof(float);
    size_t of_axis = (header->version == 1 ? CLASSES / 2 : CLASSES) * GATES * CHANNELS;
    float *weights = (float *)net, step_size = step_size_of(header);
    for (size_t number = 0; number < fixed + of_axis; number++, table += 4)
        weights[number] = float_of_bits(little_endian_32(table));
    weights += fixed + CLASSES * GATES * CHANNELS;
    for (size_t number = 0; number < of_axis; number++, table += 4)
        weights[number] = float_of_bits(little_endian_32(table));
    for (int channel = 0; channel < CHANNELS; channel++) {
        for (int number = 0; number < 16; number++)
            net->read[number][channel] /= step_size;
        for (int number = 0; number < 4; number++)
            net->write[number][channel] *= step_size;
    }
}

INLINE four_weights four_from(const float *first) {
    return (four_weights){{load_floats(first), load_floats(first + CHANNELS),
                           load_floats(first + 2 * CHANNELS), load_floats(first + 3 * CHANNELS)}};
}

#define MIX(v, p, q, r, s)                                                                         \
    ((v.weight[0] * (p) + v.weight[1] * (q)) + (v.weight[2] * (r) + v.weight[3] * (s)))

INLINE floats mix_across(four_weights v, const float *cell, int first) {
    return MIX(v, load_floats(cell + first), load_swapped(cell, first, 1),
               load_swapped(cell, first, 2), load_swapped(cell, first, 3));
}

INLINE floats gate_of(const network *net, cell_class class, int gate, int first) {
    return load_floats(net->gate[0][class.along_y][gate] + first) +
           load_floats(net->gate[1][class.along_x][gate] + first);
}

/* Four rows of pixels, each with one more before it and two more after it. */
static void read_features(const network *net, float *const lines[4], const cell_class *classes,
                          int cells, float *features) {
    const float *a = lines[0], *b = lines[1], *c = lines[2], *d = lines[3];
    for (int first = 0; first < CHANNELS; first += LANES) {
        const float *read = (const float *)net + first;
        four_weights of_a = four_from(read), of_b = four_from(read + 4 * CHANNELS);
        four_weights of_c = four_from(read + 8 * CHANNELS), of_d = four_from(read + 12 * CHANNELS);
        for (ptrdiff_t cell = 0, x = 0; cell < cells; cell++, x += 2) {
            floats upper = MIX(of_a, a[x], a[x + 1], a[x + 2], a[x + 3]) +
                           MIX(of_b, b[x], b[x + 1], b[x + 2], b[x + 3]);
            floats lower = MIX(of_c, c[x], c[x + 1], c[x + 2], c[x + 3]) +
                           MIX(of_d, d[x], d[x + 1], d[x + 2], d[x + 3]);
            floats gated = (upper + lower) * gate_of(net, classes[cell], 0, first);
            store_floats(features + cell * CHANNELS + first, clamp_floats(gated, -1, 1));
        }
    }
}

/* Three rows of features, each with an empty cell at either end. */
typedef struct {
    float *above, *middle, *below;
} feature_rows;

static void gather(const network *net, feature_rows rows, int cells, float *strengths) {
    for (int first = 0; first < CHANNELS; first += LANES) {
        four_weights around = four_from((const float *)net->gather + first);
        floats of_own = load_floats(net->gather[4] + first);
        floats left = {0}, own = absolute(load_floats(rows.middle + first));
        for (ptrdiff_t at = first; at < cells * CHANNELS; at += CHANNELS) {
            floats up = absolute(load_floats(rows.above + at));
            floats down = absolute(load_floats(rows.below + at));
            floats right = absolute(load_floats(rows.middle + at + CHANNELS));
            store_floats(strengths + at, MIX(around, up, left, right, down) + of_own * own);
            left = own;
            own = right;
        }
    }
}

static void trust(const network *net, feature_rows rows, const cell_class *classes, int cells,
                  const float *strengths, float *trusted) {
    for (int first = 0; first < CHANNELS; first += LANES) {
        four_weights judge = four_from((const float *)net->judge + first);
        four_weights spread = four_from((const float *)net->spread + first);
        floats left = {0}, own = load_floats(rows.middle + first);
        for (ptrdiff_t cell = 0, at = first; cell < cells; cell++, at += CHANNELS) {
            floats doubt =
                clamp_floats(mix_across(judge, strengths + cell * CHANNELS, first), -1, 1);
            floats up = load_floats(rows.above + at), down = load_floats(rows.below + at);
            floats right = load_floats(rows.middle + at + CHANNELS);
            cell_class class = classes[cell];
            floats sum =
                own * (gate_of(net, class, 1, first) - doubt) + MIX(spread, up, left, right, down);
            store_floats(trusted + at, sum * gate_of(net, class, 2, first));
            left = own;
            own = right;
        }
    }
}

/* Each cell's four changes go to two rows of pixels. */
static void write_changes(const network *net, const float *trusted, int cells, float *upper,
                          float *lower) {
    four_weights write[CHANNELS / LANES];
    for (int first = 0; first < CHANNELS; first += LANES)
        write[first / LANES] = four_from((const float *)net->write + first);
    for (ptrdiff_t cell = 0; cell < cells; cell++) {
        float terms[CHANNELS], changes[4];
        UNROLLED
        for (int first = 0; first < CHANNELS; first += LANES)
            store_floats(terms + first,
                         mix_across(write[first / LANES], trusted + cell * CHANNELS, first));
        UNROLLED
        for (int n = 0; n < 4; n += QUAD)
            store_quad(changes + n, (load_quad(terms + n) + load_quad(terms + n + 4)) +
                                        (load_quad(terms + n + 8) + load_quad(terms + n + 12)));
        memcpy(upper + 2 * cell, changes, 2 * sizeof(float));
        memcpy(lower + 2 * cell, changes + 2, 2 * sizeof(float));
    }
}

static void round_samples(const float *restrict pixels, size_t count, uint16_t *restrict samples) {
    for (size_t index = 0; index < count; index++)
        samples[index] = rounded_sample(pixels[index]);
}

static void add_changes(const float *restrict pixels, const float *restrict changes, int count,
                        uint16_t *restrict samples) {
    for (int x = 0; x < count; x++)
        samples[x] = rounded_sample(pixels[x] + changes[x]);
}

INLINE const float *frame_row(const filter_request *request, int y) {
    rectangle frame = request->frame;
    return pixel_at(request->ramped, (int)clamp(frame.top + y, frame.top, frame.bottom - 1),
                    frame.left);
}

INLINE const cell_class *frame_classes(const filter_request *request, int row) {
    const class_map *classes = request->classes;
    return classes->cells + (ptrdiff_t)(request->frame.top / 2 + row) * classes->width +
           request->frame.left / 2;
}

/* Each row of cells is finished once the features of the row below it are known. */
static void filter_rows(const filter_request *request, const network *net, float *room,
                        size_t row_room, uint16_t *samples) {
    int height = request->frame.bottom - request->frame.top;
    int width = request->frame.right - request->frame.left;
    int rows = divide_up(height, 2), cells = divide_up(width, 2);
    float *first = room + CHANNELS, *strengths = room + 3 * row_room,
          *trusted = room + 4 * row_room;
    feature_rows features = {first, first + row_room, first + 2 * row_room};
    float *lines[4];
    for (int line = 0; line < 4; line++)
        lines[line] = room + 5 * row_room + (size_t)line * (row_room / 4);
    for (int row = 0; row <= rows; row++) {
        features = (feature_rows){features.middle, features.below, features.above};
        if (row < rows) {
            for (int line = 0; line < 4; line++) {
                const float *pixels = frame_row(request, 2 * row - 1 + line);
                memcpy(lines[line] + 1, pixels, (size_t)width * sizeof(float));
                lines[line][0] = pixels[0];
                lines[line][width + 1] = lines[line][width + 2] = pixels[width - 1];
            }
            read_features(net, lines, frame_classes(request, row), cells, features.below);
        } else {
            memset(features.below, 0, (size_t)cells * sizeof(channels));
        }
        if (row == 0)
            continue;
        gather(net, features, cells, strengths);
        trust(net, features, frame_classes(request, row - 1), cells, strengths, trusted);
        write_changes(net, trusted, cells, lines[0], lines[1]);
        for (int y = 2 * row - 2; y < MIN(2 * row, height); y++)
            add_changes(frame_row(request, y), lines[y & 1], width, samples + area_of(y, width));
    }
}

static bool filter(worker *self, const filter_request *request, uint16_t *samples) {
    const plane_header *header = request->header;
    int cells = divide_up(request->frame.right - request->frame.left, 2);
    size_t row_room = (size_t)(cells + 2) * CHANNELS;
    const uint8_t *table = fic_table(self, header->version, header->mode, NETWORK);
    network *net = table ? fic_allocate(self, 1, sizeof(network)) : NULL;
    float *room = net ? fic_allocate_zeros(self, 6 * row_room, sizeof(float)) : NULL;
    bool ready = room != NULL;
    if (ready) {
        load_network(table, header, net);
        filter_rows(request, net, room, row_room, samples);
    }
    fic_free(self, net);
    fic_free(self, room);
    return ready;
}

#endif
