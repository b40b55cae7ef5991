#include "features/physicell/cells/changes.h"

#include "core/agents/grain.h"
#include "core/agents/statistics.h"
#include "core/step/births.h"
#include "features/physicell/cells/cell_model.h"
#include "features/physicell/cells/intracellular.h"

#include "features/rules/added.h"
#include "host/sim/idle.h"

#include <inttypes.h>

mor_pc_growth mor_pc_growth_of(mor_pc_cell cell)
{
    const mor_pc_definition *type = mor_pc_definition_of(cell);
    const mor_pc_life life = mor_pc_life_of(cell);
    if (life != PC_ALIVE)
        return mor_pc_decay_of(type->turnover[life], life, mor_pc_get(cell, PC_PHASE) != 0);
    const mor_pc_definition *founder =
        &cell.all->project->definitions[(int)mor_pc_get(cell, PC_FOUNDER)];
    const double nuclear_solid = mor_pc_get(cell, PC_NUCLEAR_TARGET);
    return (mor_pc_growth){founder->turnover[PC_ALIVE], type->fluid_fraction, nuclear_solid,
                           mor_pc_target_ratio(type) * nuclear_solid};
}

static void put_body(mor_pc_cell cell, mor_pc_body body)
{
    *mor_pc_real(cell, PC_VOLUME) = body.volume;
    *mor_pc_real(cell, PC_FLUID) = body.fluid;
    *mor_pc_real(cell, PC_NUCLEUS) = body.nucleus;
    *mor_pc_real(cell, PC_NUCLEAR_SOLID) = body.nuclear_solid;
    *mor_pc_real(cell, PC_CYTOPLASMIC_SOLID) = body.cytoplasmic_solid;
    *mor_pc_real(cell, PC_CALCIFIED) = body.calcified;
}

/* Gives a cell its type's values. Unless it is new, it keeps its custom data and whether it is
 * movable. */
static void take_values(mor_pc_cell cell, bool is_new)
{
    const mor_pc_definition *type = mor_pc_definition_of(cell);
    const size_t *first = cell.all->project->first_channel;
    for (size_t channel = 0; channel < first[is_new ? PC_BEHAVIOURS : PC_CUSTOM]; channel++)
        if (cell.all->channels[channel])
            *mor_pc_column_real(cell, cell.all->channels[channel]) = type->values[channel];
    *mor_pc_real(cell, PC_NUCLEAR_TARGET) = mor_pc_body_of(type).nuclear_solid;
    *mor_pc_whole(cell, PC_KNOWN_TYPE) = mor_pc_type(cell);
}

void mor_pc_start(mor_pc_cell cell)
{
    take_values(cell, true);
    *mor_pc_whole(cell, PC_FOUNDER) = mor_pc_type(cell);
    put_body(cell, mor_pc_body_of(mor_pc_definition_of(cell)));
    mor_pc_intracellular_start(cell, PC_ON_CREATION);
}

void mor_pc_resize(mor_pc_cell cell, double volume)
{
    const double before = mor_pc_get(cell, PC_VOLUME), factor = before > 0 ? volume / before : 0;
    for (mor_pc_state part = PC_FLUID; part < PC_PARTS; part++)
        *mor_pc_real(cell, part) *= factor;
    *mor_pc_real(cell, PC_VOLUME) = volume;
}

void mor_pc_grow(mor_pc_cell cell, double dt)
{
    const mor_pc_growth growth = mor_pc_growth_of(cell);
    const mor_pc_body body = {mor_pc_get(cell, PC_VOLUME),
                              mor_pc_get(cell, PC_FLUID),
                              mor_pc_get(cell, PC_NUCLEUS),
                              mor_pc_get(cell, PC_NUCLEAR_SOLID),
                              mor_pc_get(cell, PC_CYTOPLASMIC_SOLID),
                              mor_pc_get(cell, PC_CALCIFIED)};
    put_body(cell, mor_pc_grown(body, &growth, dt));
}

static void restart(mor_pc_cell cell)
{
    *mor_pc_whole(cell, PC_PHASE) = 0;
    *mor_pc_real(cell, PC_PHASE_TIME) = 0;
    for (mor_pc_state axis = 0; axis < 3; axis++)
        *mor_pc_real(cell, PC_MOTILITY + axis) = 0;
}

