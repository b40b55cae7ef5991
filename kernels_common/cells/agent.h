/* Kernel text: the calls by which a pass reaches one resident cell. agent_on_host.h has their
 * twins, so a text that uses only these serves the CPU too. shape.h describes the store. */
#ifndef MOR_KERNELS_COMMON_CELLS_AGENT_H
#define MOR_KERNELS_COMMON_CELLS_AGENT_H

#include "kernels_common/cells/atomics.h"

#include "core/agents/fixed_rule.h"
#include "core/step/edits.h"
#include "kernels_common/cells/shape.h"
#include "kernels_common/kernel_list.h"
#include "kernels_common/maths/random.h"

/* A kernel on the store takes these first. The host gives MOR_STORE_ARGUMENTS. */
#define MOR_STORE_PARAMETERS \
    MOR_GLOBAL uint64_t *planes, MOR_GLOBAL uint64_t *requests, const mor_store_shape store

MOR_FN MOR_GLOBAL uint64_t *mor_store_words(MOR_GLOBAL uint64_t *planes,
                                            const mor_store_shape *store, uint32_t plane)
{
    return planes + (uint64_t)plane * store->capacity;
}

MOR_FN MOR_GLOBAL double *mor_store_reals(MOR_GLOBAL uint64_t *planes, const mor_store_shape *store,
                                          uint32_t plane)
{
    return (MOR_GLOBAL double *)mor_store_words(planes, store, plane);
}

MOR_FN MOR_GLOBAL int32_t *mor_store_ints(MOR_GLOBAL uint64_t *planes, const mor_store_shape *store,
                                          uint32_t plane)
{
    return (MOR_GLOBAL int32_t *)mor_store_words(planes, store, plane);
}

MOR_FN bool mor_has_second_copy(uint32_t column)
{
    return column == MOR_PLANE_TYPE || column > MOR_PLANE_Z;
}

/* Gives the plane that has a column's values with this step's writes. */
MOR_FN uint32_t mor_next_plane(const mor_store_shape *store, uint32_t column)
{
    return mor_has_second_copy(column) ? store->columns + column : column;
}

MOR_FN uint32_t mor_move_plane(const mor_store_shape *store, uint32_t axis)
{
    return 2 * store->columns + MOR_AFTER_MOVES + axis;
}

MOR_FN void mor_report_add(MOR_GLOBAL uint64_t *requests, uint32_t word, uint64_t count)
{
    MOR_ATOMIC_ADD_WORD(requests + word, count);
}

/* Keeps the largest of some values of 0 or more, as its bits, which order as it does. */
MOR_FN void mor_report_raise(MOR_GLOBAL uint64_t *requests, uint32_t word, double value)
{
    const uint64_t bits = mor_bits_of(value + 0.0);
    MOR_ATOMIC_RAISE_WORD(requests + word, bits);
}

typedef struct mor_agent {
    MOR_GLOBAL uint64_t *planes;
    MOR_GLOBAL uint64_t *requests;
    const mor_store_shape *store;
    uint32_t row;
} mor_agent;

MOR_FN mor_agent mor_agent_in(MOR_GLOBAL uint64_t *planes, MOR_GLOBAL uint64_t *requests,
                              const mor_store_shape *store, uint32_t row)
{
    mor_agent agent;
    agent.planes = planes;
    agent.requests = requests;
    agent.store = store;
    agent.row = row;
    return agent;
}

/* Gives the agent of a row, in a kernel that takes MOR_STORE_PARAMETERS. */
#define MOR_AGENT_AT(row) mor_agent_in(planes, requests, &store, row)

/* While behaviours run, only the old values of another agent may be read. */
MOR_FN mor_agent mor_agent_other(const mor_agent *agent, uint32_t row)
{
    return mor_agent_in(agent->planes, agent->requests, agent->store, row);
}

/* These three give the agent's place in a plane. */
MOR_FN MOR_GLOBAL double *mor_real_place(const mor_agent *agent, uint32_t plane)
{
    return mor_store_reals(agent->planes, agent->store, plane) + agent->row;
}

MOR_FN MOR_GLOBAL int32_t *mor_int_place(const mor_agent *agent, uint32_t plane)
{
    return mor_store_ints(agent->planes, agent->store, plane) + agent->row;
}

MOR_FN MOR_GLOBAL uint64_t *mor_u64_place(const mor_agent *agent, uint32_t plane)
{
    return mor_store_words(agent->planes, agent->store, plane) + agent->row;
}

/* For each kind of column, these give the value that the last step left, give the value with this
 * step's writes, write the second copy, and write in place. */
