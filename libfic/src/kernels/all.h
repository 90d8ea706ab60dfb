/* The kernels, in the order of docs/format.md. The file that includes this one sets their number of
 * LANES, the name of their set, and any TARGET that the compiler must be told of. */

#define PRAGMA_OF(text) _Pragma(#text)
#define PRAGMA(text) PRAGMA_OF(text)
#if defined(TARGET) && defined(__clang__)
PRAGMA(clang attribute push(__attribute__((target(TARGET))), apply_to = function))
#elif defined(TARGET)
PRAGMA(GCC target(TARGET))
#endif

#include "tree.h"

#include "attractor.h"

#include "ramps.h"

#include "network.h"

#include "gated_network.h"

#include "deep_network.h"

#include "wiener_filter.h"

#include "merging.h"

#if defined(TARGET) && defined(__clang__)
#pragma clang attribute pop
#endif

const kernel_set KERNELS = {read_part, iterate,    ramp_blocks,   filter, filter_gated,
                            refine,    apply_taps, round_samples, merge};
