/* The host's twins of the calls of agent.h, for one entry of a batch. They go through the batch's
 * own calls, and so are held to the declaration of the pass. */
#ifndef MOR_KERNELS_COMMON_CELLS_AGENT_ON_HOST_H
#define MOR_KERNELS_COMMON_CELLS_AGENT_ON_HOST_H

#include "core/agents/fixed.h"
#include "core/step/batch.h"

typedef struct mor_agent {
    mor_batch *batch;
    size_t i;
} mor_agent;

static inline mor_agent mor_agent_of(mor_batch *batch, size_t i)
{
    return (mor_agent){batch, i};
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the second argument is a type */
#define MOR_DEFINE_ACCESS(kind, type)                                                       \
    static inline type mor_agent_old_##kind(const mor_agent *agent, int column)             \
    {                                                                                       \
        const mor_batch_data *data = mor_batch_data_of(agent->batch);                       \
        return MOR_READ_AS(type, data->population, column)[data->row + agent->i];           \
    }                                                                                       \
    static inline type mor_agent_##kind(const mor_agent *agent, int column)                 \
    {                                                                                       \
        return mor_batch_##kind(agent->batch, column)[agent->i];                            \
    }                                                                                       \
    static inline void mor_agent_set_##kind(const mor_agent *agent, int column, type value) \
    {                                                                                       \
        mor_batch_edit_##kind(agent->batch, column)[agent->i] = value;                      \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

MOR_DEFINE_ACCESS(real, double)
MOR_DEFINE_ACCESS(int, int32_t)
MOR_DEFINE_ACCESS(u64, uint64_t)

static inline uint64_t mor_agent_id(const mor_agent *agent)
{
    return agent->batch->id[agent->i];
}

static inline int32_t mor_agent_type(const mor_agent *agent)
{
    return agent->batch->type[agent->i];
}

static inline double mor_agent_diameter(const mor_agent *agent)
{
    return agent->batch->diameter[agent->i];
}

static inline mor_vec3 mor_agent_position(const mor_agent *agent)
{
    const mor_batch *batch = agent->batch;
    return (mor_vec3){batch->x[agent->i], batch->y[agent->i], batch->z[agent->i]};
}

static inline bool mor_agent_is_fixed(const mor_agent *agent)
{
    const mor_batch_data *data = mor_batch_data_of(agent->batch);
    return mor_row_is_fixed(data->population, data->row + agent->i);
}

static inline void mor_agent_move(const mor_agent *agent, mor_vec3 move)
{
    mor_batch_move(agent->batch, agent->i, move);
}

static inline void mor_agent_remove(const mor_agent *agent)
{
    mor_batch_remove(agent->batch, agent->i);
}

static inline void mor_agent_set_fate(const mor_agent *agent, int32_t fate)
{
    mor_batch_set_fate(agent->batch, agent->i, (mor_fate)fate);
}

typedef struct mor_daughter {
    mor_batch *batch;
} mor_daughter;

static inline mor_daughter mor_agent_spawn(const mor_agent *agent)
{
    mor_batch_spawn(agent->batch, agent->i, NULL, NULL);
    return (mor_daughter){agent->batch};
}

static inline void mor_daughter_edit(mor_daughter *daughter, uint32_t kind, int column,
                                     uint64_t bits)
{
    mor_batch_edit_daughter(daughter->batch, (mor_edit){kind, (uint32_t)column, bits});
}

#include "kernels_common/cells/daughter.h"

#endif
