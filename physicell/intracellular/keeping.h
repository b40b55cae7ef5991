/* The C side of the library's intracellular models. */
#ifndef MOR_PHYSICELL_INTRACELLULAR_KEEPING_H
#define MOR_PHYSICELL_INTRACELLULAR_KEEPING_H

#include "features/physicell/intracellular/model.h"

struct mor_pc_project;

/* Makes the project's models ready for one thread, and moves them to a list of the caller's. */
mor_status mor_pc_take_models(struct mor_pc_project *project, mor_pc_model **kept);

/* The error on which a model's run reports. */
struct mor_error *mor_pc_error_of(mor_sim *sim);

#endif
