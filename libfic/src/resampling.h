/* Between a picture and one of a whole scale times its size, for smoothing an enlargement.
 *
 * The format leaves this to the decoder. Python's uses Pillow and SciPy, so every sum here has
 * their precision and their order, and gives the same pixels.
 */
#ifndef FIC_RESAMPLING_H
#define FIC_RESAMPLING_H

#include "worker.h"

/* Each pixel of `coarse` becomes the mean of its square in `fine`. */
bool fic_average(worker *self, const picture *fine, const picture *coarse);

/* Averages each pixel with its neighbours over the width of one coarse pixel, in place. */
bool fic_soften(worker *self, const picture *fine, int scale);

/* Adds a bicubic enlargement. The pictures are that window of one with these sides, when coarse. */
bool fic_add_enlarged(worker *self, const picture *coarse, rectangle window, int height, int width,
                      const picture *fine);

#endif
