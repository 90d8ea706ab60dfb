/* "The deep network" in docs/format.md. */
#ifndef FIC_DEEP_NETWORK_H
#define FIC_DEEP_NETWORK_H

#include "network.h"

enum { LAYERS = 4, PAIRS = CHANNELS / 2, INPUT_PAIRS = 6, MOST_VALUE = 4095 };

/* Short vectors take all of a cell's channels, so that each input is spread over one only once. */
enum { SUMS = 8, VECTORS_AT_ONCE = LANES == 4 ? 4 : 1, CELLS_AT_ONCE = SUMS / VECTORS_AT_ONCE };

/* A tap holds the int16 weights from two input channels. */
typedef struct {
    uint32_t bias[2][CLASSES][CHANNELS], taps[3][3][PAIRS][CHANNELS];
} deep_layer;

typedef struct {
    deep_layer layers[LAYERS];
    uint32_t write[PAIRS][CHANNELS];
} deep_network;

typedef int16_t cell_values[CHANNELS];

INLINE int16_t value_of(int difference, int64_t gain) {
    return (int16_t)clamp((difference * gain + 32768) >> 16, -MOST_VALUE, MOST_VALUE);
}

/* For each pixel of a cell: the steps to the right and down, and the first network's change. */
static void read_inputs(const filter_request *request, const uint16_t *samples, int row,
                        cell_values *inputs) {
    int height = request->frame.bottom - request->frame.top;
    int width = request->frame.right - request->frame.left;
    int64_t gain = (INT64_C(1) << 36) / (SAMPLE_UNIT * (int64_t)request->header->step);
    for (int down = 0; down < 2; down++) {
        int y = MIN(2 * row + down, height - 1);
        const uint16_t *line = samples + area_of(y, width);
        const uint16_t *below = samples + area_of(MIN(y + 1, height - 1), width);
        const float *before = frame_row(request, y);
        for (int column = 0; column < width + width % 2; column++) {
            int x = MIN(column, width - 1), own = line[x];
            int16_t *values = inputs[column >> 1] + 2 * down + (column & 1);
            values[0] = value_of(line[MIN(x + 1, width - 1)] - own, gain);
            values[4] = value_of(below[x] - own, gain);
            values[8] = value_of(own - rounded_sample(before[x]), gain);
        }
    }
}

/* A 3×3 convolution and a rectifier, for several cells and vectors of channels at a time. */
static void convolve(const deep_layer *layer, int pairs, cell_values *const rows[3],
                     const cell_class *classes, int cells, cell_values *result) {
    for (int cell = 0; cell < cells; cell += CELLS_AT_ONCE)
        for (int first = 0; first < CHANNELS; first += VECTORS_AT_ONCE * LANES) {
            words sums[SUMS];
            UNROLLED
            for (int sum = 0; sum < SUMS; sum++) {
                cell_class class = classes[MIN(cell + sum / VECTORS_AT_ONCE, cells - 1)];
                int channel = first + sum % VECTORS_AT_ONCE * LANES;
                sums[sum] = load_words(layer->bias[0][class.along_y] + channel) +
                            load_words(layer->bias[1][class.along_x] + channel);
            }
            for (int down = 0; down < 3; down++)
                for (int across = 0; across < 3; across++) {
                    const uint32_t *taps = layer->taps[down][across][0] + first;
                    const int16_t *inputs = rows[down][cell + across - 1];
                    for (int pair = 0; pair < pairs; pair++, taps += CHANNELS, inputs += 2) {
                        UNROLLED
                        for (int sum = 0; sum < SUMS; sum++)
                            sums[sum] = add_pair_products(
                                sums[sum], load_words(taps + sum % VECTORS_AT_ONCE * LANES),
                                inputs + sum / VECTORS_AT_ONCE * CHANNELS);
                    }
                }
            UNROLLED
            for (int sum = 0; sum < SUMS; sum++) {
                ints values = clamp_ints((ints)sums[sum] >> 11, 0, MOST_VALUE);
                int channel = first + sum % VECTORS_AT_ONCE * LANES;
                store_shorts(result[cell + sum / VECTORS_AT_ONCE] + channel,
                             CONVERT(values, shorts));
            }
        }
    memset(result[cells], 0, sizeof(cell_values));
}

