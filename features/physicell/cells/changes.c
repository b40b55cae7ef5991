#include "features/physicell/cells/changes.h"

#include "core/agents/grain.h"
#include "core/agents/statistics.h"
#include "features/physicell/cells/intracellular.h"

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

void mor_pc_transform(mor_pc_cell cell, int32_t type)
{
    const mor_pc_project *project = cell.all->project;
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_VARIABLE); i++)
        if (!mor_pc_definition_of(cell)->conserved[i])
            *variable_of(cell, i) =
                project->definitions[type].values[project->first_channel[PC_CUSTOM] + i];
    MOR_WRITE_AS(int32_t, cell.all->population, MOR_TYPE)[cell.row] = type;
    take_values(cell, false);
    restart(cell);
    *mor_pc_real(cell, PC_DAMAGE) = *mor_pc_real(cell, PC_DELIVERED) = 0;
    if (cell.all->target)
        MOR_WRITE_AS(uint64_t, cell.all->population, cell.all->target)[cell.row] = MOR_NOBODY;
    mor_pc_intracellular_start(cell, PC_ON_TRANSFORMATION);
}

void mor_pc_die(mor_pc_cell cell, mor_pc_life death)
{
    const size_t *first = cell.all->project->first_channel;
    for (mor_pc_behaviour behaviour = PC_SECRETION; behaviour <= PC_EXPORT; behaviour++)
        for (size_t channel = first[behaviour]; channel < first[behaviour + 1]; channel++)
            if (cell.all->channels[channel])
                *mor_pc_column_real(cell, cell.all->channels[channel]) *=
                    mor_pc_after_death(behaviour);
    restart(cell);
    *mor_pc_whole(cell, PC_DEAD) = 1;
    *mor_pc_whole(cell, PC_LIFE) = (int32_t)death;
    *mor_pc_real(cell, PC_NUCLEAR_TARGET) = 0;
    *mor_pc_real(cell, PC_RUPTURE) =
        mor_pc_definition_of(cell)->turnover[death].rupture * mor_pc_get(cell, PC_VOLUME);
}

static void halve(mor_pc_cell cell)
{
    const mor_pc_project *project = cell.all->project;
    mor_pc_resize(cell, mor_pc_get(cell, PC_VOLUME) / 2);
    for (size_t i = 0; cell.all->stores && i < mor_pc_count(project, PC_OF_SUBSTRATE); i++)
        *mor_pc_column_real(cell, cell.all->stores + (int)i) /= 2;
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_VARIABLE); i++)
        *variable_of(cell, i) /= mor_pc_definition_of(cell)->conserved[i] ? 2 : 1;
    *mor_pc_real(cell, PC_ATTACK_TIME) = 0;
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

static void synchronise_rows(void *context, size_t begin, size_t end, int thread)
{
    const mor_pc_cells *all = context;
    for (mor_pc_cell cell = {all, begin}; cell.row < end; cell.row++) {
        if (mor_pc_get(cell, PC_FOUNDER) < 0)
            mor_pc_start(cell);
        const double volume = mor_sphere_volume(mor_diameters(all->population)[cell.row]);
        if (fabs(volume - mor_pc_get(cell, PC_VOLUME)) > 1e-9 * volume)
            mor_pc_resize(cell, volume);
        if (mor_pc_get(cell, PC_DEAD) != 0 && !mor_pc_life_of(cell))
            mor_pc_die(cell, PC_APOPTOTIC);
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
