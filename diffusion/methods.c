#include "diffusion/methods.h"

#include "core/base/numbers.h"
#include "diffusion/device/resident.h"
#include "diffusion/propagators/stencil.h"

mor_status mor_field_measure(mor_field *field, const void *response, double scale,
                             mor_extremes *found)
{
    return mor_voxels_finish(field->world, &field->step, &field->diffusion->scratch,
                             mor_field_values_write(field), response, scale,
                             found ? found : &(mor_extremes){0});
}

static mor_status plan_direct(mor_field *field)
{
    return mor_direct_plan(&field->direct, &field->step, &field->world->error);
}

static void free_direct(mor_field *field)
{
    mor_direct_free(&field->direct);
}

static mor_status apply_direct(mor_field *field, mor_extremes *found)
{
    return mor_direct_apply(&field->direct, field->world, &field->diffusion->scratch,
                            mor_field_values_write(field), field->response.data, found);
}

static double fft_cost(const mor_propagator *step)
{
    /* A kernel of one tap has nothing to transform. */
    return mor_has_transforms() && step->spread > 0 ? mor_spectral_cost(step) : INFINITY;
}

static mor_status plan_fft(mor_field *field)
{
    return mor_spectral_plan(&field->spectral, &field->step, &field->world->error);
}

static void free_fft(mor_field *field)
{
    mor_spectral_free(&field->spectral);
}

static mor_status apply_fft(mor_field *field, mor_extremes *found)
{
    MOR_TRY(mor_spectral_apply(&field->spectral, field->world, &field->diffusion->scratch,
                               mor_field_values_write(field)));
    return mor_field_measure(field, field->response.data, 1, found);
}

static mor_status plan_stencil(mor_field *field)
{
    const double steps = mor_stencil_steps(&field->step);
    if (steps <= MOR_MOST_STENCIL_STEPS)
        return MOR_OK;
    return MOR_FAIL(
        &field->world->error, MOR_ERR_ARGUMENT,
        "field.%s.method = 'stencil' would take %.3g explicit steps, and the limit is %d; use auto",
        field->def.name, steps, MOR_MOST_STENCIL_STEPS);
}

static mor_status apply_stencil(mor_field *field, mor_extremes *found)
{
    MOR_TRY(mor_stencil_apply(&field->step, field->world, &field->diffusion->scratch,
                              mor_field_values_write(field)));
    return mor_field_measure(field, NULL, 1, found);
}

static const mor_diffusion_method methods[] = {
    [MOR_METHOD_FFT] = {.name = "fft",
                        .cost = fft_cost,
                        .plan = plan_fft,
                        .free = free_fft,
                        .apply = apply_fft,
                        .needs_response = true,
                        .leaves_noise = true,
                        .on_device = MOR_BY_TRANSFORMS},
    [MOR_METHOD_DIRECT] = {.name = "direct",
                           .cost = mor_direct_cost,
                           .plan = plan_direct,
                           .free = free_direct,
                           .apply = apply_direct,
                           .needs_response = true,
                           .on_device = MOR_BY_BANDS},
    [MOR_METHOD_STENCIL] = {.name = "stencil", .plan = plan_stencil, .apply = apply_stencil}};

static mor_status plan_nothing(mor_field *field)
{
    return MOR_OK;
}

static const mor_diffusion_method solver_alone = {.name = "solver", .plan = plan_nothing};

bool mor_field_may_move(const mor_field *field)
{
    const mor_method method = field->def.method;
    /* A field in double in a run in float has the CPU's bytes on every backend, which a device
     * gives only under portable maths. */
    const bool needs_cpu = field->keeps_double && field->world->precision == MOR_FLOAT &&
                           field->world->maths != MOR_PORTABLE_MATHS;
    return !field->own_method && !field->changes && !needs_cpu && !mor_field_needs_solver(field) &&
           (method == MOR_METHOD_AUTO || methods[method].on_device);
}

bool mor_field_suits_device(const mor_field *field)
{
    return mor_field_may_move(field) && field->def.diffusion > 0 &&
           field->grid.voxels / (size_t)mor_ranks(field->world) >= MOR_LEAST_DEVICE_VOXELS;
}

