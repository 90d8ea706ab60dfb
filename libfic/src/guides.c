/* Where the parts' guides are kept, for the planes that follow them. */
#include "decoding.h"

void fic_add_guides(const decoding *job, int plane, int part, part_request *request) {
    request->guides = job->guides ? job->guides + part * MOST_GUIDES : NULL;
    request->own_guide = job->guides && plane < MOST_GUIDES ? request->guides + plane : NULL;
}

void fic_abandon_guides(const decoding *job, int plane) {
    for (int part = 0; job->guides && plane < MOST_GUIDES && part < part_count(&job->file); part++)
        atomic_store(&job->guides[part * MOST_GUIDES + plane].rows, ABANDONED);
}

void fic_drop_guides(worker *self, const decoding *job, int part) {
    for (int plane = 0; job->guides && plane < MOST_GUIDES; plane++) {
        part_guide *guide = &job->guides[part * MOST_GUIDES + plane];
        fic_free(self, guide->levels);
        guide->levels = NULL;
    }
}
