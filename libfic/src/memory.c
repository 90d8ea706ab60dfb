/* All working memory is taken here, and counted against the caller's limit. */
#define _DEFAULT_SOURCE /* for madvise */
#include "worker.h"

#include <stdlib.h>

#ifdef __linux__
#include <sys/mman.h>
#endif

#define ALIGNMENT 64

/* The padding that alignment leaves must not hide an overrun from the address sanitizer. */
#ifdef __has_feature
#if __has_feature(address_sanitizer)
#define SANITIZED
#endif
#endif
#if defined(SANITIZED) || defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>
#define FORBID(memory, bytes) ASAN_POISON_MEMORY_REGION(memory, bytes)
#define ALLOW(memory, bytes) ASAN_UNPOISON_MEMORY_REGION(memory, bytes)
#else
#define FORBID(memory, bytes)
#define ALLOW(memory, bytes)
#endif

/* Lies just before the memory that is handed out. */
typedef struct {
    void *taken;
    size_t bytes;
} receipt;

static void *take(worker *self, size_t count, size_t size, bool cleared) {
    uint64_t limit = self->call->options.max_memory;
    bool fits = count <= SIZE_MAX / 2 / size;
    size_t bytes = fits ? count * size : 0, padded = bytes + sizeof(receipt) + ALIGNMENT;
    size_t in_use = atomic_fetch_add(&self->call->memory, bytes) + bytes;
    bool allowed = !limit || in_use <= limit;
    char *taken = !fits || !allowed ? NULL : cleared ? calloc(1, padded) : malloc(padded);
    if (!taken) {
        atomic_fetch_sub(&self->call->memory, bytes);
        if (allowed)
            fic_fail(self, FIC_OUT_OF_MEMORY, "out of memory");
        else
            fic_fail(self, FIC_OVER_LIMIT,
                     "decoding needs more memory than the limit of %d bytes; raise max_memory",
                     (int64_t)limit);
        return NULL;
    }
    char *memory = taken + sizeof(receipt);
    memory += (ALIGNMENT - (uintptr_t)memory % ALIGNMENT) % ALIGNMENT;
    memcpy(memory - sizeof(receipt), &(receipt){taken, bytes}, sizeof(receipt));
    FORBID(taken, padded);
    ALLOW(memory, bytes);
    return memory;
}

void *fic_allocate(worker *self, size_t count, size_t size) {
    return take(self, count, size, false);
}

void *fic_allocate_zeros(worker *self, size_t count, size_t size) {
    return take(self, count, size, true);
}

void fic_will_fill(void *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
    const size_t page = (size_t)1 << 21, skipped = (page - (uintptr_t)memory % page) % page;
    if (memory && bytes >= 4 * page)
        madvise((char *)memory + skipped, (bytes - skipped) / page * page, MADV_HUGEPAGE);
#else
    (void)memory, (void)bytes;
#endif
}

void fic_free(worker *self, void *memory) {
    if (!memory)
        return;
    receipt given;
    ALLOW((char *)memory - sizeof given, sizeof given);
    memcpy(&given, (char *)memory - sizeof given, sizeof given);
    atomic_fetch_sub(&self->call->memory, given.bytes);
    free(given.taken);
}

void *fic_with_room(worker *self, void *items, size_t count, size_t *room, size_t more,
                    size_t size) {
    if (items && count + more <= *room)
        return items;
    size_t larger = MAX(2 * *room, count + more);
    void *moved = fic_allocate(self, larger, size);
    if (moved && items)
        memcpy(moved, items, count * size);
    fic_free(self, items);
    *room = larger;
    return moved;
}

bool fic_new_picture(worker *self, picture *made, int height, int width) {
    *made = (picture){fic_allocate(self, area_of(height, width), sizeof(float)), height, width};
    return made->pixels != NULL;
}
