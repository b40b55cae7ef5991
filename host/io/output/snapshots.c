#include "host/io/output/snapshots.h"

#include "host/formats/text/number.h"

#include <inttypes.h>

enum { STEM_SIZE = 150, NAME_SIZE = 200, ALWAYS_LISTED = 256 };

/* Marks the step of a snapshot that has a piece for each rank. */
#define IN_PIECES (UINT64_C(1) << 63)

static const char *stem_of(const mor_vtk_part *part, uint64_t step, char stem[STEM_SIZE])
{
    snprintf(stem, STEM_SIZE, "%.120s_%08" PRIu64, part->name, step & ~IN_PIECES);
    return stem;
}

static const char *file_name(const mor_vtk_part *part, uint64_t step, char name[NAME_SIZE])
{
    char stem[STEM_SIZE];
    snprintf(name, NAME_SIZE, MOR_SNAPSHOT_FOLDER "/%s.%s%s", stem_of(part, step, stem),
             step & IN_PIECES ? "p" : "", mor_vtk_suffix(part));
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
        mor_format_real(time, mor_round_to_decimal((double)(steps[k] & ~IN_PIECES) * all->dt));
        for (size_t i = 0; i < all->part_count; i++)
            fprintf(file, "<DataSet timestep=\"%s\" part=\"%zu\" name=\"%s\" file=\"%s\"/>\n", time,
                    i, parts[i].name, file_name(&parts[i], steps[k], name));
    }
    fputs("</Collection>\n</VTKFile>\n", file);
    return MOR_OK;
}

/* The writer's thread reports to an error of its own. */
static mor_folder folder_for(const mor_snapshots *all, mor_error *error)
{
    mor_folder folder = *all->folder;
    folder.error = error;
    return folder;
}

static mor_status list_all(mor_snapshots *all, mor_error *error)
{
    mor_folder folder = folder_for(all, error);
    all->listed = all->steps->count;
    if (mor_rank(&all->sim->world) > 0)
        return MOR_OK;

    return mor_folder_write(&folder, "run.pvd", write_collection, all);
}

/* run.pvd is replaced whole. A long one is so only now and then, or the time would be quadratic. */
static bool listing_is_due(const mor_snapshots *all)
{
    return all->steps->count - all->listed > all->listed / ALWAYS_LISTED;
}

typedef struct joint {
    const mor_vtk_part *part;
    const mor_world *world;
    char stem[STEM_SIZE];
} joint;

static mor_status write_joint(void *context, FILE *file)
{
    const joint *job = context;
    mor_vtk_write_joint(job->part, job->world, job->stem, file);
    return MOR_OK;
}

static mor_status write_part(mor_folder *folder, const mor_world *world, mor_vtk_part *part,
                             uint64_t step)
{
    char name[NAME_SIZE];
    if (!world->cluster)
        return mor_folder_write(folder, file_name(part, step, name), mor_vtk_write, part);
    joint job = {part, world, ""};
    snprintf(name, sizeof name, MOR_SNAPSHOT_FOLDER "/%s_%d.%s", stem_of(part, step, job.stem),
             mor_rank(world), mor_vtk_suffix(part));
    if (part->shape != MOR_VTK_IMAGE || part->count > 0)
        MOR_TRY(mor_folder_write(folder, name, mor_vtk_write, part));
    return mor_rank(world)
               ? MOR_OK
               : mor_folder_write(folder, file_name(part, step, name), write_joint, &job);
}

static void *write_parts(void *context)
{
    mor_snapshots *all = context;
    mor_vtk_part *parts = all->parts.data;
    const uint64_t step = ((const uint64_t *)all->steps->items.data)[all->steps->count - 1];
    mor_folder folder = folder_for(all, &all->error);
    mor_status status = MOR_OK;
    mor_folder_make_within(&folder, MOR_SNAPSHOT_FOLDER);
    for (size_t i = 0; i < all->part_count && status == MOR_OK; i++) {
        parts[i].error = &all->error;
        status = write_part(&folder, &all->sim->world, &parts[i], step);
    }
    if (status == MOR_OK && !all->sim->world.cluster && listing_is_due(all))
        list_all(all, &all->error);
    return NULL;
}

static mor_status join_writer(mor_snapshots *all)
{
    if (all->writing)
        pthread_join(all->thread, NULL);
    all->writing = false;
    const mor_status status = mor_error_status(&all->error);
    return status == MOR_OK ? MOR_OK
                            : MOR_FAIL(&all->sim->world.error, status, "%s", all->error.message);
}

/* A snapshot is listed only once the pieces of all ranks are there. */
mor_status mor_snapshots_wait(mor_snapshots *all)
{
    mor_world *world = &all->sim->world;
    MOR_TRY(join_writer(all));
    MOR_TRY(mor_allreduce(world, NULL, "a snapshot"));
    return all->part_count && listing_is_due(all) ? list_all(all, &world->error) : MOR_OK;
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
    MOR_TRY(mor_snapshots_wait(snapshots));
    MOR_TRY(copy_state(snapshots));
    uint64_t *step = mor_list_push(snapshots->steps, sizeof *step, &world->error);
    if (!step)
        return MOR_ERR_MEMORY;
    *step = world->step | (world->cluster ? IN_PIECES : 0);
    snapshots->writing = pthread_create(&snapshots->thread, NULL, write_parts, snapshots) == 0;
    if (!snapshots->writing)
        write_parts(snapshots);
    return MOR_OK;
}

mor_status mor_snapshots_finish(mor_snapshots *snapshots)
{
    MOR_TRY(mor_snapshots_wait(snapshots));
    if (snapshots->listed == snapshots->steps->count)
        return MOR_OK;
    if (snapshots->part_count == 0) /* after a resume, for the parts' names */
        MOR_TRY(copy_state(snapshots));
    return list_all(snapshots, &snapshots->sim->world.error);
}

void mor_snapshots_free(mor_snapshots *snapshots)
{
    join_writer(snapshots);
    mor_vtk_part *parts = snapshots->parts.data;
    for (size_t i = 0; i < snapshots->part_count; i++) {
        mor_buffer_free(&parts[i].arrays.items);
        mor_buffer_free(&parts[i].data);
    }
    mor_buffer_free(&snapshots->parts);
}
