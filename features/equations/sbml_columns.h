/* Gives each value of a type's SBML model its place in the cells, and compiles how they start. */
#ifndef MOR_FEATURES_EQUATIONS_SBML_COLUMNS_H
#define MOR_FEATURES_EQUATIONS_SBML_COLUMNS_H

#include "features/equations/sbml_model.h"

/* `absolute` is the solver's tolerance, against which the starting values are judged. */
mor_status mor_type_sbml_add_columns(mor_type_sbml *own, double absolute);

/* Gives a notice for each column that a rule senses, and that an assignment rule takes from an
 * input. Call it once the rules are bound. */
void mor_type_sbml_notice_sensed_rules(const mor_type_sbml *own);

#endif
