/* "Shift, direction and fit" in docs/format.md. */
#ifndef FIC_SOURCES_H
#define FIC_SOURCES_H

#include "neighbours.h"

enum { NEW_SHIFT = 2 + LATEST_SHIFTS, HASTE = 4, NO_SYMBOL = -1 };
enum { BLENDED, AS_LEFT, AS_ABOVE, FIRST_GROUP, DIRECTION_SYMBOLS = FIRST_GROUP + 11 };

/* A shift is one number, so that shifts compare quickly. Each of its parts is under 2¹⁵ in size. */
#define SHIFT_ROW 65536

INLINE int middle_run(int start, int log_side) {
    return (start + (1 << log_side) / 2) / 4;
}

static int read_distance(entropy_decoder *in, int axis, int sign_row, int length) {
    if (length == 0)
        return 0;
    int negative = read_flag(in, ROWS(in->model->shift_sign[sign_row]), length);
    int size = 1, left = length - 1;
    uint32_t *row = in->model->shift_high[axis][length];
    for (int round = 0; round < 2 && left; round++) {
        int count = MIN(left, 4), digits = read_symbol_at(in, ROWS(row), 1 << count, RATE, HASTE);
        size = (size << count) + digits;
        left -= count;
        row = in->model->shift_low[axis][clamp(length - 6, 0, 4)][digits];
    }
    if (left)
        size = (size << left) + read_plain(&in->range, left);
    return negative ? -size : size;
}

static int32_t read_new_shift(entropy_decoder *in, node at) {
    model_tables *model = in->model;
    int length = read_symbol(in, ROWS(model->down_length[at.log_h]), SLOTS);
    int down = read_distance(in, 0, 0, length), clear = down <= -(1 << at.log_h);
    length = read_symbol(
        in, ROWS(model->across_length[length], model->across_shape[at.log_w][clear]), SLOTS);
    return down * SHIFT_ROW + read_distance(in, 1, 1 + clear, length);
}

static void remember_shift(parser *p, node at, int32_t shift) {
    for (int run = 0; run < (1 << at.log_w) / 4; run++)
        p->columns.shifts[at.x / 4 + run] = shift;
    for (int run = 0; run < (1 << at.log_h) / 4; run++)
        p->rows.shifts[at.y / 4 + run] = shift;
    int32_t carried = shift;
    for (int rank = 0; rank < LATEST_SHIFTS; rank++) {
        int32_t displaced = p->latest_shifts[rank];
        p->latest_shifts[rank] = carried;
        if ((carried = displaced) == shift)
            break;
    }
}

/* Returns the shift's novelty, or NO_SYMBOL if a lower rank would have named it. */
static int read_shift(parser *p, node at, const surroundings *around, block *own) {
    model_tables *model = p->in.model;
    int32_t known[NEW_SHIFT] = {p->rows.shifts[middle_run(at.y, at.log_h)],
                                p->columns.shifts[middle_run(at.x, at.log_w)]};
    memcpy(known + 2, p->latest_shifts, sizeof p->latest_shifts);
    int repeats = 4 * (known[0] == known[1]) + 2 * (known[2] == known[0]) + (known[2] == known[1]);
    int above = around->above.type == FIC_COPIED, left = around->left.type == FIC_COPIED;
    int rank = read_symbol(&p->in,
                           ROWS(model->shift_shape[shape_number(at.log_h, at.log_w)],
                                model->shift_repeats[repeats][above][left],
                                model->shift_kin[kin_of(at)][above][left]),
                           SLOTS);
    int32_t shift = rank < NEW_SHIFT ? known[rank] : read_new_shift(&p->in, at);
    for (int lower = 0; lower < rank; lower++)
        if (known[lower] == shift)
            return NO_SYMBOL;
    remember_shift(p, at, shift);
    int down = (int)(((int64_t)shift + SHIFT_ROW / 2) >> 16);
    own->source_y = at.y + down;
    own->source_x = at.x + (shift - down * SHIFT_ROW);
    return rank == NEW_SHIFT ? 3 : MIN(rank, 2);
}

/* Returns the direction's novelty, or NO_SYMBOL if a lower symbol would have named it. */
static int read_direction(parser *p, node at, const surroundings *around, block *own) {
    model_tables *model = p->in.model;
    int left = p->rows.directions[middle_run(at.y, at.log_h)];
    int above = p->columns.directions[middle_run(at.x, at.log_w)];
    int symbol =
        read_symbol(&p->in,
                    ROWS(model->direction_shape[shape_number(at.log_h, at.log_w)],
                         model->direction_left[left / 3][around->left.type == FIC_EXTENDED],
                         model->direction_above[above / 3][around->above.type == FIC_EXTENDED],
                         model->direction_slopes[around->slopes]),
                    DIRECTION_SYMBOLS);
    int direction = symbol == BLENDED ? BLEND : symbol == AS_LEFT ? left : above;
    if (symbol >= FIRST_GROUP) {
        int group = symbol - FIRST_GROUP;
        direction = 3 * group + read_symbol(&p->in, ROWS(model->direction_fine[group]), 3);
    }
    if ((symbol > AS_LEFT && direction == left) || (symbol > AS_ABOVE && direction == above))
        return NO_SYMBOL;
    int tall = 1 << at.log_h, wide = 1 << at.log_w;
    if (direction != BLEND) {
        memset(p->columns.directions + at.x / 4, direction, (size_t)wide / 4);
        memset(p->rows.directions + at.y / 4, direction, (size_t)tall / 4);
    }
    own->direction = (uint8_t)direction;
    own->border_right = (uint8_t)MIN(end_of(p->rows.neighbours[at.y - 1]) - at.x - wide, tall);
    own->border_below = (uint8_t)MIN(end_of(p->columns.neighbours[at.x - 1]) - at.y - tall, wide);
    return MIN(symbol, FIRST_GROUP);
}

/* Reads a same-size map, and returns whether it is valid. The guarantee rests on the last test. */
NO_INLINE bool read_source(parser *p, node at, const surroundings *around, block *own) {
    model_tables *model = p->in.model;
    int extended = own->type == FIC_EXTENDED;
    int novelty = extended ? read_direction(p, at, around, own) : read_shift(p, at, around, own);
    if (novelty == NO_SYMBOL)
        return false;
    int symbol =
        read_symbol(&p->in,
                    ROWS(model->fit_area[extended][at.log_h + at.log_w][novelty],
                         model->fit_around[extended][p->step_grade][grade(around->residual, 3)]),
                    (extended ? 2 : BLURS) * FITS);
    own->fit = (uint8_t)(symbol % FITS);
    own->blur = (uint8_t)(symbol / FITS * (extended ? SOFT : 1));
    own->contrast = own->fit == FADED_FIT ? 0.75f : 1;
    charge(p, at, extended ? FIC_EXTENSION_BITS : FIC_COPY_BITS);
    if (extended)
        return true;
    rectangle read = source_rectangle(own);
    return read.top >= 0 && read.left >= 0 && read.bottom <= p->height &&
           read.right <= end_of(p->rows.neighbours[read.bottom - 1]);
}

#endif
