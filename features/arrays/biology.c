/* Wakes the uses of morula/biology.h, and reads pressure and directions. */
#include "features/arrays/biology.h"

#include "core/domains/packed_rows.h"
#include "core/step/batch.h"
#include "core/step/commit.h"
#include "core/world/hooks.h"
#include "host/sim/file_hooks.h"
#include "host/sim/step_list.h"

static const mor_hooks link_hooks = {0};

mor_status mor_biology_model_add(mor_world *world, const mor_biology_model *calls, void *state)
{
    mor_model_link *link = mor_feature_new(world, &link_hooks, sizeof *link);
    if (!link)
        return MOR_ERR_MEMORY;
    *link = (mor_model_link){calls, state};
    return MOR_OK;
}

mor_model_link mor_biology_model_of(const mor_world *world)
{
    const mor_model_link *link = mor_feature_find(world, &link_hooks);
    return link ? *link : (mor_model_link){0};
}

mor_status mor_biology_search(mor_biology *biology, mor_neighbourhood **near, double radius)
{
    mor_world *world = &biology->sim->world;
    if (!*near) {
        const mor_stage stage = world->stage;
        world->stage = MOR_DEFINING;
        *near = mor_neighbourhood_add(biology->sim->cells, 1);
        world->stage = stage;
    }
    if (*near)
        mor_neighbourhood_set_radius(*near, radius);
    return mor_error_status(&world->error);
}

void mor_share_with_ghosts(mor_population *cells, mor_column column)
{
    mor_world *world = cells->world;
    mor_packing *packing = cells->ghosts.packing;
    if (!packing || mor_bit_is_set(packing->columns, (size_t)column))
        return;
    mor_bit_set(packing->columns, (size_t)column);
    /* The last messages had other columns, so no difference can be taken from them. */
    for (int k = 0; packing->history && k < 2 * mor_ranks(world); k++)
        packing->history[k].count = 0;
    world->cluster->stale = true;
}

/* Keeps the search for overlapping cells as wide as the largest cell needs. */
static mor_status prepare_pressure(mor_biology *biology)
{
    mor_sim *sim = biology->sim;
    const mor_model_link model = mor_biology_model_of(&sim->world);
    if (model.calls)
        return model.calls->equip ? model.calls->equip(model.state, MOR_USE_PRESSURE) : MOR_OK;
    MOR_TRY(mor_world_synchronise(&sim->world));
    return mor_biology_search(biology, &biology->touching, mor_largest(sim->cells));
}

static mor_status follow_sizes(void *state, const mor_pass *pass)
{
    return mor_biology_is_awake(state, MOR_USE_PRESSURE) ? prepare_pressure(state) : MOR_OK;
}

static mor_status equip(mor_biology *biology, mor_biology_use use)
{
    mor_sim *sim = biology->sim;
    if (use == MOR_USE_PRESSURE)
        return prepare_pressure(biology);
    if (use == MOR_USE_VELOCITY)
        return mor_velocity_wake(biology);
    const mor_model_link model = mor_biology_model_of(&sim->world);
    if (!model.calls)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "this model has no %s; `tissue` and PhysiCell projects have",
                        use == MOR_USE_DIRECTION ? "direction of crawling that a behaviour can use"
                                                 : "deaths that a behaviour can start");
    return model.calls->equip ? model.calls->equip(model.state, use) : MOR_OK;
}

mor_status mor_biology_wake(mor_biology *biology, mor_biology_use use)
{
    if (!biology)
        return MOR_ERR_ARGUMENT;
    mor_sim *sim = biology->sim;
    MOR_TRY(mor_world_expect(&sim->world, MOR_BETWEEN_STEPS, __func__));
    if ((unsigned)use > MOR_USE_DIRECTION)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "%s: %d is no mor_biology_use",
                        __func__, (int)use);
    const mor_column known = sim->cells->column_count;
    MOR_TRY(equip(biology, use));
    for (mor_column added = known; added < sim->cells->column_count; added++)
        if (!sim->cells->columns[added].def.unseen)
            mor_share_with_ghosts(sim->cells, added);
    /* A space that is too narrow for the search refuses it here, and not in a step. */
    if (use == MOR_USE_PRESSURE)
        MOR_TRY(mor_rows_synchronise(sim->cells));
    biology->awake |= 1U << use;
    return MOR_OK;
}

/* A run that recorded velocities goes on doing so when it is resumed. */
static void claim_column(void *state, const char *name)
{
    mor_biology *biology = state;
    if (!biology->sim->resumption || !mor_is_velocity_column(name))
        return;
    mor_velocity_wake(biology);
    biology->awake |= 1U << MOR_USE_VELOCITY;
    biology->knows_velocity = true;
}

static void free_biology(void *state)
{
    mor_biology *biology = state;
    mor_buffer_free(&biology->announced.items);
    mor_buffer_free(&biology->given);
}

static const mor_file_hooks file_hooks = {.claim_column = claim_column};
static const mor_hooks hooks = {.free = free_biology, .files = &file_hooks};

