#include "../kernels.h"

#ifdef HAS_AVX
#include <immintrin.h>

#define TARGET "avx2,bmi,bmi2,lzcnt,popcnt"
#define LANES 8
#define KERNELS fic_avx2_kernels
#include "all.h"
#endif
