/* Gives the fields their methods, their plans and their memory, and frees those. */
#include "diffusion/diffusion.h"

#include "core/base/numbers.h"
#include "core/domains/halo.h"
#include "core/world/hooks.h"
#include "diffusion/coupled.h"
#include "diffusion/device_batch.h"
#include "diffusion/methods.h"
#include "diffusion/source_terms.h"
#include "diffusion/stencil.h"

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
                                               world->space.boundary[axis] == MOR_PERIODIC);
        const bool held = halo.first >= field->halo.first && halo.end <= field->halo.end;
        field->halo = held ? field->halo : halo;
        MOR_TRY(mor_halo_fetch(
            world, shape, held ? (mor_range){0} : halo,
            &(mor_layer){mor_field_values_write(field), mor_real_size(world->precision)}, 1));
    }
    return MOR_OK;
}

static const mor_hooks hooks = {.on = {[MOR_ON_EXCHANGED] = renew_halos}};

static mor_status make_response(mor_diffusion *diffusion, mor_field *field, mor_cpu_kernel kernel)
{
    mor_world *world = diffusion->world;
    const mor_slabs shape = mor_grid_slabs(&field->grid);
    const mor_range own = mor_own_items(world, shape);
    bool needed = false;
    for (int face = 0; face < 6; face++)
        needed |= field->grid.values[face / 2][face % 2] != 0;
    if (!needed || !field->method->needs_response)
        return MOR_OK;
    mor_propagator wide = field->step;
    wide.precision = MOR_DOUBLE;
    wide.kernel = mor_cpu_build_of(kernel, MOR_DOUBLE).fields;
    mor_buffer response = {0};
    mor_status status = mor_slabs_reserve(world, &response, shape, sizeof(double));
    if (status == MOR_OK)
        status = mor_response_make(&wide, world, &diffusion->scratch, response.data);
    if (status == MOR_OK)
        status = mor_slabs_reserve(world, &field->response, shape, mor_real_size(world->precision));
    for (size_t i = own.first; status == MOR_OK && i < own.end; i++)
        mor_real_store(field->response.data, world->precision, i,
                       ((const double *)response.data)[i]);
    mor_buffer_free(&response);
    return status;
}

static mor_status open_field(mor_diffusion *diffusion, mor_field *field, mor_cpu_kernel kernel)
{
    mor_world *world = diffusion->world;
    const mor_field_def *def = &field->def;
    const double substep = world->dt / (double)def->substeps;
    /* Beyond these caps nothing changes any more: the field is level, or gone. */
    field->step = (mor_propagator){
        &field->grid, fmin(def->diffusion * substep / (def->spacing * def->spacing), 1e30),
        fmin(def->decay * substep, 1e30), world->precision,
        mor_cpu_build_of(kernel, world->precision).fields};
    field->method = mor_method_choose(field);
    field->on_device = diffusion->device && field->method->on_device;
    field->deposits.lists = mor_world_lists(world);
    field->sinks.lists = mor_world_lists(world);
    MOR_TRY(mor_error_status(&world->error));
    MOR_TRY(make_response(diffusion, field, kernel));
    if (field->on_device)
        return MOR_OK;
    const size_t width = mor_real_size(world->precision);
    const mor_range own = mor_own_voxels(world, &field->grid);
    MOR_TRY(mor_array_reserve(&field->values, field->grid.voxels, width, world->cluster != NULL,
                              &world->error));
    mor_team_place(&world->team, (char *)mor_field_values_write(field) + own.first * width,
                   (own.end - own.first) * width);
    return field->method->plan(field);
}

mor_status mor_diffusion_open(mor_diffusion *diffusion, struct mor_device *device,
                              mor_cpu_kernel kernel)
{
    mor_world *world = diffusion->world;
    /* A device transforms only whole fields. */
    diffusion->device = world->cluster ? NULL : device;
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
        MOR_TRY(open_field(diffusion, mor_field_at(diffusion, i), kernel));
    return mor_device_batches_open(diffusion);
}

void mor_diffusion_free(mor_diffusion *diffusion)
{
    const int threads = diffusion->world->team.threads;
    mor_device_batches_free(diffusion);
    mor_coupled_free(&diffusion->equation);
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        if (field->method && field->method->free)
            field->method->free(field);
        mor_array_free(&field->values);
        mor_buffer_free(&field->response);
        mor_source_terms_free(&field->deposits, threads);
        mor_source_terms_free(&field->sinks, threads);
    }
    mor_lists_free(diffusion->scratch.lines, threads);
    mor_sorter_free(&diffusion->source_scratch.sorter);
    mor_buffer *buffers[] = {&diffusion->fields.items,           &diffusion->scratch.volumes[0],
                             &diffusion->scratch.volumes[1],     &diffusion->scratch.pieces,
                             &diffusion->source_scratch.amounts, &diffusion->source_scratch.spans,
                             &diffusion->scratch.columns[0],     &diffusion->scratch.columns[1]};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        mor_buffer_free(buffers[i]);
}
