/* Units as people type them after a number: "4 d", "0.04 /h", "100 um^2/s". The parsers of keys and
 * of schedules call it. */
#ifndef MOR_HOST_SIM_SETTINGS_UNITS_H
#define MOR_HOST_SIM_SETTINGS_UNITS_H

#include <stdbool.h>

/* Turns a value in the `typed` unit into one in the `wanted` unit. False if they differ in
 * dimension, or one cannot be read. The word "amount" may be left out. */
bool mor_unit_convert(const char *typed, const char *wanted, double *value);

/* The same into um and minutes, whatever the dimension. */
bool mor_unit_to_base(const char *typed, double *value);

#endif
