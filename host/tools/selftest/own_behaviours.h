/* The model of the trial of a user's behaviours: a MOR_BEHAVIOUR, which the device compiles, and
 * one in plain C beside it. */
#ifndef MOR_HOST_TOOLS_SELFTEST_OWN_BEHAVIOURS_H
#define MOR_HOST_TOOLS_SELFTEST_OWN_BEHAVIOURS_H

#include <morula/base.h>

/* Call this in `define`. The cells are about `diameter` wide. */
void mor_trial_add_behaviours(mor_sim *sim, double diameter);

#endif
