/* The body of a textbook file: "The file" in docs/textbook.md. */
#ifndef FIC_TEXTBOOK_H
#define FIC_TEXTBOOK_H

#include "container.h"

/* A square block may reach past the picture's edges. A map with s = 0 has no domain. */
typedef struct {
    int y, x, height, width, domain_y, domain_x, isometry;
    float contrast, offset;
} textbook_map;

typedef struct {
    textbook_map *maps;
    size_t count;
    uint64_t bits[FIC_BIT_KINDS];
} textbook_plane;

/* The planes begin empty, and the caller frees their maps. The memory needed goes by the body's
 * size, not the picture's. */
bool fic_read_textbook(worker *self, const file_header *file, textbook_plane planes[]);

#endif
