/* Choosing the kernels for the processor. */
#include "kernels.h"

#ifdef HAS_AVX
#include <cpuid.h>

/* The system must save the wider registers too, which XGETBV tells. */
static fic_instructions best_instructions(void) {
    enum { AVX_STATE = 0x06, AVX512_STATE = 0xE6 };
    const unsigned avx2 = bit_AVX2 | bit_BMI | bit_BMI2;
    const unsigned avx512 = bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL;
    unsigned a, b, c, d, saved;
    __cpuid(1, a, b, c, d);
    if (!(c & bit_OSXSAVE) || !(c & bit_AVX))
        return FIC_VECTORS_128;
    __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    __cpuid_count(7, 0, a, b, c, d); /* every processor with AVX has this leaf */
    if ((saved & AVX_STATE) != AVX_STATE || (b & avx2) != avx2)
        return FIC_VECTORS_128;
    bool widest = (saved & AVX512_STATE) == AVX512_STATE && (b & avx512) == avx512;
    return widest && c & bit_AVX512VNNI ? FIC_AVX512 : FIC_AVX2;
}
#elif defined(HAS_VECTORS_128)
#define best_instructions() FIC_VECTORS_128
#else
#define best_instructions() FIC_PLAIN_C
#endif

fic_instructions fic_instructions_in_use(fic_instructions most) {
    fic_instructions best = best_instructions();
#ifndef HAS_PLAIN_C
    most = FIC_FASTEST;
#endif
    return most > FIC_FASTEST && most < best ? most : best;
}

const kernel_set *fic_kernels(fic_instructions most) {
    static const kernel_set *const sets[FIC_AVX512 + 1] = {
#ifdef HAS_PLAIN_C
        [FIC_PLAIN_C] = &fic_plain_kernels,
#endif
#ifdef HAS_VECTORS_128
        [FIC_VECTORS_128] = &fic_128_kernels,
#endif
#ifdef HAS_AVX
        [FIC_AVX2] = &fic_avx2_kernels,
        [FIC_AVX512] = &fic_avx512_kernels,
#endif
    };
    return sets[fic_instructions_in_use(most)];
}
