/* Decoding those parts of a plane that the region needs, and joining their attractors. */
#include "banach.h"
#include "decoding.h"

/* How far, in the file's own pixels, enlarging can carry a change after the networks. */
enum { ENLARGING_MARGIN = 12 };

typedef struct {
    const decoding *job;
    int plane;
    bool smoothed;
    int *numbers; /* of the parts that meet the window */
    fic_convergence *convergences;
    joined_plane *joined;
} plane_decoding;

static bool is_smoothed(const worker *self, const plane_header *header) {
    return header->smoothing && !self->call->options.start;
}

/* What ramps do to a root depends only on that root and the pixels next to it, since a ramp has no
 * height at the far edge of its block. So one more root on every side makes the rest exact.
 * All planes have the same window, so that each part finds its guides. */
static rectangle window_of(const worker *self, const decoding *job) {
    rectangle region = job->region, whole = {0, 0, job->file.height, job->file.width};
    int margin = 0;
    rectangle own = unscaled(region, job->scale);
    for (uint32_t plane = 0; plane < job->file.info.channels; plane++)
        if (is_smoothed(self, &job->packed.headers[plane]))
            margin = MAX(margin, filters_margin(&job->packed.headers[plane]));
    if (!margin)
        return own;
    margin += ROOT + (job->scale > 1 ? ENLARGING_MARGIN : 0);
    return overlap(whole, (rectangle){MAX(own.top - margin, 0) / ROOT * ROOT,
                                      MAX(own.left - margin, 0) / ROOT * ROOT,
                                      divide_up(own.bottom + margin, ROOT) * ROOT,
                                      divide_up(own.right + margin, ROOT) * ROOT});
}

/* Copies the overlap of two arrays that cover different rectangles. */
static void copy_overlap(const void *from, rectangle source, void *to, rectangle target,
                         size_t size) {
    rectangle both = overlap(source, target);
    for (int y = both.top; y < both.bottom; y++) {
        size_t read = area_of(y - source.top, width_of(source)) + (size_t)(both.left - source.left);
        size_t written =
            area_of(y - target.top, width_of(target)) + (size_t)(both.left - target.left);
        memcpy((char *)to + written * size, (const char *)from + read * size,
               (size_t)width_of(both) * size);
    }
}

static rectangle cells_in(rectangle area) {
    return (rectangle){area.top / 2, area.left / 2, divide_up(area.bottom, 2),
                       divide_up(area.right, 2)};
}

static bool are_equal(rectangle a, rectangle b) {
    return memcmp(&a, &b, sizeof a) == 0;
}

static bool keep_outlines(worker *self, const part_code *code, rectangle part, rectangle window,
                          bool every_block, part_outlines *kept) {
    int shortest = every_block ? 1 : shortest_ramped_side(code->header);
    if (!(kept->blocks = fic_allocate(self, code->block_count, sizeof(outline))))
        return false;
    for (const block *own = code->blocks; own < code->blocks + code->block_count; own++) {
        int y = part.top + own->y - window.top, x = part.left + own->x - window.left;
        bool inside = y >= 0 && x >= 0 && y < height_of(window) && x < width_of(window);
        kept->blocks[kept->count] = (outline){y, x, own->log_h, own->log_w};
        kept->count += inside && 1 << MAX(own->log_h, own->log_w) >= shortest;
    }
    return true;
}

/* A part that is the whole window hands over its memory. */
static void join(joined_plane *joined, rectangle part, int scale, picture *attractor,
                 class_map *classes) {
    if (are_equal(part, joined->window)) {
        joined->attractor = *attractor;
        joined->classes = *classes;
        attractor->pixels = NULL;
        classes->cells = NULL;
        return;
    }
    copy_overlap(attractor->pixels, scaled(part, scale), joined->attractor.pixels,
                 scaled(joined->window, scale), sizeof(float));
    if (joined->classes.cells)
        copy_overlap(classes->cells, cells_in(part), joined->classes.cells,
                     cells_in(joined->window), sizeof(cell_class));
}

