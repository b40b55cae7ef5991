/* Declares and checks the keys that the engine itself has. The start calls most of these, and
 * features declare keys that name files. */
#ifndef MOR_HOST_SIM_KEYS_H
#define MOR_HOST_SIM_KEYS_H

#include "host/sim/sim.h"

#include <morula/keys.h>

#define MOR_SWC_SUFFIXES ".swc|.swc.gz"

/* The file that a key names. One from a config is looked for beside the config first. */
const char *mor_key_resolve_path(mor_sim *sim, mor_setting *key);

const char *mor_parse_bool_key(const mor_setting *key, const char *text);

/* The target of a key that sets something of a type, whose data may move. */
typedef struct mor_type_target {
    mor_population *cells;
    int32_t type;
} mor_type_target;

mor_type_target *mor_type_target_new(mor_sim *sim, int32_t type);

/* NAME, in a key of the form type.NAME.leaf; or NULL. */
const char *mor_type_in_key(mor_sim *sim, const char *key);

/* The cells' type of that name, or -1. */
int32_t mor_type_of_key(const mor_sim *sim, const char *key);

/* Declares the keys that the model's `define` may depend on, and those that may depend on it. */
void mor_declare_run_keys(mor_sim *sim);
void mor_declare_engine_keys(mor_sim *sim);
void mor_declare_input_keys(mor_sim *sim);

/* The edition, the seed, the precision and the backend are declared before `define`. These give
 * them other defaults there. */
void mor_default_edition(mor_sim *sim, const char *edition);
void mor_default_seed(mor_sim *sim, const char *seed);
void mor_default_to_float_on_cpu(mor_sim *sim);

/* Declares a key that holds a whole number above 0, or `auto`, which stands for -1. It is 1 by
 * default. */
void mor_declare_substeps_key(mor_sim *sim, int64_t *value, const char *name, int most,
                              const char *help);

/* Declares a key that holds a vector, is 0 by default, and may be scheduled. If only x and y are
 * given, z is NAN. */
void mor_declare_direction_key(mor_sim *sim, double value[3], const char *name, const char *help);

/* Declares a key that holds any text, and is empty by default. */
mor_setting *mor_declare_text_key(mor_sim *sim, const char *name, const char *help);

/* Declares a key that holds the name of a file, and returns its path or NULL. */
const char *mor_declare_path_key(mor_sim *sim, const char *name, const char *help);

/* Declares the value of held voxels, which is NAN for `none`. */
void mor_declare_hold_key(mor_sim *sim, double *value, const char *name, unsigned flags,
                          const char *help);

/* Declares a key by which `morula converge` asks for more substeps than `auto` would take. */
void mor_declare_substep_factor_key(mor_sim *sim, double *factor, const char *name);

/* Checks the engine's keys against each other, once none is known to be misspelt. */
mor_status mor_resolve_engine_keys(mor_sim *sim);

/* The same for the keys of fields and lattices, which need the space. */
mor_status mor_resolve_field_keys(mor_sim *sim);

/* The cells' `on_type`. */
void mor_declare_type_keys(mor_population *cells, int32_t type);

/* A key that the model has declared under the same name stays the model's. */
static inline bool mor_key_is_free(mor_sim *sim, const char *name)
{
    const mor_setting *key = name ? mor_settings_find(&sim->settings, name) : NULL;
    return name && !(key && key->parse);
}

#endif
