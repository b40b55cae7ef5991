#include "features/phenotypes/cell_model.h"

#include "features/phenotypes/cycle/division.h"
#include "features/phenotypes/equipment.h"
#include "features/phenotypes/events/crawling.h"

static mor_status equip(void *state, mor_biology_use use)
{
    mor_phenotypes *all = state;
    mor_world *world = all->cells->world;
    if (use == MOR_USE_PRESSURE)
        return mor_phenotypes_sense_pressure(all);
    if (use == MOR_USE_NECROSIS && all->dead && !all->necrotic) {
        const mor_column column = mor_phenotype_state(all->cells, "necrotic");
        if (column > 0 && all->cells->columns[column].def.kind != MOR_INT)
            return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                            "necrosis marks its bodies in a column 'necrotic' of whole numbers; "
                            "give your own column another name");
        all->necrotic = MOR_MAX(column, 0);
    }
    if (use == MOR_USE_DIRECTION && !all->heading)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                        "no cell keeps a direction of crawling from one step to the next; set "
                        "type.NAME.persistence above 0");
    return mor_error_status(&world->error);
}

static mor_biology_columns columns(const void *state)
{
    const mor_phenotypes *all = state;
    return (mor_biology_columns){.phase = all->cycle.phase, .direction = all->heading};
}

/* These are the values that mor_write_state() gives a cell which dies as a step ends. */
static mor_death_marks death(void *state, int32_t type, bool is_necrosis)
{
    const mor_phenotypes *all = state;
    double early = 0;
    const int32_t steps = mor_type_body_steps(mor_sim_of(all->cells->world), type, &early);
    if (!all->dead || steps == 0)
        return (mor_death_marks){0};
    mor_death_marks marks = {2, {{all->dead, steps}, {all->early, early}}};
    if (all->necrotic)
        marks.at[marks.count++] = (struct mor_death_mark){all->necrotic, is_necrosis};
    if (all->victim)
        marks.at[marks.count++] = (struct mor_death_mark){all->victim, 0};
    return marks;
}

static const char *phase_name(const void *state, int32_t type, size_t place, int32_t *number)
{
    const mor_cycle *cycle = &mor_phenotype_of(state, type)->cycle;
    if (place >= cycle->count)
        return NULL;
    *number = cycle->phases[place].number;
    return mor_cycle_phase_name(state, *number);
}

/* Between steps, this is what rules will sense in the coming one. */
static double pressure_on(const mor_phenotypes *all, mor_batch *batch, size_t i, bool is_in_step)
{
    const mor_world *world = all->cells->world;
    const mor_moment now = {.start = is_in_step ? mor_batch_time(batch)
                                                : mor_start_time(world, world->step + 1)};
    const mor_tissue tissue = {.cycle = all->cycle};
    return mor_cell_pressure(&(mor_entry){{batch, i}, &tissue, &now, all});
}

static void pressure(mor_batch *batch, double *values, const void *state)
{
    const mor_phenotypes *all = state;
    const bool is_in_step = mor_batch_data_of(batch)->requests && all->cells->world->is_cut;
    for (size_t i = 0; i < batch->count; i++)
        values[i] = pressure_on(all, batch, i, is_in_step);
}

static mor_status expect_divisions(void *state)
{
    mor_phenotypes *all = state;
    return all->cycle.settled_at ? mor_phenotypes_sense_pressure(all) : MOR_OK;
}

/* The daughter copies these values. The simulation's time is that at which she will be placed. */
static void ready_mother(const void *state, mor_batch *batch, size_t i, bool is_in_step)
{
    const mor_phenotypes *all = state;
    if (!all->cycle.settled_at)
        return;
    const double sensed = pressure_on(all, batch, i, is_in_step);
    mor_batch_edit_real(batch, all->cycle.birth_pressure)[i] = sensed;
    mor_batch_edit_real(batch, all->cycle.settled_at)[i] =
        mor_sim_time(mor_sim_of(all->cells->world)) + all->settling_time;
}

static mor_column override(const void *state, size_t place, double *start)
{
    const mor_phenotypes *all = state;
    for (size_t k = 0, found = 0; k < all->channels.count; k++) {
        const mor_channel *channel = mor_channel_at(all, k);
        if (channel->override && found++ == place) {
            *start = mor_override_start(all, channel);
            return channel->override;
        }
    }
    return 0;
}

/* A walker that waits for the substeps of mechanics has taken its heading already. */
static void steer(void *state, mor_batch *batch, size_t i, mor_vec3 direction)
{
    const mor_phenotypes *all = state;
    const double parts[3] = {direction.x, direction.y, direction.z};
    for (int axis = 0; axis < 3; axis++)
        mor_batch_edit_real(batch, all->heading + axis)[i] = parts[axis];
    mor_walker *walker =
        all->has_crawled ? (mor_walker *)all->walkers.data + batch->first + i : NULL;
    if (walker && walker->speed > 0 && walker->keeps_heading)
        walker->heading = direction;
}

static void change_daughter(void *state, mor_birth *birth, int32_t type)
{
    mor_cycle_change_daughter(state, birth, type);
}

const mor_biology_model mor_tissue_cell_model = {.equip = equip,
                                                 .columns = columns,
                                                 .death = death,
                                                 .phase_name = phase_name,
                                                 .pressure = pressure,
                                                 .steer = steer,
                                                 .change_daughter = change_daughter,
                                                 .override = override,
                                                 .expect_divisions = expect_divisions,
                                                 .ready_mother = ready_mother};
