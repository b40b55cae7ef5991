/* Finds the acts, signals and types that PhysiCell's names stand for. Binding calls this for rules,
 * keys and the headings of a table. */
#ifndef MOR_FEATURES_PHENOTYPES_NAMES_H
#define MOR_FEATURES_PHENOTYPES_NAMES_H

#include "features/phenotypes/values/phenotypes.h"
#include "host/formats/text/hints.h"
#include "host/sim/sim.h"

typedef struct mor_meant {
    int kind;        /* a mor_tissue_behaviour or a mor_tissue_signal; -1 if the text is no name */
    int32_t subject; /* a field or a type */
} mor_meant;

/* These take PhysiCell's names. Where there is none, `hint` gets a likely one. It may be NULL. */
mor_meant mor_find_behaviour(mor_sim *sim, const char *text, mor_hint *hint);
mor_meant mor_find_signal(mor_sim *sim, const char *text, mor_hint *hint);
mor_meant mor_find_type(mor_sim *sim, const char *text, mor_hint *hint);

/* Whether a name is one of PhysiCell's that phenotypes do not have. */
bool mor_is_lacking_behaviour(const char *text);
bool mor_is_lacking_signal(const char *text);

/* Whether a heading is a behaviour's name, or would be if the right types were there. */
bool mor_names_behaviour(mor_sim *sim, const char *text);

/* The type that a behaviour's name turns cells into, or NULL if it is no such name. */
const char *mor_transform_target(const char *text);

#endif
