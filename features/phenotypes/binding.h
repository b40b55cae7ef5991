/* The host's side of features/phenotypes/phenotypes.h: keys, names and rules. */
#ifndef MOR_FEATURES_PHENOTYPES_BINDING_H
#define MOR_FEATURES_PHENOTYPES_BINDING_H

#include "features/phenotypes/phenotypes.h"
#include "host/sim/sim.h"

/* The most columns that binding adds. */
enum { MOR_PHENOTYPE_COLUMNS = 8 };

/* A key such as type.NAME.attack.OTHER, whose other type may come only with the table. */
typedef struct mor_pair_key {
    int32_t type;
    mor_act act;
    const char *name, *other;
    double *value;
} mor_pair_key;

/* A phenotype with the default of every base value, or NULL. */
mor_phenotype *mor_phenotype_make(mor_sim *sim, int32_t type);

/* Once the cells and all their types are there: resolves names, and adds the columns that are
 * needed. */
mor_status mor_phenotypes_bind(mor_sim *sim);
mor_status mor_phenotypes_equip(mor_sim *sim);

/* Whether cells can turn into a type. */
bool mor_is_reached(const mor_phenotypes *all, int32_t type);
void mor_phenotypes_free(mor_phenotypes *all);

/* The column `damage` or `necrotic`, made on first use, as when results are read back; else -1. */
mor_column mor_phenotype_state(mor_population *cells, const char *name);

typedef struct mor_meant {
    int kind;        /* a mor_act or a mor_signal; -1 if the text is no name */
    int32_t subject; /* a field or a type */
} mor_meant;

/* These take PhysiCell's names. Where there is none, `*nearest` gets the most like one. */
mor_meant mor_find_behaviour(mor_sim *sim, const char *text, const char **nearest);
mor_meant mor_find_signal(mor_sim *sim, const char *text, const char **nearest);
mor_meant mor_find_type(mor_sim *sim, const char *text, const char **nearest);

/* Whether a heading is a behaviour's name, or would be if the right types were there. */
bool mor_names_behaviour(mor_sim *sim, const char *text);

/* PhysiCell's second version has one name for eating both kinds of dead cell. */
enum { MOR_EAT_DEAD = MOR_ACTS };

/* The type that a behaviour's name turns cells into, or NULL if it is no such name. */
const char *mor_transform_target(const char *text);

#endif
