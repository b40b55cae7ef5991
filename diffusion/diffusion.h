/* Takes all fields of a simulation through the phases of a step. The start opens them, and the
 * step calls the rest. */
#ifndef MOR_DIFFUSION_DIFFUSION_H
#define MOR_DIFFUSION_DIFFUSION_H

#include "diffusion/field/field.h"
#include "kernels_cpu/cpu.h"

/* Says whether some field is large enough, and of a kind, to be worth opening a device for. */
bool mor_diffusion_wants_device(const mor_diffusion *diffusion);

/* Gives the reason why no field was stepped on the device, for a notice. */
const char *mor_diffusion_host_reason(const mor_diffusion *diffusion);

/* Chooses each field's method, and makes its plans and memory. `device` may be NULL. One
 * that the user has named takes small fields too. */
mor_status mor_diffusion_open(mor_diffusion *diffusion, struct mor_device *device, bool is_named,
                              mor_cpu_kernel kernel);
void mor_diffusion_free(mor_diffusion *diffusion);

/* These match the phases of core/mechanics/backend.h. Until `finish`, behaviours read the values of
 * the last step. */
mor_status mor_diffusion_prepare(mor_diffusion *diffusion);
void mor_diffusion_feed(mor_diffusion *diffusion);
mor_status mor_diffusion_finish(mor_diffusion *diffusion);

/* With resident cells this takes the place of `feed`. The caller waits for the device before
 * `finish`, and before the host reads a field. */
mor_status mor_diffusion_launch(mor_diffusion *diffusion);

/* With resident cells this must come between `finish` and `commit`, after the last secretion. It
 * queues the sums, so that they can come down with the report of the cells' commit. */
mor_status mor_diffusion_begin_commit(mor_diffusion *diffusion);

/* Gathers the secretion that arrives after the step's diffusion. */
mor_status mor_diffusion_commit(mor_diffusion *diffusion);

#endif
