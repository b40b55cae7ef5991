/** Exclusive pairs between the agents of two populations, or of one.
 *
 *  Each scheme chooses the pairs, in parallel and the same on any number of threads, and then calls
 *  the model's rule for each. No agent is in two calls at once, so the rule may write both rows.
 */
#ifndef MORULA_PAIRING_H
#define MORULA_PAIRING_H

#include <morula/behaviour.h>

/** Two populations and the rule for their pairs, from mor_pairing_add(). */
typedef struct mor_pairing mor_pairing;

/** Which agent of a pair is meant. */
typedef enum mor_side {
    MOR_SUITOR, /**< the one from `suitors`, which proposes */
    MOR_TARGET  /**< the one from `targets` */
} mor_side;

/** One pair that has been chosen. */
typedef struct mor_match {
    size_t row[2]; /**< of each side */
} mor_match;

/** What happens to the two agents of a pair. */
typedef void (*mor_match_rule)(mor_match *match, const void *context);

/** Lets agents of the two populations form pairs, and names the rule that is called for each.
 *  `context` must outlive the simulation. Call this in `define`. */
MOR_API mor_pairing *mor_pairing_add(mor_population *suitors, mor_population *targets,
                                     mor_match_rule rule, const void *context);

/** For a rule: one side's value in a column, to read and to write. Ids cannot be changed. */
MOR_API double *mor_match_real(mor_match *match, mor_side side, mor_column column);
MOR_API int32_t *mor_match_int(mor_match *match, mor_side side, mor_column column);
MOR_API uint64_t *mor_match_u64(mor_match *match, mor_side side, mor_column column);
MOR_API uint64_t mor_match_id(const mor_match *match, mor_side side);

/** Removes one side, as mor_batch_remove() does. */
MOR_API void mor_match_remove(mor_match *match, mor_side side);

/** Proposes entry `i` to the target in `row`; MOR_NONE does nothing. When the step ends, after new
 *  values and moves but before births and deaths, each target takes the proposal with the lowest
 *  `key`, such as a distance, and then the lowest id. Of a suitor's own proposals only the best
 *  counts. Those by or to an agent that is removed in the step lapse. Within one population, a
 *  proposal must also beat all those made to its suitor, and the one made by its target. */
MOR_API void mor_batch_propose(mor_batch *batch, size_t i, mor_pairing *pairing, size_t row,
                               double key);

/** Makes `count` pairs now, or as many as there can be, with every matching equally likely.
 *  Returns their number. Call this between steps. This and the next do not run under MPI. */
MOR_API size_t mor_pair_at_random(mor_pairing *pairing, size_t count);

/** Each target stands for as many individuals as its integer column `quantity` says. Each suitor
 *  tries the targets in order of id, binds each individual there at first with `probability`, and
 *  stops at the first target that grants its claim. A target grants at most its quantity, to
 *  claimants taken at random, and the quantity falls by one for each. The time is near-linear in
 *  suitors plus targets. Returns the number of pairs. Call this between steps. */
MOR_API size_t mor_pair_by_quantity(mor_pairing *pairing, mor_column quantity, double probability);

#endif
