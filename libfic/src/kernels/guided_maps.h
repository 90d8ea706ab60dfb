/* "Guides" in docs/format.md. */
#ifndef FIC_GUIDED_MAPS_H
#define FIC_GUIDED_MAPS_H

#include "parser.h"

enum { SOFT_REACH = 2 };
enum { CONTRAST_UNIT = 1024, MOST_CONTRAST = 8 * CONTRAST_UNIT };
enum { FOLLOWS_SLOT = SLOTS - 1, FAR_SYMBOL = FOLLOWS_SLOT - 2, LEAST_FAR = FAR_SYMBOL / 2 + 1 };

INLINE int guide_level(float pixel) {
    return (int)(pixel * GUIDE_UNIT);
}

static void take_levels(const float *restrict pixels, size_t count, uint16_t *restrict levels) {
    for (size_t index = 0; index < count; index++)
        levels[index] = (uint16_t)guide_level(pixels[index]);
}

/* Five lines into one, with weights that are alike on both sides. */
static void soften(const uint16_t *const lines[5], int count, int softness,
                   uint16_t *restrict result) {
    static const uint16_t weights[4][3] = {{0, 0, 16}, {0, 2, 12}, {0, 4, 8}, {1, 4, 6}};
    const uint16_t *a = lines[0], *b = lines[1], *c = lines[2], *d = lines[3], *e = lines[4];
    uint16_t far = weights[softness][0], near = weights[softness][1], own = weights[softness][2];
    for (int x = 0; x < count; x++)
        result[x] = (uint16_t)(far * (a[x] + e[x]) + near * (b[x] + d[x]) + own * c[x] + 8) >> 4;
}

static bool make_guide(worker *self, const picture *sketch, int softness, int first, int stop,
                       uint16_t *levels) {
    int height = sketch->height, width = sketch->width;
    if (!softness) {
        take_levels(pixel_at(sketch, first, 0), area_of(stop - first, width),
                    levels + area_of(first, width));
        return true;
    }
    /* Five rows of levels in turn, and then one that is blurred downwards, with its ends repeated.
     */
    uint16_t *rows = fic_allocate(self, area_of(6, width) + 4, sizeof *rows);
    for (int y = first, taken = MAX(first - SOFT_REACH, 0); rows && y < stop; y++) {
        uint16_t *line = rows + area_of(5, width) + 2;
        const uint16_t *down[5], *across[5] = {line - 2, line - 1, line, line + 1, line + 2};
        for (; taken < MIN(y + SOFT_REACH + 1, height); taken++)
            take_levels(pixel_at(sketch, taken, 0), (size_t)width,
                        rows + area_of(taken % 5, width));
        for (int number = 0; number < 5; number++)
            down[number] = rows + area_of((int)clamp(y + number - 2, 0, height - 1) % 5, width);
        soften(down, width, softness, line);
        line[-2] = line[-1] = line[0];
        line[width] = line[width + 1] = line[width - 1];
        soften(across, width, softness, levels + area_of(y, width));
    }
    bool made = rows != NULL;
    fic_free(self, rows);
    return made;
}

/* With the rows above `y` painted: offers its own guide, and waits for the next roots' guides. */
static bool exchange_guides(worker *self, parser *p, part_guide *own, int y) {
    if (own && y) {
        int softness = p->header->softness;
        int stop = y < p->height ? y - SOFT_REACH * (softness > 0) : p->height;
        if (!own->levels)
            own->levels = fic_allocate(self, area_of(p->height, p->width), sizeof *own->levels);
        if (!own->levels || !make_guide(self, &p->code.sketch, softness, atomic_load(&own->rows),
                                        stop, own->levels))
            return false;
        atomic_store(&own->rows, stop);
    }
    for (int plane = 0; HAS_THREADS && plane < p->header->guides; plane++)
        if (!fic_wait_for(&p->code.guides[plane].rows, MIN(y + ROOT, p->height)))
            return false;
    return true;
}

typedef struct {
    int64_t levels, squares;
} guide_sums;

