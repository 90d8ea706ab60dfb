/* From the bytes of a file to a picture.
 *
 * 1. The container is checked, and cut into the payloads of its planes' parts (open.c).
 * 2. Each payload is range-decoded to a code, which is iterated to its attractor (plane.c).
 * 3. The parts' attractors are joined and smoothed (smoothing.c).
 * 4. The planes are merged into the caller's pixels.
 *
 * An exact picture has no planes, and is decoded pixel by pixel instead (exact/).
 */
#include "banach.h"
#include "decoding.h"

enum { ROWS_TO_MERGE = 256 };

typedef struct {
    decoding job;
    decoded_plane planes[MAX_PLANES];
    fic_layout layout;
    char *pixels;
    const void *previous; /* for an exact patch */
} picture_decoding;

static size_t sample_bytes(fic_sample_type type) {
    static const uint8_t bytes[] = {1, 2, 1, 2, 4, 8, 4, 8, 2, 4, 8};
    return bytes[type];
}

fic_layout fic_layout_of(const file_header *file, rectangle region, bool levels) {
    const fic_info *info = &file->info;
    int height = height_of(region), width = width_of(region);
    fic_sample_type type = levels && file->deep ? FIC_UINT16 : info->sample_type;
    return (fic_layout){(uint32_t)width, (uint32_t)height, info->channels, type,
                        area_of(height, width) * info->channels * sample_bytes(type)};
}

static fic_layout layout_of(const decoding *job, const fic_options *options) {
    return fic_layout_of(&job->file, job->region, options->levels);
}

static bool plane_of_start(worker *self, const decoding *job, int plane, decoded_plane *decoded) {
    picture start = {0};
    decoded->window = unscaled(job->region, job->scale);
    decoded->convergence.bound = PEAK;
    bool done = fic_split_start(self, job, plane, decoded->window, &start) &&
                fic_round_plane(self, job, &start, &decoded->samples);
    fic_free(self, start.pixels);
    return done;
}

static bool decode_plane(worker *self, void *context, size_t number) {
    picture_decoding *whole = context;
    if (whole->job.file.coding == EXACT_CODING)
        return plane_of_start(self, &whole->job, (int)number, &whole->planes[number]);
    if (whole->job.file.info.textbook)
        return fic_decode_textbook_plane(self, &whole->job, (int)number, &whole->planes[number]);
    return fic_decode_plane(self, &whole->job, (int)number, &whole->planes[number]);
}

/* Side by side, chroma is read just behind its guides. */
static bool decode_planes(worker *self, picture_decoding *whole) {
    if (HAS_THREADS && planes_may_overlap(&whole->job.file) && self->threads > 1)
        return fic_run_jobs(self, whole->layout.channels, decode_plane, whole);
    for (size_t plane = 0; plane < whole->layout.channels; plane++)
        if (!decode_plane(self, whole, plane))
            return false;
    return true;
}

static bool merge_tile(worker *self, void *context, rectangle tile) {
    const picture_decoding *whole = context;
    const decoding *job = &whole->job;
    fic_layout layout = whole->layout;
    size_t pixel_bytes = layout.channels * sample_bytes(layout.sample_type);
    (void)self;
    for (int y = tile.top; y < tile.bottom; y++) {
        const uint16_t *rows[MAX_PLANES];
        for (uint32_t plane = 0; plane < layout.channels; plane++) {
            rectangle window = scaled(whole->planes[plane].window, job->scale);
            rows[plane] = whole->planes[plane].samples +
                          area_of(job->region.top + y - window.top, width_of(window)) +
                          (job->region.left + tile.left - window.left);
        }
        char *pixels = whole->pixels + ((size_t)y * layout.width + (size_t)tile.left) * pixel_bytes;
        if (layout.sample_type <= FIC_UINT16) {
            job->kernels->merge(&job->file, rows, width_of(tile), pixels);
        } else {
            uint16_t levels[PIXELS_TO_MERGE * MAX_PLANES];
            job->kernels->merge(&job->file, rows, width_of(tile), levels);
            fic_apply_units(&job->file.info, levels, width_of(tile), pixels);
        }
    }
    return true;
}

bool fic_check_buffer(worker *self, fic_layout layout, const void *pixels, size_t room) {
    if (!pixels || room < layout.size)
        return fic_fail(self, FIC_BAD_ARGUMENT, "the pixels need a buffer of %d bytes",
                        (int64_t)layout.size);
    if ((uintptr_t)pixels % sample_bytes(layout.sample_type))
        return fic_fail(self, FIC_BAD_ARGUMENT, "the buffer is not aligned for its samples");
    return true;
}

static bool decode(worker *self, picture_decoding *whole, size_t room) {
    fic_layout layout = whole->layout = layout_of(&whole->job, &self->call->options);
    if (!fic_check_buffer(self, layout, whole->pixels, room))
        return false;
    whole->job.kernels = fic_kernels(self->call->options.instructions);
    if (whole->job.file.coding == EXACT_CODING) {
        const fic_options *options = &self->call->options;
        if (!fic_decode_exact_picture(self, &whole->job, whole->previous, layout, whole->pixels))
            return false;
        /* One step from any start gives the picture, so only the start itself needs planes. */
        whole->planes[0].convergence.steps = options->start ? options->steps : 0;
        if (!options->start || options->steps)
            return true;
    }
    return decode_planes(self, whole) &&
           fic_run_tiles(self, (int)layout.height, (int)layout.width, ROWS_TO_MERGE,
                         PIXELS_TO_MERGE, merge_tile, whole);
}

static fic_convergence finish(worker *self, picture_decoding *whole) {
    fic_convergence slowest = {0, 0};
    for (int plane = 0; plane < MAX_PLANES; plane++) {
        slowest = slower_of(slowest, whole->planes[plane].convergence);
        fic_free(self, whole->planes[plane].samples);
    }
    fic_close(self, &whole->job);
    return slowest;
}

bool fic_decode_picture(worker *self, const file_header *header, const void *previous,
                        void *levels) {
    picture_decoding whole = {.job = {.file = *header}, .pixels = levels, .previous = previous};
    atomic_store(&self->call->progress, 0);
    bool done = fic_open_picture(self, &whole.job) && decode(self, &whole, SIZE_MAX);
    finish(self, &whole);
    return done;
}

fic_status fic_decode(const uint8_t *data, size_t size, const fic_options *options, void *pixels,
                      size_t room, fic_convergence *convergence, fic_error *error) {
    library_call call;
    worker self = fic_begin(&call, options);
    picture_decoding whole = {.pixels = pixels};
    if (fic_open(&self, data, size, &whole.job))
        decode(&self, &whole, room);
    fic_convergence slowest = finish(&self, &whole);
    if (convergence)
        *convergence = slowest;
    return fic_end(&self, error);
}

fic_status fic_measure(const uint8_t *data, size_t size, const fic_options *options,
                       fic_layout *layout, fic_error *error) {
    library_call call;
    worker self = fic_begin(&call, options);
    decoding job;
    *layout = fic_open(&self, data, size, &job) ? layout_of(&job, &call.options) : (fic_layout){0};
    fic_close(&self, &job);
    return fic_end(&self, error);
}

fic_status fic_read_info(const uint8_t *data, size_t size, fic_info *info, fic_error *error) {
    library_call call;
    worker self = fic_begin(&call, NULL);
    file_header header;
    frame_table table;
    *info = (fic_info){0};
    if (fic_read_header(&self, data, size, &header, &table)) {
        *info = header.info;
        info->lossless = table.lossless;
    }
    return fic_end(&self, error);
}

int fic_abi_version(void) {
    return FIC_ABI_VERSION;
}
