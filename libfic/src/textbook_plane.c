/* Iterating a textbook plane: every block becomes s·D + o. */
#include "banach.h"
#include "decoding.h"

enum { FIRST_GREY = 128 };

/* Returns how far any of the block's pixels has moved. */
static float paint_map(const textbook_map *map, int scale, const picture *before,
                       const picture *after) {
    int top = map->y * scale, left = map->x * scale;
    ptrdiff_t tall = (ptrdiff_t)map->height * scale, wide = (ptrdiff_t)map->width * scale;
    ptrdiff_t stride = before->width, rows = MIN(tall, before->height - top);
    ptrdiff_t columns = MIN(wide, before->width - left);
    ptrdiff_t down = map->isometry & TRANSPOSE ? 2 : 2 * stride, right = 2 + 2 * stride - down;
    const float *first = pixel_at(before, map->domain_y * scale, map->domain_x * scale);
    if (map->isometry & FLIP_Y) {
        first += (tall - 1) * down;
        down = -down;
    }
    if (map->isometry & FLIP_X) {
        first += (wide - 1) * right;
        right = -right;
    }
    float contrast = map->contrast, offset = map->offset, moved = 0;
    for (ptrdiff_t y = 0; y < rows; y++) {
        const float *old = pixel_at(before, top, left) + y * stride;
        float *row = pixel_at(after, top, left) + y * stride;
        for (ptrdiff_t x = 0; x < columns; x++) {
            float value = offset;
            if (contrast != 0) {
                const float *from = first + y * down + x * right;
                value += contrast * square_mean(from[0], from[1], from[stride], from[stride + 1]);
            }
            row[x] = clamp_float(value, 0, PEAK);
            moved = MAX(moved, fabsf(row[x] - old[x]));
        }
    }
    return moved;
}

/* The latest picture ends up in the first of the two. */
static bool iterate(worker *self, const decoding *job, const textbook_plane *plane,
                    picture turns[2], fic_convergence *so_far) {
    const fic_options *options = &self->call->options;
    float factor = 0;
    for (const textbook_map *map = plane->maps; map < plane->maps + plane->count; map++)
        factor = MAX(factor, fabsf(map->contrast));
    *so_far = (fic_convergence){0, PEAK};
    while (options->start ? so_far->steps < options->steps : so_far->bound > TOLERANCE) {
        float moved = 0;
        for (const textbook_map *map = plane->maps; map < plane->maps + plane->count; map++) {
            float own = paint_map(map, job->scale, &turns[0], &turns[1]);
            moved = MAX(moved, own);
        }
        picture former = turns[0];
        turns[0] = turns[1];
        turns[1] = former;
        /* Progress is in the orders of magnitude by which the bound has fallen. */
        double bound_before = MAX(so_far->bound, TOLERANCE);
        count_step(so_far, (double)factor, moved);
        double fallen = log2(bound_before / MAX(so_far->bound, TOLERANCE)) / log2(PEAK / TOLERANCE);
        if (!fic_advance(self, MAX(fallen, 0) / job->file.info.channels))
            return false;
    }
    return true;
}

static bool first_picture(worker *self, const decoding *job, int plane, rectangle whole,
                          picture *first) {
    if (self->call->options.start)
        return fic_split_start(self, job, plane, whole, first);
    if (!fic_new_picture(self, first, whole.bottom * job->scale, whole.right * job->scale))
        return false;
    for (size_t index = 0; index < area_of(first->height, first->width); index++)
        first->pixels[index] = FIRST_GREY;
    return true;
}

/* Any block may read any other, so a region needs the whole plane. */
bool fic_decode_textbook_plane(worker *self, const decoding *job, int plane,
                               decoded_plane *decoded) {
    picture turns[2] = {{0}};
    decoded->window = (rectangle){0, 0, job->file.height, job->file.width};
    bool done = first_picture(self, job, plane, decoded->window, &turns[0]) &&
                fic_new_picture(self, &turns[1], turns[0].height, turns[0].width) &&
                iterate(self, job, &job->textbook[plane], turns, &decoded->convergence);
    fic_free(self, turns[1].pixels);
    done = done && fic_round_plane(self, job, &turns[0], &decoded->samples);
    fic_free(self, turns[0].pixels);
    return done;
}
