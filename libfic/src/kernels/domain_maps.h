/* Painting the 2:1 maps from a picture of half the size: see "Attractor" in docs/format.md. */
#ifndef FIC_DOMAIN_MAPS_H
#define FIC_DOMAIN_MAPS_H

#include "painting.h"
#include "synthesis.h"

enum { ROOTS_IN_RUN = 128 };

typedef struct {
    block *own;
    const float *detail; /* at the list's scale, or NULL */
} listed_map;

typedef struct {
    listed_map *maps;
    size_t count;
    float factor; /* the largest |s| */
    int scale;
    float *details;
} map_list;

/* How to read a block's pattern in the half-size picture. */
typedef struct {
    const float *first;
    ptrdiff_t down, right;
} domain_walk;

static size_t run_of(const part_code *code, const block *own) {
    size_t columns = (size_t)divide_up(code->sketch.width, ROOT);
    return ((size_t)own->y / ROOT * columns + (size_t)own->x / ROOT) / ROOTS_IN_RUN;
}

/* A counting sort by shape. */
static void list_run(block *first, const block *stop, map_list *list) {
    size_t places[SHAPES + 1] = {list->count};
    for (const block *own = first; own < stop; own++)
        places[shape_number(own->log_h, own->log_w) + 1] += own->type == FIC_MAPPED;
    for (int shape = 0; shape < SHAPES; shape++)
        places[shape + 1] += places[shape];
    for (block *own = first; own < stop; own++)
        if (own->type == FIC_MAPPED) {
            list->maps[places[shape_number(own->log_h, own->log_w)]++] = (listed_map){own, NULL};
            list->factor = MAX(list->factor, fabsf(own->contrast));
        }
    list->count = places[SHAPES];
}

static bool list_maps(worker *self, const part_code *code, map_list *list) {
    *list = (map_list){.maps = fic_allocate(self, code->block_count, sizeof(listed_map))};
    if (!list->maps)
        return false;
    block *first = code->blocks, *stop = first, *end = first + code->block_count;
    for (; first < end; first = stop) {
        for (size_t run = run_of(code, first); stop < end && run_of(code, stop) == run;)
            stop++;
        list_run(first, stop, list);
    }
    return true;
}

static void free_maps(worker *self, map_list *list) {
    fic_free(self, list->maps);
    fic_free(self, list->details);
}

/* Writes one phase of a finer grid, whose rows are `stride` apart, from a block without gaps. */
static void interleave(const float *phase, const block *own, int scale, float *first,
                       ptrdiff_t stride) {
    for (int y = 0; y < 1 << own->log_h; y++)
        for (int x = 0; x < 1 << own->log_w; x++)
            first[(y * stride + x) * scale] = *phase++;
}

static size_t scaled_area(const block *own, int scale) {
    return area_of(scale << own->log_h, scale << own->log_w);
}

/* Gives the maps their details at a scale, which must be that of `dct`. */
static bool scale_maps(worker *self, const part_code *code, const synthesiser *dct, brush *tools,
                       int scale, map_list *list) {
    list->scale = scale;
    if (!code->coefficient_count)
        return true;
    size_t pixels = 0;
    for (listed_map *map = list->maps; map < list->maps + list->count; map++)
        pixels += map->own->coefficient_count ? scaled_area(map->own, scale) : 0;
    fic_free(self, list->details);
    float *detail = list->details = fic_allocate(self, pixels, sizeof(float));
    if (!detail)
        return false;
    for (listed_map *map = list->maps; map < list->maps + list->count; map++) {
        if (!map->own->coefficient_count)
            continue;
        ptrdiff_t stride = scale << map->own->log_w;
        for (int y = 0; y < scale; y++)
            for (int x = 0; x < scale; x++) {
                synthesise(dct, code, map->own, y, x, tools->detail);
                interleave(tools->detail, map->own, scale, detail + y * stride + x, stride);
            }
        map->detail = detail;
        detail += scaled_area(map->own, scale);
    }
    return true;
}

/* `half` has half the picture's sides, rounded down. */
static void shrink(const picture *whole, const picture *half) {
    for (int y = 0; y < half->height; y++) {
        const float *restrict upper = pixel_at(whole, 2 * y, 0);
        const float *restrict lower = upper + whole->width;
        float *restrict row = pixel_at(half, y, 0);
        for (ptrdiff_t x = 0, width = half->width; x < width; x++)
            row[x] = square_mean(upper[2 * x], upper[2 * x + 1], lower[2 * x], lower[2 * x + 1]);
    }
}

