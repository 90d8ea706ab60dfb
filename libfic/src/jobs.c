/* Sharing jobs among threads, which last no longer than the jobs do. */
#define _DEFAULT_SOURCE /* for nanosleep */
#include "worker.h"

#if !HAS_THREADS
#define MOST_THREADS 1
#else
#define MOST_THREADS 64
#ifdef _WIN32
#include <process.h>
#include <windows.h>
#else
#include <pthread.h>
#include <time.h>
#endif
#endif

typedef struct {
    job_function job;
    void *context;
    size_t count;
    atomic_size_t next;
    atomic_bool failed;
} job_queue;

typedef struct {
    worker own;
    job_queue *queue;
    size_t failed_job;
#if MOST_THREADS > 1 && defined(_WIN32)
    HANDLE handle;
#elif MOST_THREADS > 1
    pthread_t handle;
#endif
} job_thread;

static void drain(job_thread *thread) {
    job_queue *queue = thread->queue;
    while (!atomic_load(&queue->failed)) {
        size_t number = atomic_fetch_add(&queue->next, 1);
        if (number >= queue->count)
            return;
        if (!queue->job(&thread->own, queue->context, number)) {
            thread->failed_job = number;
            atomic_store(&queue->failed, true);
        }
    }
}

#if MOST_THREADS == 1

static bool start_thread(job_thread *thread) {
    (void)thread;
    return false;
}

static void join_thread(job_thread *thread) {
    (void)thread;
}

static void give_way(void) {
}

#elif defined(_WIN32)

static unsigned __stdcall thread_main(void *thread) {
    drain(thread);
    return 0;
}

static bool start_thread(job_thread *thread) {
    uintptr_t handle = _beginthreadex(NULL, 0, thread_main, thread, 0, NULL);
    thread->handle = (HANDLE)handle;
    return handle != 0;
}

static void join_thread(job_thread *thread) {
    WaitForSingleObject(thread->handle, INFINITE);
    CloseHandle(thread->handle);
}

/* A sleep would last many milliseconds. */
static void give_way(void) {
    SwitchToThread();
}

#else

static void *thread_main(void *thread) {
    drain(thread);
    return NULL;
}

static bool start_thread(job_thread *thread) {
    return pthread_create(&thread->handle, NULL, thread_main, thread) == 0;
}

static void join_thread(job_thread *thread) {
    pthread_join(thread->handle, NULL);
}

static void give_way(void) {
    nanosleep(&(struct timespec){.tv_nsec = 20000}, NULL);
}

#endif

bool fic_run_jobs(worker *self, size_t count, job_function job, void *context) {
    job_queue queue = {.job = job, .context = context, .count = count};
    job_thread threads[MOST_THREADS];
    unsigned wanted = (unsigned)clamp((int64_t)MIN(count, self->threads), 1, MOST_THREADS);
    unsigned started = 0;
    /* If the system refuses a thread, the others do its share. */
    for (; started < wanted; started++) {
        worker own = {.call = self->call,
                      .is_caller = self->is_caller && started == 0,
                      .threads = self->threads / wanted};
        threads[started] = (job_thread){.own = own, .queue = &queue, .failed_job = count};
        if (started > 0 && !start_thread(&threads[started]))
            break;
    }
    drain(&threads[0]);
    const job_thread *first = &threads[0];
    for (unsigned number = 1; number < started; number++) {
        join_thread(&threads[number]);
        first = threads[number].failed_job < first->failed_job ? &threads[number] : first;
    }
    if (first->failed_job < count)
        self->error = first->own.error;
    return first->failed_job == count;
}

/* Jobs begin in order, so with one thread nothing is ever waited for. */
bool fic_wait_for(const milestone *reached, int wanted) {
    for (int now; (now = atomic_load(reached)) < wanted; give_way())
        if (now == ABANDONED)
            return false;
    return true;
}

typedef struct {
    tile_function job;
    void *context;
    int height, width, tile_height, tile_width;
    size_t columns;
} tiling;

static bool run_tile(worker *self, void *context, size_t number) {
    const tiling *tiles = context;
    int top = (int)(number / tiles->columns) * tiles->tile_height;
    int left = (int)(number % tiles->columns) * tiles->tile_width;
    rectangle tile = {top, left, top + MIN(tiles->tile_height, tiles->height - top),
                      left + MIN(tiles->tile_width, tiles->width - left)};
    return fic_advance(self, 0) && tiles->job(self, tiles->context, tile);
}

bool fic_run_tiles(worker *self, int height, int width, int tile_height, int tile_width,
                   tile_function job, void *context) {
    size_t rows = (size_t)divide_up(height, tile_height);
    size_t columns = (size_t)divide_up(width, tile_width);
    tiling tiles = {job, context, height, width, tile_height, tile_width, columns};
    return fic_run_jobs(self, rows * columns, run_tile, &tiles);
}
