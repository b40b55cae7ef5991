#include "host/snapshots.h"

#include "host/io/number.h"

#include <inttypes.h>

enum { NAME_SIZE = 200, ALWAYS_LISTED = 256 };

static const char *file_name(const mor_vtk_part *part, uint64_t step, char name[NAME_SIZE])
{
    snprintf(name, NAME_SIZE, MOR_SNAPSHOT_FOLDER "/%.120s_%08" PRIu64 ".%s", part->name, step,
             mor_vtk_suffix(part));
    return name;
}

static mor_status write_collection(void *context, FILE *file)
{
    mor_snapshots *all = context;
    const mor_vtk_part *parts = all->parts.data;
    const uint64_t *steps = all->steps->items.data;
    fputs("<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n",
          file);
    for (size_t k = 0; k < all->steps->count; k++) {
        char time[MOR_NUMBER_SIZE], name[NAME_SIZE];
        mor_format_real(time, mor_round_to_decimal((double)steps[k] * all->dt));
        for (size_t i = 0; i < all->part_count; i++)
            fprintf(file, "<DataSet timestep=\"%s\" part=\"%zu\" name=\"%s\" file=\"%s\"/>\n", time,
                    i, parts[i].name, file_name(&parts[i], steps[k], name));
    }
    fputs("</Collection>\n</VTKFile>\n", file);
    all->listed = all->steps->count;
    return MOR_OK;
}

/* run.pvd is replaced whole. A long one is so only now and then, or the time would be quadratic. */
static void *write_parts(void *context)
{
    mor_snapshots *all = context;
    mor_vtk_part *parts = all->parts.data;
    const uint64_t step = ((const uint64_t *)all->steps->items.data)[all->steps->count - 1];
    mor_folder folder;
    char name[NAME_SIZE];
    mor_status status = mor_folder_make(&folder, all->path, &all->error);
    mor_folder_make_within(&folder, MOR_SNAPSHOT_FOLDER);
    for (size_t i = 0; i < all->part_count && status == MOR_OK; i++) {
        parts[i].error = &all->error;
        status =
            mor_folder_write(&folder, file_name(&parts[i], step, name), mor_vtk_write, &parts[i]);
    }
    if (status == MOR_OK && all->steps->count - all->listed > all->listed / ALWAYS_LISTED)
        mor_folder_write(&folder, "run.pvd", write_collection, all);
    return NULL;
}

static mor_status wait_for_writer(mor_snapshots *all)
{
    if (all->writing)
        pthread_join(all->thread, NULL);
    all->writing = false;
    const mor_status status = mor_error_status(&all->error);
    return status == MOR_OK ? MOR_OK
                            : MOR_FAIL(&all->sim->world.error, status, "%s", all->error.message);
}

static mor_status copy_state(mor_snapshots *all)
{
    MOR_TRY(mor_buffer_reserve(&all->parts, mor_snapshot_part_count(all->sim), sizeof(mor_vtk_part),
                               &all->sim->world.error));
    all->part_count = mor_snapshot_part_count(all->sim);
    all->dt = all->sim->world.dt;
    return mor_snapshot_copy(all->sim, all->parts.data);
}

mor_status mor_snapshots_take(mor_snapshots *snapshots)
{
    mor_world *world = &snapshots->sim->world;
    MOR_TRY(wait_for_writer(snapshots));
    MOR_TRY(copy_state(snapshots));
    uint64_t *step = mor_list_push(snapshots->steps, sizeof *step, &world->error);
    if (!step)
        return MOR_ERR_MEMORY;
    *step = world->step;
    snapshots->writing = pthread_create(&snapshots->thread, NULL, write_parts, snapshots) == 0;
    if (!snapshots->writing)
        write_parts(snapshots);
    return MOR_OK;
}

mor_status mor_snapshots_finish(mor_snapshots *snapshots)
{
    MOR_TRY(wait_for_writer(snapshots));
    if (snapshots->listed == snapshots->steps->count)
        return MOR_OK;
    if (snapshots->part_count == 0) /* after a resume, for the parts' names */
        MOR_TRY(copy_state(snapshots));
    mor_folder folder;
    MOR_TRY(mor_folder_make(&folder, snapshots->path, &snapshots->sim->world.error));
    return mor_folder_write(&folder, "run.pvd", write_collection, snapshots);
}

void mor_snapshots_free(mor_snapshots *snapshots)
{
    wait_for_writer(snapshots);
    mor_vtk_part *parts = snapshots->parts.data;
    for (size_t i = 0; i < snapshots->part_count; i++) {
        mor_buffer_free(&parts[i].arrays.items);
        mor_buffer_free(&parts[i].data);
    }
    mor_buffer_free(&snapshots->parts);
}
