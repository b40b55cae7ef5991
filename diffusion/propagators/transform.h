/* Complex FFTs of a batch of lines, in place, by FFTW. A build may leave FFTW out. Only spectral.c
 * runs the transforms.
 *
 * The plans are estimated, not timed, and use no threads of their own. Timing or threads would make
 * the last bits vary from run to run. */
#ifndef MOR_DIFFUSION_PROPAGATORS_TRANSFORM_H
#define MOR_DIFFUSION_PROPAGATORS_TRANSFORM_H

#include "core/world/world.h"

typedef struct mor_transform {
    mor_precision precision;
    void *plans[2]; /* The forward plan and the backward plan. */
} mor_transform;

bool mor_has_transforms(void);

/* Plans for lines that lie interleaved in `work`. Call mor_transform_free() even after a
 * failure. */
mor_status mor_transform_plan(mor_transform *transform, mor_precision precision, int length,
                              int lines, void *work, mor_error *error);
void mor_transform_free(mor_transform *transform);

void mor_transform_run(const mor_transform *transform, bool backward, void *work);

#endif