static double *variable_of(mor_pc_cell cell, size_t variable)
{
    return mor_pc_column_real(
        cell, cell.all->channels[cell.all->project->first_channel[PC_CUSTOM] + variable]);
}

/* Gives a cell whose type has changed the new type's values. */
static void take_values_after(mor_pc_cell cell, int32_t earlier)
{
    const mor_pc_project *project = cell.all->project;
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_VARIABLE); i++)
        if (!project->definitions[earlier].conserved[i])
            *variable_of(cell, i) =
                mor_pc_definition_of(cell)->values[project->first_channel[PC_CUSTOM] + i];
    take_values(cell, false);
}

static void finish_transformation(mor_pc_cell cell, int32_t earlier)
{
    take_values_after(cell, earlier);
    restart(cell);
    *mor_pc_real(cell, PC_DAMAGE) = *mor_pc_real(cell, PC_DELIVERED) = 0;
    if (cell.all->target)
        MOR_WRITE_AS(uint64_t, cell.all->population, cell.all->target)[cell.row] = MOR_NOBODY;
    mor_pc_intracellular_start(cell, PC_ON_TRANSFORMATION);
}

void mor_pc_transform(mor_pc_cell cell, int32_t type)
{
    const int32_t earlier = mor_pc_type(cell);
    MOR_WRITE_AS(int32_t, cell.all->population, MOR_TYPE)[cell.row] = type;
    finish_transformation(cell, earlier);
}

/* A dead cell stops growing, and exchanges less. */
static void stop_living(mor_pc_cell cell)
{
    const size_t *first = cell.all->project->first_channel;
    for (mor_pc_behaviour behaviour = PC_SECRETION; behaviour <= PC_EXPORT; behaviour++)
        for (size_t channel = first[behaviour]; channel < first[behaviour + 1]; channel++)
            if (cell.all->channels[channel])
                *mor_pc_column_real(cell, cell.all->channels[channel]) *=
                    mor_pc_after_death(behaviour);
    *mor_pc_real(cell, PC_NUCLEAR_TARGET) = 0;
}

void mor_pc_die(mor_pc_cell cell, mor_pc_life death)
{
    stop_living(cell);
    restart(cell);
    *mor_pc_whole(cell, PC_DEAD) = 1;
    *mor_pc_whole(cell, PC_LIFE) = (int32_t)death;
    *mor_pc_real(cell, PC_RUPTURE) =
        mor_pc_definition_of(cell)->turnover[death].rupture * mor_pc_get(cell, PC_VOLUME);
}

/* Leaves a cell half of what it has taken up, and of its conserved variables. */
static void halve_contents(mor_pc_cell cell)
{
    const mor_pc_project *project = cell.all->project;
    for (size_t i = 0; cell.all->stores && i < mor_pc_count(project, PC_OF_SUBSTRATE); i++)
        *mor_pc_column_real(cell, cell.all->stores + (int)i) /= 2;
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_VARIABLE); i++)
        *variable_of(cell, i) /= mor_pc_definition_of(cell)->conserved[i] ? 2 : 1;
    *mor_pc_real(cell, PC_ATTACK_TIME) = 0;
}

static void halve(mor_pc_cell cell)
{
    mor_pc_resize(cell, mor_pc_get(cell, PC_VOLUME) / 2);
    halve_contents(cell);
}

/* Draws the axis of a division. In 2D it is a direction in space with its z dropped, and so is
 * shorter than 1. */
static mor_vec3 draw_axis(const mor_pc_project *project, mor_random *random)
{
    random->flat = project->polar_division;
    mor_vec3 axis = mor_random_direction(random);
    if (project->polar_division) {
        const mor_vec3 polar = mor_random_direction(random);
        axis = (mor_vec3){axis.x * polar.x, axis.y * polar.x, polar.y};
    }
    axis.z *= project->dimensions == 3;
    return axis;
}

