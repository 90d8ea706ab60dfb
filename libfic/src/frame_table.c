/* The list of a file's frames: "Frames" in docs/format.md. */
#include "fields.h"

enum { MAX_FRAMES = 1 << 20, IS_TIMED = 4, SIZE_SHIFT = 3 };
enum { PREDICTED, KEY, KEY_WITH_FIRST_METADATA };

#define MAX_LOOP INT64_C(0x7FFFFFFF)

/* Turns the entry before into this one, but for its body, whose size it returns. */
static uint64_t take_entry(field_reader *fields, uint32_t number, frame_entry *entry,
                           file_header *header) {
    int64_t packed = take_number(fields, "frame's size", 0, MAX_NUMBER);
    int64_t kind = within(fields, "frame's kind", packed & (IS_TIMED - 1), number ? PREDICTED : KEY,
                          number ? KEY_WITH_FIRST_METADATA : KEY);
    if (packed & IS_TIMED)
        entry->microseconds = (uint64_t)take_number(fields, "duration", 0, MAX_NUMBER);
    if (number && kind != PREDICTED) {
        entry->header = fields->rest;
        entry->key = number;
        entry->has_first_metadata = kind == KEY_WITH_FIRST_METADATA;
        fic_take_picture_header(fields, header);
    }
    return (uint64_t)packed >> SIZE_SHIFT;
}

static uint64_t pixels_in(const file_header *header) {
    return (uint64_t)header->height * (uint64_t)header->width;
}

bool fic_take_frame_table(field_reader *fields, file_header *first, frame_table *table) {
    *table = (frame_table){.bodies = fields->rest,
                           .first_body_bytes = fields->rest.size,
                           .body_bytes = fields->rest.size,
                           .pixels = pixels_in(first),
                           .lossless = first->info.lossless};
    if (!first->has_frames)
        return true;
    first->info.frames = (uint32_t)take_number(fields, "number of frames", 1, MAX_FRAMES);
    int64_t loop = take_number(fields, "loop", 0, 2 * MAX_LOOP + 1);
    first->info.loop = (uint32_t)(loop >> 1);
    *table = (frame_table){.entries = fields->rest, .lossless = loop & 1};
    frame_entry entry = {0};
    file_header header = *first;
    for (uint32_t number = 0; number < first->info.frames && is_sound(fields); number++) {
        table->body_bytes += take_entry(fields, number, &entry, &header);
        table->pixels += MIN(pixels_in(&header), UINT64_MAX - table->pixels);
        if (number == 0)
            table->first_body_bytes = table->body_bytes;
    }
    table->bodies = fields->rest;
    return is_sound(fields);
}

void fic_list_frames(worker *self, const file_header *first, const frame_table *table,
                     frame_entry *entries) {
    field_reader fields = {self, table->entries}, bodies = {self, table->bodies};
    frame_entry entry = {0};
    file_header header;
    for (uint32_t number = 0; number < first->info.frames; number++) {
        uint64_t size =
            first->has_frames ? take_entry(&fields, number, &entry, &header) : table->body_bytes;
        entry.body = take(&bodies, (size_t)size);
        entries[number] = entry;
    }
}
