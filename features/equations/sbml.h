/* The SBML models of all types: it starts them in new cells, and keeps them in checkpoints. */
#ifndef MOR_FEATURES_EQUATIONS_SBML_H
#define MOR_FEATURES_EQUATIONS_SBML_H

#include "features/equations/system.h"

/* Reads the model that a key names, for the type of a system, and adds its columns. `absolute` is
 * the solver's tolerance. */
void mor_type_sbml_add(mor_cell_system *system, const char *key, const char *path, double absolute);

/* Call this once the types' own ODEs are in their systems. */
void mor_type_sbml_join_all(mor_sim *sim);

bool mor_is_sbml_column(mor_sim *sim, mor_column column);

#endif
