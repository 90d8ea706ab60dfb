/* The model's tables, as "Model" in docs/format.md lists them, and the grades that index them. */
#ifndef FIC_CONTEXTS_H
#define FIC_CONTEXTS_H

#include "../code.h"

enum { SLOTS = 16 };

/* The weights wrap, so they are kept unsigned. */
typedef uint32_t model_row[SLOTS];

typedef struct {
    model_row choice_kin[SHAPES][10], choice_step[SHAPES][12];
    model_row choice_sizes[5][5][5][3], choice_slopes[64][5];
    model_row blend[5][10][2];
    model_row mean_spread[AREAS][12][2], mean_sibling[11][5][2], mean_sides[11][11];
    model_row mean_residual[12][5][2], mean_length[AREAS];
    model_row place_shape[SHAPES], place_slopes[64], isometry_shape[SHAPES], isometry_place[5];
    model_row contrast_shape[SHAPES][3], contrast_residual[12][12];
    /* Version 1 ends here, unless the plane is hybrid. */
    model_row any_shape[15][2], any_sides[12];
    model_row zero_near[3][12], zero_band[15][3], zero_around[12][2][2];
    model_row one_near[3][12], one_band[15][3];
    model_row size_near[18][3], size_wide[22][5], size_length[18];
    model_row more_band[15][2], more_around[12][2], more_recent[5][5];
    /* Version 1 ends here. */
    model_row choice_types[AREAS][4][4], choice_activity[8][8][8][2];
    model_row flat_blend[3][3][5][10], other_blend[12][5];
    model_row mean_corner[11][11], mean_source[12][11], mean_fraction[12][4][2];
    model_row shift_shape[SHAPES], shift_repeats[8][2][2], shift_kin[10][2][2];
    model_row down_length[7], across_length[16], across_shape[7][2];
    model_row shift_sign[4], shift_high[2][16], shift_low[2][5][16];
    model_row direction_shape[SHAPES], direction_left[11][2], direction_above[11][2];
    model_row direction_slopes[64], direction_fine[11];
    model_row fit_area[2][AREAS][4], fit_around[2][12][4];
    /* Only a guided plane has the rest. */
    model_row guide_area[3][9], guide_spacing[3][16], guide_expected[3][16], guide_length;
} model_tables;

static size_t weight_count(const plane_header *header) {
    size_t bytes = header->version > 1      ? offsetof(model_tables, guide_area)
                   : header->mode == HYBRID ? offsetof(model_tables, choice_types)
                                            : offsetof(model_tables, any_shape);
    return bytes / sizeof(uint32_t);
}

INLINE int grade(int64_t amount, int top) {
    int length = bit_length(amount);
    return MIN(length, top);
}

INLINE int fine_grade(int64_t amount, int top) {
    return grade(amount * amount, top);
}

#endif
