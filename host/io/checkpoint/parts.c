#include "host/io/checkpoint/parts.h"

#include "core/agents/rows.h"
#include "diffusion/device/terms.h"
#include "diffusion/field/source_terms.h"

#include <inttypes.h>
#include <time.h>
#include <unistd.h>

enum { PART_PATH_SIZE = PATH_MAX + 128 };

static const mor_element elements[] = {
    [MOR_REAL] = MOR_F64, [MOR_INT] = MOR_I32, [MOR_U64] = MOR_WORDS64};

static mor_element element_of(const mor_field *field)
{
    return field->step.precision == MOR_FLOAT ? MOR_F32 : MOR_F64;
}

/* Populations and then fields. */
static size_t array_count(const mor_sim *sim)
{
    return sim->world.populations.count + mor_field_count(sim);
}

static mor_field *field_at(const mor_sim *sim, size_t array)
{
    const size_t populations = sim->world.populations.count;
    return array < populations ? NULL : mor_field_get(sim, array - populations);
}

static void transfer_terms(mor_archive *archive, const mor_field *field, mor_source_terms *terms,
                           bool sinks)
{
    size_t count = terms->count;
    mor_archive_enter(archive, "fields/%s/%s", field->def.name, sinks ? "sinks" : "deposits");
    mor_archive_buffer(archive, "voxels", MOR_U32, &terms->voxels, &terms->count);
    mor_archive_buffer(archive, "values", element_of(field), &terms->values, &count);
    if (count != terms->count)
        mor_archive_refuse(archive, "its %s has lists of two lengths", archive->group);
}

static void write_bulk(mor_archive *archive, void *context)
{
    mor_sim *sim = context;
    for (size_t i = 0; i < sim->world.populations.count; i++) {
        mor_population *population = mor_world_population(&sim->world, i);
        mor_archive_enter(archive, "populations/%s/columns", population->name);
        for (mor_column_data *column = population->columns;
             column < population->columns + population->column_count; column++)
            if (column->width)
                mor_archive_array(
                    archive, column->def.name, elements[column->def.kind],
                    (void *)mor_column_read(population, (int)(column - population->columns)),
                    population->count, NULL);
    }
    for (size_t i = 0; i < mor_field_count(sim); i++) {
        mor_field *field = mor_field_get(sim, i);
        const mor_range own = mor_own_voxels(&sim->world, &field->grid);
        mor_archive_enter(archive, "fields/%s", field->def.name);
        mor_archive_array(archive, "values", element_of(field),
                          (char *)mor_field_values(field) +
                              own.first * mor_real_size(field->step.precision),
                          own.end - own.first, sim->world.cluster ? NULL : field->grid.size);
        mor_device_terms_fetch(field, &field->deposits);
        transfer_terms(archive, field, &field->deposits, false);
        transfer_terms(archive, field, &field->sinks, true);
    }
}

static const char *part_path(char path[PART_PATH_SIZE], const char *folder, int length,
                             const char *stem, size_t part)
{
    snprintf(path, PART_PATH_SIZE, "%.*s" MOR_PART_FOLDER "/%.63s%zu.h5", length, folder, stem,
             part);
    return path;
}

mor_status mor_checkpoint_parts_write(mor_sim *sim, const mor_folder *folder,
                                      mor_checkpoint_parts *parts)
{
    mor_world *world = &sim->world;
    if (!world->cluster)
        return MOR_OK;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    snprintf(parts->stem, sizeof parts->stem, "step_%" PRIu64 "_%08" PRIx64 "_rank_", world->step,
             mor_hash3(now.tv_sec, now.tv_nsec, getpid()) >> 32);
    mor_folder_make_within(folder, MOR_PART_FOLDER);
    MOR_TRY(mor_broadcast(world, parts->stem, sizeof parts->stem, "a checkpoint"));
    char path[PART_PATH_SIZE];
    MOR_TRY(mor_archive_write(folder, part_path(path, "", 0, parts->stem, (size_t)mor_rank(world)),
                              write_bulk, sim));
    const size_t arrays = array_count(sim), ranks = (size_t)mor_ranks(world);
    MOR_TRY(
        mor_buffer_reserve(&parts->counts, (ranks + 1) * arrays, sizeof(uint64_t), &world->error));
    uint64_t *own = (uint64_t *)parts->counts.data + ranks * arrays;
    for (size_t i = 0; i < arrays; i++) {
        const mor_range items = field_at(sim, i)
                                    ? mor_own_voxels(world, &field_at(sim, i)->grid)
                                    : (mor_range){0, mor_world_population(world, i)->count};
        own[i] = items.end - items.first;
    }
    return mor_gather(world, own, parts->counts.data, arrays * sizeof *own, "a checkpoint's parts");
}

