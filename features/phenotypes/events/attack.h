/* Simulates attacks in continuous time, by Gillespie's method. A cell starts on each cell in
 * contact at its rate, keeps at it for an exponentially distributed time, and may start again
 * within the same step. step.c calls this. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_ATTACK_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_ATTACK_H

#include "features/phenotypes/events/family.h"

/* Takes a living member's attacks on to the time `end`, and sends the damage to its victims. */
void mor_attack(mor_member *member, double end);

/* Flags the living cells that attack, or may start to. */
void mor_find_attackers(const mor_batch_view *view, int32_t *flags);

#endif
