/* Columns of a user's own, which rules read and write as custom:NAME. They come from the keys
 * column.NAME, from the model's code, or from a table through input.keep. */
#ifndef MOR_FEATURES_PHENOTYPES_OWN_COLUMNS_H
#define MOR_FEATURES_PHENOTYPES_OWN_COLUMNS_H

#include "features/phenotypes/values/phenotypes.h"
#include "host/sim/sim.h"

/* Declares each key column.NAME that is set, and adds its column. */
void mor_own_columns_declare(mor_sim *sim);

/* Adds such a column, and declares column.NAME.division if that is set. */
void mor_own_column_add(mor_sim *sim, const char *name, double initial);

/* Whether a name is that of a column which is added later, if a behaviour or a signal needs it. */
bool mor_is_engines_column(const char *name);

/* The columns of numbers that rules can name, in order; or -1 after the last. */
mor_column mor_named_column(const mor_population *cells, size_t index);

/* Whether a rule may write a column: it holds real numbers that the engine does not keep itself. */
bool mor_rules_may_write(const mor_phenotypes *all, mor_column column);

/* Whether a rule of a type senses a column, and whether one sets it. */
bool mor_rules_read_column(const mor_phenotypes *all, int32_t type, mor_column column);
bool mor_rules_write_column(const mor_phenotypes *all, int32_t type, mor_column column);

#endif
