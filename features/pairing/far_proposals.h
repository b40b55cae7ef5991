/* Proposals to ghosts, which proposals.c hands over under MPI. The target's rank chooses among
 * them. It lends the target's row to the winner's rank, which calls the rule and sends the row
 * back. */
#ifndef MOR_FEATURES_PAIRING_FAR_PROPOSALS_H
#define MOR_FEATURES_PAIRING_FAR_PROPOSALS_H

#include "features/pairing/pairing.h"

/* Before any is accepted, the first takes them to their targets' ranks, where
 * they are listed after the own ones. The second makes their pairs. */
mor_status mor_far_proposals_send(mor_pairing *pairing, mor_list *senders);
mor_status mor_far_proposals_accept(const mor_pairing *pairing, const mor_list *senders);

#endif
