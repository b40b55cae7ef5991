#include "features/physicell/substrates/sweeps.h"

#include "core/base/numbers.h"
#include "features/physicell/substrates/exchange.h"

#include <stdlib.h>

enum { GRAIN = 4096 };

static size_t count_of(const mor_pc_sweeps *sweeps)
{
    return mor_pc_count(sweeps->all->project, PC_OF_SUBSTRATE);
}

void mor_pc_sweeps_declare(mor_pc_sweeps *sweeps, const mor_pc_cells *all)
{
    *sweeps = (mor_pc_sweeps){.all = all, .version = UINT64_MAX, .positions = UINT64_MAX};
    sweeps->fields =
        mor_sim_alloc(all->project->document.sim, count_of(sweeps) * sizeof *sweeps->fields);
    for (size_t i = 0; i < count_of(sweeps); i++) {
        mor_field *field = all->fields[i];
        field->own_method = &mor_split_method;
        field->may_be_negative = true;
        field->keeps_double |=
            field->changes ||
            mor_split_needs_double(all->project->substrates[i].decay, all->project->diffusion_step);
    }
}

mor_status mor_pc_sweeps_open(mor_pc_sweeps *sweeps)
{
    const mor_pc_project *project = sweeps->all->project;
    const size_t *size = project->voxels;
    for (size_t i = 0; i < count_of(sweeps); i++) {
        mor_splitting *splitting = &sweeps->fields[i].splitting;
        MOR_TRY(mor_splitting_open(splitting, sweeps->all->fields[i], project->diffusion_step));
        for (size_t voxel = 0; voxel < size[0] * size[1] * size[2]; voxel++) {
            const size_t at[3] = {voxel % size[0], voxel / size[0] % size[1],
                                  voxel / size[0] / size[1]};
            double value;
            if (mor_pc_is_held(project, i, at, &value))
                MOR_TRY(mor_splitting_hold(splitting,
                                           mor_split_place(splitting, at[0], at[1], at[2]), value));
        }
    }
    return MOR_OK;
}

void mor_pc_sweeps_free(mor_pc_sweeps *sweeps)
{
    for (size_t i = 0; sweeps->fields && i < count_of(sweeps); i++) {
        mor_splitting_free(&sweeps->fields[i].splitting);
        mor_buffer_free(&sweeps->fields[i].cells.items);
    }
    mor_buffer_free(&sweeps->places);
    mor_sorter_free(&sweeps->sorter);
}

MOR_WIDE static void place_rows(void *context, size_t begin, size_t end, int thread)
{
    const mor_pc_sweeps *sweeps = context;
    const mor_pc_project *project = sweeps->all->project;
    const size_t *padded = sweeps->fields->splitting.padded;
    const uint32_t strides[3] = {1, (uint32_t)padded[0], (uint32_t)(padded[0] * padded[1])};
    uint32_t *restrict places = sweeps->places.data;
    for (size_t row = begin; row < end; row++)
        places[row] = 0;
    for (int axis = 0; axis < project->dimensions; axis++) {
        const double *at = mor_positions(sweeps->all->population, axis), spacing = project->spacing;
        const double min = project->domain.min[axis], max = project->domain.max[axis],
                     last = (double)(project->voxels[axis] - 1);
        for (size_t row = begin; row < end; row++) {
            const double voxel = (at[row] - min) / spacing, above = MOR_MAX(voxel, 0.0);
            const uint32_t place =
                places[row] + (uint32_t)(int32_t)MOR_MIN(above, last) * strides[axis];
            const bool inside = (at[row] >= min) & (at[row] <= max) & (places[row] != MOR_NOWHERE);
            places[row] = inside ? place : MOR_NOWHERE;
        }
    }
}

typedef struct stepping {
    mor_pc_sweeps *sweeps;
    size_t steps;
    const uint64_t *by_id; /* the rows in that order, if the lists must be made again */
    bool moved, together;
} stepping;

