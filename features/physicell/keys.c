#include "features/physicell/keys.h"

#include "host/sim/keys.h"

#include <fnmatch.h>
#include <inttypes.h>

/* A max_time that is given anew wins over the steps of a checkpoint or of a printed config. */
static void derive_end(const mor_pc_project *project)
{
    mor_sim *sim = project->document.sim;
    sim->world.dt = project->step;
    const char *steps = mor_key_name(sim, "%.0f", mor_step_at(sim, project->max_time));
    mor_setting *end = mor_settings_find(&sim->settings, "overall.max_time");
    const mor_setting *given = mor_settings_find(&sim->settings, "run.steps");
    if (!steps || !end)
        return;
    end->flags |= MOR_KEY_FREE;
    mor_key_default(sim, "run.steps", "%s", steps);
    if (given && given->value && given->origin.rank < MOR_FROM_USER && mor_is_given(end->origin) &&
        (end->origin.rank == MOR_FROM_USER || strcmp(end->value, end->fallback) != 0))
        mor_settings_put(&sim->settings, "run.steps", steps, (mor_origin){.rank = MOR_FROM_CONFIG});
}

void mor_pc_keys_derive(const mor_pc_project *project)
{
    mor_sim *sim = project->document.sim;
    const double *min = project->domain.min;
    double max[3] = {0, 0, project->domain.max[2]};
    for (int axis = 0; axis < project->dimensions; axis++)
        max[axis] = min[axis] + (double)project->voxels[axis] * project->spacing;
    mor_key_defaults(
        sim, "space.dimensions = %d; space.min = %.17g,%.17g,%.17g; space.max = %.17g,%.17g,%.17g",
        project->dimensions, min[0], min[1], min[2], max[0], max[1], max[2]);
    mor_key_defaults(sim,
                     "mechanics.enabled = false; time.step = %.15g; output.series_every = %" PRIu64,
                     project->step, project->phenotype_every);
    derive_end(project);
}

/* Each pattern, and where its keys come from. */
static const char *const derived[][2] = {{"time.step", "overall.dt_mechanics"},
                                         {"space.dimensions", "domain"},
                                         {"space.m??", "domain"},
                                         {"space.depth", "domain"},
                                         {"space.boundary", "domain"},
                                         {"mechanics.*", "cell_definitions"},
                                         {"type.*.diameter", "cell_definitions"},
                                         {"physicell.file.*", "filename"},
                                         {"input.agents", NULL},
                                         {"input.encoding", NULL},
                                         {"input.*", "initial_conditions"}};

/* Python applies these keys to a table before the project reads it, and a checkpoint keeps them. */
static bool is_for_added_tables(const mor_sim *sim, const mor_setting *key)
{
    return (sim->awaits_table || sim->resumption) && mor_is_given(key->origin) &&
           fnmatch("input.*", key->name, 0) == 0 && strcmp(key->name, "input.keep") != 0;
}

static const char *source_of(const mor_sim *sim, const mor_pc_project *project, const char *key)
{
    for (size_t i = 0; i < MOR_COUNT_OF(derived); i++)
        if (fnmatch(derived[i][0], key, 0) == 0)
            return derived[i][1];
    for (size_t i = 0; strncmp(key, "field.", 6) == 0 && i < mor_field_count(sim); i++) {
        const mor_field *field = mor_field_get(sim, i);
        const size_t length = strlen(field->def.name);
        if (field->def.spacing == project->spacing &&
            strncmp(key + 6, field->def.name, length) == 0 && key[6 + length] == '.' &&
            mor_is_one_of("diffusion|decay|initial|spacing|boundary|method|substeps|deposit",
                          key + 7 + length))
            return "microenvironment_setup";
    }
    return NULL;
}

mor_status mor_pc_keys_check(const mor_pc_project *project)
{
    mor_sim *sim = project->document.sim;
    mor_setting *const *keys = sim->settings.declared.items.data;
    for (size_t i = 0; i < sim->settings.declared.count; i++) {
        mor_setting *key = keys[i];
        const char *source = source_of(sim, project, key->name);
        if (!source || is_for_added_tables(sim, key))
            continue;
        key->flags |= MOR_KEY_DERIVED;
        /* A schedule may still change how a substrate diffuses and decays. */
        if (fnmatch("field.*.d[ie][fc]*", key->name, 0) != 0)
            key->flags &= ~(unsigned)(MOR_KEY_LIVE | MOR_KEY_SCHEDULED);
        if (mor_is_given(key->origin))
            mor_key_reject(sim, key->name,
                           "in a PhysiCell project this follows from the settings file; see the "
                           "keys with '%s' in --print-config",
                           source);
    }
    return mor_error_status(&sim->world.error);
}
