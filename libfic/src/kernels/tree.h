/* From a part's payload to its code: "Tree" in docs/format.md. */
#ifndef FIC_TREE_H
#define FIC_TREE_H

#include "../kernels.h"
#include "blocks.h"

/* What a node turns out to be, numbered as its sibling's context. */
enum { INVALID, FLAT_BLOCK, OTHER_BLOCK, HALVED_HEIGHT, HALVED_WIDTH };
enum { SPLIT_SLOT, CUT_SLOT, MAPPED_SLOT, SAME_SIZE_SLOT, EXTENDED_SLOT };
enum { ROOTS_BETWEEN_REPORTS = 128 };

/* Every log_h and log_w with a side under 4, so that its blocks are all flat. */
#define EACH_THIN_SHAPE(f)                                                                         \
    f(0, 0) f(0, 1) f(1, 0) f(1, 1) f(0, 2) f(2, 0) f(1, 2) f(2, 1) f(1, 3) f(3, 1)

/* Those and the others of up to 64 pixels, except where the code must be short. */
#ifdef __wasm__
#define EACH_SMALL_SHAPE EACH_THIN_SHAPE
enum { MOST_SMALL_LOG_AREA = 0 };
#else
#define EACH_SMALL_SHAPE(f) EACH_THIN_SHAPE(f) f(2, 2) f(2, 3) f(3, 2) f(3, 3) f(2, 4) f(4, 2)
enum { MOST_SMALL_LOG_AREA = 6 };
#endif

#define DECLARE_READER(a, b) static int read_##a##_##b(parser *, int, int, int, int);
EACH_SMALL_SHAPE(DECLARE_READER)
static int read_any_node(parser *p, int y, int x, int log_h, int log_w, int kin);

INLINE bool can_halve(int log_side, int log_other) {
    return log_side > 0 && log_other - log_side < 2;
}

INLINE row_list choice_rows(const parser *p, node at, const surroundings *around) {
    model_tables *model = p->in.model;
    node_side above = around->above, left = around->left;
    int shape = shape_number(at.log_h, at.log_w), area = at.log_h + at.log_w;
    int64_t wider = clamp(above.log_side - at.log_w, -3, 1) + 3;
    int64_t taller = clamp(left.log_side - at.log_h, -3, 1) + 3;
    int made = (above.type != FIC_FLAT) + (left.type != FIC_FLAT);
    int64_t gap = size_of(above.near + above.far - left.near - left.far);
    uint32_t *by_types = model->choice_types[area][above.type][left.type];
    uint32_t *by_activity =
        model->choice_activity[MIN(area, 7)][grade(gap * around->levels >> 16, 7)]
                              [fine_grade(around->residual, 7)][at.sibling > 0];
    return ROWS(model->choice_kin[shape][kin_of(at)], model->choice_step[shape][p->step_grade],
                model->choice_sizes[wider][taller][aspect_of(at)][made],
                model->choice_slopes[around->slopes][aspect_of(at)], made ? by_types : by_activity);
}

INLINE int read_small_node(parser *p, node at) {
#define CALL_READER(a, b)                                                                          \
    case a *(LOG_ROOT + 1) + b:                                                                    \
        return read_##a##_##b(p, at.y, at.x, at.cut, at.sibling);
    switch (shape_number(at.log_h, at.log_w)) {
        EACH_SMALL_SHAPE(CALL_READER)
    default:
        return INVALID;
    }
}

INLINE bool is_thin(node at) {
    return MIN(at.log_h, at.log_w) < 2;
}

/* Plain C does without, so that the tests compare the shortcuts with the long way. */
INLINE bool may_be_small(const parser *p, node at) {
    int tall = 1 << at.log_h, wide = 1 << at.log_w;
    return LANES > 1 && (is_thin(at) || at.log_h + at.log_w <= MOST_SMALL_LOG_AREA) &&
           p->takes_shortcuts && at.y > tall && at.x > wide && at.y + tall < p->height &&
           at.x + wide < p->width;
}

INLINE int read_half(parser *p, node whole, node half) {
    if (!whole.small && !may_be_small(p, half))
        return read_any_node(p, half.y, half.x, half.log_h, half.log_w, kin_of(half));
    half.small = true;
    if (!(whole.small && is_thin(whole)) && is_thin(half) && p->header->mode == HYBRID)
        leave_density(p, half, SMALL_BLOCK_DENSITY); /* for all the blocks within */
    return read_small_node(p, half);
}

