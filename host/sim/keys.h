/* Kinds of key that only the engine declares, and their parsers' shared parts. */
#ifndef MOR_HOST_SIM_KEYS_H
#define MOR_HOST_SIM_KEYS_H

#include "host/sim/sim.h"

#include <morula/keys.h>

const char *mor_parse_real_key(const mor_setting *key, const char *text);
const char *mor_parse_integer_key(const mor_setting *key, const char *text);

/* A number as people type it: with a decimal comma where that is clear, and with a unit if the
 * key's `unit` is um or min. */
bool mor_parse_typed_real(const char *text, const char *unit, double *value);

const char *mor_parse_any_key(const mor_setting *key, const char *text);

#define MOR_SWC_SUFFIXES ".swc|.swc.gz"

enum { MOR_MOST_PARTS = 6 };

typedef struct mor_parts {
    char text[MOR_LONGEST_VALUE + 1];
    char *at[MOR_MOST_PARTS];
    int count; /* 0 if there are too many */
} mor_parts;

/* Splits at commas, and trims. */
void mor_parts_split(mor_parts *parts, const char *text);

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
mor_status mor_resolve_lattices(mor_sim *sim);

/* Gives the fields their starting values, once they have their memory. */
mor_status mor_start_fields(mor_sim *sim);

/* The cells' `on_type`. */
void mor_declare_type_keys(mor_population *cells, int32_t type);

#endif
