#include "features/physicell/substrates/sweeps.h"

#include "core/base/numbers.h"
#include "core/domains/halo.h"
#include "core/os/widest.h"
#include "diffusion/methods.h"
#include "features/physicell/substrates/exchange.h"

/* One thread places fewer cells than FEW_CELLS. */
enum { GRAIN = 512, FEW_CELLS = 8192 };

static size_t count_of(const mor_pc_sweeps *sweeps)
{
    return mor_pc_count(sweeps->all->project, PC_OF_SUBSTRATE);
}

static mor_status plan_nothing(mor_field *field)
{
    return MOR_OK;
}

/* The project's own steps advance the field, so the engine's step only checks what it was given. */
static mor_status expect_no_sinks(mor_field *field)
{
    if (field->sinks.total == 0 && field->holds.total == 0)
        return MOR_OK;
    return MOR_FAIL(&field->world->error, MOR_ERR_ARGUMENT,
                    "field '%s' is stepped by sweeps, which take neither held voxels nor "
                    "mor_batch_take_up(); use the cells' uptake rates, or the converged solver",
                    field->def.name);
}

static const mor_diffusion_method split_method = {
    .name = "split", .plan = plan_nothing, .advance = expect_no_sinks};

void mor_pc_sweeps_declare(mor_pc_sweeps *sweeps, const mor_pc_cells *all)
{
    mor_sim *sim = all->project->document.sim;
    *sweeps = (mor_pc_sweeps){
        .all = all, .version = UINT64_MAX, .positions = UINT64_MAX, .changes = UINT64_MAX};
    sweeps->fields = mor_sim_alloc(sim, count_of(sweeps) * sizeof *sweeps->fields);
    sweeps->splittings = mor_sim_alloc(sim, count_of(sweeps) * sizeof *sweeps->splittings);
    for (size_t i = 0; i < count_of(sweeps); i++) {
        mor_field *field = all->fields[i];
        field->own_method = &split_method;
        field->may_be_negative = true;
        field->keeps_double |=
            field->changes ||
            mor_split_needs_double(all->project->substrates[i].decay, all->project->diffusion_step);
    }
}

/* Of a row that lies in no face along y or z, only the two ends can be held. */
static mor_status hold_faces(mor_pc_sweeps *sweeps, size_t substrate)
{
    const mor_pc_project *project = sweeps->all->project;
    mor_splitting *splitting = &sweeps->splittings[substrate];
    const size_t *size = project->voxels;
    const uint32_t used = mor_pc_used_faces(project);
    mor_splitting_forget_holds(splitting);
    sweeps->fields[substrate].is_fed = false;
    for (size_t row = 0; row < size[1] * size[2]; row++) {
        size_t at[3] = {0, row % size[1], row / size[1]};
        const bool is_in_face = at[1] == 0 || at[1] == size[1] - 1 || at[2] == 0 ||
                                at[2] == size[2] - 1 || size[0] == 1;
        for (; at[0] < size[0]; at[0] += is_in_face ? 1 : size[0] - 1) {
            double value;
            if (!mor_pc_is_held(sweeps->all, used, substrate, at, &value))
                continue;
            sweeps->fields[substrate].is_fed |= value != 0;
            MOR_TRY(mor_splitting_hold(splitting, mor_split_place(splitting, at[0], at[1], at[2]),
                                       value));
        }
    }
    return MOR_OK;
}

mor_status mor_pc_sweeps_open(mor_pc_sweeps *sweeps)
{
    for (size_t i = 0; i < count_of(sweeps); i++) {
        const mor_field *field = sweeps->all->fields[i];
        MOR_TRY(mor_splitting_open(&sweeps->splittings[i], field->world, field->diffusion->kernel,
                                   field->step.precision, field->grid.size, field->grid.dimensions,
                                   field->def.spacing));
    }
    return mor_occupants_open(&sweeps->occupants, sweeps->splittings, count_of(sweeps),
                              sweeps->all->stores != 0);
}

mor_status mor_pc_sweeps_follow_keys(mor_pc_sweeps *sweeps)
{
    const mor_pc_project *project = sweeps->all->project;
    const bool faces_changed = sweeps->changes != project->changes;
    for (size_t i = 0; i < count_of(sweeps); i++) {
        const mor_field_def *def = &sweeps->all->fields[i]->def;
        sweeps->key_changes +=
            faces_changed | mor_splitting_set(&sweeps->splittings[i], project->diffusion_step,
                                              def->diffusion, def->decay);
        if (faces_changed)
            MOR_TRY(hold_faces(sweeps, i));
    }
    sweeps->changes = project->changes;
    return MOR_OK;
}

