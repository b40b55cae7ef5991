/* Looks up the names in rules, keys and headings as `tissue` understands them. */
#ifndef MOR_FEATURES_PHENOTYPES_NAMES_H
#define MOR_FEATURES_PHENOTYPES_NAMES_H

#include "features/rules/lookup.h"

/* Its subjects are the simulation's fields and the types that its cells have at each lookup. */
mor_vocabulary mor_tissue_vocabulary(mor_sim *sim);

/* These call mor_word_find() with that vocabulary. */
mor_word_ref mor_find_behaviour(mor_sim *sim, const char *text, mor_hint *hint);
mor_word_ref mor_find_type(mor_sim *sim, const char *text, mor_hint *hint);

#endif