static void draw_daughters_type(mor_pc_cell daughter, uint64_t mother, mor_random *random)
{
    const mor_pc_project *project = daughter.all->project;
    const size_t types = mor_pc_count(project, PC_OF_TYPE);
    const int32_t own = mor_pc_type(daughter);
    double chances[PC_MOST_TYPES] = {0}, sum;
    for (size_t type = 0; type < types; type++)
        chances[type] = mor_pc_value(daughter, PC_ASYMMETRIC, type);
    const int32_t chosen =
        mor_pc_daughters_type(chances, (int)types, own, mor_random_uniform(random, 0, 1), &sum);
    if (chosen < 0)
        mor_sim_fail(project->document.sim, MOR_ERR_NUMERIC,
                     "at %g min the chances that cell %" PRIu64
                     ", a '%s', has a daughter of another type sum to %.10g, which is above 1",
                     mor_sim_time(project->document.sim), mother,
                     project->names[PC_OF_TYPE].at[own], sum);
    else if (chosen != own)
        mor_pc_transform(daughter, chosen);
}

void mor_pc_divide(mor_birth *birth, const void *context)
{
    const mor_pc_cells *all = context;
    const mor_pc_cell mother = {all, birth->mother}, daughter = {all, birth->daughter};
    const mor_vec3 at = mor_pc_place(mother);
    const mor_vec3 offset =
        mor_vec3_scale(draw_axis(all->project, &birth->random), birth->diameter[mother.row] / 2);
    mor_vec3_put(all->population, MOR_X, daughter.row, mor_vec3_add(at, offset));
    mor_vec3_put(all->population, MOR_X, mother.row,
                 mor_vec3_add(at, mor_vec3_scale(offset, PC_MOTHERS_SHARE)));
    halve(mother);
    halve(daughter);
    birth->diameter[mother.row] = birth->diameter[daughter.row] =
        mor_diameter_of(all->population->world->maths, mor_pc_get(mother, PC_VOLUME));
    mor_vec3_put(all->population, all->first + PC_VELOCITY, daughter.row, (mor_vec3){0});
    *mor_pc_column_real(daughter, all->channels[all->project->first_channel[PC_MOVABLE]]) = 1;
    mor_pc_intracellular_start(daughter, PC_ON_BIRTH);
    if (mor_pc_definition_of(mother)->asymmetric)
        draw_daughters_type(daughter, birth->id[mother.row], &birth->random);
}

/* A dead cell goes on dying as it was. Older checkpoints do not have the known type. */
static void follow_type(mor_pc_cell cell)
{
    const int32_t known = (int32_t)mor_pc_get(cell, PC_KNOWN_TYPE);
    if (known == mor_pc_type(cell))
        return;
    if (known < 0 || (size_t)known >= mor_pc_count(cell.all->project, PC_OF_TYPE)) {
        *mor_pc_whole(cell, PC_KNOWN_TYPE) = mor_pc_type(cell);
    } else if (mor_pc_life_of(cell) == PC_ALIVE) {
        finish_transformation(cell, known);
    } else {
        take_values_after(cell, known);
        stop_living(cell);
    }
}

static void follow_diameter(mor_pc_cell cell)
{
    const double volume = mor_sphere_volume(mor_diameters(cell.all->population)[cell.row]);
    if (fabs(volume - mor_pc_get(cell, PC_VOLUME)) > 1e-9 * volume)
        mor_pc_resize(cell, volume);
}

/* The cycle doubles a cell's target volume once for each of its own divisions, which halve it
 * again. Nothing has doubled it for this one, so both cells keep it, and grow back. */
void mor_pc_divide_on_request(mor_population *population, mor_birth *birth, const mor_division *how)
{
    const mor_pc_cells *all = mor_biology_model_of(population->world).state;
    const mor_pc_cell pair[] = {{all, birth->mother}, {all, birth->daughter}};
    for (int k = 0; k < 2; k++)
        follow_diameter(pair[k]);
    const double target = mor_pc_get(pair[0], PC_NUCLEAR_TARGET);
    mor_birth_split(birth, mor_halves_draw(how ? *how : mor_division_default(),
                                           birth->diameter[birth->mother], &birth->random));
    for (int k = 0; k < 2; k++) {
        follow_diameter(pair[k]);
        *mor_pc_real(pair[k], PC_NUCLEAR_TARGET) = target;
        halve_contents(pair[k]);
    }
}

static void notice_unused(mor_pc_cell cell, mor_pc_state state, const char *reason)
{
    mor_notice_idle_column(cell.all->project->document.sim, "a table of added cells",
                           cell.all->population->columns[cell.all->first + (int)state].heading,
                           reason);
}