void mor_pc_sweeps_free(mor_pc_sweeps *sweeps)
{
    mor_occupants_free(&sweeps->occupants);
    for (size_t i = 0; sweeps->splittings && i < count_of(sweeps); i++)
        mor_splitting_free(&sweeps->splittings[i]);
    mor_buffer_free(&sweeps->exchanges);
    mor_buffer_free(&sweeps->shared.items);
}

/* Finds a cell's rates, and tells whether it exchanges anything. */
static bool find_rates(const mor_pc_sweeps *sweeps, size_t row, mor_exchange_rates *rates)
{
    const mor_pc_cells *all = sweeps->all;
    const double scale = all->project->diffusion_step / mor_field_voxel_volume(all->fields[0]);
    bool exchanges = false;
    for (size_t i = 0; i < count_of(sweeps); i++) {
        const mor_pc_flux flux = mor_pc_flux_of((mor_pc_cell){all, row}, i);
        rates[i] = mor_exchange_rates_of(flux, scale);
        exchanges |= flux.clearance != 0 || flux.net_export != 0;
    }
    return exchanges;
}

/* A cell has no place if it lies outside the domain, or exchanges nothing. */
MOR_WIDEST static void find_places(const mor_pc_sweeps *sweeps, size_t begin, size_t end,
                                   uint32_t *restrict places)
{
    const mor_pc_project *project = sweeps->all->project;
    const mor_voxel_lattice shape = sweeps->all->fields[0]->shape;
    const mor_voxel_lattice padded = {.x.size = (int32_t)sweeps->splittings->padded[0],
                                      .y.size = (int32_t)sweeps->splittings->padded[1]};
    const mor_population *population = sweeps->all->population;
    const double *x = mor_positions(population, 0) + begin,
                 *y = mor_positions(population, 1) + begin,
                 *z = mor_positions(population, 2) + begin;
    const uint8_t *exchanges = (const uint8_t *)sweeps->exchanges.data + begin;
    const size_t count = end - begin;
    for (size_t i = 0; i < count; i++)
        places[i] =
            mor_voxel_number(&padded, mor_voxel_holding(&shape, (mor_vec3){x[i], y[i], z[i]}));
    for (size_t i = 0; i < count; i++) {
        const bool is_inside = mor_pc_is_inside(project, (mor_vec3){x[i], y[i], z[i]});
        places[i] |= (is_inside & (exchanges[i] != 0)) ? 0 : MOR_NOWHERE;
    }
}

typedef struct placing {
    mor_pc_sweeps *sweeps;
    bool are_new; /* The rates must be found again too. */
} placing;

static void place_rows(void *context, size_t begin, size_t end, int thread)
{
    const placing *job = context;
    mor_pc_sweeps *sweeps = job->sweeps;
    const uint64_t *ids = job->are_new ? mor_ids(sweeps->all->population) : NULL;
    for (size_t row = begin; job->are_new && row < end; row++)
        ((uint8_t *)sweeps->exchanges.data)[row] =
            find_rates(sweeps, row, mor_occupant_set(&sweeps->occupants, row, ids[row]));
    for (size_t first = begin; first < end; first += GRAIN) {
        uint32_t places[GRAIN];
        const size_t count = MOR_MIN(end - first, (size_t)GRAIN);
        find_places(sweeps, first, first + count, places);
        mor_occupants_move(&sweeps->occupants, first, count, places);
    }
}

/* A cell as other ranks learn of it. */
typedef struct shared_cell {
    uint64_t id;
    uint32_t place, spare;
    mor_exchange_rates rates[];
} shared_cell;

/* The cells of other ranks come after this one's rows. */
static mor_status share_cells(mor_pc_sweeps *sweeps)
{
    const mor_population *population = sweeps->all->population;
    mor_world *world = population->world;
    mor_occupants *occupants = &sweeps->occupants;
    const size_t rate_bytes = count_of(sweeps) * sizeof(mor_exchange_rates);
    const size_t size = sizeof(shared_cell) + rate_bytes;
    sweeps->shared.count = 0;
    for (size_t row = 0; row < population->count; row++) {
        const uint32_t place = ((const uint32_t *)occupants->places.data)[row];
        if (place == MOR_NOWHERE)
            continue;
        shared_cell *cell = mor_list_push(&sweeps->shared, size, &world->error);
        if (!cell)
            return MOR_ERR_MEMORY;
        *cell = (shared_cell){.id = mor_ids(population)[row], .place = place};
        memcpy(cell->rates, (const char *)occupants->rates.data + row * rate_bytes, rate_bytes);
    }
    const size_t own = sweeps->shared.count;
    MOR_TRY(mor_list_share(world, &sweeps->shared, size, "secretion and uptake"));
    MOR_TRY(mor_occupants_grow(occupants, population->count + sweeps->shared.count - own));
    for (size_t i = own; i < sweeps->shared.count; i++) {
        const shared_cell *cell =
            (const void *)((const char *)sweeps->shared.items.data + i * size);
        const size_t number = population->count + i - own;
        memcpy(mor_occupant_set(occupants, number, cell->id), cell->rates, rate_bytes);
        mor_occupants_move(occupants, number, 1, &cell->place);
    }
    return MOR_OK;
}

