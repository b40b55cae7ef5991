#include "host/io/output/results.h"

#include "host/io/output/agents_write.h"
#include "host/io/output/npy_write.h"
#include "host/sim/file_hooks.h"

mor_status mor_results_note(mor_results *results, const char *name)
{
    const char **slot =
        name ? mor_list_push(results->files, sizeof *slot, &results->sim->world.error) : NULL;
    if (slot)
        *slot = name;
    return slot ? MOR_OK : MOR_ERR_MEMORY;
}

mor_status mor_results_write(mor_results *results, const char *name, mor_file_writer write,
                             void *context, bool together)
{
    MOR_TRY(mor_results_note(results, name));
    if (mor_rank(&results->sim->world) > 0)
        return together ? write(context, NULL) : MOR_OK;
    return mor_folder_write(results->folder, name, write, context);
}

static mor_status write_population(void *population, FILE *file)
{
    return mor_agents_write(population, file);
}

static mor_status write_patches(mor_results *results, const mor_population *patches)
{
    for (int i = MOR_DIAMETER + 1; i < patches->column_count; i++)
        if (!patches->columns[i].def.hidden)
            MOR_TRY(mor_results_write(results,
                                      mor_key_name(results->sim, "%s.%s.npy", patches->name,
                                                   patches->columns[i].def.name),
                                      mor_npy_write_column, &(mor_npy_column){patches, i}, true));
    return MOR_OK;
}

mor_status mor_results_write_state(mor_results *results)
{
    mor_sim *sim = results->sim;
    for (size_t i = 0; sim->write_fields && i < sim->diffusion.fields.count; i++) {
        mor_field *field = mor_field_at(&sim->diffusion, i);
        MOR_TRY(mor_results_write(results, mor_key_name(sim, "%s.npy", field->def.name),
                                  mor_npy_write_field, field, true));
    }
    for (size_t i = 0; sim->write_fields && i < sim->world.populations.count; i++)
        if (mor_world_population(&sim->world, i)->grid)
            MOR_TRY(write_patches(results, mor_world_population(&sim->world, i)));
    for (size_t i = 0; sim->write_agents && i < sim->world.populations.count; i++) {
        mor_population *population = mor_world_population(&sim->world, i);
        const char *name =
            mor_key_name(sim, "%s.csv", population == sim->cells ? "agents" : population->name);
        if (mor_population_is_spatial(population))
            MOR_TRY(mor_results_write(results, name, write_population, population, true));
    }
    MOR_FOR_FILE_HOOKS (feature, &sim->world, write_results)
        MOR_TRY(feature.hooks->files->write_results(feature.state, results));
    return MOR_OK;
}
