/** Equations in each cell, which users give by keys. */
#ifndef MORULA_EQUATIONS_H
#define MORULA_EQUATIONS_H

#include <morula/base.h>

/** Adds the ODEs, SBML models and Boolean networks of the keys `type.NAME.ode.COLUMN`,
 * `type.NAME.sbml` and `type.NAME.boolean`, with their columns, as behaviours. It adds nothing if
 * no such key is set. Call this in `define`, after mor_phenotypes_add(). */
MOR_API mor_status mor_equations_add(mor_sim *sim);

#endif
