/* Decodes many files in one process, so that any build can be compared with Python's decoder.
 *
 * Each line of the input is: instructions, threads, scale, max_pixels, the region's x, y, width and
 * height, and the name of a file. Each line of the output is the message of an error, or else the
 * picture's width, height and channels, the CRC-32 of its pixels, and the number of steps. Of a
 * file with more frames, asked for whole and at scale 1, the CRC-32 of each later one follows.
 */
#include "../src/container.h"

#include <stdio.h>
#include <stdlib.h>

/* In memory of just its size, so that a sanitizer sees any read past its end. */
static uint8_t *read_file(const char *name, size_t *size) {
    FILE *file = fopen(name, "rb");
    if (!file || fseek(file, 0, SEEK_END) != 0)
        exit(1);
    *size = (size_t)ftell(file);
    uint8_t *data = malloc(*size);
    rewind(file);
    if (fread(data, 1, *size, file) != *size)
        exit(1);
    fclose(file);
    return data;
}

static fic_status probe_frames(const uint8_t *data, size_t size, const fic_options *options,
                               uint32_t count, uint32_t *checksums, fic_error *error) {
    fic_frames *frames;
    fic_frame frame;
    fic_status status = fic_open_frames(data, size, options, &frames, error);
    for (uint32_t number = 1; number < count && !status; number++) {
        if ((status = fic_describe_frame(frames, number, &frame, error)))
            break;
        uint8_t *pixels = malloc(frame.layout.size);
        if (!(status = fic_decode_frame(frames, number, pixels, frame.layout.size, error)))
            checksums[number] = fic_checksum(pixels, frame.layout.size);
        free(pixels);
    }
    fic_close_frames(frames);
    return status;
}

static void probe(const uint8_t *data, size_t size, const fic_options *options) {
    fic_layout layout;
    fic_convergence convergence;
    fic_error error;
    fic_info info;
    uint8_t *pixels = NULL;
    bool whole = options->scale == 1 && !options->region.width;
    uint32_t count = whole && !fic_read_info(data, size, &info, NULL) ? info.frames : 1;
    uint32_t *checksums = calloc(count, sizeof *checksums);
    if (fic_measure(data, size, options, &layout, &error) == FIC_OK &&
        fic_decode(data, size, options, pixels = malloc(layout.size), layout.size, &convergence,
                   &error) == FIC_OK &&
        (count == 1 || probe_frames(data, size, options, count, checksums, &error) == FIC_OK)) {
        printf("%u %u %u %u %u", layout.width, layout.height, layout.channels,
               fic_checksum(pixels, layout.size), convergence.steps);
        for (uint32_t number = 1; number < count; number++)
            printf(" %u", checksums[number]);
        puts("");
    } else {
        puts(error.message);
    }
    free(checksums);
    free(pixels);
}

int main(void) {
    fic_options options = {0};
    fic_region *region = &options.region;
    unsigned instructions, max_pixels;
    char name[1024];
    while (scanf("%u %u %u %u %u %u %u %u %1023[^\r\n]", &instructions, &options.threads,
                 &options.scale, &max_pixels, &region->x, &region->y, &region->width,
                 &region->height, name) == 9) {
        size_t size;
        uint8_t *data = read_file(name, &size);
        options.instructions = (fic_instructions)instructions;
        options.max_pixels = max_pixels;
        probe(data, size, &options);
        free(data);
    }
    return 0;
}
