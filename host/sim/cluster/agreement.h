/* Checks that all ranks were asked for the same thing. The command lines and the start of a
 * simulation call it, since ranks that differ would make one run that is nobody's. */
#ifndef MOR_HOST_SIM_CLUSTER_AGREEMENT_H
#define MOR_HOST_SIM_CLUSTER_AGREEMENT_H

#include "core/base/words.h"
#include "core/cluster/cluster.h"

void mor_terms_add(mor_world *world, mor_words *terms, const char *name, const char *value);

/* Fails on all ranks if any has other terms than the first, and names one. It frees `terms`. */
mor_status mor_ranks_agree(mor_world *world, mor_words *terms);

#endif
