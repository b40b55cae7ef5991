/* The files of a run's final state. */
#include "core/domains/migration.h"
#include "core/step/commit.h"
#include "features/lattice/lattice.h"
#include "features/links/links.h"
#include "features/neurites/swc.h"
#include "host/input/agents_read.h"
#include "host/job/job.h"
#include "host/output/npy_write.h"

mor_status mor_run_note_file(mor_run_job *job, const char *name)
{
    const char **slot =
        name ? mor_list_push(&job->record.files, sizeof *slot, &job->sim->world.error) : NULL;
    if (slot)
        *slot = name;
    return slot ? MOR_OK : MOR_ERR_MEMORY;
}

mor_status mor_run_write(mor_run_job *job, const char *name, mor_file_writer write, void *context,
                         bool together)
{
    MOR_TRY(mor_run_note_file(job, name));
    if (mor_rank(&job->sim->world) > 0)
        return together ? write(context, NULL) : MOR_OK;
    return mor_folder_write(&job->folder, name, write, context);
}

static mor_status write_population(void *population, FILE *file)
{
    return mor_agents_write(population, file);
}

static mor_status write_patches(mor_run_job *job, const mor_lattice *lattice)
{
    const mor_population *patches = lattice->patches;
    for (int i = MOR_DIAMETER + 1; i < patches->column_count; i++)
        if (!patches->columns[i].def.hidden)
            MOR_TRY(mor_run_write(
                job,
                mor_key_name(job->sim, "%s.%s.npy", patches->name, patches->columns[i].def.name),
                mor_npy_write_column,
                &(mor_npy_column){patches->world, &patches->columns[i], lattice->size}, true));
    return MOR_OK;
}

static const char *neuron_name(mor_sim *sim, uint64_t id)
{
    return mor_key_name(sim, "neuron_%llu.swc", (unsigned long long)id);
}

static mor_status write_own_neurons(mor_run_job *job, mor_forest *forest)
{
    mor_world *world = &job->sim->world;
    const mor_population *somata = world->neurites->somata;
    MOR_TRY(mor_forest_build(forest, world->neurites));
    for (; forest->soma < somata->count; forest->soma++) {
        const uint64_t id = mor_ids(somata)[forest->soma];
        if (!((const uint32_t *)forest->first_root.data)[forest->soma])
            continue;
        const char *name = neuron_name(job->sim, id);
        MOR_TRY(mor_run_note_file(job, name));
        MOR_TRY(mor_folder_write(&job->folder, name, mor_swc_write, forest));
        if (mor_rank(world) > 0)
            mor_exchange_pack(world, 0, &id, sizeof id);
    }
    return MOR_OK;
}

/* Each neuron goes to one rank, which writes it. */
static mor_status write_neurons(mor_run_job *job)
{
    mor_world *world = &job->sim->world;
    mor_population *cylinders = world->neurites->cylinders;
    if (world->cluster) {
        MOR_TRY(mor_migrate_by(world->neurites->somata, MOR_ID));
        MOR_TRY(mor_migrate_by(cylinders, MOR_SOMA));
        for (mor_column link = MOR_MOTHER; link <= MOR_SOMA; link++)
            MOR_TRY(mor_links_find(cylinders, &cylinders->columns[link], NULL));
    }
    mor_forest forest;
    const mor_status status = write_own_neurons(job, &forest);
    mor_forest_free(&forest);
    if (status != MOR_OK || !world->cluster)
        return status;
    MOR_TRY(mor_exchange_run(world, "the writing of neurons"));
    MOR_FOR_RECEIVED (const uint64_t, id, from, world)
        MOR_TRY(mor_run_note_file(job, neuron_name(job->sim, *id)));
    return mor_world_synchronise(world);
}

mor_status mor_run_write_state(mor_run_job *job)
{
    mor_sim *sim = job->sim;
    for (size_t i = 0; sim->write_fields && i < sim->diffusion.fields.count; i++) {
        mor_field *field = mor_field_at(&sim->diffusion, i);
        MOR_TRY(mor_run_write(job, mor_key_name(sim, "%s.npy", field->def.name),
                              mor_npy_write_field, field, true));
    }
    for (size_t i = 0; sim->write_fields && i < sim->world.lattices.count; i++)
        MOR_TRY(write_patches(job, ((mor_lattice **)sim->world.lattices.items.data)[i]));
    for (size_t i = 0; sim->write_agents && i < sim->world.populations.count; i++) {
        mor_population *population = mor_world_population(&sim->world, i);
        const char *name =
            mor_key_name(sim, "%s.csv", population == sim->cells ? "agents" : population->name);
        if (mor_population_is_spatial(population))
            MOR_TRY(mor_run_write(job, name, write_population, population, true));
    }
    return sim->write_agents && sim->world.neurites ? write_neurons(job) : MOR_OK;
}
