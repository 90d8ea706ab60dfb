/* Reaching any frame of a file, from its key frame or from the frame that was decoded last. */
#include "decoding.h"
#include "fields.h"

#include <stdlib.h>

#define NO_FRAME UINT32_MAX

struct fic_frames {
    library_call call; /* whose options always ask for levels */
    bool gives_levels;
    file_header first;
    frame_entry *entries;
    uint32_t held;        /* which frame `levels` holds */
    void *levels, *spare; /* both of the size of that frame; the spare is made when it is needed */
};

static worker resume(fic_frames *frames) {
    atomic_store(&frames->call.cancelled, false);
    return (worker){
        .call = &frames->call, .is_caller = true, .threads = MAX(frames->call.options.threads, 1)};
}

static bool open_frames(worker *self, const uint8_t *data, size_t size, fic_frames *frames) {
    const fic_options *options = &frames->call.options;
    fic_region region = options->region;
    if (options->scale > 1 || options->start || region.x | region.y | region.width | region.height)
        return fic_fail(self, FIC_BAD_ARGUMENT,
                        "only the first frame can have a scale, a region or a start");
    decoding job;
    if (fic_open(self, data, size, &job) &&
        (frames->entries = fic_allocate(self, job.file.info.frames, sizeof(frame_entry)))) {
        frames->first = job.file;
        fic_list_frames(self, &job.file, &job.frames, frames->entries);
    }
    fic_close(self, &job);
    return frames->entries != NULL;
}

fic_status fic_open_frames(const uint8_t *data, size_t size, const fic_options *options,
                           fic_frames **frames, fic_error *error) {
    fic_frames *own = *frames = calloc(1, sizeof *own);
    library_call no_call;
    worker self = fic_begin(own ? &own->call : &no_call, options);
    if (own && open_frames(&self, data, size, own)) {
        own->gives_levels = own->call.options.levels;
        own->call.options.levels = true;
        own->held = NO_FRAME;
    } else if (own) {
        fic_close_frames(own);
        *frames = NULL;
    } else {
        fic_fail(&self, FIC_OUT_OF_MEMORY, "out of memory");
    }
    return fic_end(&self, error);
}

static void forget_frame(worker *self, fic_frames *frames) {
    fic_free(self, frames->levels);
    fic_free(self, frames->spare);
    frames->levels = frames->spare = NULL;
    frames->held = NO_FRAME;
}

void fic_close_frames(fic_frames *frames) {
    if (!frames)
        return;
    worker self = resume(frames);
    forget_frame(&self, frames);
    fic_free(&self, frames->entries);
    free(frames);
}

/* The header, and the body, of a frame's key frame. */
static bool find_key(worker *self, const fic_frames *frames, uint32_t number, file_header *key) {
    const fic_info *first = &frames->first.info;
    *key = frames->first;
    if (number >= first->frames)
        return fic_fail(self, FIC_BAD_ARGUMENT, "there is no frame %d; they are numbered 0 to %d",
                        (int64_t)number, (int64_t)first->frames - 1);
    const frame_entry *entry = &frames->entries[frames->entries[number].key];
    if (entry->key)
        fic_take_picture_header(&(field_reader){self, entry->header}, key);
    if (entry->has_first_metadata)
        memcpy(key->info.metadata, first->metadata, sizeof first->metadata);
    key->info.frames = first->frames;
    key->info.loop = first->loop;
    key->body = entry->body;
    return (uint64_t)key->height * (uint64_t)key->width <=
               SIZE_MAX / (2 * MAX_PLANES * sizeof(double)) ||
           fic_fail(self, FIC_OUT_OF_MEMORY, "out of memory");
}

static fic_layout whole_layout(const file_header *header, bool levels) {
    return fic_layout_of(header, (rectangle){0, 0, header->height, header->width}, levels);
}

fic_status fic_describe_frame(fic_frames *frames, uint32_t number, fic_frame *frame,
                              fic_error *error) {
    worker self = resume(frames);
    file_header key;
    *frame = (fic_frame){0};
    if (find_key(&self, frames, number, &key))
        *frame = (fic_frame){key.info, whole_layout(&key, frames->gives_levels),
                             (double)frames->entries[number].microseconds / 1000,
                             frames->entries[number].key};
    return fic_end(&self, error);
}

static bool reach(worker *self, fic_frames *frames, uint32_t number, const file_header *key) {
    size_t size = whole_layout(key, true).size;
    if (frames->held > number || frames->held < frames->entries[number].key) {
        forget_frame(self, frames);
        if (!(frames->levels = fic_allocate(self, size, 1)) ||
            !fic_decode_picture(self, key, NULL, frames->levels))
            return false;
        frames->held = frames->entries[number].key;
    }
    for (; frames->held < number; frames->held++) {
        fic_chunk body = frames->entries[frames->held + 1].body;
        if (!body.size)
            continue;
        if (!frames->spare && !(frames->spare = fic_allocate(self, size, 1)))
            return false;
        void *next = memcpy(frames->spare, frames->levels, size);
        if (!fic_apply_changes(self, key, body, frames->levels, next))
            return false;
        frames->spare = frames->levels;
        frames->levels = next;
    }
    return true;
}

static void hand_over(const fic_frames *frames, const fic_info *info, fic_layout layout,
                      char *pixels) {
    if (layout.sample_type <= FIC_UINT16) {
        memcpy(pixels, frames->levels, layout.size);
        return;
    }
    size_t row_samples = (size_t)layout.width * layout.channels;
    for (size_t y = 0; y < layout.height; y++)
        fic_apply_units(info, (const uint16_t *)frames->levels + y * row_samples, (int)layout.width,
                        pixels + y * (layout.size / layout.height));
}

fic_status fic_decode_frame(fic_frames *frames, uint32_t number, void *pixels, size_t room,
                            fic_error *error) {
    worker self = resume(frames);
    file_header key;
    if (find_key(&self, frames, number, &key)) {
        fic_layout layout = whole_layout(&key, frames->gives_levels);
        if (fic_check_buffer(&self, layout, pixels, room) && reach(&self, frames, number, &key))
            hand_over(frames, &key.info, layout, pixels);
    }
    return fic_end(&self, error);
}