/* The table has given a diameter too if that is not the type's. */
static const char *take_volume(mor_pc_cell cell)
{
    mor_population *population = cell.all->population;
    const double volume = mor_pc_get(cell, PC_VOLUME), usual = mor_pc_definition_of(cell)->volume;
    double *diameter = mor_pc_column_real(cell, MOR_DIAMETER);
    if (!(volume > 0 && volume <= 1e12))
        return "a volume must be above 0, and at most 1e12";
    if (*diameter == mor_diameter_of(population->world->maths, usual))
        *diameter = mor_diameter_of(population->world->maths, volume);
    else if (fabs(mor_sphere_volume(*diameter) - volume) > 1e-6 * volume)
        notice_unused(cell, PC_VOLUME, "the table gives another size too, which wins over it");
    return NULL;
}

const char *mor_pc_start_from_table(mor_pc_cell cell, const bool *given)
{
    const mor_pc_cells *all = cell.all;
    const mor_pc_project *project = all->project;
    const mor_population *population = all->population;
    if ((size_t)mor_pc_type(cell) >= mor_pc_count(project, PC_OF_TYPE))
        return "the project has no cell definition of this type";
    for (size_t channel = 0; channel < project->first_channel[PC_BEHAVIOURS]; channel++) {
        const mor_column column = all->channels[channel];
        if (column && given[column] &&
            !mor_range_allows(mor_pc_behaviours[mor_pc_meaning_of(project, channel).word].flags,
                              *mor_pc_column_real(cell, column)))
            return "a behaviour is below 0, which it cannot be";
    }
    const char *fault = given[all->first + PC_VOLUME] ? take_volume(cell) : NULL;
    if (fault)
        return fault;
    if (given[all->first + PC_NUCLEUS])
        notice_unused(cell, PC_NUCLEUS, "a new cell's nucleus has its type's share of the volume");
    double kept[MOR_MAX_COLUMNS];
    bool keeps[MOR_MAX_COLUMNS];
    const mor_column count = population->column_count;
    for (mor_column column = 0; column < count; column++) {
        keeps[column] = given[column] && population->columns[column].def.kind == MOR_REAL &&
                        (column < all->first || column >= all->first + PC_PARTS);
        kept[column] = keeps[column] ? *mor_pc_column_real(cell, column) : 0;
    }
    mor_pc_start(cell);
    for (mor_column column = 0; column < count; column++)
        if (keeps[column])
            *mor_pc_column_real(cell, column) = kept[column];
    follow_diameter(cell);
    return NULL;
}

static void synchronise_rows(void *context, size_t begin, size_t end, int thread)
{
    const mor_pc_cells *all = context;
    for (mor_pc_cell cell = {all, begin}; cell.row < end; cell.row++) {
        if (mor_pc_get(cell, PC_FOUNDER) < 0)
            mor_pc_start(cell);
        follow_type(cell);
        follow_diameter(cell);
        if (mor_pc_get(cell, PC_DEAD) != 0 && !mor_pc_life_of(cell))
            mor_pc_die(cell, mor_pc_get(cell, PC_RUPTURE) == PC_MARK_OF_NECROSIS ? PC_NECROTIC
                                                                                 : PC_APOPTOTIC);
        if (mor_pc_get(cell, PC_PHASE) < 0 ||
            mor_pc_get(cell, PC_PHASE) >= mor_pc_course(cell)->count)
            *mor_pc_whole(cell, PC_PHASE) = 0;
    }
}

mor_status mor_pc_cells_synchronise(mor_pc_cells *all)
{
    mor_population *population = all->population;
    if (population->types.count > mor_pc_count(all->project, PC_OF_TYPE))
        return MOR_FAIL(&population->world->error, MOR_ERR_ARGUMENT,
                        "the project has no cell definition '%s'",
                        mor_type_name(population, (int32_t)population->types.count - 1));
    MOR_TRY(mor_population_synchronise(population));
    if (all->synchronised != mor_pc_cells_version(all))
        mor_team_for(&population->world->team, population->count, mor_rows_in_span(population),
                     synchronise_rows, all);
    all->synchronised = mor_pc_cells_version(all);
    return MOR_OK;
}
