/* The schemes of pairing share the proposals, and the call of a model's rule for a pair.
 * proposals.c, far_proposals.c and random_pairs.c use it. */
#ifndef MOR_FEATURES_PAIRING_PAIRING_H
#define MOR_FEATURES_PAIRING_PAIRING_H

#include "core/agents/columns.h"
#include "core/step/pass.h"
#include "core/step/searcher.h"

#include <morula/pairing.h>

/* The number of the random stream of random pairs, which proposals.c claims. */
enum { MOR_PAIR_STREAM = 6 };

typedef struct mor_proposal {
    size_t target; /* its row + 1; 0 for none */
    double key;
    uint64_t id; /* the suitor's */
} mor_proposal;

struct mor_pairing {
    mor_population *sides[2];
    mor_match_rule rule;
    const void *context;
    mor_buffer proposals; /* for each suitor; zero between steps */
    mor_buffer best;      /* for each target, atomic_uint: a suitor's row + 1; zero between steps */
    const uint32_t *winners; /* the same, or a device's, once all offers are made */
    atomic_bool proposed;
    mor_sorter orders[2];
    mor_buffer grants;
};

static inline bool mor_is_one_population(const mor_pairing *pairing)
{
    return pairing->sides[MOR_SUITOR] == pairing->sides[MOR_TARGET];
}

/* Puts the proposal at `index` to the target in row `to`, which keeps the best. */
void mor_proposal_offer(const mor_pairing *pairing, size_t index, size_t to);

/* A model's rule may change both agents of a pair in place, and may remove either. */
extern const mor_pass mor_matching_pass;

/* Calls the rule, within that pass. mor_matches_end() is due after the last call. */
void mor_match_make(const mor_pairing *pairing, size_t suitor, size_t target, int thread);
mor_status mor_matches_end(const mor_pairing *pairing);

#endif
