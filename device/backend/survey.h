/* Drives the kernels of kernels_common/forces/survey.h. Each job is queued by one call, and its
 * results are there after the device's next wait, so that resident cells need no wait for them. */
#ifndef MOR_DEVICE_BACKEND_SURVEY_H
#define MOR_DEVICE_BACKEND_SURVEY_H

#include "device/backend/cell_buffers.h"

typedef struct mor_device_survey {
    mor_device_grid grid;
    /* A job's table may still be on its way when the other job begins, so each has its own. */
    mor_cell_buffers surveyed, counted;
    mor_device_array shares, results, counts;
} mor_device_survey;

/* Tells whether one grid can hold the cells. If not, the CPU has the words for that error. */
bool mor_device_can_survey(const mor_population *cells, const mor_survey_plan *plan);

mor_status mor_device_survey_begin(mor_device_survey *self, const mor_mechanics *mechanics,
                                   mor_population *cells, const mor_survey_plan *plan);

/* For resident cells: gives the estimate for one cell in `one_in`, as MOR_FASTEST_CONTACTS. */
mor_status mor_device_estimate_begin(mor_device_survey *self, const mor_mechanics *mechanics,
                                     mor_population *cells, const mor_survey_plan *plan,
                                     uint64_t one_in);

/* Gives the MOR_SURVEY_RESULTS. */
static inline const double *mor_device_survey_results(const mor_device_survey *self)
{
    return self->results.pinned.host;
}

/* Counts the cells of a kind, such as MOR_COUNT_LARGER, for so many limits that double in turn. */
mor_status mor_device_count_begin(mor_device_survey *self, const mor_mechanics *mechanics,
                                  mor_population *cells, uint32_t kind, double limit,
                                  uint32_t limits);

static inline const uint32_t *mor_device_counts(const mor_device_survey *self)
{
    return self->counts.pinned.host;
}

void mor_device_survey_release(mor_device_survey *self);

#endif
