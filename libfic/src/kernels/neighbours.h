/* The blocks above and to the left of a node: "Neighbours" in docs/format.md. */
#ifndef FIC_NEIGHBOURS_H
#define FIC_NEIGHBOURS_H

#include "parser.h"

/* Where a neighbour's fields begin. Its mean has the lowest 16 bits. */
enum { RESIDUAL_FIELD = 16, SIDE_FIELD = 24, TYPE_FIELD = 28, END_FIELD = 32 };

typedef struct {
    int near, far, beyond, log_side, type, residual;
} node_side;

typedef struct {
    node_side above, left;
    int levels, slopes;
    int residual; /* of both sides */
    uint64_t reciprocal, quartering;
} surroundings;

INLINE int mean_in(neighbour entry) {
    return (int)(entry & 0xFFFF);
}

/* How far a row or column is painted. So is all that lies above and left of a painted pixel. */
INLINE int end_of(neighbour entry) {
    return (int)(entry >> END_FIELD);
}

INLINE int field_of(neighbour entry, int field, int bits) {
    return (int)(entry >> field) & ((1 << bits) - 1);
}

INLINE node_side side_from(neighbour near, neighbour far, neighbour beyond, int edge) {
    int near_side = field_of(near, SIDE_FIELD, 4), far_side = field_of(far, SIDE_FIELD, 4);
    neighbour touching = end_of(beyond) == edge ? beyond : far;
    return (node_side){mean_in(near),
                       mean_in(far),
                       mean_in(touching),
                       MIN(near_side, far_side),
                       field_of(far, TYPE_FIELD, 2),
                       field_of(near, RESIDUAL_FIELD, 8) + field_of(far, RESIDUAL_FIELD, 8)};
}

INLINE node_side side_along(const frontier *own, const frontier *other, int start, int log_side,
                            int edge, int length, bool small) {
    const neighbour *line = own->neighbours + start;
    int near = (1 << log_side) / 4, far = (3 << log_side) / 4, beyond = 1 << log_side;
    if (small)
        return side_from(line[near], line[far], line[beyond], edge);
    if (edge == 0)
        return side_from(other->neighbours[0], other->neighbours[0], other->neighbours[0], 0);
    int last = length - 1 - start;
    return side_from(line[MIN(near, last)], line[MIN(far, last)], line[MIN(beyond, last)], edge);
}

INLINE int slope_grade(node_side along, int levels) {
    return grade(size_of(along.near - along.far) * levels >> 15, 7);
}

INLINE surroundings surroundings_of(const parser *p, node at) {
    node_side above = side_along(&p->columns, &p->rows, at.x, at.log_w, at.y, p->width, at.small);
    node_side left = side_along(&p->rows, &p->columns, at.y, at.log_h, at.x, p->height, at.small);
    int log_area = bit_length(rows_inside(p, at) * columns_inside(p, at)) - 1;
    int levels = p->levels[log_area];
    int slopes = 8 * slope_grade(above, levels) + slope_grade(left, levels);
    return (surroundings){above,
                          left,
                          levels,
                          slopes,
                          above.residual + left.residual,
                          p->reciprocals[log_area],
                          p->quarterings[log_area]};
}

/* With its fraction cut off. */
INLINE int sample_of(float value) {
    return (int)(value * SAMPLE_UNIT);
}

INLINE neighbour neighbour_of(int mean, int residual, int log_side, int type, int end) {
    uint32_t fields = (uint32_t)(mean | (int)MIN(size_of(residual), 31) << RESIDUAL_FIELD |
                                 log_side << SIDE_FIELD | type << TYPE_FIELD);
    return fields | (neighbour)end << END_FIELD;
}

/* Puts a block on the frontier, with one mean for all its columns and rows. */
INLINE void remember(parser *p, node at, int type, int mean, int residual) {
    int tall = rows_inside(p, at), wide = columns_inside(p, at);
    neighbour *columns = p->columns.neighbours + at.x, *rows = p->rows.neighbours + at.y;
    neighbour in_column = neighbour_of(mean, residual, at.log_w, type, at.y + tall);
    neighbour in_row = neighbour_of(mean, residual, at.log_h, type, at.x + wide);
    for (int x = 0; x < wide; x++)
        columns[x] = in_column;
    for (int y = 0; y < tall; y++)
        rows[y] = in_row;
}

/* The same for a whole block, with the pixels of its last row and column as the means. */
static void remember_edges(parser *p, node at, int type, int residual) {
    int tall = 1 << at.log_h, wide = 1 << at.log_w;
    neighbour *columns = p->columns.neighbours + at.x, *rows = p->rows.neighbours + at.y;
    neighbour in_column = neighbour_of(0, residual, at.log_w, type, at.y + tall);
    neighbour in_row = neighbour_of(0, residual, at.log_h, type, at.x + wide);
    const float *last_row = pixel_at(&p->code.sketch, at.y + tall - 1, at.x);
    const float *last_column = pixel_at(&p->code.sketch, at.y, at.x + wide - 1);
    ptrdiff_t stride = p->width;
    FOR_EACH_IN_FOURS(x, wide, columns[x] = in_column + (uint32_t)sample_of(last_row[x]));
    FOR_EACH_IN_FOURS(y, tall, rows[y] = in_row + (uint32_t)sample_of(last_column[y * stride]));
}

#endif
