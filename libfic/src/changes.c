/* A predicted frame: its cells move, and patches mend the rest. See "Frames" in docs/format.md. */
#include "decoding.h"
#include "fields.h"
#include "motion.h"

enum { MAX_SOURCES = 128, SHIELDED = 1, NO_CHANGE = 1 << 15 };

#define MAX_SHIFT (INT64_C(1) << 32)

/* A picture with its place: in cells for a map, and in pixels for a patch. */
typedef struct {
    rectangle place;
    file_header header;
} piece;

typedef struct {
    frame_shape shape;
    const void *previous;
    void *frame;
    cell_source sources[MAX_SOURCES];
    int source_count;
    rectangle mapped; /* the cells that have labels; that of any other is 0 */
    uint8_t *labels;
} frame_changes;

static int64_t unfolded(int64_t number) {
    return number % 2 ? -(number + 1) / 2 : number / 2;
}

static void take_sources(field_reader *fields, frame_changes *changes) {
    changes->source_count = 1 + (int)take_number(fields, "number of sources", 0, MAX_SOURCES - 1);
    for (int number = 1; number < changes->source_count; number++) {
        int64_t first = take_number(fields, "shift", 0, 4 * MAX_SHIFT);
        cell_source source = {.flat = first & 1};
        for (int channel = 0; source.flat && channel < changes->shape.channels; channel++)
            source.colour[channel] =
                (int)take_number(fields, "colour", 0, changes->shape.deep ? WHITE : PEAK);
        if (!source.flat) {
            source.down = unfolded(first >> 1);
            source.across = unfolded(take_number(fields, "shift", 0, 2 * MAX_SHIFT));
        }
        changes->sources[number] = source;
    }
}

static bool take_piece(field_reader *fields, int64_t size, piece *taken) {
    int left = (int)take_number(fields, "picture's place", 0, MAX_SIDE);
    int top = (int)take_number(fields, "picture's place", 0, MAX_SIDE);
    field_reader own = {fields->self, take(fields, (size_t)size)};
    if (!is_sound(fields) || !fic_take_picture_header(&own, &taken->header))
        return false;
    taken->place = (rectangle){top, left, top + taken->header.height, left + taken->header.width};
    memset(taken->header.info.metadata, 0, sizeof taken->header.info.metadata);
    return true;
}

static bool take_patch(field_reader *fields, size_t most_bytes, piece *patch) {
    return take_piece(fields, take_number(fields, "picture's size", 1, (int64_t)most_bytes), patch);
}

static bool check_map(worker *self, const piece *map, const file_header *frame) {
    const file_header *own = &map->header;
    return (map->place.bottom <= divide_up(frame->height, CELL) &&
            map->place.right <= divide_up(frame->width, CELL) && own->info.lossless &&
            own->info.channels == 1 && !own->deep) ||
           fic_fail(self, FIC_DAMAGED,
                    "the file is damaged: a map of cells does not fit its frame");
}

static bool has_channels_for(const file_header *patch, const file_header *frame) {
    if (patch->info.lossless)
        return patch->info.channels == frame->info.channels && patch->deep == frame->deep;
    return patch->deep && patch->colour == frame->colour && patch->alpha <= frame->alpha;
}

/* All their headers, before any work is done. */
static bool check_patches(field_reader fields, size_t most_bytes, const file_header *frame) {
    uint64_t area = 0;
    for (piece patch; fields.rest.size;) {
        if (!take_patch(&fields, most_bytes, &patch))
            return false;
        area += (uint64_t)patch.header.height * (uint64_t)patch.header.width;
        if (patch.place.bottom > frame->height || patch.place.right > frame->width ||
            area > area_of(frame->height, frame->width) || !has_channels_for(&patch.header, frame))
            return fic_fail(fields.self, FIC_DAMAGED,
                            "the file is damaged: a patch does not fit its frame");
    }
    return true;
}

static int label_at(const frame_changes *changes, int row, int column) {
    rectangle mapped = changes->mapped;
    if (row < mapped.top || row >= mapped.bottom || column < mapped.left || column >= mapped.right)
        return 0;
    return changes
        ->labels[area_of(row - mapped.top, width_of(mapped)) + (size_t)(column - mapped.left)];
}

