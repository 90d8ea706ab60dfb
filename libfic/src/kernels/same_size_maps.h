/* Painting the same-size maps again, once the 2:1 maps that they read have changed. */
#ifndef FIC_SAME_SIZE_MAPS_H
#define FIC_SAME_SIZE_MAPS_H

#include "domain_maps.h"

enum { LOG_STALE_SQUARE = 3 };

typedef struct {
    uint8_t *squares;
    ptrdiff_t width;
} stale_map;

static bool any_stale(stale_map stale, rectangle read) {
    bool found = false;
    for (int y = read.top >> LOG_STALE_SQUARE; y <= (read.bottom - 1) >> LOG_STALE_SQUARE; y++)
        for (int x = read.left >> LOG_STALE_SQUARE; x <= (read.right - 1) >> LOG_STALE_SQUARE; x++)
            found |= stale.squares[y * stale.width + x];
    return found;
}

static void mark_stale(stale_map stale, const block *own) {
    uint8_t *first =
        stale.squares + (own->y >> LOG_STALE_SQUARE) * stale.width + (own->x >> LOG_STALE_SQUARE);
    for (int y = 0; y << LOG_STALE_SQUARE < 1 << own->log_h; y++)
        for (int x = 0; x << LOG_STALE_SQUARE < 1 << own->log_w; x++)
            first[y * stale.width + x] = true;
}

/* The target is the sketch with its 2:1 maps repainted. A same-size map that reads none of those,
 * nor anything made from them, keeps the pixels and the offset that it had on the sketch. */
static bool refit_same_size_maps(worker *self, const part_code *code, const synthesiser *dct,
                                 brush *tools, const picture *target) {
    int rows = (target->height >> LOG_STALE_SQUARE) + 1;
    int columns = (target->width >> LOG_STALE_SQUARE) + 1;
    stale_map stale = {fic_allocate_zeros(self, area_of(rows, columns), 1), columns};
    if (!stale.squares)
        return false;
    for (block *own = code->blocks; own < code->blocks + code->block_count; own++) {
        if (own->type == FIC_FLAT)
            continue;
        if (is_same_size(own->type)) {
            if (!any_stale(stale, source_rectangle(own)))
                continue;
            fetch_source(tools, own, target);
            if (own->coefficient_count)
                synthesise(dct, code, own, 0, 0, tools->detail);
            if (own->fit != PLAIN_FIT)
                own->offset = fitted_offset(own, grid_mean(tools->source, own));
            paint_source(tools, own, own->offset, target);
        }
        mark_stale(stale, own);
    }
    fic_free(self, stale.squares);
    return true;
}

/* With fixed offsets. At a scale k, each of the k² interleaved pictures is painted on its own. */
static bool paint_same_size_maps(worker *self, const part_code *code, const synthesiser *dct,
                                 brush *tools, int scale, const picture *target) {
    picture phase;
    bool going = fic_new_picture(self, &phase, code->sketch.height, code->sketch.width);
    for (int number = 0; going && number / scale < scale; number++) {
        int phase_y = number / scale, phase_x = number % scale;
        for (int y = 0; y < phase.height; y++)
            for (int x = 0; x < phase.width; x++)
                *pixel_at(&phase, y, x) =
                    *pixel_at(target, y * scale + phase_y, x * scale + phase_x);
        for (const block *own = code->blocks; own < code->blocks + code->block_count; own++) {
            if (!is_same_size(own->type))
                continue;
            fetch_source(tools, own, &phase);
            if (own->coefficient_count)
                synthesise(dct, code, own, phase_y, phase_x, tools->detail);
            paint_source(tools, own, own->offset, &phase);
            interleave(tools->pixels, own, scale,
                       pixel_at(target, own->y * scale + phase_y, own->x * scale + phase_x),
                       target->width);
        }
        going = fic_advance(self, 0);
    }
    fic_free(self, phase.pixels);
    return going;
}

#endif
