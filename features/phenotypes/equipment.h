/* Gives the cells the columns, the neighbourhood and the force law that their behaviours and
 * signals need, and no more. Binding calls this last. */
#ifndef MOR_FEATURES_PHENOTYPES_EQUIPMENT_H
#define MOR_FEATURES_PHENOTYPES_EQUIPMENT_H

#include "features/phenotypes/values/phenotypes.h"
#include "host/sim/sim.h"

mor_status mor_phenotypes_equip(mor_sim *sim);

/* Returns the column `damage` or `necrotic`, and adds it if it is not there, as when results are
 * read back. For any other name it returns -1. */
mor_column mor_phenotype_state(mor_population *cells, const char *name);

/* Lets a behaviour sense pressure as a rule does, even if no rule does. Call this between steps,
 * and again whenever the cells may have grown. */
mor_status mor_phenotypes_sense_pressure(mor_phenotypes *all);

/* Takes the name of each of a checkpoint's columns in turn, and sees to those that no key or rule
 * may ask for, since a table or a behaviour has brought them. */
void mor_phenotypes_claim_saved(mor_phenotypes *all, const char *name);

/* With time.cut_at_changes, lets the bodies that a schedule or a table makes stay for their exact
 * time, which is otherwise rounded up to whole steps. Call this before a table is read. */
mor_status mor_phenotypes_time_bodies(mor_sim *sim);

#endif
