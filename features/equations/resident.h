/* Steps the systems of one behaviour in resident cells, all in one kernel, with the results of
 * mor_cell_system_step(). A cell that fails there leaves the step to the host, which explains. */
#ifndef MOR_FEATURES_EQUATIONS_RESIDENT_H
#define MOR_FEATURES_EQUATIONS_RESIDENT_H

#include "features/equations/system.h"
#include "features/one_cell/formulas.h"

/* This must be the first member of the behaviour's context, and of its feature's state. */
typedef struct mor_resident_systems {
    mor_formula_kernel kernel;
    mor_cell_system *first;
    const char *fault;   /* why the host takes over after a fault */
    mor_text_shape last; /* of the launch whose sums are to be read, or zeros */
} mor_resident_systems;

/* Gives a launcher to the behaviour that was added last. */
void mor_resident_systems_open(mor_resident_systems *own, mor_sim *sim, const char *title,
                               const char *fault);

/* This is the hook on_store[MOR_ON_COMMITTED]. It passes the kernel's sums to the watches. */
mor_status mor_resident_systems_report(void *state);

#endif
