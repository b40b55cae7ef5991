/* The step of a simulation is a list of passes, which host/run/step.c fills with the engine's own
 * and runs in order. A feature adds passes of its own, with their own periods, by
 * mor_step_insert(). */
#ifndef MOR_HOST_SIM_STEP_LIST_H
#define MOR_HOST_SIM_STEP_LIST_H

#include "core/step/pass.h"
#include "host/sim/sim.h"

/* An entry of this phase is not timed apart, and counts only toward the step as a whole. */
#define MOR_PHASE_UNTIMED MOR_PHASE_STEPS

typedef struct mor_step_entry {
    mor_pass pass;
    mor_phase phase; /* of the profile, toward which its time counts */
    /* This is called on the simulation's thread, on every rank, in each step in which the pass is
     * due. It is given the entry's `pass`, to hand on to mor_pass_run(). */
    mor_status (*run)(void *state, const mor_pass *pass);
    void *state;
    /* This is called in place of `run` while the cells are resident on a device, and may be the
     * same function. An entry without it keeps them on the host. */
    mor_status (*launch)(void *state, const mor_pass *pass);
} mor_step_entry;

/* The entries ahead of this one see what the last step and the operations have left, and the step's
 * number has not risen yet. Those from it on are the engine's forces, behaviours and diffusion. */
#define MOR_STEP_SUBSTEPS "substeps"

/* Copies entries into the step, ahead of the first entry named `before`, or at the end if that is
 * NULL. All of them get the given state. Call this while the model is being defined. */
mor_status mor_step_insert(mor_sim *sim, const char *before, const mor_step_entry *entries,
                           size_t count, void *state);

#endif
