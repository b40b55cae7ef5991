/** PhysiCell projects: a settings file with its cells and rules, run at its own steps. */
#ifndef MORULA_PHYSICELL_H
#define MORULA_PHYSICELL_H

#include <morula/base.h>

/** Reads the project that the key `physicell.settings` names, and adds its types, substrates and
 * all that its cells do. Each value of the file becomes a key. Call this early in `define`.
 *
 *  Rules can read a column that was added before this call as `custom:NAME`. If it is named like a
 * behaviour, it holds that, and its initial value takes the place of each type's.
 *
 *  A step is one of the project's mechanics. Behaviours that a model adds run at the end of each.
 *  They find a custom variable as the column `custom_NAME`, and a behaviour that a rule or the
 * table of cells sets under its name with _ for all but letters and digits, as in
 * `migration_speed`. A cell to which they give a new diameter keeps that size, one with a new type
 * is transformed, and one whose `dead` they set to 1 begins apoptosis. */
MOR_API mor_status mor_physicell_add(mor_sim *sim);

#endif