/* Down each column, where 32 bits are enough. */
INLINE guide_sums sums_of(const uint16_t *corner, ptrdiff_t stride, int tall, int wide) {
    int32_t levels[ROOT], squares[ROOT];
    guide_sums sums = {0, 0};
    for (int x = 0; x < wide; x++)
        levels[x] = squares[x] = 0;
    for (int y = 0; y < tall; y++, corner += stride)
        for (int x = 0; x < wide; x++) {
            levels[x] += corner[x];
            squares[x] += corner[x] * corner[x];
        }
    for (int x = 0; x < wide; x++) {
        sums.levels += levels[x];
        sums.squares += squares[x];
    }
    return sums;
}

/* Constant widths become whole vectors. */
static guide_sums block_sums(const uint16_t *corner, ptrdiff_t stride, node at) {
    guide_sums sums = {0, 0};
    if (at.log_w < 4)
        return at.log_w == 2 ? sums_of(corner, stride, 1 << at.log_h, 4)
                             : sums_of(corner, stride, 1 << at.log_h, 8);
    for (int x = 0; x < 1 << at.log_w; x += 16) {
        guide_sums more = sums_of(corner + x, stride, 1 << at.log_h, 16);
        sums = (guide_sums){sums.levels + more.levels, sums.squares + more.squares};
    }
    return sums;
}

/* By least squares, over the row above and the column to the left. */
static int contrast_on_border(const parser *p, node at, const uint16_t *guide) {
    const float *sketch = pixel_at(&p->code.sketch, at.y, at.x);
    int above = at.y ? 1 << at.log_w : 0, left = at.x ? 1 << at.log_h : 0;
    int32_t guides = 0, owns = 0, squares = 0, products = 0;
    for (int side = 0; side < 2; side++) {
        ptrdiff_t step = side ? p->width : 1, index = side ? -1 : -p->width;
        for (int count = side ? left : above; count > 0; count--, index += step) {
            int one = guide[index], own = guide_level(sketch[index]);
            guides += one;
            owns += own;
            squares += one * one;
            products += one * own;
        }
    }
    int64_t count = above + left, doubt = p->header->step / (3 * STEP_UNIT / GUIDE_UNIT) + 1;
    int64_t spread = count * (squares + doubt * doubt) - (int64_t)guides * guides + 1;
    int64_t together = count * products - (int64_t)guides * owns;
    return (int)clamp(together * CONTRAST_UNIT / spread, -MOST_CONTRAST, MOST_CONTRAST);
}

/* Of a flat, roomy block. The latest plane is asked about first. */
NO_INLINE void read_guide(parser *p, node at, block *own) {
    model_tables *model = p->in.model;
    int log_area = at.log_h + at.log_w, worth = 2 * p->header->step;
    for (int guide = p->header->guides; guide > 0 && !own->guide; guide--) {
        const uint16_t *corner = p->code.guides[guide - 1].levels + area_of(at.y, p->width) + at.x;
        guide_sums sums = block_sums(corner, p->width, at);
        int64_t energy = sums.squares - (sums.levels * sums.levels >> log_area);
        int spacing = (int)clamp(worth / ((int)sqrt((double)energy) + 1), 1, MOST_CONTRAST);
        int expected = contrast_on_border(p, at, corner), pairing = p->header->guides + guide - 2;
        row_list rows =
            ROWS(model->guide_area[pairing][log_area - 4],
                 model->guide_spacing[pairing][fine_grade(2 * CONTRAST_UNIT / spacing, 15)],
                 model->guide_expected[pairing][fine_grade(4 * size_of(expected) / spacing, 15)]);
        if (!read_flag(&p->in, rows, FOLLOWS_SLOT))
            continue;
        int symbol = read_symbol(&p->in, rows, FOLLOWS_SLOT);
        int64_t level = symbol < FAR_SYMBOL
                            ? (symbol + 1) >> 1
                            : LEAST_FAR - 1 + read_large(&p->in, model->guide_length, RATE);
        level = (symbol & 1) == (expected < 0) ? level : -level;
        own->guide = (uint8_t)guide;
        own->contrast =
            (float)clamp(expected + level * spacing, -MOST_CONTRAST, MOST_CONTRAST) / CONTRAST_UNIT;
        own->offset = (float)sums.levels / (float)(GUIDE_UNIT << log_area);
    }
    charge(p, at, FIC_GUIDE_BITS);
}

#endif
