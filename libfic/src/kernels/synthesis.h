/* From a block's coefficients and guide to its detail: see "The sketch" in docs/format.md. */
#ifndef FIC_SYNTHESIS_H
#define FIC_SYNTHESIS_H

#include "../code.h"
#include "lanes.h"

/* Row `side + frequency` holds that cosine at each pixel of the side, and then zeros. */
typedef float wave_table[2 * ROOT][ROOT];

typedef struct {
    wave_table *waves;     /* for each phase: a finer grid is that many grids of the code's own */
    float steps[2 * ROOT]; /* by the sum of the frequencies, in half waves across a root */
} synthesiser;

/* Only a hybrid plane gets waves, which the caller frees. */
static bool start_synthesiser(worker *self, synthesiser *dct, const plane_header *header,
                              int scale) {
    const double pi = 3.14159265358979323846, fourth_of_15 = 15 * 15 * 15 * 15;
    dct->waves = NULL;
    if (header->mode != HYBRID)
        return true;
    for (int f = 0; f < 2 * ROOT; f++) {
        double weight = 1 + header->tilt * fourth_of_15 / (fourth_of_15 + f * f * f * f);
        dct->steps[f] = step_size_of(header) * (float)(1 / sqrt(weight));
    }
    size_t turn = 4 * ROOT * (size_t)scale; /* the angles that occur are these parts of a turn */
    double *cosines = fic_allocate(self, turn, sizeof(double));
    if (!cosines || !(dct->waves = fic_allocate_zeros(self, (size_t)scale, sizeof(wave_table)))) {
        fic_free(self, cosines);
        return false;
    }
    for (size_t angle = 0; angle < turn; angle++)
        cosines[angle] = cos(2 * pi * (double)angle / (double)turn);
    for (int side = 4; side <= ROOT; side *= 2)
        for (int frequency = 0; frequency < side; frequency++) {
            double height = sqrt((frequency ? 2.0 : 1.0) / side) * 0x1p20;
            size_t angle = (size_t)(frequency * ROOT / side), step = 2 * angle;
            for (int x = 0; x < side; x++)
                for (int phase = 0; phase < scale; phase++) {
                    dct->waves[phase][side + frequency][x] =
                        (float)(rint(cosines[angle] * height) * 0x1p-20);
                    angle += angle + step < turn ? step : step - turn;
                }
        }
    fic_free(self, cosines);
    return true;
}

static void sum_waves(const synthesiser *dct, const part_code *code, const block *own, int phase_y,
                      int phase_x, float *detail) {
    const coefficient *first = code->coefficients + own->first_coefficient;
    const coefficient *stop = first + own->coefficient_count;
    int tall = 1 << own->log_h, wide = 1 << own->log_w, count = 0;
    float (*down)[ROOT] = dct->waves[phase_y] + tall, (*across)[ROOT] = dct->waves[phase_x] + wide;
    for (const coefficient *one = first; one < stop; one++)
        count = MAX(count, one->down + 1);
    for (int x = 0; x < wide; x += LANES) {
        floats lines[ROOT];
        for (int frequency = 0; frequency < count; frequency++)
            lines[frequency] = (floats){0};
        for (const coefficient *one = first; one < stop; one++) {
            float step =
                dct->steps[(one->down * ROOT >> own->log_h) + (one->across * ROOT >> own->log_w)];
            lines[one->down] += (float)one->level * step * load_floats(across[one->across] + x);
        }
        /* A vector that is wider than the block runs into rows that are written after it. */
        for (int y = 0; y < tall; y += 4) {
            floats sums[4] = {0};
            for (int frequency = 0; frequency < count; frequency++) {
                UNROLLED
                for (int row = 0; row < 4; row++)
                    sums[row] += down[frequency][y + row] * lines[frequency];
            }
            UNROLLED
            for (int row = 0; row < 4; row++)
                store_floats(detail + (y + row) * wide + x, sums[row]);
        }
    }
}

INLINE void add_guide(const part_code *code, const block *own, int wide, float *restrict detail) {
    ptrdiff_t stride = code->sketch.width;
    const uint16_t *levels = code->guides[own->guide - 1].levels + own->y * stride + own->x;
    float mean = own->offset, contrast = own->contrast;
    for (int y = 0; y < 1 << own->log_h; y++, levels += stride, detail += wide)
        for (int x = 0; x < wide; x++)
            detail[x] += ((float)levels[x] / GUIDE_UNIT - mean) * contrast;
}

/* The detail's rows have no gaps between them. It needs room for LANES more pixels. */
static void synthesise(const synthesiser *dct, const part_code *code, const block *own, int phase_y,
                       int phase_x, float *detail) {
    if (own->coefficient_count)
        sum_waves(dct, code, own, phase_y, phase_x, detail);
    else
        memset(detail, 0, sizeof *detail << (own->log_h + own->log_w));
    if (!own->guide)
        return;
    switch (own->log_w) { /* constant widths become whole vectors */
    case 2:
        add_guide(code, own, 4, detail);
        break;
    case 3:
        add_guide(code, own, 8, detail);
        break;
    case 4:
        add_guide(code, own, 16, detail);
        break;
    case 5:
        add_guide(code, own, 32, detail);
        break;
    default:
        add_guide(code, own, ROOT, detail);
    }
}

#endif
