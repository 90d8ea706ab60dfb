#include "../kernels.h"

#ifdef HAS_AVX
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,bmi,bmi2,lzcnt"))), apply_to = function)
#else
#pragma GCC target("avx2,bmi,bmi2,lzcnt")
#endif
#include "rows.h"
#ifdef __clang__
#pragma clang attribute pop
#endif

const row_reader fic_avx2_rows = {read_changes, read_row};
#endif