void mor_checkpoint_parts_describe(mor_archive *archive, mor_sim *sim, mor_checkpoint_parts *parts)
{
    if (!sim->world.cluster) {
        write_bulk(archive, sim);
        return;
    }
    mor_archive_enter(archive, "parts");
    mor_archive_array(archive, "stem", MOR_BYTES, parts->stem, sizeof parts->stem, NULL);
    mor_archive_array(archive, "counts", MOR_WORDS64, parts->counts.data,
                      (size_t)mor_ranks(&sim->world) * array_count(sim), NULL);
}

/* One array, as the parts laid end to end have it. */
typedef struct share {
    mor_range wanted; /* by this rank */
    mor_range held;   /* by the part at hand */
} share;

static mor_range overlap_of(share items)
{
    const size_t first = MOR_MAX(items.wanted.first, items.held.first);
    const size_t end = MOR_MIN(items.wanted.end, items.held.end);
    return (mor_range){first, MOR_MAX(first, end)};
}

static void read_terms(mor_archive *part, mor_field *field, share items, bool sinks)
{
    mor_source_terms all = {0}, *own = sinks ? &field->sinks : &field->deposits;
    const mor_precision precision = field->step.precision;
    transfer_terms(part, field, &all, sinks);
    const size_t room = own->count + all.count;
    mor_buffer_reserve(&own->voxels, room, sizeof(uint32_t), part->error);
    mor_buffer_reserve(&own->values, room, mor_real_size(precision), part->error);
    for (size_t i = 0; i < all.count && mor_error_status(part->error) == MOR_OK; i++) {
        const uint32_t voxel = ((const uint32_t *)all.voxels.data)[i];
        if (!mor_range_holds(items.held, voxel))
            mor_archive_refuse(part, "its %s lie outside the field", part->group);
        if (!mor_range_holds(items.wanted, voxel))
            continue;
        ((uint32_t *)own->voxels.data)[own->count] = voxel;
        mor_real_store(own->values.data, precision, own->count++,
                       mor_real_load(all.values.data, precision, i));
    }
    mor_source_terms_free(&all, 0);
}

static void read_array(mor_archive *part, mor_sim *sim, size_t array, share items)
{
    const mor_range both = overlap_of(items);
    const size_t first = both.first - items.held.first, count = both.end - both.first;
    mor_field *field = field_at(sim, array);
    if (field) {
        mor_archive_enter(part, "fields/%s", field->def.name);
        mor_archive_slice(part, "values", element_of(field),
                          (char *)mor_field_values_write(field) +
                              both.first * mor_real_size(field->step.precision),
                          first, count);
        read_terms(part, field, items, false);
        read_terms(part, field, items, true);
        return;
    }
    mor_population *population = mor_world_population(&sim->world, array);
    mor_archive_enter(part, "populations/%s/columns", population->name);
    const size_t row = both.first - items.wanted.first;
    for (mor_column index = 0; index < population->column_count; index++) {
        const mor_column_data *column = &population->columns[index];
        if (column->optional && !mor_archive_has(part, column->def.name))
            mor_column_reset(population, index, row, row + count);
        else if (column->width)
            mor_archive_slice(part, column->def.name, elements[column->def.kind],
                              (char *)mor_column_edit(population, index) + row * column->width,
                              first, count);
    }
}

