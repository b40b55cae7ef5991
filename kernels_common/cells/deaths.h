/* Kernel text: the deaths of resident cells. As in core/agents/deaths.c, the k-th of the last
 * survivors fills the k-th hole. A prefix sum of the flags numbers both. The shape's count is that
 * from before the births. */
#ifndef MOR_KERNELS_COMMON_CELLS_DEATHS_H
#define MOR_KERNELS_COMMON_CELLS_DEATHS_H

#include "kernels_common/cells/rows.h"
#include "kernels_common/search/grid.h"

MOR_FN bool is_going(const mor_agent *agent)
{
    return agent->row < agent->store->count && mor_agent_is_removed(agent);
}

/* This is launched over the whole table of the prefix sum. */
MOR_KERNEL void flag_removed(MOR_GLOBAL uint32_t *starts, MOR_STORE_PARAMETERS)
{
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    starts[MOR_THREAD] = is_going(&agent);
}

MOR_KERNEL void list_holes(MOR_GLOBAL const uint32_t *starts, MOR_GLOBAL const uint32_t *totals,
                           MOR_GLOBAL uint32_t *holes, MOR_STORE_PARAMETERS)
{
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    if (is_going(&agent))
        holes[start_of(starts, totals, MOR_THREAD)] = MOR_THREAD;
}

/* A thread takes one of the rows past the survivors. */
MOR_KERNEL void fill_holes(MOR_GLOBAL const uint32_t *starts, MOR_GLOBAL const uint32_t *totals,
                           MOR_GLOBAL const uint32_t *holes, MOR_STORE_PARAMETERS,
                           uint32_t survivors, uint32_t deaths)
{
    const mor_agent agent = MOR_AGENT_AT(survivors + MOR_THREAD);
    if (MOR_THREAD >= deaths || is_going(&agent) || has_early_faults(requests))
        return;
    const uint32_t passed =
        start_of(starts, totals, agent.row) - start_of(starts, totals, survivors);
    const mor_agent hole = MOR_AGENT_AT(holes[MOR_THREAD - passed]);
    for (uint32_t column = 0; column < store.columns; column++)
        put_bits(&hole, column, load_bits(&agent, column, column));
}

/* Lists some columns of the cells that are going, in any order, for the lineage. The report's word
 * `counter` numbers them. */
MOR_KERNEL void gather_removed(MOR_GLOBAL uint64_t *words, MOR_STORE_PARAMETERS,
                               const mor_column_list list, uint32_t counter)
{
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    if (!is_going(&agent))
        return;
    const uint64_t place = MOR_ATOMIC_ADD_WORD(requests + counter, 1) * list.count;
    for (uint32_t k = 0; k < list.count; k++)
        words[place + k] = load_bits(&agent, list.columns[k], list.columns[k]);
}

/* Gives a value to the dead whose real column is still below 0. */
MOR_KERNEL void stamp_bodies(MOR_STORE_PARAMETERS, double value, int32_t column)
{
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    if (MOR_THREAD < store.count && mor_agent_old_int(&agent, (int)store.dead) &&
        mor_agent_old_real(&agent, column) < 0)
        mor_agent_put_real(&agent, column, value);
}

#endif
