/* One call of the library as a thread sees it: its errors, its memory, its jobs and its progress.
 *
 * A function that can fail returns false or NULL, and leaves the cause in the worker's error.
 */
#ifndef FIC_WORKER_H
#define FIC_WORKER_H

#include "common.h"

#include <stdatomic.h>

#if defined(FIC_NO_THREADS) || defined(__wasm__)
#define HAS_THREADS 0
#else
#define HAS_THREADS 1
#endif

typedef struct {
    fic_options options; /* with the defaults filled in */
    atomic_size_t memory;
    atomic_uint progress;
    atomic_bool cancelled;
} library_call;

typedef struct {
    library_call *call;
    bool is_caller;
    unsigned threads; /* that this worker's jobs may use, its own included */
    fic_error error;
} worker;

worker fic_begin(library_call *call, const fic_options *options);
fic_status fic_end(const worker *self, fic_error *error);

/* In the message, %d stands for an int64_t and %s for a string. */
bool fic_fail(worker *self, fic_status status, const char *message, ...);

/* Aligned for any vector, and not cleared. */
void *fic_allocate(worker *self, size_t count, size_t size);
void *fic_allocate_zeros(worker *self, size_t count, size_t size);
void fic_free(worker *self, void *memory);

/* Asks for large pages. Taking and freeing small ones would keep threads waiting for each other. */
void fic_will_fill(void *memory, size_t bytes);

/* A list's memory, moved if that is needed to give it room for `more` items after `count`. */
void *fic_with_room(worker *self, void *items, size_t count, size_t *room, size_t more,
                    size_t size);

bool fic_new_picture(worker *self, picture *made, int height, int width);

/* Adds a share of the whole call to its progress. Fails if the call is cancelled. */
bool fic_advance(worker *self, double share);

/* Runs jobs 0 to count − 1 on the worker's threads. Of those that fail, the first gives the error.
 */
typedef bool (*job_function)(worker *self, void *context, size_t number);
bool fic_run_jobs(worker *self, size_t count, job_function job, void *context);

/* How far a job has come, for later jobs of the same run to wait for. */
typedef atomic_int milestone;
enum { ABANDONED = -1 };

/* Fails only if the earlier job has, whose error is then the run's. */
bool fic_wait_for(const milestone *reached, int wanted);

/* The same for the tiles of a picture, which are of the given size except at its edges. */
typedef bool (*tile_function)(worker *self, void *context, rectangle tile);
bool fic_run_tiles(worker *self, int height, int width, int tile_height, int tile_width,
                   tile_function job, void *context);

#endif