/* Neighbours with one source move together. */
static void move_row(const frame_changes *changes, int row) {
    frame_shape shape = changes->shape;
    for (int first = changes->mapped.left, stop; first < changes->mapped.right; first = stop) {
        int number = label_at(changes, row, first) >> 1;
        stop = first + 1;
        while (stop < first + CELLS_AT_ONCE && label_at(changes, row, stop) >> 1 == number)
            stop++;
        rectangle area = overlap(scaled((rectangle){row, first, row + 1, stop}, CELL),
                                 (rectangle){0, 0, shape.height, shape.width});
        if (number)
            fic_move_cells(shape, changes->previous, &changes->sources[number], area,
                           changes->frame);
    }
}

static bool apply_map(worker *self, frame_changes *changes, const piece *map) {
    size_t count = area_of(map->header.height, map->header.width);
    if (!(changes->labels = fic_allocate(self, count, 1)) ||
        !fic_decode_picture(self, &map->header, NULL, changes->labels))
        return false;
    for (size_t index = 0; index < count; index++)
        if (changes->labels[index] >> 1 >= changes->source_count)
            return fic_fail(self, FIC_DAMAGED, "the file is damaged: a cell has no source");
    changes->mapped = map->place;
    for (int row = map->place.top; row < map->place.bottom; row++)
        move_row(changes, row);
    return true;
}

/* Grey and colour gain a difference. Alpha is replaced, so that its extremes stay exact. */
static void correct(const frame_changes *changes, const piece *patch, const uint16_t *levels) {
    frame_shape shape = changes->shape;
    size_t shades = patch->header.colour ? 3 : 1, channels = patch->header.info.channels;
    for (int y = patch->place.top; y < patch->place.bottom; y++)
        for (int x = patch->place.left; x < patch->place.right; x++, levels += channels) {
            if (label_at(changes, y / CELL, x / CELL) & SHIELDED)
                continue;
            size_t first = sample_place(shape, y, x);
            for (size_t shade = 0; shade < shades; shade++)
                set_level(changes->frame, shape.deep, first + shade,
                          level_at(changes->frame, shape.deep, first + shade) + levels[shade] -
                              NO_CHANGE);
            if (channels > shades)
                set_level(changes->frame, shape.deep, first + shades,
                          shape.deep ? levels[shades]
                                     : (levels[shades] + SAMPLE_UNIT / 2) / SAMPLE_UNIT);
        }
}

/* Between a lossless patch's levels and their place in the frame, in either direction. */
static void copy_patch(const frame_changes *changes, const piece *patch, char *levels, bool back) {
    frame_shape shape = changes->shape;
    size_t row_bytes = area_of(patch->header.width, shape.channels) << shape.deep;
    for (int y = patch->place.top; y < patch->place.bottom; y++, levels += row_bytes) {
        char *row =
            (char *)changes->frame + (sample_place(shape, y, patch->place.left) << shape.deep);
        memcpy(back ? row : levels, back ? levels : row, row_bytes);
    }
}

static bool apply_patch(worker *self, const frame_changes *changes, const piece *patch) {
    const file_header *own = &patch->header;
    void *levels =
        fic_allocate(self, area_of(own->height, own->width), own->info.channels << own->deep);
    if (levels && own->info.lossless)
        copy_patch(changes, patch, levels, false);
    bool done = levels && fic_decode_picture(self, own, own->info.lossless ? levels : NULL, levels);
    if (done && own->info.lossless)
        copy_patch(changes, patch, levels, true);
    else if (done)
        correct(changes, patch, levels);
    fic_free(self, levels);
    return done;
}

bool fic_apply_changes(worker *self, const file_header *header, fic_chunk body,
                       const void *previous, void *frame) {
    frame_changes changes = {
        .shape = {header->height, header->width, (int)header->info.channels, header->deep},
        .previous = previous,
        .frame = frame};
    field_reader fields = {self, body};
    piece map, patch;
    take_sources(&fields, &changes);
    int64_t map_bytes = take_number(&fields, "picture's size", 0, (int64_t)body.size);
    bool going =
        is_sound(&fields) &&
        (!map_bytes || (take_piece(&fields, map_bytes, &map) && check_map(self, &map, header))) &&
        check_patches(fields, body.size, header) && (!map_bytes || apply_map(self, &changes, &map));
    while (going && fields.rest.size)
        going = take_patch(&fields, body.size, &patch) && apply_patch(self, &changes, &patch);
    fic_free(self, changes.labels);
    return going;
}
