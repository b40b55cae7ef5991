#include "host/sim/advice/fields.h"

#include "diffusion/methods.h"
#include "host/sim/notices.h"

#include <stdio.h>

static void advise_on_faces(mor_sim *sim, const mor_field *field)
{
    const mor_voxel_grid *grid = &field->grid;
    for (int axis = 0; axis < grid->dimensions; axis++) {
        if (sim->world.space.boundary[axis] != MOR_PERIODIC || grid->size[axis] == 1 ||
            field->def.diffusion == 0 || (grid->signs[axis][0] <= 0 && grid->signs[axis][1] <= 0))
            continue;
        char topic[MOR_LONGEST_KEY];
        snprintf(topic, sizeof topic, "faces of %s", field->def.name);
        mor_notice_on(sim, topic,
                      "the space is periodic in %c, but field '%s' is closed there, so it does not "
                      "cross the seam that cells cross; set field.%s.boundary = periodic",
                      "xyz"[axis], field -> def.name, field->def.name);
    }
}

static void advise_on_depth(mor_sim *sim, const mor_field *field)
{
    const mor_space *space = &sim->world.space;
    if (field->exchanges && space->dimensions == 2 && space->depth == 0 && sim->depth == 0)
        mor_notice_on(sim, "depth",
                      "cells exchange '%s' with a 2D slab that is one voxel (%g um) deep, so its "
                      "concentration changes with the spacing; set space.depth",
                      field->def.name, field->def.spacing);
}

static void advise_on_wall(mor_sim *sim, const mor_field *field)
{
    if (field->exchanges && field->def.diffusion > 0 && sim->world.space.wall.shape)
        mor_notice_on(sim, "wall",
                      "the wall of space.shape holds only cells: '%s', which they secrete or take "
                      "up, diffuses through it and fills the whole box",
                      field->def.name);
}

static void advise_on_spacing(mor_sim *sim, const mor_field *field)
{
    const char *name = field->def.name;
    const double *misfits = field->misfits, spacing = field->def.spacing;
    const bool is_coarse =
        misfits[MOR_NARROW_HOLDER] * 2 * mor_voxel_radius(field->grid.dimensions) > 1.5;
    if (field->def.diffusion == 0 && !(misfits[MOR_STARVATION] > 0))
        return;
    if (misfits[MOR_WIDE_HOLDER] > 1.5)
        mor_notice_on(sim, "wide holders",
                      "cells of %.3g um hold '%s' in one voxel of %g um each, so they supply less "
                      "the lower field.%s.spacing is; set field.%s.exchange = volume",
                      misfits[MOR_WIDE_HOLDER] * spacing, name, spacing, name, name);
    if (is_coarse)
        mor_notice_on(sim, "narrow holders",
                      "cells of %.3g um hold '%s' in a whole voxel of %g um, which supplies more "
                      "than they could; lower field.%s.spacing",
                      spacing / misfits[MOR_NARROW_HOLDER], name, spacing, name);
    if (misfits[MOR_STARVATION] > 0.1)
        mor_notice_on(
            sim, "starved voxels",
            "cells that are wider than field.%s.spacing take '%s' up from one voxel each, "
            "whose level falls up to %.0f%% too low; set field.%s.exchange = volume",
            name, name, 100 * misfits[MOR_STARVATION], name);
}

/* The rounding of a substep can have the same sign every time. That of a propagator is up to 2e-7
 * of the value, and the solver rounds only its result. */
static void advise_on_precision(mor_sim *sim, const mor_field *field)
{
    if (field->step.precision != MOR_FLOAT || field->own_method)
        return;
    const double substeps = field->was_coupled ? 1 : (double)field->def.substeps;
    const double rounding = field->was_coupled ? 3e-8 : 2e-7;
    if (rounding * substeps * (double)sim->world.step < 1e-3)
        return;
    const double change = mor_field_slowest_change(field) +
                          field->last_uptake * sim->world.dt / (double)field->grid.voxels;
    if (change > 0 && change < MOR_LEAST_FLOAT_CHANGE * rounding / 2e-7)
        mor_notice_on(sim, "precision",
                      "field '%s' changes by as little as %.1g of itself in a step, so rounding in "
                      "float builds up; set field.%s.precision = double, or raise time.step",
                      field->def.name, change, field->def.name);
}

static bool is_outside(const mor_space *space, const double at[3])
{
    bool outside = false;
    for (int axis = 0; axis < space->dimensions; axis++)
        outside |= at[axis] < space->box.min[axis] || at[axis] > space->box.max[axis];
    return outside;
}

static void count_outside(mor_batch *cells, double *values, const void *space)
{
    for (size_t i = 0; i < cells->count; i++)
        values[i] = is_outside(space, (double[]){cells->x[i], cells->y[i], cells->z[i]});
}

static mor_status advise_on_strays(mor_sim *sim, mor_population *agents)
{
    const mor_space *space = &sim->world.space;
    const mor_box *bounds = &agents->statistics.bounds;
    bool any = agents->count && (is_outside(space, bounds->min) || is_outside(space, bounds->max));
    MOR_TRY(mor_allreduce_any(&sim->world, &any, "the cells outside the fields"));
    const double strays = any ? mor_population_reduce(agents, count_outside, space).sum : 0;
    if (strays > 0)
        mor_notice_on(sim, "outside",
                      "at step %llu, %.0f of the %s %s outside the fields, where the nearest voxel "
                      "stands in; widen space.min and space.max, or set space.boundary = closed",
                      (unsigned long long)sim->world.step, strays, agents->name,
                      strays > 1 ? "lie" : "lies");
    return mor_error_status(&sim->world.error);
}

static bool is_open(const mor_space *space)
{
    bool open = false;
    for (int axis = 0; axis < space->dimensions; axis++)
        open |= space->boundary[axis] == MOR_OPEN;
    return open;
}

mor_status mor_advise_on_fields(mor_sim *sim)
{
    mor_world *world = &sim->world;
    for (size_t i = 0; i < mor_field_count(sim); i++) {
        advise_on_faces(sim, mor_field_get(sim, i));
        advise_on_depth(sim, mor_field_get(sim, i));
        advise_on_wall(sim, mor_field_get(sim, i));
        advise_on_spacing(sim, mor_field_get(sim, i));
        advise_on_precision(sim, mor_field_get(sim, i));
    }
    if (mor_field_count(sim) == 0 || !is_open(&world->space))
        return mor_error_status(&world->error);
    for (size_t i = 0; i < world->populations.count && !mor_has_noticed(sim, "outside"); i++)
        if (mor_population_is_spatial(mor_world_population(world, i)))
            MOR_TRY(advise_on_strays(sim, mor_world_population(world, i)));
    return mor_error_status(&world->error);
}
