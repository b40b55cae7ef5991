/* Adds agents outside a step. Each rank makes an even share of them. */
#include "core/agents/additions.h"
#include "core/agents/columns.h"
#include "core/agents/requests.h"
#include "core/agents/rows.h"
#include "core/base/numbers.h"
#include "core/cluster/cluster.h"
#include "core/space/wall.h"

enum { FILL_GRAIN = 16 * MOR_BATCH_ROWS };

typedef struct addition {
    mor_population *population;
    int32_t type;
    uint64_t first_id; /* of this rank's share */
    size_t skipped;    /* agents before that */
    bool scatter;
    size_t side; /* of a lattice, or 0 */
    double spacing, corner[3];
} addition;

void mor_rows_found_clones(mor_population *population, size_t begin, size_t end)
{
    for (size_t row = begin; population->clone && row < end; row++)
        MOR_WRITE_AS(uint64_t, population, population->clone)[row] = mor_ids(population)[row];
}

static void fill_rows(void *context, size_t begin, size_t end, int thread)
{
    const addition *job = context;
    mor_population *population = job->population;
    const mor_space *space = &population->world->space;
    const size_t first = population->count;
    for (int i = MOR_X; i < population->column_count; i++)
        mor_column_reset(population, i, first + begin, first + end);
    for (size_t i = begin; i < end; i++) {
        MOR_WRITE_AS(uint64_t, population, MOR_ID)[first + i] = job->first_id + i;
        MOR_WRITE_AS(int32_t, population, MOR_TYPE)[first + i] = job->type;
        MOR_WRITE_AS(double, population, MOR_DIAMETER)
        [first + i] = mor_type_at(population, job->type)->diameter;
        for (int axis = 0; axis < 3; axis++)
            mor_moves_along(population, axis)[first + i] = 0;
        for (size_t axis = 0, rest = job->skipped + i; job->side && axis < 3;
             axis++, rest /= job->side)
            MOR_WRITE_AS(double, population, MOR_X + (int)axis)
        [first + i] = job->corner[axis] + (double)(rest % job->side) * job->spacing;
        mor_random random =
            mor_world_random(population->world, job->first_id + i, MOR_STREAM_SCATTER);
        if (job->scatter && space->wall.shape)
            mor_vec3_put(population, MOR_X, first + i, mor_wall_draw(space, &random));
        for (int axis = 0; job->scatter && !space->wall.shape && axis < space->dimensions; axis++)
            MOR_WRITE_AS(double, population, MOR_X + axis)
        [first + i] = mor_random_uniform(&random, space->box.min[axis], space->box.max[axis]);
    }
    mor_rows_found_clones(population, first + begin, first + end);
}

static mor_status add_rows(addition job, size_t count)
{
    mor_population *population = job.population;
    mor_ghosts_drop(population);
    MOR_TRY(mor_population_reserve(population, population->count + count));
    mor_team_for(&population->world->team, count, FILL_GRAIN, fill_rows, &job);
    mor_rows_resize(population, population->count + count, 0);
    population->order.misplaced += count;
    population->rows.unchecked |= count > 0;
    return MOR_OK;
}

static mor_status check_addition(mor_population *population, int32_t type, const char *call)
{
    if (!population)
        return MOR_ERR_ARGUMENT;
    mor_world *world = population->world;
    MOR_TRY(mor_world_expect(world, MOR_BETWEEN_STEPS, call));
    if (!mor_type_name(population, type) || !mor_population_is_spatial(population))
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                        "%s: '%s' has no type %d; take one from mor_type_add()", call,
                        population->name, type);
    return MOR_OK;
}

static mor_status add_agents(addition job, size_t count, const char *call)
{
    mor_population *population = job.population;
    MOR_TRY(check_addition(population, job.type, call));
    mor_world *world = population->world;
    if (job.scatter && count > 0 && !world->space.bounded)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                        "placing agents at random needs space.min and space.max");
    /* The shares take turns, so that agents added one by one are spread too. */
    const size_t ranks = (size_t)mor_ranks(world);
    const size_t turn = ((size_t)mor_rank(world) + world->next_id % ranks) % ranks;
    const size_t share = count / ranks + (turn < count % ranks);
    job.skipped = count / ranks * turn + MOR_MIN(turn, count % ranks);
    MOR_TRY(mor_population_reserve(population, population->count + MOR_MIN(share, SIZE_MAX / 2)));
    MOR_TRY(mor_population_take_ids(population, count, &job.first_id));
    job.first_id += job.skipped;
    return add_rows(job, share);
}

mor_status mor_rows_add(mor_population *population, int32_t type, size_t count, uint64_t first_id)
{
    MOR_TRY(check_addition(population, type, "adding an agent"));
    return add_rows((addition){.population = population, .type = type, .first_id = first_id},
                    count);
}

mor_status mor_row_add_on_all_ranks(mor_population *population, int32_t type)
{
    uint64_t id;
    MOR_TRY(mor_population_take_ids(population, 1, &id));
    return mor_rows_add(population, type, 1, id);
}

mor_status mor_agents_add(mor_population *population, int32_t type, size_t count)
{
    return add_agents((addition){.population = population, .type = type}, count, __func__);
}

mor_status mor_agents_scatter(mor_population *population, int32_t type, size_t count)
{
    return add_agents((addition){.population = population, .type = type, .scatter = true}, count,
                      __func__);
}

mor_status mor_agents_arrange(mor_population *population, int32_t type, size_t side, double spacing,
                              mor_vec3 corner)
{
    const size_t edge =
        MOR_MIN(side, (size_t)1 << 20); /* which is refused, and does not overflow */
    const size_t count =
        edge * edge * (population && population->world->space.dimensions == 3 ? edge : 1);
    return add_agents((addition){.population = population,
                                 .type = type,
                                 .side = edge,
                                 .spacing = spacing,
                                 .corner = {corner.x, corner.y, corner.z}},
                      count, __func__);
}

mor_status mor_population_take_ids(mor_population *population, size_t count, uint64_t *first)
{
    mor_world *world = population->world;
    if (count > UINT64_MAX - world->next_id)
        return MOR_FAIL(&world->error, MOR_ERR_NUMERIC, "all 2^64 ids are used");
    *first = world->next_id;
    world->next_id += count;
    population->global.count += count;
    return MOR_OK;
}
