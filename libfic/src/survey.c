/* Showing a file's blocks to the caller, and counting its bits. */
#include "decoding.h"
#include "exact/exact.h"

enum { BLOCKS_AT_ONCE = 1 << 14 };

typedef struct {
    worker *self;
    fic_block_visitor visit;
    uint32_t plane;
    fic_block *blocks;
    size_t count;
} block_batch;

static bool hand_over(block_batch *batch) {
    size_t count = batch->count;
    batch->count = 0;
    return !count ||
           !batch->visit(batch->self->call->options.context, batch->plane, batch->blocks, count) ||
           fic_fail(batch->self, FIC_CANCELLED, "the survey was cancelled");
}

static bool show(void *context, fic_block one) {
    block_batch *batch = context;
    batch->blocks[batch->count++] = one;
    return batch->count < BLOCKS_AT_ONCE || hand_over(batch);
}

static fic_block shown_block(const block *own, rectangle part) {
    bool has_source = own->type == FIC_MAPPED || own->type == FIC_COPIED;
    return (fic_block){.x = part.left + own->x,
                       .y = part.top + own->y,
                       .width = 1 << own->log_w,
                       .height = 1 << own->log_h,
                       .source_x = has_source ? part.left + own->source_x : 0,
                       .source_y = has_source ? part.top + own->source_y : 0,
                       .contrast = own->contrast,
                       .mean = is_same_size(own->type) && own->fit == PLAIN_FIT ? NAN : own->mean,
                       .offset = NAN,
                       .type = own->type,
                       .isometry = own->isometry,
                       .blur = own->blur,
                       .direction = own->direction,
                       .guide = own->guide};
}

static fic_block shown_textbook_map(const textbook_map *map) {
    return (fic_block){.x = map->x,
                       .y = map->y,
                       .width = map->width,
                       .height = map->height,
                       .source_x = map->domain_x,
                       .source_y = map->domain_y,
                       .contrast = map->contrast,
                       .mean = NAN,
                       .offset = map->offset,
                       .type = map->contrast != 0 ? FIC_MAPPED : FIC_FLAT,
                       .isometry = (uint8_t)map->isometry};
}

static bool survey_plane(const decoding *job, block_batch *batch, fic_plane_facts *facts,
                         bool counts_bits) {
    const plane_header *header = &job->packed.headers[batch->plane];
    int parts = part_count(&job->file);
    *facts = (fic_plane_facts){.step_size = (double)step_size_of(header),
                               .tilt = (uint32_t)header->tilt,
                               .smoothing = header->smoothing,
                               .hybrid = header->mode == HYBRID};
    bool going = true;
    for (int number = 0; going && number < parts; number++) {
        rectangle part = fic_part_rectangle(&job->file, number);
        part_request request = {.header = header,
                                .payload = job->packed.payloads[(int)batch->plane * parts + number],
                                .height = height_of(part),
                                .width = width_of(part),
                                .every_block = batch->visit != NULL,
                                .bits = counts_bits ? facts->bits : NULL,
                                .share = 1 / ((double)parts * job->file.info.channels)};
        part_code code;
        fic_add_guides(job, (int)batch->plane, number, &request);
        facts->bytes += request.payload.size;
        going = job->kernels->read_part(batch->self, &request, &code);
        for (size_t index = 0; going && batch->visit && index < code.block_count; index++)
            going = show(batch, shown_block(&code.blocks[index], part));
        free_code(batch->self, &code);
    }
    return going;
}

static bool survey_textbook_plane(const textbook_plane *plane, block_batch *batch,
                                  fic_plane_facts *facts) {
    uint64_t bits = 0;
    *facts = (fic_plane_facts){.smoothing = plane->smoothing > 0};
    for (int kind = 0; kind < FIC_BIT_KINDS; kind++) {
        facts->bits[kind] = (double)plane->bits[kind];
        bits += plane->bits[kind];
    }
    facts->bytes = (bits + 7) / 8;
    for (size_t index = 0; batch->visit && index < plane->count; index++)
        if (!show(batch, shown_textbook_map(&plane->maps[index])))
            return false;
    return true;
}

/* Only a caller who wants blocks needs the levels and the shifts to be kept. */
static bool read_exact(const decoding *job, const block_batch *batch, exact_window *whole) {
    const file_header *file = &job->file;
    size_t area = area_of(file->height, file->width);
    whole->area = (rectangle){0, 0, file->height, file->width};
    if (batch->visit &&
        !((whole->levels = fic_allocate(batch->self, area, file->info.channels << file->deep)) &&
          (whole->shifts = fic_allocate(batch->self, area / 4 + 1, sizeof(int32_t)))))
        return false;
    return fic_decode_exact(batch->self, file, &job->exact, NULL, *whole, 1);
}

/* The channels share their bytes, which count as the first plane's. */
static bool survey_exact_plane(const decoding *job, exact_window whole, block_batch *batch,
                               fic_plane_facts *facts) {
    *facts = (fic_plane_facts){0};
    for (int part = 0; batch->plane == 0 && part < part_count(&job->file); part++)
        facts->bytes += job->exact.payloads[part].size;
    return !batch->visit || fic_list_exact_blocks(batch->self, &job->file, whole, (int)batch->plane,
                                                  (block_sink){show, batch});
}

fic_status fic_survey(const uint8_t *data, size_t size, const fic_options *options,
                      fic_block_visitor visit, fic_plane_facts planes[4], fic_error *error) {
    library_call call;
    worker self = fic_begin(&call, options);
    decoding job;
    block_batch batch = {.self = &self, .visit = visit};
    exact_window whole = {0};
    bool going = fic_open(&self, data, size, &job) &&
                 (job.file.coding != EXACT_CODING || read_exact(&job, &batch, &whole)) &&
                 (batch.blocks = fic_allocate(&self, BLOCKS_AT_ONCE, sizeof(fic_block)));
    job.kernels = fic_kernels(call.options.instructions);
    for (; going && batch.plane < job.file.info.channels; batch.plane++) {
        fic_plane_facts unwanted, *facts = planes ? &planes[batch.plane] : &unwanted;
        going = job.file.coding == EXACT_CODING ? survey_exact_plane(&job, whole, &batch, facts)
                : job.file.info.textbook
                    ? survey_textbook_plane(&job.textbook[batch.plane], &batch, facts)
                    : survey_plane(&job, &batch, facts, planes != NULL);
        going = going && hand_over(&batch);
    }
    fic_free(&self, whole.levels);
    fic_free(&self, whole.shifts);
    fic_free(&self, batch.blocks);
    fic_close(&self, &job);
    return fic_end(&self, error);
}
