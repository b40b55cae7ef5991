/* Gives the fields their starting values, from keys or from files. The start calls this once they
 * have their memory. */
#ifndef MOR_HOST_IO_INPUT_FIELDS_READ_H
#define MOR_HOST_IO_INPUT_FIELDS_READ_H

#include "host/sim/sim.h"

mor_status mor_start_fields(mor_sim *sim);

#endif
