/* Reading the bytes and numbers of a header. */
#ifndef FIC_FIELDS_H
#define FIC_FIELDS_H

#include "container.h"

enum { MAX_NUMBER_BYTES = 6, MAX_SIDE = (1 << 30) - 1 };
#define MAX_NUMBER ((INT64_C(1) << 7 * MAX_NUMBER_BYTES) - 1)

/* The first fault is kept. Every later field then reads as its least value, so that the fields can
 * be read one after another and tested once. */
typedef struct {
    worker *self;
    fic_chunk rest;
} field_reader;

static inline bool is_sound(const field_reader *fields) {
    return fields->self->error.status == FIC_OK;
}

static inline fic_chunk take(field_reader *fields, size_t size) {
    if (is_sound(fields) && size > fields->rest.size)
        fic_fail(fields->self, FIC_DAMAGED,
                 "the file is truncated: it ends before all that its header names");
    if (!is_sound(fields))
        return (fic_chunk){NULL, 0};
    fic_chunk taken = {fields->rest.data, size};
    fields->rest = (fic_chunk){taken.data + size, fields->rest.size - size};
    return taken;
}

static inline int take_byte(field_reader *fields) {
    fic_chunk taken = take(fields, 1);
    return taken.size ? *taken.data : 0;
}

static inline int64_t within(field_reader *fields, const char *name, int64_t value, int64_t low,
                             int64_t high) {
    if (is_sound(fields) && (value < low || value > high))
        fic_fail(fields->self, FIC_DAMAGED, "the file is damaged: its %s is %d, not %d to %d", name,
                 value, low, high);
    return is_sound(fields) ? value : low;
}

static inline int64_t take_number(field_reader *fields, const char *name, int64_t low,
                                  int64_t high) {
    int64_t number = 0;
    for (int place = 0; place < MAX_NUMBER_BYTES; place++) {
        int byte = take_byte(fields);
        number |= (int64_t)(byte & 0x7F) << 7 * place;
        if (byte < 0x80 && (byte || !place))
            return within(fields, name, number, low, high);
        if (byte < 0x80)
            break;
    }
    if (is_sound(fields))
        fic_fail(fields->self, FIC_DAMAGED, "the file is damaged: its %s is malformed", name);
    return low;
}

/* Of a picture inside a file with frames. Its body is all that follows. */
bool fic_take_picture_header(field_reader *fields, file_header *header);

/* What follows the first frame's header, which gains the count of frames and the loop. */
bool fic_take_frame_table(field_reader *fields, file_header *first, frame_table *table);

#endif
