#include "../kernels.h"

#ifdef HAS_AVX
#include <immintrin.h>

#define TARGET "avx512f,avx512dq,avx512bw,avx512vl,avx512vnni,bmi,bmi2,lzcnt,popcnt"
#define LANES 16
#define KERNELS fic_avx512_kernels
#include "all.h"
#endif
