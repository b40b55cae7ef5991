/* Reads and prints configs, which are INI files of keys, for --config and --print-config. */
#ifndef MOR_HOST_SIM_SETTINGS_CONFIG_H
#define MOR_HOST_SIM_SETTINGS_CONFIG_H

#include "host/sim/settings/settings.h"

#include <stdio.h>

mor_status mor_config_read(mor_settings *settings, const char *path);

/* Prints every declared key with its unit and help, in a form that loads again. */
void mor_config_print(const mor_settings *settings, FILE *file);

/* The engine's own words may have any case. Names of types and fields keep theirs. */
void mor_key_normalise(char *name);

#endif
