/* "Exact pictures" in docs/format.md. fic/codec/exact/ has the same in Python, file by file. */
#ifndef FIC_EXACT_H
#define FIC_EXACT_H

#include "../container.h"

/* Levels as uint8_t or, in a deep file, uint16_t, with their channels together. */
typedef struct {
    void *levels; /* NULL if they are only to be checked */
    rectangle area;
} exact_window;

/* Decodes the parts that meet the window. `previous` is NULL, or holds the levels of all the frame
 * before, and may be the window's own if that is the whole picture. The work is `share` of the
 * call's progress. */
bool fic_decode_exact(worker *self, const file_header *file, const exact_body *body,
                      const void *previous, exact_window window, double share);

#endif