/* The step is implicit in the secretion and the uptake, and explicit in the export. */
static mor_status list_cells(const stepping *job, size_t substrate)
{
    const mor_pc_cells *all = job->sweeps->all;
    mor_list *list = &job->sweeps->fields[substrate].cells;
    const double scale =
        all->project->diffusion_step / mor_field_voxel_volume(all->fields[substrate]);
    list->count = 0;
    for (size_t i = 0; i < all->population->count; i++) {
        const size_t row = job->by_id[i];
        const mor_pc_flux flux = mor_pc_flux_of((mor_pc_cell){all, row}, substrate);
        if (flux.clearance == 0 && flux.export == 0)
            continue;
        mor_exchanger *added = mor_list_push(list, sizeof *added, &all->population->world->error);
        if (!added)
            return MOR_ERR_MEMORY;
        const double share = scale / (1 + scale * flux.clearance);
        *added = (mor_exchanger){mor_ids(all->population)[row], (uint32_t)row, MOR_NOWHERE,
                                 share * flux.clearance, share * flux.supply + scale * flux.export};
    }
    return MOR_OK;
}

static mor_status share_cells(mor_world *world, mor_list *list)
{
    const size_t own = list->count;
    MOR_TRY(mor_list_share(world, list, sizeof(mor_exchanger), "secretion and uptake"));
    for (size_t i = own; i < list->count; i++)
        ((mor_exchanger *)list->items.data)[i].row = MOR_NOWHERE;
    if (list->count > own)
        qsort(list->items.data, list->count, sizeof(mor_exchanger), mor_compare_leading_ids);
    return MOR_OK;
}

static mor_status step_field(const stepping *job, size_t substrate)
{
    const mor_pc_cells *all = job->sweeps->all;
    mor_world *world = all->population->world;
    mor_pc_swept *own = &job->sweeps->fields[substrate];
    if (job->by_id)
        MOR_TRY(list_cells(job, substrate));
    const uint32_t *places = job->sweeps->places.data;
    mor_exchanger *cells = own->cells.items.data;
    for (size_t i = 0, count = job->moved ? own->cells.count : 0; i < count; i++)
        cells[i].place = places[cells[i].row];
    if (world->cluster)
        MOR_TRY(share_cells(world, &own->cells));
    if (job->moved)
        mor_splitting_compose(&own->splitting, own->cells.items.data, own->cells.count);
    mor_splitting_advance(
        &own->splitting, job->steps, job->together, own->cells.items.data, own->cells.count,
        all->stores ? mor_column_write(all->population, all->stores + (int)substrate) : NULL);
    return MOR_OK;
}

static void step_fields(void *context, size_t begin, size_t end, int thread)
{
    for (size_t substrate = begin; substrate < end && step_field(context, substrate) == MOR_OK;)
        substrate++;
}

static mor_status plan(stepping *job)
{
    mor_pc_sweeps *sweeps = job->sweeps;
    mor_population *population = sweeps->all->population;
    mor_world *world = population->world;
    const uint64_t version = mor_pc_cells_version(sweeps->all),
                   positions = mor_positions_version(population);
    if (version != sweeps->version || world->cluster) {
        uint64_t *ids = mor_sorter_keys(&sweeps->sorter, population->count, &world->error);
        if (!ids)
            return MOR_ERR_MEMORY;
        for (size_t row = 0; row < population->count; row++)
            ids[row] = mor_ids(population)[row];
        job->by_id =
            population->count ? mor_sorter_order(&sweeps->sorter, world, population->count) : ids;
    }
    job->moved = job->by_id || positions != sweeps->positions;
    sweeps->version = version;
    sweeps->positions = positions;
    MOR_TRY(
        mor_buffer_reserve(&sweeps->places, population->count, sizeof(uint32_t), &world->error));
    if (job->moved)
        mor_team_for(&world->team, population->count, GRAIN, place_rows, sweeps);
    return mor_error_status(&world->error);
}

/* Small fields go to a thread each, where they stay in its cache. */
mor_status mor_pc_sweeps_advance(mor_pc_sweeps *sweeps, size_t steps, bool first, bool last)
{
    mor_world *world = sweeps->all->population->world;
    stepping job = {sweeps, steps, .together = mor_splitting_is_large(&sweeps->fields->splitting)};
    for (size_t i = 0; first && i < count_of(sweeps); i++)
        MOR_TRY(mor_field_fetch_whole(sweeps->all->fields[i], true));
    MOR_TRY(plan(&job));
    if (job.together || world->cluster)
        step_fields(&job, 0, count_of(sweeps), 0);
    else
        mor_team_for(&world->team, count_of(sweeps), 1, step_fields, &job);
    MOR_TRY(mor_error_status(&world->error));
    for (size_t i = 0; last && i < count_of(sweeps); i++)
        MOR_TRY(mor_splitting_finish(&sweeps->fields[i].splitting));
    return MOR_OK;
}
