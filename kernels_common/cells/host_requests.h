/* Kernel text: takes in the births and removals that behaviours on the host have asked for. */
#ifndef MOR_KERNELS_COMMON_CELLS_HOST_REQUESTS_H
#define MOR_KERNELS_COMMON_CELLS_HOST_REQUESTS_H

#include "kernels_common/cells/agent.h"
#include "kernels_common/lists/store.h"

/* A mother's births follow each other in the list. The thread of the first makes them all, so that
 * they keep their order. */
MOR_KERNEL void take_host_requests(MOR_GLOBAL const mor_host_request *asked, MOR_STORE_PARAMETERS,
                                   uint64_t count)
{
    const uint64_t first = MOR_THREAD;
    if (first >= count)
        return;
    const uint32_t row = asked[first].row;
    const mor_agent agent = MOR_AGENT_AT(row);
    if (first > 0 && asked[first - 1].row == row && asked[first].kind != MOR_ASKS_REMOVAL)
        return;
    if (asked[first].kind == MOR_ASKS_REMOVAL)
        mor_agent_remove(&agent);
    for (uint64_t i = first; i < count && asked[i].row == row && asked[i].kind != MOR_ASKS_REMOVAL;
         i++)
        if (asked[i].kind == MOR_ASKS_DIVISION)
            mor_agent_divide(&agent, asked[i].spread, asked[i].share, asked[i].square);
        else
            mor_agent_spawn(&agent);
}

#endif