mor_biology *mor_biology_add(mor_sim *sim)
{
    static const mor_step_entry entry = {{"pressure", .changes_rows = true},
                                         MOR_PHASE_UNTIMED,
                                         .run = follow_sizes,
                                         .launch = follow_sizes};
    if (!sim || mor_world_expect(&sim->world, MOR_DEFINING, __func__) != MOR_OK)
        return NULL;
    if (mor_feature_find(&sim->world, &hooks)) {
        mor_sim_fail(sim, MOR_ERR_ARGUMENT, "call %s once", __func__);
        return NULL;
    }
    mor_biology *biology = mor_feature_new(&sim->world, &hooks, sizeof *biology);
    if (!biology)
        return NULL;
    biology->sim = sim;
    if (mor_step_insert(sim, MOR_STEP_SUBSTEPS, &entry, 1, biology) != MOR_OK)
        return NULL;
    return mor_velocity_add_passes(biology) == MOR_OK ? biology : NULL;
}

bool mor_use_is_awake(const mor_world *world, mor_biology_use use)
{
    const mor_biology *biology = mor_feature_find(world, &hooks);
    return biology && mor_biology_is_awake(biology, use);
}

void mor_biology_expect_kills(mor_biology *biology)
{
    if (biology)
        biology->expects_kills = true;
}

bool mor_behaviours_may_kill(const mor_world *world)
{
    const mor_biology *biology = mor_feature_find(world, &hooks);
    return biology && (biology->expects_kills || mor_biology_is_awake(biology, MOR_USE_APOPTOSIS) ||
                       mor_biology_is_awake(biology, MOR_USE_NECROSIS));
}

mor_biology_columns mor_biology_columns_of(const mor_biology *biology)
{
    if (!biology)
        return (mor_biology_columns){0};
    const mor_model_link model = mor_biology_model_of(&biology->sim->world);
    mor_biology_columns columns = {0};
    if (model.calls)
        columns = model.calls->columns(model.state);
    columns.dead = biology->sim->cells->dead;
    columns.velocity = biology->velocity;
    return columns;
}

mor_column mor_override_at(const mor_world *world, size_t place, double *start)
{
    const mor_model_link model = mor_biology_model_of(world);
    if (!model.calls || !model.calls->override)
        return 0;
    return model.calls->override(model.state, place, start);
}

mor_column mor_biology_override(const mor_biology *biology, size_t place, double *start)
{
    return biology && start ? mor_override_at(&biology->sim->world, place, start) : 0;
}

const char *mor_biology_phase_name(const mor_biology *biology, int32_t type, size_t place,
                                   int32_t *number)
{
    if (!biology || !number || (size_t)type >= biology->sim->cells->types.count)
        return NULL;
    const mor_model_link model = mor_biology_model_of(&biology->sim->world);
    return model.calls ? model.calls->phase_name(model.state, type, place, number) : NULL;
}

static bool expect_awake(const mor_biology *biology, mor_biology_use use, const char *call)
{
    if (!mor_biology_is_awake(biology, use))
        mor_sim_fail(biology->sim, MOR_ERR_ARGUMENT, "%s: call mor_biology_wake() first", call);
    return mor_biology_is_awake(biology, use);
}

void mor_term_pressure(mor_batch *batch, double *values, const void *biology)
{
    const mor_biology *own = biology;
    if (!expect_awake(own, MOR_USE_PRESSURE, __func__))
        return;
    const mor_model_link model = mor_biology_model_of(&own->sim->world);
    const mor_column column = mor_biology_columns_of(own).pressure;
    if (column)
        memcpy(values, mor_batch_real(batch, column), batch->count * sizeof *values);
    else if (model.calls)
        model.calls->pressure(batch, values, model.state);
    else
        for (size_t i = 0; i < batch->count; i++)
            values[i] = mor_batch_pressure(batch, i, own->touching);
}

mor_vec3 mor_direction_at(const mor_population *cells, const mor_biology_columns *columns,
                          size_t row)
{
    const mor_vec3 way = mor_vec3_at(cells, columns->direction, row);
    const double length = sqrt(way.x * way.x + way.y * way.y + way.z * way.z);
    if (length == 0 || (columns->dead && MOR_READ_AS(int32_t, cells, columns->dead)[row]))
        return (mor_vec3){0};
    return (mor_vec3){way.x / length, way.y / length, way.z / length};
}

void mor_term_direction(mor_batch *batch, double *values, const void *component)
{
    const mor_direction_component *ask = component;
    if (!expect_awake(ask->biology, MOR_USE_DIRECTION, __func__))
        return;
    const mor_biology_columns columns = mor_biology_columns_of(ask->biology);
    for (size_t i = 0; i < batch->count; i++) {
        const mor_vec3 way = mor_direction_at(ask->biology->sim->cells, &columns, batch->first + i);
        const double parts[3] = {way.x, way.y, way.z};
        values[i] = parts[(unsigned)ask->axis % 3];
    }
}
