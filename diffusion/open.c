/* Gives the fields their methods, their plans and their memory, and frees those. */
#include "diffusion/diffusion.h"

#include "core/agents/population.h"
#include "core/base/numbers.h"
#include "core/domains/halo.h"
#include "core/world/hooks.h"
#include "diffusion/coupled.h"
#include "diffusion/device/exchange.h"
#include "diffusion/device/resident.h"
#include "diffusion/field/source_terms.h"
#include "diffusion/methods.h"
#include "diffusion/placement.h"

static double largest_radius(const mor_world *world)
{
    double diameter = 0;
    for (size_t i = 0; i < world->populations.count; i++)
        if (mor_population_is_spatial(mor_world_population(world, i)))
            diameter = fmax(diameter, mor_world_population(world, i)->statistics.largest);
    return diameter / 2;
}

/* Gives each rank the voxels around its agents. */
static mor_status renew_halos(void *context)
{
    const mor_diffusion *diffusion = context;
    mor_world *world = diffusion->world;
    const int axis = world->space.dimensions - 1;
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        const mor_slabs shape = mor_grid_slabs(&field->grid);
        const mor_range halo = mor_halo_of(world, shape, field->def.spacing,
                                           field->grid.signs[axis][0] == 0 ||
                                               world->space.boundary[axis] == MOR_PERIODIC,
                                           field->by_volume ? largest_radius(world) : 0);
        const bool has_halo = halo.first >= field->halo.first && halo.end <= field->halo.end;
        field->halo = has_halo ? field->halo : halo;
        const bool was_current =
            field->resident && mor_device_copy_is_current(field->resident->now);
        MOR_TRY(mor_halo_fetch(
            world, shape, has_halo ? (mor_range){0} : halo,
            &(mor_layer){mor_field_values_write(field), mor_real_size(field->step.precision)}, 1));
        /* Only the halo was written, which is no part of a device's copy. */
        if (was_current)
            mor_device_copy_agrees(field->resident->now);
    }
    return MOR_OK;
}

static const mor_hooks hooks = {.on = {[MOR_ON_EXCHANGED] = renew_halos}};

static mor_field_axis axis_of(const mor_field *field, int axis)
{
    return (mor_field_axis){field->world->space.box.min[axis], (int32_t)field->grid.size[axis],
                            field->grid.signs[axis][0] == 0};
}

static mor_status choose_method(mor_field *field)
{
    mor_world *world = field->world;
    field->shape =
        (mor_voxel_lattice){axis_of(field, 0),  axis_of(field, 1),      axis_of(field, 2),
                            field->def.spacing, field->grid.dimensions, field->by_volume};
    for (uint32_t kind = 0; kind <= MOR_SINKS; kind++) {
        mor_field_terms(field, kind)->lists = mor_world_lists(world);
        mor_field_terms(field, kind)->kind = kind;
    }
    MOR_TRY(mor_error_status(&world->error));
    const double change = mor_field_slowest_change(field);
    field->keeps_double |= field->may_keep_double && !field->own_method &&
                           (field->changes || (change > 0 && change < MOR_LEAST_FLOAT_CHANGE));
    return mor_field_choose(field);
}

/* A lone process keeps a device's field in pinned memory, so that field is open already. */
static mor_status open_on_host(mor_field *field)
{
    mor_world *world = field->world;
    if (mor_field_is_open(field))
        return MOR_OK;
    const size_t width = mor_real_size(field->step.precision);
    const mor_range own = mor_own_voxels(world, &field->grid);
    MOR_TRY(mor_array_reserve(&field->values, field->grid.voxels, width, world->cluster != NULL,
                              &world->error));
    mor_team_place(&world->team, (char *)mor_field_values_write(field) + own.first * width,
                   (own.end - own.first) * width);
    return field->resident ? MOR_OK : field->method->plan(field);
}