/* NOLINTBEGIN(bugprone-macro-parentheses): the second argument is a type */
#define MOR_DEFINE_ACCESS(kind, type)                                                      \
    MOR_FN type mor_agent_old_##kind(const mor_agent *agent, int column)                   \
    {                                                                                      \
        return *mor_##kind##_place(agent, (uint32_t)column);                               \
    }                                                                                      \
    MOR_FN type mor_agent_##kind(const mor_agent *agent, int column)                       \
    {                                                                                      \
        return *mor_##kind##_place(agent, mor_next_plane(agent->store, (uint32_t)column)); \
    }                                                                                      \
    MOR_FN void mor_agent_set_##kind(const mor_agent *agent, int column, type value)       \
    {                                                                                      \
        *mor_##kind##_place(agent, agent->store->columns + (uint32_t)column) = value;      \
    }                                                                                      \
    MOR_FN void mor_agent_put_##kind(const mor_agent *agent, int column, type value)       \
    {                                                                                      \
        *mor_##kind##_place(agent, (uint32_t)column) = value;                              \
        if (mor_has_second_copy((uint32_t)column))                                         \
            mor_agent_set_##kind(agent, column, value);                                    \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

MOR_DEFINE_ACCESS(real, double)
MOR_DEFINE_ACCESS(int, int32_t)
MOR_DEFINE_ACCESS(u64, uint64_t)

/* These four give what the last step left, as the members of a batch do. */
MOR_FN uint64_t mor_agent_id(const mor_agent *agent)
{
    return mor_agent_old_u64(agent, MOR_PLANE_ID);
}

MOR_FN int32_t mor_agent_type(const mor_agent *agent)
{
    return mor_agent_old_int(agent, MOR_PLANE_TYPE);
}

MOR_FN double mor_agent_diameter(const mor_agent *agent)
{
    return mor_agent_old_real(agent, MOR_PLANE_DIAMETER);
}

MOR_FN mor_vec3 mor_agent_position(const mor_agent *agent)
{
    const mor_vec3 at = {*mor_real_place(agent, MOR_PLANE_X), *mor_real_place(agent, MOR_PLANE_Y),
                         *mor_real_place(agent, MOR_PLANE_Z)};
    return at;
}

/* A type that is not sound ends the run at the end of this step, and is not fixed until then. */
MOR_FN bool mor_agent_is_fixed(const mor_agent *agent)
{
    const mor_store_shape *store = agent->store;
    if (!store->has_fixed)
        return false;
    const uint32_t type = (uint32_t)mor_agent_type(agent);
    return MOR_IS_FIXED(store->fixed, *mor_real_place(agent, store->fixed),
                        type < store->types && agent->requests[MOR_TYPE_WORD_AT(*store, type)]);
}

/* Gives what mor_batch_random() does for a behaviour with this stream. */
MOR_FN mor_random mor_agent_random(const mor_agent *agent, uint32_t stream)
{
    const mor_store_shape *store = agent->store;
    const mor_random random = {store->seed,
                               mor_agent_id(agent),
                               0,
                               (uint32_t)store->step,
                               stream << 16,
                               0,
                               store->dimensions == 2,
                               1,
                               {0}};
    return random;
}

MOR_FN void mor_agent_move(const mor_agent *agent, mor_vec3 move)
{
    *mor_real_place(agent, mor_move_plane(agent->store, 0)) += move.x;
    *mor_real_place(agent, mor_move_plane(agent->store, 1)) += move.y;
    *mor_real_place(agent, mor_move_plane(agent->store, 2)) += move.z;
}

MOR_FN uint32_t mor_removal_plane(const mor_store_shape *store)
{
    return 2 * store->columns + MOR_AFTER_REMOVED;
}

MOR_FN void mor_agent_remove(const mor_agent *agent)
{
    *mor_int_place(agent, mor_removal_plane(agent->store)) = 1;
}

MOR_FN bool mor_agent_is_removed(const mor_agent *agent)
{
    return *mor_int_place(agent, mor_removal_plane(agent->store)) != 0;
}

/* Notes the cause of a death for the lineage, if that is kept and the agent is still alive. */
MOR_FN void mor_agent_set_fate(const mor_agent *agent, int32_t fate)
{
    const int column = (int)agent->store->fate;
    if (column && mor_agent_int(agent, column) == 0)
        mor_agent_set_int(agent, column, fate);
}

/* A daughter for whom there is no room has no request, and her edits are dropped. The report then
 * shows the overflow, and the behaviours run again. */
typedef struct mor_daughter {
    MOR_GLOBAL uint64_t *requests;
    uint64_t place; /* of her request, or 0 */
    uint32_t edits, edit_room;
} mor_daughter;

MOR_FN mor_daughter mor_agent_spawn(const mor_agent *agent)
{
    const mor_store_shape *store = agent->store;
    MOR_GLOBAL uint64_t *requests = agent->requests;
    const uint64_t birth = MOR_ATOMIC_ADD_WORD(requests + MOR_REPORT_ASKED, 1);
    const mor_daughter daughter = {
        requests, birth < store->birth_room ? MOR_BIRTH_AT(*store, birth) : 0, 0, store->edit_room};
    if (daughter.place) {
        requests[daughter.place + MOR_BIRTH_MOTHER] = agent->row;
        requests[daughter.place + MOR_BIRTH_EDITS] = 0;
    }
    return daughter;
}

MOR_FN void mor_daughter_edit(mor_daughter *daughter, uint32_t kind, int column, uint64_t bits)
{
    const uint64_t edits = ++daughter->edits;
    if (edits > daughter->edit_room) {
        MOR_ATOMIC_RAISE_WORD(daughter->requests + MOR_REPORT_EDITS, edits);
    } else if (daughter->place) {
        MOR_GLOBAL uint64_t *request = daughter->requests + daughter->place;
        request[MOR_BIRTH_EDITS] = edits;
        request[MOR_BIRTH_WORDS + 2 * edits - 2] = (uint64_t)column << 32 | kind;
        request[MOR_BIRTH_WORDS + 2 * edits - 1] = bits;
    }
}

#include "kernels_common/cells/daughter.h"

#endif
