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
    "usage: ficdec IN.fic OUT [--frame N] [--scale K] [--threads N] [--max-pixels N]\n"            \
    "OUT ends in .pam, .pgm or .ppm. Either name may be - for a pipe, which gets PAM.\n"           \
    "Frames follow each other in OUT, unless --frame picks one, from 0.\n"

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

typedef struct {
    const char *input, *output;
    FILE *file; /* opened only once there is something to write */
    fic_error error;
} conversion;

static void *room_for(const conversion *job, const fic_layout *layout) {
    kind_of(job->output, layout->channels); /* a wrong ending is told before the work */
    void *pixels = malloc(layout->size);
    if (!pixels)
        fail(job->input, "out of memory");
    return pixels;
}

static void write_picture(conversion *job, const fic_info *info, const fic_layout *layout,
                          const void *pixels) {
    if (info->sample_type > FIC_UINT16)
        fprintf(stderr,
                "ficdec: warning: Netpbm holds only levels; the picture's own values are "
                "%.17g + %.17g * level\n",
                info->offset, info->unit);
    if (!job->file)
        job->file = open_file(job->output, "wb");
    netpbm_kind kind = kind_of(job->output, layout->channels);
    write_header(job->file, kind, layout);
    write_samples(job->file, kind, layout, pixels);
}

static void convert_frames(conversion *job, bytes file, const fic_options *options, uint32_t first,
                           uint32_t stop) {
    fic_frames *frames;
    fic_frame frame;
    if (fic_open_frames(file.data, file.size, options, &frames, &job->error) != FIC_OK)
        fail(job->input, job->error.message);
    for (uint32_t number = first; number < stop; number++) {
        if (fic_describe_frame(frames, number, &frame, &job->error) != FIC_OK)
            fail(job->input, job->error.message);
        void *pixels = room_for(job, &frame.layout);
        if (fic_decode_frame(frames, number, pixels, frame.layout.size, &job->error) != FIC_OK)
            fail(job->input, job->error.message);
        write_picture(job, &frame.info, &frame.layout, pixels);
        free(pixels);
    }
    fic_close_frames(frames);
}

static uint64_t number_after(char **flag, uint64_t least, uint64_t most) {
    char *end;
    if (!flag[1])
        fail_usage();
    errno = 0;
    unsigned long long number = strtoull(flag[1], &end, 10);
    if (!isdigit((unsigned char)*flag[1]) || *end || number < least)
        fail(*flag, least ? "it takes a whole number from 1 up" : "it takes a whole number");
    if (errno || number > most)
        fail(*flag, "the number is too large");
    return number;
}

int main(int count, char **arguments) {
    fic_options options = {.levels = true};
    const char *names[2];
    int named = 0;
    int64_t chosen = -1;
    for (char **one = arguments + 1; one < arguments + count; one++) {
        if (strcmp(*one, "--help") == 0 || strcmp(*one, "-h") == 0)
            return fputs(USAGE, stdout) == EOF;
        if (strcmp(*one, "--scale") == 0)
            options.scale = (uint32_t)number_after(one++, 1, UINT32_MAX);
        else if (strcmp(*one, "--threads") == 0)
            options.threads = (uint32_t)number_after(one++, 1, UINT32_MAX);
        else if (strcmp(*one, "--max-pixels") == 0)
            options.max_pixels = number_after(one++, 1, UINT64_MAX);
        else if (strcmp(*one, "--frame") == 0)
            chosen = (int64_t)number_after(one++, 0, UINT32_MAX - 1);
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
    conversion job = {.input = names[0], .output = names[1]};
    fic_info info;
    fic_layout layout;
    if (fic_measure(file.data, file.size, &options, &layout, &job.error) != FIC_OK ||
        fic_read_info(file.data, file.size, &info, &job.error) != FIC_OK)
        fail(job.input, job.error.message);
    if (chosen > 0 || (chosen < 0 && info.frames > 1)) {
        convert_frames(&job, file, &options, (uint32_t)(chosen < 0 ? 0 : chosen),
                       chosen < 0 ? info.frames : (uint32_t)chosen + 1);
    } else {
        void *pixels = room_for(&job, &layout);
        if (fic_decode(file.data, file.size, &options, pixels, layout.size, NULL, &job.error))
            fail(job.input, job.error.message);
        write_picture(&job, &info, &layout, pixels);
        free(pixels);
    }
    if (ferror(job.file) || fclose(job.file) != 0)
        fail(job.output, strerror(errno));
    free(file.data);
    return 0;
}
