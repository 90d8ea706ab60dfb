/* Reading a block, painting it on the sketch, and leaving it as a neighbour. */
#ifndef FIC_BLOCKS_H
#define FIC_BLOCKS_H

#include "coefficients.h"
#include "guided_maps.h"
#include "maps.h"
#include "means.h"
#include "sources.h"

INLINE block block_at(node at, int type) {
    return (block){.y = at.y,
                   .x = at.x,
                   .log_h = (uint8_t)at.log_h,
                   .log_w = (uint8_t)at.log_w,
                   .type = (uint8_t)type};
}

INLINE bool is_in_range(coded_mean mean, int levels) {
    return (unsigned)mean.index <= (unsigned)levels;
}

INLINE float grey_level_of(coded_mean mean, int levels) {
    return (float)((double)(mean.index * PEAK) / levels);
}

/* 65535·index // levels, without a division. It is exact, since neither number reaches 2²¹. */
enum { RECIPROCAL_BITS = 43 };

static uint64_t reciprocal_of(int levels) {
    return ((uint64_t)WHITE << RECIPROCAL_BITS) / (uint64_t)levels + 1;
}

INLINE int sample_of_mean(coded_mean mean, uint64_t reciprocal) {
    return (int)((uint64_t)mean.index * reciprocal >> RECIPROCAL_BITS);
}

/* See "The network" in docs/format.md. */
INLINE void mark_classes(parser *p, node at, int type) {
    const class_map *classes = &p->code.classes;
    if (!classes->cells || (at.log_h == 0 && at.y & 1) || (at.log_w == 0 && at.x & 1))
        return;
    int by_type = 56 * (type >> 1) + 4 * (type & 1);
    int last_row = ((1 << at.log_h) - 1) / 2, last_column = ((1 << at.log_w) - 1) / 2;
    int rows = (rows_inside(p, at) + 1) / 2, columns = (columns_inside(p, at) + 1) / 2;
    cell_class *row = classes->cells + (ptrdiff_t)(at.y >> 1) * classes->width + (at.x >> 1);
    uint8_t along_x = (uint8_t)(by_type + 8 * at.log_w);
    for (int y = 0; y < rows; y++, row += classes->width) {
        uint8_t along_y = (uint8_t)(by_type + 8 * at.log_h + (y == 0) + 2 * (y == last_row));
        for (int x = 0; x < columns; x++)
            row[x] = (cell_class){along_y, (uint8_t)(along_x + (x == 0) + 2 * (x == last_column))};
    }
}

INLINE void paint_evenly(parser *p, node at, int type, coded_mean mean,
                         const surroundings *around) {
    remember(p, at, type, sample_of_mean(mean, around->reciprocal), mean.residual);
    fill(&p->code.sketch, at.y, at.x, rows_inside(p, at), columns_inside(p, at),
         grey_level_of(mean, around->levels));
}

/* Of version 2, without a detail. Like the others, it returns whether the block is valid. */
INLINE bool read_flat_block(parser *p, node at, const surroundings *around) {
    coded_mean mean = read_mean(p, at, around, 0, false, -1);
    if (RARELY(!is_in_range(mean, around->levels)))
        return false;
    charge(p, at, FIC_MEAN_BITS);
    paint_evenly(p, at, FIC_FLAT, mean, around);
    mark_classes(p, at, FIC_FLAT);
    int longer = 1 << MAX(at.log_h, at.log_w);
    if ((!at.small || longer >= 8) && longer >= p->listed_side) {
        block *own = &p->code.blocks[p->code.block_count++];
        *own = block_at(at, FIC_FLAT);
        own->mean = grey_level_of(mean, around->levels);
    }
    return true;
}

static void list_block(parser *p, node at, const block *own) {
    p->code.blocks[p->code.block_count++] = *own;
    mark_classes(p, at, has_detail(own) ? FIC_MAPPED : own->type);
}

/* Of version 2: a map of any kind, or a flat block with a detail. */
NO_INLINE bool read_textured_block(parser *p, node at, surroundings *around, block *own) {
    brush *tools = &p->tools;
    bool same_size = is_same_size(own->type), detailed = has_detail(own);
    float source_mean = 0;
    coded_mean mean = {0, 0};
    if (same_size)
        fetch_source(tools, own, &p->code.sketch);
    if (detailed)
        synthesise(&p->dct, &p->code, own, 0, 0, tools->detail);
    if (!same_size || own->fit != PLAIN_FIT) {
        int variety = 2 * (own->type + (own->type == FIC_EXTENDED) + (own->fit == FADED_FIT));
        if (same_size)
            source_mean = grid_mean(tools->source, own);
        if (same_size || detailed)
            match_sides(p, own, source_mean, around);
        mean = read_mean(p, at, around, variety + detailed, same_size || detailed,
                         same_size ? sample_of(source_mean) : -1);
        if (!is_in_range(mean, around->levels))
            return false;
        charge(p, at, FIC_MEAN_BITS);
        own->mean = grey_level_of(mean, around->levels);
    }
    if (same_size) {
        own->offset = fitted_offset(own, source_mean);
        paint_source(tools, own, own->offset, &p->code.sketch);
    } else if (own->type == FIC_MAPPED) {
        if (!read_map(p, at, around, mean.residual, own))
            return false;
        sketch_map(p, own);
    } else {
        shade_detail(tools, own);
        put_pixels(tools, own, &p->code.sketch);
    }
    remember_edges(p, at, own->type, mean.residual);
    list_block(p, at, own);
    return true;
}

NO_INLINE bool read_version1_block(parser *p, node at, const surroundings *around, block *own) {
    coded_mean mean = read_version1_mean(p, at, around, own->type);
    if (!is_in_range(mean, around->levels))
        return false;
    charge(p, at, FIC_MEAN_BITS);
    own->mean = grey_level_of(mean, around->levels);
    paint_evenly(p, at, own->type, mean, around);
    if (own->coefficient_count) {
        synthesise(&p->dct, &p->code, own, 0, 0, p->tools.detail);
        shade_detail(&p->tools, own);
        put_pixels(&p->tools, own, &p->code.sketch);
    }
    if (own->type == FIC_MAPPED && !read_map(p, at, around, mean.residual, own))
        return false;
    if (own->type == FIC_MAPPED || own->coefficient_count ||
        1 << MAX(at.log_h, at.log_w) >= p->listed_side)
        list_block(p, at, own);
    else
        mark_classes(p, at, FIC_FLAT);
    return true;
}

INLINE bool read_block(parser *p, node at, surroundings *around, int type) {
    block own = block_at(at, type);
    if (is_same_size(type) && !read_source(p, at, around, &own))
        return false;
    if (p->header->guides && type == FIC_FLAT && is_roomy(p, at))
        read_guide(p, at, &own);
    if (p->header->mode == HYBRID) {
        if (!is_roomy(p, at))
            leave_density(p, at, SMALL_BLOCK_DENSITY);
        else if (!read_coefficients(p, at, &own))
            return false;
    }
    if (p->header->version == 1)
        return read_version1_block(p, at, around, &own);
    if (type == FIC_FLAT && !has_detail(&own))
        return read_flat_block(p, at, around);
    return read_textured_block(p, at, around, &own);
}

#endif
