/* From a plane's attractor to its finished samples: "Smoothing" in docs/format.md. */
#include "decoding.h"
#include "resampling.h"

enum { TILE_WIDTH = 1024, TILE_HEIGHT = 512, LEAST_TILE_HEIGHT = 128 };

typedef struct {
    const decoding *job;
    const joined_plane *plane;
    const picture *target;
    uint16_t *samples;
    ramp_shape ramps;
    int scale;
    bool odd;
} smoothing_pass;

static bool new_samples(worker *self, const picture *of, uint16_t **samples) {
    *samples = fic_allocate(self, area_of(of->height, of->width), sizeof(uint16_t));
    fic_will_fill(*samples, area_of(of->height, of->width) * sizeof(uint16_t));
    return *samples != NULL;
}

static bool round_tile(worker *self, void *context, rectangle tile) {
    const smoothing_pass *pass = context;
    (void)self;
    pass->job->kernels->round_samples(pixel_at(pass->target, tile.top, 0),
                                      area_of(height_of(tile), tile.right),
                                      pass->samples + area_of(tile.top, tile.right));
    return true;
}

bool fic_round_plane(worker *self, const decoding *job, const picture *from, uint16_t **samples) {
    if (!new_samples(self, from, samples))
        return false;
    smoothing_pass pass = {.job = job, .target = from, .samples = *samples};
    int rows = divide_up(TILE_HEIGHT * TILE_WIDTH, from->width);
    return fic_run_tiles(self, from->height, from->width, rows, from->width, round_tile, &pass);
}

static bool ramp_part(worker *self, void *context, size_t index) {
    const smoothing_pass *pass = context;
    const part_outlines *part = &pass->plane->parts[index];
    if (part->odd == pass->odd)
        pass->job->kernels->ramp_blocks(&pass->ramps, part->blocks, part->count, pass->scale,
                                        pass->target);
    return fic_advance(self, 0);
}

/* The parts take turns as on a chessboard, since a ramp reads the part beside its own. */
static bool ramp_parts(worker *self, smoothing_pass pass) {
    if (!fic_run_jobs(self, pass.plane->part_count, ramp_part, &pass))
        return false;
    pass.odd = true;
    return fic_run_jobs(self, pass.plane->part_count, ramp_part, &pass);
}

static bool ramp(worker *self, const decoding *job, const joined_plane *plane,
                 const picture *target, int scale) {
    float limit = (float)(3.5 * (double)step_size_of(plane->header));
    ramp_shape ramps = {shortest_ramped_side(plane->header), ROOT * scale, 0.25f, limit};
    return ramp_parts(self, (smoothing_pass){job, plane, target, NULL, ramps, scale, false});
}

/* Widens each step between blocks to two of the code's own pixels. */
static bool close_seams(worker *self, const decoding *job, const joined_plane *plane) {
    ramp_shape ramps = {1, job->scale, 0.6f, PEAK * ROOT};
    return ramp_parts(
        self, (smoothing_pass){job, plane, &plane->attractor, NULL, ramps, job->scale, false});
}

static bool first_samples(worker *self, const kernel_set *kernels, const filter_request *request,
                          uint16_t *samples) {
    rectangle frame = request->frame;
    if (request->header->smoothing != RAMPS_ALONE)
        return (request->header->gated ? kernels->filter_gated : kernels->filter)(self, request,
                                                                                  samples);
    for (int y = 0; y < height_of(frame); y++)
        kernels->round_samples(pixel_at(request->ramped, frame.top + y, frame.left),
                               (size_t)width_of(frame), samples + area_of(y, width_of(frame)));
    return true;
}

static bool filter_tile(worker *self, void *context, rectangle tile) {
    const smoothing_pass *pass = context;
    const kernel_set *kernels = pass->job->kernels;
    const picture *ramped = pass->target;
    const plane_header *header = pass->plane->header;
    int margin = filters_margin(header);
    rectangle frame = overlap((rectangle){tile.top - margin, tile.left - margin,
                                          tile.bottom + margin, tile.right + margin},
                              (rectangle){0, 0, ramped->height, ramped->width});
    filter_request request = {header, ramped, &pass->plane->classes, frame};
    bool alone = height_of(tile) == ramped->height && width_of(tile) == ramped->width;
    uint16_t *samples =
        alone ? pass->samples
              : fic_allocate(self, area_of(height_of(frame), width_of(frame)), sizeof(uint16_t));
    bool done = samples && first_samples(self, kernels, &request, samples) &&
                (header->smoothing != DEEP_SMOOTHING || kernels->refine(self, &request, samples)) &&
                (!header->tap_count || kernels->apply_taps(self, &request, samples));
    if (alone)
        return done;
    for (int y = tile.top; done && y < tile.bottom; y++)
        memcpy(pass->samples + area_of(y, ramped->width) + tile.left,
               samples + area_of(y - frame.top, width_of(frame)) + (tile.left - frame.left),
               (size_t)width_of(tile) * sizeof(uint16_t));
    fic_free(self, samples);
    return done;
}

