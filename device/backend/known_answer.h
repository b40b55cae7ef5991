/* A short test of a device, which `auto` runs before it takes one. */
#ifndef MOR_DEVICE_BACKEND_KNOWN_ANSWER_H
#define MOR_DEVICE_BACKEND_KNOWN_ANSWER_H

#include "core/world/world.h"

/* Opens the device, builds a grid and sums forces on it, compares the moves, and closes it. */
mor_status mor_device_check_answer(const char *backend, int index, mor_precision precision,
                                   mor_error *error);

#endif