static void add_deep_changes(const filter_request *request, const deep_network *net,
                             cell_values *values, int row, uint16_t *samples) {
    int height = request->frame.bottom - request->frame.top;
    int width = request->frame.right - request->frame.left;
    int64_t gain = SAMPLE_UNIT * (int64_t)request->header->step;
    for (int cell = 0; 2 * cell < width; cell++) {
        int32_t totals[CHANNELS];
        UNROLLED
        for (int first = 0; first < 4; first += LANES) {
            words sums = {0};
            UNROLLED
            for (int pair = 0; pair < PAIRS; pair++)
                sums = add_pair_products(sums, load_words(net->write[pair] + first),
                                         values[cell] + 2 * pair);
            store_ints(totals + first, (ints)sums >> 7);
        }
        UNROLLED
        for (int pixel = 0; pixel < 4; pixel++) {
            int y = 2 * row + pixel / 2, x = 2 * cell + pixel % 2;
            if (y < height && x < width) {
                uint16_t *sample = samples + area_of(y, width) + x;
                *sample =
                    (uint16_t)clamp(*sample + ((totals[pixel] * gain + (1 << 23)) >> 24), 0, WHITE);
            }
        }
    }
}

/* The inputs and each layer keep three rows of cells in turn, each after an empty cell. */
INLINE cell_values *row_in(cell_values *room, size_t row_room, int layer, int row) {
    return room + (size_t)(3 * layer + (row + 3) % 3) * row_room + 1;
}

/* Each layer follows one row of cells behind the layer that it reads. */
static void refine_rows(const filter_request *request, const deep_network *net, cell_values *room,
                        size_t row_room, uint16_t *samples) {
    int rows = divide_up(request->frame.bottom - request->frame.top, 2);
    int cells = divide_up(request->frame.right - request->frame.left, 2);
    for (int turn = 0; turn < rows + LAYERS; turn++) {
        for (int layer = 0, row = turn; layer <= LAYERS && row >= 0; layer++, row--) {
            cell_values *result = row_in(room, row_room, layer, row);
            if (row >= rows) {
                memset(result, 0, (size_t)cells * sizeof(cell_values));
            } else if (layer == 0) {
                read_inputs(request, samples, row, result);
            } else {
                cell_values *const inputs[3] = {row_in(room, row_room, layer - 1, row - 1),
                                                row_in(room, row_room, layer - 1, row),
                                                row_in(room, row_room, layer - 1, row + 1)};
                convolve(&net->layers[layer - 1], layer == 1 ? INPUT_PAIRS : PAIRS, inputs,
                         frame_classes(request, row), cells, result);
                if (layer == LAYERS)
                    add_deep_changes(request, net, result, row, samples);
            }
        }
    }
}

/* Changes the samples that the first network has made. */
static bool refine(worker *self, const filter_request *request, uint16_t *samples) {
    const plane_header *header = request->header;
    int cells = divide_up(request->frame.right - request->frame.left, 2);
    size_t row_room = (size_t)cells + 2 * CELLS_AT_ONCE;
    const uint8_t *table = fic_table(self, header->version, header->mode, DEEP_NETWORK);
    uint32_t *weights = table ? fic_allocate(self, 1, sizeof(deep_network)) : NULL;
    cell_values *room =
        weights ? fic_allocate_zeros(self, 3 * (LAYERS + 1) * row_room, sizeof(cell_values)) : NULL;
    bool ready = room != NULL;
    if (ready) {
        for (size_t number = 0; number < sizeof(deep_network) / sizeof *weights; number++)
            weights[number] = little_endian_32(table + 4 * number);
        refine_rows(request, (const deep_network *)weights, room, row_room, samples);
    }
    fic_free(self, weights);
    fic_free(self, room);
    return ready;
}

#endif
