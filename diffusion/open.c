/* Chooses each field's method, by a model of cost and never by timing, and makes its plans. */
#include "diffusion/diffusion.h"

#include "core/base/numbers.h"
#include "diffusion/device_batch.h"
#include "diffusion/stencil.h"

/* A smaller field is done on the CPU before a device has started on it. */
enum { LEAST_DEVICE_VOXELS = 32768 };

static mor_method choose_method(const mor_diffusion *diffusion, const mor_field *field)
{
    if (field->def.method != MOR_METHOD_AUTO)
        return field->def.method;
    /* A kernel of one tap has nothing to transform. */
    if (field->step.spread == 0)
        return MOR_METHOD_DIRECT;
    if (diffusion->device && field->grid.voxels >= LEAST_DEVICE_VOXELS)
        return MOR_METHOD_FFT;
    if (!mor_has_transforms())
        return MOR_METHOD_DIRECT;
    return mor_direct_cost(&field->step) <= mor_spectral_cost(&field->step) ? MOR_METHOD_DIRECT
                                                                            : MOR_METHOD_FFT;
}

static mor_status make_response(mor_diffusion *diffusion, mor_field *field, mor_cpu_kernel kernel)
{
    mor_world *world = diffusion->world;
    const mor_slabs shape = mor_grid_slabs(&field->grid);
    const mor_range own = mor_own_items(world, shape);
    bool needed = false;
    for (int face = 0; face < 6; face++)
        needed |= field->grid.values[face / 2][face % 2] != 0;
    if (!needed || field->method == MOR_METHOD_STENCIL)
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
    field->method = choose_method(diffusion, field);
    field->on_device = diffusion->device && field->method == MOR_METHOD_FFT;
    if (field->method == MOR_METHOD_STENCIL &&
        mor_stencil_steps(&field->step) > MOR_MOST_STENCIL_STEPS)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                        "field.%s.method = 'stencil' would take %.3g explicit steps, and the limit "
                        "is %d; use auto",
                        def->name, mor_stencil_steps(&field->step), MOR_MOST_STENCIL_STEPS);
    field->deposits.lists = mor_world_lists(world);
    field->sinks.lists = mor_world_lists(world);
    MOR_TRY(mor_error_status(&world->error));
    MOR_TRY(make_response(diffusion, field, kernel));
    if (field->on_device)
        return MOR_OK;
    const size_t width = mor_real_size(world->precision);
    const mor_range own = mor_own_voxels(world, &field->grid);
    MOR_TRY(mor_slabs_reserve(world, &field->storage, mor_grid_slabs(&field->grid), width));
    field->values = field->storage.data;
    mor_team_place(&world->team, (char *)field->values + own.first * width,
                   (own.end - own.first) * width);
    if (field->method == MOR_METHOD_DIRECT)
        return mor_direct_plan(&field->direct, &field->step, &world->error);
    return field->method == MOR_METHOD_FFT
               ? mor_spectral_plan(&field->spectral, &field->step, &world->error)
               : MOR_OK;
}

mor_status mor_diffusion_open(mor_diffusion *diffusion, struct mor_device *device,
                              mor_cpu_kernel kernel)
{
    mor_world *world = diffusion->world;
    /* A device transforms only whole fields. */
    diffusion->device = world->cluster ? NULL : device;
    if (world->cluster) {
        world->cluster->refresh_fields = mor_fields_renew_halos;
        world->cluster->fields = diffusion;
    }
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
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        mor_direct_free(&field->direct);
        mor_spectral_free(&field->spectral);
        mor_buffer_free(&field->storage);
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
