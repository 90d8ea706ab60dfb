#include "../kernels.h"

#ifdef HAS_PLAIN_C
#define LANES 1
#define KERNELS fic_plain_kernels
#include "all.h"
#endif
