/* Declares and checks the keys that the engine itself has. The start calls most of these, and
 * features declare keys that name files. */
#ifndef MOR_HOST_SIM_KEYS_H
#define MOR_HOST_SIM_KEYS_H

#include "host/sim/sim.h"

#include <morula/keys.h>

#define MOR_SWC_SUFFIXES ".swc|.swc.gz"

/* The file that a key names. One from a config is looked for beside the config first. */
const char *mor_key_resolve_path(mor_sim *sim, mor_setting *key);

/* Declares the keys that the model's `define` may depend on, and those that may depend on it. */
void mor_declare_run_keys(mor_sim *sim);
void mor_declare_engine_keys(mor_sim *sim);
void mor_declare_input_keys(mor_sim *sim);

/* Declares a key that holds the name of a file, and returns its path or NULL. */
const char *mor_declare_path_key(mor_sim *sim, const char *name, const char *help);

/* Checks the engine's keys against each other, once none is known to be misspelt. */
mor_status mor_resolve_engine_keys(mor_sim *sim);

/* The same for the keys of fields and lattices, which need the space. */
mor_status mor_resolve_field_keys(mor_sim *sim);

/* The cells' `on_type`. */
void mor_declare_type_keys(mor_population *cells, int32_t type);

#endif