const mor_diffusion_method *mor_method_choose(const mor_field *field)
{
    if (field->own_method)
        return field->own_method;
    if (mor_field_needs_solver(field))
        return &solver_alone;
    const mor_propagator *step = &field->step;
    if (field->fft_has_failed && !field->is_too_large)
        return &methods[MOR_METHOD_DIRECT];
    /* A field that has left the device must go on even in a build that has no FFT for the CPU. */
    const bool lacks_method =
        field->is_too_large && field->def.method == MOR_METHOD_FFT && !mor_has_transforms();
    if (field->def.method != MOR_METHOD_AUTO && !lacks_method)
        return &methods[field->def.method];
    /* A device transforms only whole fields. Under portable maths it must give the CPU's bytes, so
     * it takes the method that the CPU would. */
    if (field->diffusion->device && !field->world->cluster && !field->is_too_large &&
        step->maths != MOR_PORTABLE_MATHS && mor_field_suits_device(field))
        return &methods[MOR_METHOD_FFT];
    const mor_diffusion_method *best = &methods[MOR_METHOD_DIRECT];
    for (const mor_diffusion_method *other = methods; other < methods + MOR_COUNT_OF(methods);
         other++)
        if (other->cost && other->cost(step) < best->cost(step))
            best = other;
    return best;
}

/* Diffusion is linear, so a substep is that of the field with its fixed faces at 0, plus that of an
 * empty field with their real values. This computes the second part once, in double. */
static mor_status make_response(mor_field *field)
{
    mor_world *world = field->world;
    const mor_slabs shape = mor_grid_slabs(&field->grid);
    const mor_range own = mor_own_items(world, shape);
    bool needed = false;
    for (int face = 0; face < 6; face++)
        needed |= field->grid.values[face / 2][face % 2] != 0;
    if (!needed || !field->method->needs_response)
        return MOR_OK;
    mor_propagator wide = field->step;
    wide.precision = MOR_DOUBLE;
    wide.kernel = mor_cpu_build_of(field->diffusion->kernel, MOR_DOUBLE).fields;
    mor_buffer response = {0};
    mor_status status = mor_slabs_reserve(world, &response, shape, sizeof(double));
    if (status == MOR_OK)
        status = mor_response_make(&wide, world, &field->diffusion->scratch, response.data);
    if (status == MOR_OK)
        status =
            mor_slabs_reserve(world, &field->response, shape, mor_real_size(field->step.precision));
    for (size_t i = own.first; status == MOR_OK && i < own.end; i++)
        mor_real_store(field->response.data, field->step.precision, i,
                       ((const double *)response.data)[i]);
    mor_buffer_free(&response);
    return status;
}

static mor_propagator propagator_of(const mor_field *field)
{
    const mor_world *world = field->world;
    const mor_field_def *def = &field->def;
    const double substep = mor_substep_length(world) / (double)def->substeps;
    const mor_precision precision = field->keeps_double ? MOR_DOUBLE : world->precision;
    /* Beyond these caps nothing changes any more: the field is level, or gone. */
    return (mor_propagator){&field->grid,
                            fmin(def->diffusion * substep / (def->spacing * def->spacing), 1e30),
                            fmin(def->decay * substep, 1e30),
                            precision,
                            mor_cpu_build_of(field->diffusion->kernel, precision).fields,
                            world->maths};
}

/* In a closed box the ledger mends the total, so only the evening out of the field can drift. */
double mor_field_slowest_change(const mor_field *field)
{
    const mor_voxel_grid *grid = &field->grid;
    const mor_field_def *def = &field->def;
    const double step = mor_substep_length(field->world) / (double)def->substeps;
    const double spread = def->diffusion * step / (def->spacing * def->spacing);
    double change = def->decay * step + (mor_grid_is_closed(grid) ? spread : 0);
    for (int axis = 0; axis < grid->dimensions; axis++) {
        const int fixed = (grid->signs[axis][0] < 0) + (grid->signs[axis][1] < 0);
        const double wave = fixed * MOR_PI / 2 / (double)grid->size[axis];
        change += spread * wave * wave;
    }
    return change;
}

mor_status mor_field_choose(mor_field *field)
{
    field->step = propagator_of(field);
    field->method = mor_method_choose(field);

    field->faces_changed = false;
    return make_response(field);
}

void mor_field_drop_plan(mor_field *field)
{
    if (field->method && field->method->free)
        field->method->free(field);
    field->direct = (mor_direct){0};
    field->spectral = (mor_spectral){0};
}

mor_status mor_field_follow_keys(mor_field *field)
{
    if (!field->changes)
        return MOR_OK;
    const mor_propagator now = propagator_of(field);
    if (!field->faces_changed && now.spread == field->step.spread && now.decay == field->step.decay)
        return MOR_OK;
    mor_field_drop_plan(field);
    mor_buffer_free(&field->response);
    for (int face = 0; face < 6; face++)
        if (field->grid.values[face / 2][face % 2] < 0)
            field->lowest = -INFINITY;
    MOR_TRY(mor_field_choose(field));
    return field->method->plan(field);
}
