/* ficdec decodes a .fic file to a Netpbm picture. It is also the example of how to use libfic. */
#include "fic.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

#define USAGE                                                                                      \
    "usage: ficdec IN.fic OUT [--scale K] [--threads N] [--max-pixels N]\n"                        \
    "OUT ends in .pam, .pgm or .ppm. Either name may be - for a pipe, which gets PAM.\n"

typedef enum { PAM, PGM, PPM } netpbm_kind;

typedef struct {
    uint8_t *data;
    size_t size;
} bytes;

static _Noreturn void fail(const char *name, const char *cause) {
    fprintf(stderr, "ficdec: %s: %s\n", name, cause);
    _Exit(1);
}

static _Noreturn void fail_usage(void) {
    fputs(USAGE, stderr);
    exit(2);
}

static FILE *open_file(const char *name, const char *mode) {
    FILE *file = strcmp(name, "-") != 0 ? fopen(name, mode) : *mode == 'r' ? stdin : stdout;
    if (!file)
        fail(name, strerror(errno));
#ifdef _WIN32
    _setmode(_fileno(file), _O_BINARY);
#endif
    return file;
}

static bytes read_file(const char *name) {
    FILE *file = open_file(name, "rb");
    bytes all = {NULL, 0};
    for (size_t room = 1 << 16; !feof(file); room *= 2) {
        if (room <= all.size || !(all.data = realloc(all.data, room)))
            fail(name, "out of memory");
        all.size += fread(all.data + all.size, 1, room - all.size, file);
        if (ferror(file))
            fail(name, strerror(errno));
    }
    fclose(file);
    return all;
}

static bool ends_in(const char *name, const char *ending) {
    size_t length = strlen(name), ending_length = strlen(ending);
    for (size_t back = 1; back <= ending_length; back++)
        if (back > length ||
            tolower((unsigned char)name[length - back]) != ending[ending_length - back])
            return false;
    return true;
}

static netpbm_kind kind_of(const char *name, uint32_t channels) {
    netpbm_kind kind = ends_in(name, ".pgm") ? PGM : ends_in(name, ".ppm") ? PPM : PAM;
    const char *dot = strrchr(name, '.');
    if (kind == PAM && dot && !strpbrk(dot, "/\\") && !ends_in(name, ".pam"))
        fail(name, "the output is a Netpbm picture, so it should end in .pam, .pgm or .ppm");
    if (kind != PAM && channels % 2 == 0)
        fail(name, "the picture has alpha, which only a .pam file can hold");
    if (kind == PGM && channels == 3)
        fail(name, "the picture has colour, which only a .ppm or .pam file can hold");
    return kind;
}

static void write_header(FILE *file, netpbm_kind kind, const fic_layout *layout) {
    static const char *const types[] = {"GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"};
    unsigned long width = layout->width, height = layout->height, depth = layout->channels;
    int most = layout->sample_type == FIC_UINT8 ? 255 : 65535;
    if (kind == PAM)
        fprintf(file, "P7\nWIDTH %lu\nHEIGHT %lu\nDEPTH %lu\nMAXVAL %d\nTUPLTYPE %s\nENDHDR\n",
                width, height, depth, most, types[depth - 1]);
    else
        fprintf(file, "P%d\n%lu %lu\n%d\n", kind == PGM ? 5 : 6, width, height, most);
}

/* Netpbm's 16-bit samples are big-endian, and grey in a PPM file stands three times. */
static void write_samples(FILE *file, netpbm_kind kind, const fic_layout *layout,
                          const void *pixels) {
    bool deep = layout->sample_type != FIC_UINT8;
    int repeats = kind == PPM && layout->channels == 1 ? 3 : 1;
    if (!deep && repeats == 1) {
        fwrite(pixels, 1, layout->size, file);
        return;
    }
    for (size_t index = 0; index < layout->size >> deep; index++) {
        int sample = deep ? ((const uint16_t *)pixels)[index] : ((const uint8_t *)pixels)[index];
        for (int repeat = 0; repeat < repeats; repeat++) {
            if (deep)
                putc(sample >> 8, file);
            putc(sample & 255, file);
        }
    }
}

static uint64_t number_after(char **flag, uint64_t most) {
    char *end;
    if (!flag[1])
        fail_usage();
    errno = 0;
    unsigned long long number = strtoull(flag[1], &end, 10);
    if (!isdigit((unsigned char)*flag[1]) || *end || number < 1)
        fail(*flag, "it takes a whole number from 1 up");
    if (errno || number > most)
        fail(*flag, "the number is too large");
    return number;
}

int main(int count, char **arguments) {
    fic_options options = {.levels = true};
    const char *names[2];
    int named = 0;
    for (char **one = arguments + 1; one < arguments + count; one++) {
        if (strcmp(*one, "--help") == 0 || strcmp(*one, "-h") == 0)
            return fputs(USAGE, stdout) == EOF;
        if (strcmp(*one, "--scale") == 0)
            options.scale = (uint32_t)number_after(one++, UINT32_MAX);
        else if (strcmp(*one, "--threads") == 0)
            options.threads = (uint32_t)number_after(one++, UINT32_MAX);
        else if (strcmp(*one, "--max-pixels") == 0)
            options.max_pixels = number_after(one++, UINT64_MAX);
        else if (named < 2 && ((*one)[0] != '-' || !(*one)[1]))
            names[named++] = *one;
        else
            fail_usage();
    }
    if (named < 2)
        fail_usage();
    if (strcmp(names[0], names[1]) == 0 && strcmp(names[0], "-") != 0)
        fail(names[1], "it is the input itself");

    bytes file = read_file(names[0]);
    fic_layout layout;
    fic_info info;
    fic_error error;
    if (fic_measure(file.data, file.size, &options, &layout, &error) != FIC_OK ||
        fic_read_info(file.data, file.size, &info, &error) != FIC_OK)
        fail(names[0], error.message);
    netpbm_kind kind = kind_of(names[1], layout.channels);
    void *pixels = malloc(layout.size);
    if (!pixels)
        fail(names[0], "out of memory");
    if (fic_decode(file.data, file.size, &options, pixels, layout.size, NULL, &error) != FIC_OK)
        fail(names[0], error.message);
    if (info.sample_type > FIC_UINT16)
        fprintf(stderr,
                "ficdec: warning: Netpbm holds only levels; the picture's own values are "
                "%.17g + %.17g * level\n",
                info.offset, info.unit);

    FILE *output = open_file(names[1], "wb");
    write_header(output, kind, &layout);
    write_samples(output, kind, &layout, pixels);
    if (ferror(output) || fclose(output) != 0)
        fail(names[1], strerror(errno));
    free(pixels);
    free(file.data);
    return 0;
}
