#include "worker.h"

#include <stdarg.h>

#define WHOLE_PROGRESS 0x1p30

worker fic_begin(library_call *call, const fic_options *options) {
    fic_options *own = &call->options;
    *own = options ? *options : (fic_options){0};
    own->max_pixels = own->max_pixels ? own->max_pixels : FIC_DEFAULT_MAX_PIXELS;
    own->scale = MAX(own->scale, 1);
    atomic_init(&call->memory, 0);
    atomic_init(&call->progress, 0);
    atomic_init(&call->cancelled, false);
    return (worker){.call = call, .is_caller = true, .threads = MAX(own->threads, 1)};
}

fic_status fic_end(const worker *self, fic_error *error) {
    if (error)
        *error = self->error;
    return self->error.status;
}

/* Written backwards from `end`. printf would be most of the WebAssembly build. */
static const char *digits_of(uint64_t number, char *end) {
    *--end = '\0';
    do
        *--end = (char)('0' + number % 10);
    while (number /= 10);
    return end;
}

bool fic_fail(worker *self, fic_status status, const char *message, ...) {
    char *text = self->error.message, *last = text + sizeof self->error.message - 1;
    va_list arguments;
    va_start(arguments, message);
    for (; *message && text < last; message++) {
        if (*message != '%') {
            *text++ = *message;
            continue;
        }
        char digits[24];
        const char *piece = *++message == 's' ? va_arg(arguments, const char *)
                                              : digits_of((uint64_t)va_arg(arguments, int64_t),
                                                          digits + sizeof digits);
        while (*piece && text < last)
            *text++ = *piece++;
    }
    va_end(arguments);
    *text = '\0';
    self->error.status = status;
    return false;
}

bool fic_advance(worker *self, double share) {
    library_call *call = self->call;
    if (!call->options.progress)
        return true;
    unsigned added = (unsigned)(share * WHOLE_PROGRESS);
    double done = (atomic_fetch_add(&call->progress, added) + added) / WHOLE_PROGRESS;
    if (self->is_caller && !atomic_load(&call->cancelled) &&
        call->options.progress(call->options.context, MIN(done, 1)))
        atomic_store(&call->cancelled, true);
    return !atomic_load(&call->cancelled) ||
           fic_fail(self, FIC_CANCELLED, "decoding was cancelled");
}
