#include "features/one_cell/on_device.h"

#include "core/agents/columns.h"
#include "core/neighbours/neighbourhood.h"
#include "device/store/reductions.h"
#include "diffusion/device/exchange.h"
#include "host/sim/notices.h"
#include "host/sim/sim.h"
#include "kernels_common/lists/own_cell.h"

static mor_sim *sim_of(const mor_own_text *text)
{
    return (mor_sim *)text->bound.population->world;
}

const char *mor_text_prepare(mor_own_text *text)
{
    return mor_text_compile(&text->program, &text->bound, sim_of(text)->backend->device);
}

static mor_list_request request_of(const mor_own_text *text, int place)
{
    const mor_neighbourhood *near = text->bound.def.neighbourhoods[place];
    return (mor_list_request){
        .radius = near->radius, .filter = near->filter, .wanted = near->wanted};
}

static mor_status make_lists(mor_own_text *text)
{
    mor_store *store = text->bound.population->store;
    for (int i = 0; i < text->bound.neighbourhood_count; i++) {
        const mor_list_request request = request_of(text, i);
        MOR_TRY(mor_device_lists_make(&text->lists[i], store, &request));
    }
    return MOR_OK;
}

mor_text_shape mor_own_cell_shape(const mor_world *world, uint32_t stream, double dt)
{
    return (mor_text_shape){.random = mor_world_random(world, 0, stream),
                            .step = world->step,
                            .dt = dt,
                            .time = world->step > 0 ? mor_start_time(world, world->step) : 0};
}

static mor_text_shape shape_of(const mor_own_text *text, uint32_t stream, double dt)
{
    const mor_bound_text *bound = &text->bound;
    mor_text_shape shape = mor_own_cell_shape(bound->population->world, stream, dt);
    if (bound->def.parameters)
        memcpy(&shape.parameters, bound->def.parameters, bound->def.text->parameters_end);
    for (int i = 0; i < bound->field_count; i++)
        shape.fields[i] = bound->def.fields[i]->number;
    return shape;
}

/* The planes stand in for each buffer that the text does not use. */
void mor_own_cell_launch(mor_sim *sim, mor_kernel_id kernel, bool has_fields,
                         const mor_device_memory *const *given, int list_count,
                         const mor_text_shape *shape)
{
    mor_store *store = sim->cells->store;
    const mor_field_exchange *exchange = sim->diffusion.exchange;
    const mor_device_memory *fields = has_fields ? &exchange->fields.on : &store->planes;
    const mor_device_memory *exchanges = has_fields ? &exchange->list.on : &store->planes;
    const mor_device_memory *lists[MOR_CELL_NEIGHBOURHOODS];
    for (int i = 0; i < MOR_CELL_NEIGHBOURHOODS; i++)
        lists[i] = i < list_count ? given[i] : &store->planes;
    MOR_LAUNCH(store->device, kernel, store->shape.count, MOR_STORE_ARGUMENTS(store),
               MOR_MEMORY(*fields), MOR_MEMORY(*exchanges), MOR_MEMORY(*lists[0]),
               MOR_MEMORY(*lists[1]), MOR_MEMORY(*lists[2]), MOR_MEMORY(*lists[3]),
               MOR_VALUE(*shape));
}

static void launch(mor_own_text *text, const mor_text_shape *shape)
{
    const mor_device_memory *lists[MOR_CELL_NEIGHBOURHOODS];
    for (int i = 0; i < MOR_CELL_NEIGHBOURHOODS; i++)
        lists[i] = &text->lists[i].memory.on;
    mor_own_cell_launch(sim_of(text), text->program.kernel, text->bound.field_count > 0, lists,
                        text->bound.neighbourhood_count, shape);
}

mor_status mor_text_launch_behaviour(mor_own_text *text, uint32_t stream, double dt)
{
    mor_store *store = text->bound.population->store;
    mor_text_shape shape = shape_of(text, stream, dt);
    shape.word = mor_store_claim(store, text, 1);
    if (store->attempt > 0 && mor_store_word(store, shape.word) > 0)
        return mor_text_refuse_place(&text->bound);
    if (store->shape.count == 0)
        return MOR_OK;
    MOR_TRY(make_lists(text));
    launch(text, &shape);
    return mor_error_status(store->device->error);
}

/* Puts each cell's term in the store's spare plane, and sums that, with one wait. The sum stands
 * only if the lists prove to be whole. Such lists serve again until the cells change. */
static mor_status try_term(mor_own_text *text, mor_summary *summary, bool *is_summed,
                           bool *are_whole)
{
    mor_sim *sim = sim_of(text);
    mor_population *cells = text->bound.population;
    mor_store *store = cells->store;
    if (text->bound.field_count)
        MOR_TRY(mor_field_exchange_begin(&sim->diffusion, store->device, store->shape.count, true));
    MOR_TRY(make_lists(text));
    mor_text_shape shape = shape_of(text, MOR_STREAM_TERM, sim->world.dt);
    shape.word = mor_spare_plane(store);
    launch(text, &shape);
    if (text->bound.field_count)
        mor_field_exchange_download(&sim->diffusion);
    *is_summed = mor_resident_reduce(cells, mor_spare_term(store), summary);
    /* This is free, unless the sum was declined before its own wait. */
    MOR_TRY(mor_device_wait(store->device));
    *are_whole = true;
    for (int i = 0; i < text->bound.neighbourhood_count; i++) {
        bool is_whole = false;
        MOR_TRY(mor_device_lists_check(&text->lists[i], &is_whole));
        *are_whole &= is_whole;
    }
    return MOR_OK;
}

/* `*is_summed` is false if the host must look at the terms. */
static mor_status sum_term(mor_own_text *text, mor_summary *summary, bool *is_summed)
{
    for (bool are_whole = false; !are_whole;)
        MOR_TRY(try_term(text, summary, is_summed, &are_whole));
    /* A cell may have been too wide to sense. */
    bool again = false;
    return text->bound.field_count ? mor_field_exchange_check(&sim_of(text)->diffusion, &again)
                                   : MOR_OK;
}

static void leave_to_host(mor_own_text *text, const char *reason)
{
    text->is_on_host = true;
    mor_text_release(text);
    mor_notice(sim_of(text), "the cells come down from the device for each sum of %s, as %s",
               text->bound.title, reason);
}

bool mor_text_reduce_on_device(mor_own_text *text, mor_summary *summary)
{
    mor_population *cells = text->bound.population;
    mor_store *store = cells->store;
    if (!store || text->is_on_host || cells->count == 0 ||
        cells->world->stage != MOR_BETWEEN_STEPS ||
        mor_error_status(&cells->world->error) != MOR_OK || !mor_store_is_current(store))
        return false;
    const char *reason = mor_text_compile(&text->program, &text->bound, store->device);
    bool is_summed = false;
    if (!reason && sum_term(text, summary, &is_summed) == MOR_OK)
        return is_summed;
    mor_error refusal = {0};
    if (reason)
        leave_to_host(text, reason);
    else if (store->device->was_refused &&
             mor_device_forget_failure(store->device, &refusal) == MOR_OK)
        leave_to_host(text, "the device has no room for it");
    return false;
}

void mor_text_release(mor_own_text *text)
{
    for (int i = 0; i < MOR_CELL_NEIGHBOURHOODS; i++)
        mor_device_lists_release(&text->lists[i]);
}