INLINE int read_halves(parser *p, node at, int cut) {
    node half = {at.y, at.x, at.log_h - !cut, at.log_w - cut, cut, 0, at.small};
    if ((half.sibling = read_half(p, at, half)) == INVALID)
        return INVALID;
    half.y += !cut << half.log_h;
    half.x += cut << half.log_w;
    bool inside = at.small || (half.y < p->height && half.x < p->width);
    return inside && read_half(p, at, half) == INVALID ? INVALID : HALVED_HEIGHT + cut;
}

/* Version 1 has no fifth row. */
INLINE int read_choice(parser *p, node at, row_list rows, int slot) {
    if (version_at(p, at) > 1)
        return read_flag(&p->in, rows, slot);
    rows.count = 4;
    return read_flag(&p->in, rows, slot);
}

INLINE int read_type(parser *p, node at, row_list rows) {
    if (p->header->version > 1) {
        if (!is_roomy(p, at))
            return FIC_FLAT;
        if (read_flag(&p->in, rows, SAME_SIZE_SLOT))
            return at.y && at.x ? FIC_COPIED + read_flag(&p->in, rows, EXTENDED_SLOT) : FIC_COPIED;
    }
    return can_map(p, at) && read_choice(p, at, rows, MAPPED_SLOT) ? FIC_MAPPED : FIC_FLAT;
}

INLINE int read_node(parser *p, node at) {
    surroundings around = surroundings_of(p, at);
    row_list rows = choice_rows(p, at, &around);
    bool by_height = can_halve(at.log_h, at.log_w), by_width = can_halve(at.log_w, at.log_h);
    if ((by_height || by_width) && read_choice(p, at, rows, SPLIT_SLOT)) {
        int cut = by_height && by_width ? read_choice(p, at, rows, CUT_SLOT) : by_width;
        charge(p, at, FIC_PARTITION_BITS);
        if (at.small)
            return cut ? read_halves(p, at, 1) : read_halves(p, at, 0);
        return read_halves(p, at, cut);
    }
    if (at.small && is_thin(at))
        return read_flat_block(p, at, &around) ? FLAT_BLOCK : INVALID;
    int type = read_type(p, at, rows);
    charge(p, at, FIC_PARTITION_BITS);
    return !read_block(p, at, &around, type) ? INVALID : type ? OTHER_BLOCK : FLAT_BLOCK;
}

#define DEFINE_READER(a, b)                                                                        \
    NO_INLINE int read_##a##_##b(parser *p, int y, int x, int cut, int sibling) {                  \
        return read_node(p, (node){y, x, a, b, cut, sibling, true});                               \
    }
EACH_SMALL_SHAPE(DEFINE_READER)

static int read_any_node(parser *p, int y, int x, int log_h, int log_w, int kin) {
    return read_node(p, (node){y, x, log_h, log_w, kin >= 5, kin >= 5 ? kin - 5 : kin, false});
}

static bool read_roots(worker *self, parser *p, part_guide *own_guide, double share) {
    part_code *code = &p->code;
    size_t block_room = 0, coefficient_room = 0, roots = 0;
    size_t most_coefficients = p->header->mode == HYBRID ? ROOT * ROOT : 0;
    share /= (double)area_of(divide_up(p->height, ROOT), divide_up(p->width, ROOT));
    for (int y = 0; y < p->height; y += ROOT)
        for (int x = 0; x < p->width; x += ROOT) {
            if (x == 0 && !exchange_guides(self, p, own_guide, y))
                return false;
            code->blocks = fic_with_room(self, code->blocks, code->block_count, &block_room,
                                         ROOT * ROOT, sizeof(block));
            code->coefficients =
                fic_with_room(self, code->coefficients, code->coefficient_count, &coefficient_room,
                              most_coefficients, sizeof(coefficient));
            if (!code->blocks || !code->coefficients)
                return false;
            bool valid = read_any_node(p, y, x, LOG_ROOT, LOG_ROOT, 0) != INVALID;
            if (ran_out(&p->in.range))
                return fic_fail(
                    self, FIC_DAMAGED,
                    "the file is damaged or truncated: its data ends before its maps do");
            if (!valid)
                return fic_fail(
                    self, FIC_DAMAGED,
                    "the file is damaged: a block's mean, domain, source or coefficient "
                    "is out of range");
            if (++roots % ROOTS_BETWEEN_REPORTS == 0 &&
                !fic_advance(self, share * (double)ROOTS_BETWEEN_REPORTS))
                return false;
        }
    if (!read_to_the_end(&p->in.range))
        return fic_fail(self, FIC_DAMAGED,
                        "the file is damaged: its maps do not end where its data does");
    return exchange_guides(self, p, own_guide, p->height) &&
           fic_advance(self, share * (double)(roots % ROOTS_BETWEEN_REPORTS));
}

