/* What makes a run this run and no other: its model, its keys and the contents of its input files.
 * Keys that name a file record it here. The start compares the ranks, and a resumed run its past.
 */
#ifndef MOR_HOST_SIM_IDENTITY_H
#define MOR_HOST_SIM_IDENTITY_H

#include "host/sim/sim.h"

/* These keys say where a run is computed, and do not change what it gives. */
#define MOR_MACHINE_KEYS "run.backend|run.device|run.threads|cpu.kernel|device.kernel"

/* Records the file that a key names. A run from a checkpoint reads none, and keeps the record. */
void mor_identity_add_input(mor_sim *sim, const mor_setting *key);

/* Gives a notice if a file is there, but is not what the run first read. */
void mor_identity_check_input(mor_sim *sim, const char *key, const char *path,
                              const char *fingerprint);

/* Once all keys are declared: fails unless all ranks have the same identity. */
mor_status mor_identity_compare_ranks(mor_sim *sim);

#endif
