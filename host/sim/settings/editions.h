/* An edition is a set of defaults. It changes only keys that a user could set one by one. */
#ifndef MOR_HOST_SIM_SETTINGS_EDITIONS_H
#define MOR_HOST_SIM_SETTINGS_EDITIONS_H

#include <stdint.h>

enum { MOR_NEWEST_EDITION = 2 };

/* Returns the default that an edition gives a key, or NULL if it keeps that of the first. */
const char *mor_edition_default(int64_t edition, const char *name);

#endif
