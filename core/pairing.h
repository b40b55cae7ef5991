/* What the schemes of pairing share. */
#ifndef MOR_CORE_PAIRING_H
#define MOR_CORE_PAIRING_H

#include "core/population.h"

#include <morula/pairing.h>

struct mor_pairing {
    mor_population *sides[2];
    mor_match_rule rule;
    const void *context;
    mor_buffer proposals; /* for each suitor; zero between steps */
    mor_buffer best;      /* for each target, atomic_uint: a suitor's row + 1; zero between steps */
    atomic_bool proposed;
    mor_sorter orders[2];
    mor_buffer grants;
};

/* Calls the rule. mor_matches_end() is due after the last one. */
void mor_match_make(const mor_pairing *pairing, size_t suitor, size_t target, int thread);
mor_status mor_matches_end(const mor_pairing *pairing);

/* Makes room for a pass's proposals. */
mor_status mor_pairings_prepare(mor_world *world);

/* Settles the proposals, between a commit's new values and its births. */
mor_status mor_pairings_commit(mor_world *world);
void mor_pairings_free(mor_world *world);

#endif