/* The items of an array in a file that holds all of it. */
static size_t count_in(mor_archive *archive, mor_sim *sim, size_t array)
{
    if (field_at(sim, array)) {
        mor_archive_enter(archive, "fields/%s", field_at(sim, array)->def.name);
        return mor_archive_count(archive, "values", 0);
    }
    const mor_population *population = mor_world_population(&sim->world, array);
    mor_archive_enter(archive, "populations/%s/columns", population->name);
    for (int i = 0; i < population->column_count; i++)
        if (population->columns[i].width)
            return mor_archive_count(archive, population->columns[i].def.name, 0);
    return mor_population_count(population);
}

static mor_range make_room(mor_archive *archive, mor_sim *sim, size_t array, size_t total)
{
    mor_world *world = &sim->world;
    const mor_field *field = field_at(sim, array);
    mor_population *population = field ? NULL : mor_world_population(world, array);
    if (!field)
        population->rows.unchecked = true;
    if (field || !mor_population_is_spatial(population)) {
        if (total != (field ? field->grid.voxels : mor_population_count(population)))
            mor_archive_refuse(archive, "its '%s' has another size",
                               field ? field->def.name : population->name);
        return field ? mor_own_voxels(world, &field->grid)
                     : (mor_range){population->first_patch,
                                   population->first_patch + population->count};
    }
    const mor_range rows = mor_slab_of(world, total, mor_rank(world));
    if (mor_population_reserve(population, rows.end - rows.first) == MOR_OK)
        mor_rows_resize(population, rows.end - rows.first, 0);
    population->order.misplaced = population->count;
    return rows;
}

static void read_parts(mor_archive *archive, mor_sim *sim, const mor_checkpoint_parts *parts,
                       size_t part_count, share *shares)
{
    const size_t arrays = array_count(sim);
    const uint64_t *counts = parts->counts.data;
    for (size_t array = 0; array < arrays; array++) {
        size_t total = 0;
        for (size_t part = 0; part < part_count; part++)
            total += counts[part * arrays + array];
        shares[array].wanted = make_room(archive, sim, array, total);
    }
    const char *slash = strrchr(archive->path, '/');
    for (size_t part = 0; part < part_count && mor_error_status(archive->error) == MOR_OK; part++) {
        mor_archive own = {0}, *file = *parts->stem ? &own : archive;
        char path[PART_PATH_SIZE];
        for (size_t array = 0; array < arrays; array++) {
            mor_range *held = &shares[array].held;
            *held = (mor_range){held->end, held->end + counts[part * arrays + array]};
            if (overlap_of(shares[array]).first == overlap_of(shares[array]).end)
                continue;
            if (!file->error)
                mor_archive_open(file,
                                 part_path(path, archive->path,
                                           slash ? (int)(slash - archive->path) + 1 : 0,
                                           parts->stem, part),
                                 archive->error);
            read_array(file, sim, array, shares[array]);
        }
        mor_archive_close(&own);
    }
}

void mor_checkpoint_parts_read(mor_archive *archive, mor_sim *sim)
{
    mor_checkpoint_parts parts = {0};
    size_t count = array_count(sim);
    const size_t arrays = count;
    if (!arrays)
        return;
    mor_archive_enter(archive, "parts");
    if (mor_archive_has(archive, "stem")) {
        mor_archive_array(archive, "stem", MOR_BYTES, parts.stem, sizeof parts.stem, NULL);
        mor_archive_buffer(archive, "counts", MOR_WORDS64, &parts.counts, &count);
        parts.stem[sizeof parts.stem - 1] = '\0';
    } else if (mor_buffer_reserve(&parts.counts, arrays, sizeof(uint64_t), archive->error) ==
               MOR_OK) {
        for (size_t array = 0; array < arrays; array++)
            ((uint64_t *)parts.counts.data)[array] = count_in(archive, sim, array);
    }
    if (count % arrays)
        mor_archive_refuse(archive, "its parts have other populations or fields");
    share *shares = mor_sim_alloc(sim, arrays * sizeof *shares);
    if (mor_error_status(archive->error) == MOR_OK)
        read_parts(archive, sim, &parts, count / arrays, shares);
    mor_buffer_free(&parts.counts);
}