static bool start_frontier(worker *self, const plane_header *header, int length, int direction,
                           frontier *line) {
    size_t runs = header->version > 1 ? (size_t)length / 4 : 0;
    size_t densities = header->mode == HYBRID ? (size_t)length : 0;
    if (!(line->neighbours = fic_allocate_zeros(self, (size_t)length, sizeof(neighbour))) ||
        !(line->densities = fic_allocate_zeros(self, densities, sizeof(uint16_t))) ||
        !(line->shifts = fic_allocate_zeros(self, runs, sizeof(int32_t))) ||
        !(line->directions = fic_allocate(self, runs, 1)))
        return false;
    line->neighbours[0] = WHITE / 2;
    memset(line->directions, direction, runs);
    return true;
}

static void free_frontier(worker *self, frontier *line) {
    fic_free(self, line->neighbours);
    fic_free(self, line->densities);
    fic_free(self, line->shifts);
    fic_free(self, line->directions);
}

static bool start_parser(worker *self, parser *p, const part_request *request) {
    const plane_header *header = p->header = p->code.header = request->header;
    p->code.guides = request->guides;
    p->height = request->height;
    p->width = request->width;
    p->step_grade = fine_grade(header->step / (2 * STEP_UNIT), 11);
    for (int log_area = 0; log_area < AREAS; log_area++) {
        p->levels[log_area] = mean_levels(header, log_area);
        p->reciprocals[log_area] = reciprocal_of(p->levels[log_area]);
        p->quarterings[log_area] = quartering_of(p->levels[log_area]);
    }
    for (int amount = 0; amount <= MOST_GRADED; amount++) {
        p->signed_grades[MOST_GRADED + amount] = (uint8_t)(5 + grade(amount, 5));
        p->signed_grades[MOST_GRADED - amount] = (uint8_t)(5 - grade(amount, 5));
    }
    p->listed_side = request->every_block ? 1
                     : header->smoothing  ? shortest_ramped_side(header)
                                          : 2 * ROOT;
    p->takes_shortcuts = header->version > 1 && !request->every_block && !request->bits;
    p->in.range = start_reading(request->payload);
    p->bits = request->bits;
    p->bits_before = bits_read(&p->in.range);
    if (header->smoothing && header->smoothing != RAMPS_ALONE) {
        class_map *classes = &p->code.classes;
        *classes = (class_map){NULL, divide_up(p->height, 2), divide_up(p->width, 2)};
        size_t cells = area_of(classes->height, classes->width);
        if (!(classes->cells = fic_allocate(self, cells, sizeof(cell_class))))
            return false;
    }
    return fic_new_picture(self, &p->code.sketch, p->height, p->width) &&
           start_model(self, &p->in, header) && start_synthesiser(self, &p->dct, header, 1) &&
           start_frontier(self, header, p->width, UPWARD, &p->columns) &&
           start_frontier(self, header, p->height, LEFTWARD, &p->rows);
}

static bool read_part(worker *self, const part_request *request, part_code *code) {
    *code = (part_code){0};
    parser *p = fic_allocate_zeros(self, 1, sizeof(parser));
    if (!p)
        return false;
    bool read =
        start_parser(self, p, request) && read_roots(self, p, request->own_guide, request->share);
    *code = p->code;
    free_frontier(self, &p->columns);
    free_frontier(self, &p->rows);
    fic_free(self, p->dct.waves);
    fic_free(self, p->in.model);
    fic_free(self, p);
    return read;
}

#endif
