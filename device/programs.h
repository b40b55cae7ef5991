/* Describes the built-in programs to a driver. */
#ifndef MOR_DEVICE_PROGRAMS_H
#define MOR_DEVICE_PROGRAMS_H

#include "device/api.h"

/* `program` is a MOR_PROGRAM_name, and `precision` is the run's. */
mor_program_def mor_program_def_of(int program, mor_precision precision);

#endif
