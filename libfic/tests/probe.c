/* Decodes many files in one process, so that any build can be compared with Python's decoder.
 *
 * Each line of the input is: instructions, threads, scale, max_pixels, the region's x, y, width and
 * height, and the name of a file. Each line of the output is the message of an error, or else the
 * picture's width, height and channels, the CRC-32 of its pixels, and the number of steps.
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

static void probe(const uint8_t *data, size_t size, const fic_options *options) {
    fic_layout layout;
    fic_convergence convergence;
    fic_error error;
    uint8_t *pixels = NULL;
    if (fic_measure(data, size, options, &layout, &error) == FIC_OK &&
        fic_decode(data, size, options, pixels = malloc(layout.size), layout.size, &convergence,
                   &error) == FIC_OK)
        printf("%u %u %u %u %u\n", layout.width, layout.height, layout.channels,
               fic_checksum(pixels, layout.size), convergence.steps);
    else
        puts(error.message);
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
