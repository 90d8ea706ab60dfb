/* The bound of Banach's fixed-point theorem, with what float32 can add: see docs/proof.md. */
#ifndef FIC_BANACH_H
#define FIC_BANACH_H

#include "common.h"

#define ROUNDING 0x1p-13
#define TOLERANCE 0.5 /* grey levels */

/* Counts a step that moved no pixel by more than `moved`. */
INLINE void count_step(fic_convergence *so_far, double factor, float moved) {
    double from_this_step = (factor * (double)moved + ROUNDING) / (1 - factor);
    double from_last_bound = factor * so_far->bound + ROUNDING;
    so_far->bound = MIN(from_this_step, from_last_bound);
    so_far->steps++;
}

INLINE fic_convergence slower_of(fic_convergence a, fic_convergence b) {
    return (fic_convergence){MAX(a.steps, b.steps), MAX(a.bound, b.bound)};
}

#endif
