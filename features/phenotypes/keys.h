/* The keys of cell types, which are the base values of their behaviours. feature.c declares them,
 * and binding reads them. */
#ifndef MOR_FEATURES_PHENOTYPES_KEYS_H
#define MOR_FEATURES_PHENOTYPES_KEYS_H

#include "features/phenotypes/values/phenotypes.h"
#include "host/sim/sim.h"

/* A key such as type.NAME.attack.OTHER, whose other type may come only with the table. */
typedef struct mor_pair_key {
    int32_t type;
    mor_tissue_behaviour behaviour;
    const char *name, *other;
    double *value;
    int32_t other_type; /* Only an affinity has this, once the cells are equipped. */
} mor_pair_key;

/* Returns the other type of a key. If there is none, it rejects the key and returns -1. */
int32_t mor_other_type_of(mor_sim *sim, const mor_pair_key *key);

/* Gives a type a phenotype in which every base value is the default. It returns NULL on failure. */
mor_phenotype *mor_phenotype_make(mor_sim *sim, int32_t type);

/* Declares the keys of the type `cell`, and of every type that a key names. */
void mor_phenotypes_declare_keys(mor_sim *sim);

#endif