/* Of a picture of the code's own size, which is used up. */
static bool smooth(worker *self, const decoding *job, const joined_plane *plane,
                   const picture *target, uint16_t **samples) {
    if (!ramp(self, job, plane, target, 1) || !new_samples(self, target, samples))
        return false;
    smoothing_pass pass = {.job = job, .plane = plane, .target = target, .samples = *samples};
    bool few_tiles =
        area_of(target->height, target->width) / self->threads < TILE_HEIGHT * TILE_WIDTH;
    int share = divide_up(target->height, 2 * (int)self->threads) * 2;
    int rows = few_tiles && self->threads > 1 ? (int)clamp(share, LEAST_TILE_HEIGHT, TILE_HEIGHT)
                                              : TILE_HEIGHT;
    rows *= MAX(TILE_WIDTH / 2 / target->width, 1); /* or a thin picture would have tiny tiles */
    return fic_run_tiles(self, target->height, target->width, rows, TILE_WIDTH, filter_tile, &pass);
}

/* Brings the mean of each of the code's own pixels nearer to its smoothed sample. */
static bool correct(worker *self, const decoding *job, const joined_plane *plane,
                    const uint16_t *smoothed, const picture *coarse) {
    if (!fic_average(self, &plane->attractor, coarse))
        return false;
    for (size_t index = 0; index < area_of(coarse->height, coarse->width); index++)
        coarse->pixels[index] = (float)smoothed[index] / SAMPLE_UNIT - coarse->pixels[index];
    return fic_add_enlarged(self, coarse, plane->window, job->file.height, job->file.width,
                            &plane->attractor);
}

/* The networks know only the code's own grid. So they run there and their result is put back, which
 * keeps the attractor's detail between the code's pixels. */
static bool smooth_enlarged(worker *self, const decoding *job, const joined_plane *plane,
                            uint16_t **samples) {
    const picture *fine = &plane->attractor;
    bool first_version = plane->header->version == 1;
    picture coarse;
    uint16_t *smoothed = NULL;
    bool done =
        fic_new_picture(self, &coarse, height_of(plane->window), width_of(plane->window)) &&
        fic_average(self, fine, &coarse) && smooth(self, job, plane, &coarse, &smoothed) &&
        ramp(self, job, plane, fine, job->scale) &&
        (first_version ? close_seams(self, job, plane) : fic_soften(self, fine, job->scale));
    for (int round = 0; done && round < (first_version ? 2 : 3); round++)
        done = correct(self, job, plane, smoothed, &coarse);
    fic_free(self, coarse.pixels);
    fic_free(self, smoothed);
    return done && fic_round_plane(self, job, fine, samples);
}

bool fic_smooth_plane(worker *self, const decoding *job, joined_plane *plane, uint16_t **samples) {
    enum { FREE, CLEAR, OPAQUE };
    const picture *attractor = &plane->attractor;
    size_t pinned = plane->header->role == ALPHA ? area_of(attractor->height, attractor->width) : 0;
    uint8_t *pins = fic_allocate(self, pinned, 1);
    if (!pins)
        return false;
    for (size_t index = 0; index < pinned; index++) {
        float value = attractor->pixels[index];
        pins[index] = value == 0 ? CLEAR : value == PEAK ? OPAQUE : FREE;
    }
    bool done = job->scale == 1 ? smooth(self, job, plane, attractor, samples)
                                : smooth_enlarged(self, job, plane, samples);
    for (size_t index = 0; done && index < pinned; index++)
        if (pins[index] != FREE)
            (*samples)[index] = pins[index] == OPAQUE ? WHITE : 0;
    fic_free(self, pins);
    return done;
}