static bool decode_part(worker *self, void *context, size_t index) {
    plane_decoding *plane = context;
    const decoding *job = plane->job;
    const fic_options *options = &self->call->options;
    joined_plane *joined = plane->joined;
    int number = plane->numbers[index], columns = job->file.part_columns;
    rectangle part = fic_part_rectangle(&job->file, number);
    double share = 1 / ((double)joined->part_count * job->file.info.channels);
    /* An enlargement of version 1 has ramps at the edges of every block. */
    bool every_block = plane->smoothed && job->scale > 1 && joined->header->version == 1;
    part_request reading = {
        .header = joined->header,
        .payload = job->packed.payloads[plane->plane * part_count(&job->file) + number],
        .height = height_of(part),
        .width = width_of(part),
        .every_block = every_block,
        .share = READING_SHARE * share};
    picture start = {0}, attractor = {0};
    iteration_request iterating = {job->scale, options->start ? &start : NULL, options->steps};
    part_code code;
    fic_add_guides(job, plane->plane, number, &reading);
    joined->parts[index].odd = (number / columns + number % columns) % 2;
    bool done =
        job->kernels->read_part(self, &reading, &code) &&
        (!options->start || fic_split_start(self, job, plane->plane, part, &start)) &&
        job->kernels->iterate(self, &code, &iterating, &attractor, &plane->convergences[index]) &&
        (!plane->smoothed ||
         keep_outlines(self, &code, part, joined->window, every_block, &joined->parts[index]));
    if (done)
        join(joined, part, job->scale, &attractor, &code.classes);
    fic_free(self, start.pixels);
    fic_free(self, attractor.pixels);
    free_code(self, &code);
    /* Side by side, the other chroma may still be painting from its guide. */
    if (plane->plane == MOST_GUIDES && !planes_may_overlap(&job->file))
        fic_drop_guides(self, job, number);
    return done && fic_advance(self, ITERATING_SHARE * share);
}

static bool choose_parts(worker *self, plane_decoding *plane) {
    const file_header *file = &plane->job->file;
    joined_plane *joined = plane->joined;
    size_t count = (size_t)part_count(file);
    if (!(plane->numbers = fic_allocate(self, count, sizeof(int))) ||
        !(plane->convergences = fic_allocate(self, count, sizeof(fic_convergence))) ||
        !(joined->parts = fic_allocate_zeros(self, count, sizeof(part_outlines))))
        return false;
    for (int number = 0; number < part_count(file); number++) {
        rectangle both = overlap(fic_part_rectangle(file, number), joined->window);
        if (height_of(both) > 0 && width_of(both) > 0)
            plane->numbers[joined->part_count++] = number;
    }
    if (are_equal(fic_part_rectangle(file, plane->numbers[0]), joined->window))
        return true;
    rectangle grid = scaled(joined->window, plane->job->scale), cells = cells_in(joined->window);
    joined->classes = (class_map){NULL, height_of(cells), width_of(cells)};
    if (!fic_new_picture(self, &joined->attractor, height_of(grid), width_of(grid)))
        return false;
    fic_will_fill(joined->attractor.pixels,
                  area_of(height_of(grid), width_of(grid)) * sizeof(float));
    return !plane->smoothed || joined->header->smoothing == RAMPS_ALONE ||
           (joined->classes.cells =
                fic_allocate(self, area_of(height_of(cells), width_of(cells)), sizeof(cell_class)));
}

static void free_joined(worker *self, joined_plane *joined) {
    for (size_t index = 0; index < joined->part_count; index++)
        fic_free(self, joined->parts[index].blocks);
    fic_free(self, joined->parts);
    fic_free(self, joined->attractor.pixels);
    fic_free(self, joined->classes.cells);
}

bool fic_decode_plane(worker *self, const decoding *job, int number, decoded_plane *decoded) {
    const plane_header *header = &job->packed.headers[number];
    joined_plane joined = {.header = header, .window = window_of(self, job)};
    plane_decoding plane = {job, number, is_smoothed(self, header), NULL, NULL, &joined};
    decoded->window = joined.window;
    bool done =
        choose_parts(self, &plane) && fic_run_jobs(self, joined.part_count, decode_part, &plane);
    if (!done)
        fic_abandon_guides(job, number);
    for (size_t index = 0; done && index < joined.part_count; index++)
        decoded->convergence = slower_of(decoded->convergence, plane.convergences[index]);
    done =
        done && (plane.smoothed ? fic_smooth_plane(self, job, &joined, &decoded->samples)
                                : fic_round_plane(self, job, &joined.attractor, &decoded->samples));
    fic_free(self, plane.numbers);
    fic_free(self, plane.convergences);
    free_joined(self, &joined);
    return done && fic_advance(self, SMOOTHING_SHARE / job->file.info.channels);
}