static mor_status follow_cells(mor_pc_sweeps *sweeps)
{
    mor_population *population = sweeps->all->population;
    mor_world *world = population->world;
    const size_t count = population->count;
    const uint64_t version = mor_pc_cells_version(sweeps->all);
    const uint64_t positions = mor_positions_version(population);
    placing job = {sweeps, version != sweeps->version || world->cluster};
    if (!job.are_new && positions == sweeps->positions)
        return MOR_OK;
    if (job.are_new) {
        MOR_TRY(mor_buffer_reserve(&sweeps->exchanges, count, 1, &world->error));
        mor_occupants_clear(&sweeps->occupants);
        MOR_TRY(mor_occupants_grow(&sweeps->occupants, count));
    }
    mor_team_for(&world->team, count, count < FEW_CELLS && !job.are_new ? FEW_CELLS : GRAIN,
                 place_rows, &job);
    if (world->cluster)
        MOR_TRY(share_cells(sweeps));
    mor_occupants_compose(&sweeps->occupants);
    sweeps->version = version;
    sweeps->positions = positions;
    return mor_error_status(&world->error);
}

static void unload(void *splitting, void *values)
{
    mor_splitting_unload(splitting, values);
}

/* The padded copy is kept from call to call, and is renewed only if something else has written the
 * field. One that is all zeros stays so until it has a source.
 *
 * All threads copy a large field back after each call. A small one gets its values only when they
 * are borrowed, as from a device, since most are read once in many steps. */
static void follow_field(mor_pc_sweeps *sweeps, size_t substrate)
{
    mor_field *field = sweeps->all->fields[substrate];
    mor_pc_swept *own = &sweeps->fields[substrate];
    mor_splitting *splitting = &sweeps->splittings[substrate];
    if (own->version != mor_array_version(&field->values) + 1)
        splitting->is_idle = mor_splitting_load(splitting, mor_field_values(field));
    if (own->is_fed || splitting->terms.gains)
        splitting->is_idle = false;
    if (!splitting->is_idle && splitting->places >= MOR_LEAST_SHARED_PLACES)
        splitting->copy = mor_array_overwrite(&field->values);
    else if (!splitting->is_idle)
        mor_array_changed_on_device(&field->values, unload, splitting);
    own->version = mor_array_version(&field->values) + 1;
}

mor_status mor_pc_sweeps_advance(mor_pc_sweeps *sweeps, size_t steps, bool first, bool last)
{
    const mor_pc_cells *all = sweeps->all;
    const size_t count = count_of(sweeps);
    for (size_t i = 0; first && i < count; i++)
        MOR_TRY(mor_field_fetch_whole(all->fields[i], true));
    MOR_TRY(mor_pc_sweeps_follow_keys(sweeps));
    MOR_TRY(follow_cells(sweeps));
    for (size_t i = 0; i < count; i++)
        follow_field(sweeps, i);
    mor_splittings_advance(sweeps->splittings, count, steps, last);
    if (all->stores) {
        double *stores[MOR_MAX_FIELDS];
        for (size_t i = 0; i < count; i++)
            stores[i] = mor_column_write(all->population, all->stores + (int)i);
        mor_occupants_fill_stores(&sweeps->occupants, all->population->count, stores, steps,
                                  mor_field_voxel_volume(all->fields[0]));
    }
    for (size_t i = 0; last && i < count; i++) {
        const mor_splitting *own = &sweeps->splittings[i];
        MOR_TRY(mor_pc_sweeps_conclude(
            all->fields[i], own->is_idle ? 0 : mor_split_total(own->sums.data, own->slabs)));
    }
    return mor_error_status(&all->population->world->error);
}

/* The total may be too large for the field's precision. Times 0 it is 0, unless a value is not
 * finite. */
mor_status mor_pc_sweeps_conclude(mor_field *field, double total)
{
    field->sum = field->ledger = total;
    return mor_field_check_finite(field, total * 0);
}

mor_status mor_field_fetch_whole(mor_field *field, bool wanted)
{
    if (!field->world->cluster)
        return MOR_OK;
    const mor_slabs shape = mor_grid_slabs(&field->grid);
    return mor_halo_fetch(
        field->world, shape, (mor_range){0, wanted ? shape.planes : 0},
        &(mor_layer){mor_field_values_write(field), mor_real_size(field->step.precision)}, 1);
}
