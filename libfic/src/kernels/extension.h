/* Drawing a block's border on through the block: see "Sources" in docs/format.md. */
#ifndef FIC_EXTENSION_H
#define FIC_EXTENSION_H

#include "grid.h"

/* A line holds B(k) at CORNER + k, with room to work a quad at a time. */
enum { CORNER = 2 * ROOT + 8, LINE_LENGTH = 2 * CORNER + 8 };

/* From h + w + 4 pixels down the left side to as many along the top. */
static void read_border(const picture *from, const block *own, int32_t *border) {
    int tall = 1 << own->log_h, wide = 1 << own->log_w, reach = tall + wide + 4;
    int below = tall + own->border_below, right = wide + own->border_right;
    const float *corner = pixel_at(from, own->y - 1, own->x - 1);
    ptrdiff_t stride = from->width;
    border[0] = to_grid(*corner);
    FOR_EACH_IN_FOURS(k, reach, border[-1 - k] = to_grid(corner[MIN(k + 1, below) * stride]));
    FOR_EACH_IN_FOURS(k, reach, border[1 + k] = to_grid(corner[MIN(k + 1, right)]));
}

static void soften_border(const int32_t *sharp, int reach, int32_t *soft) {
    for (int k = -reach - 2; k < reach + 2; k += QUAD) {
        int_quad own = load_int_quad(sharp + k);
        int_quad sum = load_int_quad(sharp + k - 1) + own + own + load_int_quad(sharp + k + 1);
        store_int_quad(soft + k, sum >> 2);
    }
}

/* From the side that lies `way` from the corner. The other is projected onto its line. */
static void draw_on(const int32_t *border, int way, int slope, int rows, int columns,
                    int32_t *source) {
    int32_t straightened[LINE_LENGTH];
    const int32_t *line = border;
    if (way < 0 || slope < 0) {
        int32_t *own = straightened + CORNER;
        for (int k = 0; k < columns + 2 + (MAX(rows * slope, 0) >> 5); k++)
            own[k] = border[way * k];
        for (int k = 1; k < -(rows * slope >> 5); k++)
            own[-k] = border[-way * MIN((32 * k + -slope / 2) / -slope, rows)];
        line = own;
    }
    for (int x = 0; x < columns; x += QUAD)
        for (int y = 0; y < rows; y++) {
            int moved = (y + 1) * slope;
            const int32_t *place = line + 1 + x + (moved >> 5);
            int_quad first = load_int_quad(place), rise = load_int_quad(place + 1) - first;
            store_int_quad(source + y * columns + x, first + (rise * (moved & 31) >> 5));
        }
}

static void blend_borders(const int32_t *border, int log_h, int log_w, int32_t *source) {
    static const int32_t from_one[4] = {1, 2, 3, 4};
    int tall = 1 << log_h, wide = 1 << log_w;
    int32_t right = border[1 + wide], bottom = border[-1 - tall];
    for (int x = 0; x < wide; x += QUAD) {
        int_quad above = load_int_quad(border + 1 + x), columns = load_int_quad(from_one) + x;
        for (int y = 0; y < tall; y++) {
            int32_t left = border[-1 - y];
            int_quad across = (columns * (right - left) >> log_w) + left;
            int_quad down = ((bottom - above) * (y + 1) >> log_h) + above;
            store_int_quad(source + y * wide + x, (across + down) >> 1);
        }
    }
}

/* How far along the border a direction from 16 to 32 moves with each row, in 32nds. */
static int slope_of(int direction) {
    static const int8_t slopes[] = {-32, -26, -21, -17, -13, -10, -6, -3, 0,
                                    3,   6,   10,  13,  17,  21,  26, 32};
    return slopes[direction - DIAGONAL];
}

static void extend(const picture *from, const block *own, int32_t *source) {
    int tall = 1 << own->log_h, wide = 1 << own->log_w;
    int32_t sharp[LINE_LENGTH], soft[LINE_LENGTH];
    const int32_t *border = (own->blur == SOFT ? soft : sharp) + CORNER;
    read_border(from, own, sharp + CORNER);
    if (own->blur == SOFT)
        soften_border(sharp + CORNER, tall + wide, soft + CORNER);
    if (own->direction == BLEND) {
        blend_borders(border, own->log_h, own->log_w, source);
    } else if (own->direction >= DIAGONAL) {
        draw_on(border, 1, slope_of(own->direction), tall, wide, source);
    } else {
        int32_t turned[ROOT * ROOT];
        draw_on(border, -1, slope_of(32 - own->direction), wide, tall, turned);
        for (int y = 0; y < tall; y++)
            FOR_EACH_IN_FOURS(x, wide, source[y * wide + x] = turned[x * tall + y]);
    }
}

#endif
