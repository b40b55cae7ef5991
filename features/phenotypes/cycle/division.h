/* Divisions that a model's own behaviour or Python asks for, and not a type's keys. */
#ifndef MOR_FEATURES_PHENOTYPES_CYCLE_DIVISION_H
#define MOR_FEATURES_PHENOTYPES_CYCLE_DIVISION_H

#include "features/phenotypes/values/phenotypes.h"

/* Does the work of mor_birth_divide(). Both cells start their age and their cycle anew, and with
 * division.regrowth they regrow. With division.follows_type they obey their mother's keys too,
 * though a `how` takes the place of her spread and distance. */
void mor_cycle_divide(mor_population *cells, mor_birth *birth, const mor_division *how);

/* Gives the daughter of such a division another type, at the start of whose cycle she then is. */
void mor_cycle_change_daughter(const mor_phenotypes *all, mor_birth *birth, int32_t type);

/* Whether such divisions may happen, and would obey the types' keys. */
bool mor_program_may_divide(const mor_phenotypes *all);

/* The end of a notice about a key that such divisions would not obey; or an empty text. */
const char *mor_hint_at_program(const mor_phenotypes *all);

#endif
