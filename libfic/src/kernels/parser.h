/* All that reading a part needs to remember. */
#ifndef FIC_PARSER_H
#define FIC_PARSER_H

#include "model.h"
#include "painting.h"
#include "synthesis.h"

enum {
    LATEST_SHIFTS = 13,
    SPECTRUM_STRIDE = ROOT + 2 * SLOTS,
    STENCIL_ROWS = 5,
    MOST_GRADED = 255
};

/* The latest block in a column or a row, packed into one number: see neighbours.h. */
typedef uint64_t neighbour;

/* What the latest blocks have left in the picture's columns, or in its rows. */
typedef struct {
    neighbour *neighbours;
    uint16_t *densities; /* of coefficients, only in a hybrid plane */
    int32_t *shifts;     /* for each run of four */
    uint8_t *directions; /* likewise */
} frontier;

typedef struct {
    entropy_decoder in;
    const plane_header *header;
    part_code code;
    frontier columns, rows;
    int height, width, step_grade;
    int levels[AREAS]; /* the mean index that stands for white, by the log of a block's area */
    uint64_t reciprocals[AREAS]; /* of those: see `sample_of_mean` */
    uint64_t quarterings[AREAS]; /* see `quartering_of` */
    uint8_t signed_grades[2 * MOST_GRADED + 1];
    int listed_side;      /* flat blocks are listed only if they have a side this long */
    bool takes_shortcuts; /* small nodes may be read by the functions made for their shapes */
    int32_t latest_shifts[LATEST_SHIFTS];
    double *bits, bits_before;
    synthesiser dct;
    brush tools;
    int32_t spectrum[(ROOT + STENCIL_ROWS) * SPECTRUM_STRIDE]; /* see coefficients.h */
} parser;

/* A rectangle of the tree.
 *
 * Most of a file's nodes are `small`: in version 2, of a shape that tree.h lists, and away from the
 * picture's edges. Code that is inlined for those, with constant sides, loses most of its tests and
 * all of its loops.
 */
typedef struct {
    int y, x, log_h, log_w;
    int cut, sibling;
    bool small;
} node;

INLINE int version_at(const parser *p, node at) {
    return at.small ? 2 : p->header->version;
}

INLINE int aspect_of(node at) {
    return at.log_h - at.log_w + 2;
}

INLINE int kin_of(node at) {
    return 5 * at.cut + at.sibling;
}

/* How many of a node's rows lie inside the picture. */
INLINE int rows_inside(const parser *p, node at) {
    return at.small ? 1 << at.log_h : MIN(1 << at.log_h, p->height - at.y);
}

INLINE int columns_inside(const parser *p, node at) {
    return at.small ? 1 << at.log_w : MIN(1 << at.log_w, p->width - at.x);
}

INLINE bool is_whole(const parser *p, node at) {
    return rows_inside(p, at) == 1 << at.log_h && columns_inside(p, at) == 1 << at.log_w;
}

/* Whether a block could be a same-size map, or have coefficients. */
INLINE bool is_roomy(const parser *p, node at) {
    return MIN(at.log_h, at.log_w) >= 2 && is_whole(p, at);
}

/* Puts the bits since the last charge down to one kind. */
INLINE void charge(parser *p, node at, fic_bit_kind kind) {
    if (!at.small && RARELY(p->bits)) {
        double now = bits_read(&p->in.range);
        p->bits[kind] += now - p->bits_before;
        p->bits_before = now;
    }
}

#endif