INLINE domain_walk walk_of(const block *own, int scale, const picture *half) {
    bool transposed = own->isometry & TRANSPOSE;
    ptrdiff_t down = transposed ? 1 : half->width, right = transposed ? half->width : 1;
    const float *first = pixel_at(half, own->source_y / 2 * scale, own->source_x / 2 * scale);
    first += own->isometry & FLIP_Y ? ((scale << own->log_h) - 1) * down : 0;
    first += own->isometry & FLIP_X ? ((scale << own->log_w) - 1) * right : 0;
    return (domain_walk){first, own->isometry & FLIP_Y ? -down : down,
                         own->isometry & FLIP_X ? -right : right};
}

INLINE float mapped(float contrast, float sample, float offset) {
    return clamp_float(contrast * sample + offset, 0, PEAK);
}

/* Sets each map's offset so that it yields its mean, repainting `half` map by map. */
static void sweep(const map_list *list, const picture *half, brush *tools) {
    for (const listed_map *map = list->maps; map < list->maps + list->count; map++) {
        block *own = map->own;
        domain_walk walk = walk_of(own, 1, half);
        int rows = 1 << (own->log_h - 1), columns = 1 << (own->log_w - 1);
        float total = 0, contrast = own->contrast, *shrunk = tools->pixels;
        for (int y = 0; y < rows; y++)
            for (int x = 0; x < columns; x++) {
                const float *from = walk.first + 2 * (y * walk.down + x * walk.right);
                total += *shrunk++ = square_mean(from[0], from[walk.right], from[walk.down],
                                                 from[walk.down + walk.right]);
            }
        float offset = own->offset = own->mean - contrast * (total / (float)(rows * columns));
        for (int y = 0; y < rows; y++) {
            float *row = pixel_at(half, own->y / 2 + y, own->x / 2);
            for (int x = 0; x < columns; x++) {
                float added = offset;
                if (map->detail) {
                    const float *upper = map->detail + 4 * y * columns + 2 * x;
                    const float *lower = upper + 2 * columns;
                    added += square_mean(upper[0], upper[1], lower[0], lower[1]);
                }
                row[x] = mapped(contrast, tools->pixels[y * columns + x], added);
            }
        }
    }
}

/* Paints one map, on a whole picture or else straight on its shrunk version. In that case it
 * returns the largest difference from `half`. */
INLINE float paint_map(const block *own, const float *detail, int scale, const picture *half,
                       const picture *target, bool shrunk) {
    domain_walk walk = walk_of(own, scale, half);
    int rows = scale << (own->log_h - 1), columns = scale << (own->log_w - 1);
    int top = own->y / 2 * scale, left = own->x / 2 * scale;
    float contrast = own->contrast, offset = own->offset, moved = 0;
    for (ptrdiff_t y = 0; y < rows; y++) {
        const float *before = pixel_at(half, top + (int)y, left);
        float *upper = shrunk ? pixel_at(target, top + (int)y, left)
                              : pixel_at(target, 2 * (top + (int)y), 2 * left);
        for (ptrdiff_t x = 0; x < columns; x++) {
            const float *from = walk.first + 2 * (y * walk.down + x * walk.right);
            float square[4];
            UNROLLED
            for (int n = 0; n < 4; n++) {
                float added = offset;
                if (detail)
                    added += detail[(2 * y + n / 2) * 2 * columns + 2 * x + n % 2];
                square[n] = mapped(contrast, from[n / 2 * walk.down + n % 2 * walk.right], added);
            }
            if (shrunk) {
                upper[x] = square_mean(square[0], square[1], square[2], square[3]);
                moved = MAX(moved, fabsf(upper[x] - before[x]));
            } else {
                memcpy(upper + 2 * x, square, 2 * sizeof(float));
                memcpy(upper + target->width + 2 * x, square + 2, 2 * sizeof(float));
            }
        }
    }
    return moved;
}

INLINE float paint_each_map(const map_list *list, const picture *half, const picture *target,
                            bool shrunk) {
    float moved = 0;
    for (const listed_map *map = list->maps; map < list->maps + list->count; map++) {
        float own = map->detail
                        ? paint_map(map->own, map->detail, list->scale, half, target, shrunk)
                        : paint_map(map->own, NULL, list->scale, half, target, shrunk);
        moved = MAX(moved, own);
    }
    return moved;
}

static void paint_maps(const map_list *list, const picture *half, const picture *whole) {
    paint_each_map(list, half, whole, false);
}

/* One step at half size. Returns how far it moves any sample of a map. */
static float paint_shrunk_maps(const map_list *list, const picture *half, const picture *next) {
    return paint_each_map(list, half, next, true);
}

#endif