bool mor_diffusion_wants_device(const mor_diffusion *diffusion)
{
    bool wanted = false;
    for (size_t i = 0; i < diffusion->fields.count; i++)
        wanted |= mor_field_suits_device(mor_field_at(diffusion, i));
    return wanted;
}

const char *mor_diffusion_host_reason(const mor_diffusion *diffusion)
{
    if (diffusion->fields.count == 0)
        return "there is no field";

    for (size_t i = 0; i < diffusion->fields.count; i++)
        if (mor_field_at(diffusion, i)->is_too_large)
            return "a field is too large for it";
    return "not the uptake of a small field or without doubles, the stencil, the FFT under MPI, "
           "PhysiCell's sweeps, reactions, maps and flows or a field with scheduled keys, or a "
           "field's own precision "
           "without run.maths = portable";
}

mor_status mor_diffusion_open(mor_diffusion *diffusion, struct mor_device *device, bool is_named,
                              mor_cpu_kernel kernel)
{
    mor_world *world = diffusion->world;
    diffusion->kernel = kernel;
    diffusion->device = diffusion->equations[1].levels->device = device;
    diffusion->takes_small_fields = is_named;
    diffusion->direct_scratch =
        mor_arena_alloc(&world->arena, sizeof(mor_direct_scratch), &world->error);
    if (!diffusion->direct_scratch)
        return MOR_ERR_MEMORY;
    *diffusion->direct_scratch = (mor_direct_scratch){device, world, .host = &diffusion->scratch};
    MOR_TRY(mor_feature_add(world, &hooks, diffusion));
    diffusion->scratch.lines = mor_world_lists(world);
    MOR_TRY(mor_error_status(&world->error));
    double voxels = 0, largest = 0;
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        voxels += (double)mor_field_at(diffusion, i)->grid.voxels;
        largest = fmax(largest, (double)mor_field_at(diffusion, i)->grid.voxels);
    }
    MOR_TRY(mor_memory_check((voxels + largest) / mor_ranks(world) *
                                 (double)mor_real_size(world->precision),
                             "the fields", &world->error));
    for (size_t i = 0; i < diffusion->fields.count; i++)
        MOR_TRY(choose_method(mor_field_at(diffusion, i)));
    if (device)
        MOR_TRY(mor_fields_move_to_device(diffusion));
    for (size_t i = 0; i < diffusion->fields.count; i++)
        MOR_TRY(open_on_host(mor_field_at(diffusion, i)));
    return MOR_OK;
}

void mor_diffusion_free(mor_diffusion *diffusion)
{
    const int threads = diffusion->world->team.threads;
    mor_fields_release_device(diffusion);
    /* A field that the CPU steps has a copy on the device if resident cells have sensed it. */
    if (diffusion->exchange)
        mor_device_copies_release(diffusion->exchange->device, MOR_FIELD_QUEUE);
    mor_field_exchange_release(diffusion);
    mor_coupled_free(&diffusion->equations[0]);
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        mor_field_drop_plan(field);
        mor_array_free(&field->values);
        mor_buffer_free(&field->response);
        for (uint32_t kind = 0; kind < mor_field_kinds(field); kind++) {
            mor_device_terms_free(mor_field_terms(field, kind));
            mor_source_terms_free(mor_field_terms(field, kind), threads);
        }
    }
    mor_lists_free(diffusion->scratch.lines, threads);
    mor_sorter_free(&diffusion->source_scratch.sorter);
    mor_buffer *buffers[] = {&diffusion->fields.items,           &diffusion->scratch.volumes[0],
                             &diffusion->scratch.volumes[1],     &diffusion->scratch.pieces,
                             &diffusion->source_scratch.amounts, &diffusion->source_scratch.spans,
                             &diffusion->source_scratch.sorted,  &diffusion->source_scratch.starts,
                             &diffusion->source_scratch.totals,  &diffusion->scratch.columns[0],
                             &diffusion->scratch.columns[1]};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        mor_buffer_free(buffers[i]);
}
