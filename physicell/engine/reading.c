/* Reads a program's settings through morula's reader, part by part as the project asks for them. */
#include "physicell/engine/parts.h"

#include "features/physicell/project/parts.h"
#include "features/physicell/project/reading.h"
#include "host/files/claim.h"
#include "host/formats/text/number.h"
#include "host/run/start.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"
#include "host/sim/settings/parse.h"

#include <stdlib.h>

static void pass_on_notice(const char *text, void *program)
{
    mor_program_notice(program, text);
}

/* Makes a simulation that has the keys which the user gave, in place of the last such. */
static mor_sim *make_later_reader(mor_program *self)
{
    mor_sim *reader = self->later.document.sim;
    mor_pc_project_free(&self->later);
    mor_sim_destroy(reader);
    reader = mor_sim_create(NULL);
    self->later = (mor_pc_project){.document.sim = reader};
    if (!reader) {
        mor_sim_fail(self->sim, MOR_ERR_MEMORY, "not enough memory to read the settings again");
        return NULL;
    }
    mor_sim_on_notice(reader, pass_on_notice, self);
    mor_setting *const *keys = self->sim->settings.all.items.data;
    for (size_t i = 0; i < self->sim->settings.all.count; i++)
        if (mor_is_given(keys[i]->origin))
            mor_settings_put(&reader->settings, keys[i]->name, keys[i]->value, keys[i]->origin);
    mor_sim_begin_defining(reader);
    return reader;
}

/* Idle threads spin while the project's own code runs, so the run takes no more than the settings
 * ask for. The team only shrinks, so what has been sized for its threads still has room. */
static void heed_thread_count(const mor_program *self)
{
    mor_sim *sim = self->sim;
    const mor_pc_document *document = &self->first.document;
    mor_xml *element = mor_pc_find(document->root, "parallel/omp_num_threads");
    if (mor_is_given(mor_settings_find(&sim->settings, "run.threads")->origin)) {
        mor_pc_notice_idle_keys(document, element, "--threads wins over it");
        return;
    }
    double wanted = 0;
    mor_pc_read_number(document, element, MOR_KEY_ANY, &wanted);
    if (wanted < 1 || wanted >= (double)sim->threads)
        return;
    const mor_topology topology = sim->world.team.topology;
    sim->threads = (int64_t)wanted;
    mor_team_init(&sim->world.team, (int)wanted, &topology, &sim->world.error);
}

/* The project's code writes files long before the run takes its folder, so a folder that will be
 * refused is refused now. */
static void spare_earlier_run(const mor_program *self)
{
    const char *given = self->flags.def.folder;
    mor_folder folder = {.error = &self->sim->world.error};
    if (!given || self->flags.def.force || mor_program_wants_config(self))
        return;
    snprintf(folder.path, sizeof folder.path, "%s", given);
    mor_folder_expect_no_run(&folder);
}

mor_status mor_program_read(mor_program *self, const char *path)
{
    const bool is_first = !self->project && !self->sim->started;
    mor_sim *reader = is_first ? self->sim : make_later_reader(self);
    self->project = is_first ? &self->first : &self->later;
    if (is_first)
        spare_earlier_run(self);
    if (reader && !mor_program_has_failed(self))
        mor_pc_project_begin(self->project, reader, path);
    if (is_first && !mor_program_has_failed(self))
        heed_thread_count(self);
    mor_program_has_failed(self);
    return mor_error_status(&self->sim->world.error);
}

mor_status mor_program_read_definitions(mor_program *self, const char *const *substrates,
                                        size_t count)
{
    mor_pc_project *project = self->project;
    if (project->definitions)
        return MOR_OK;
    const char **names = mor_pc_new(project, count, sizeof *names);
    for (size_t i = 0; names && i < count; i++)
        names[i] = mor_key_name(project->document.sim, "%s", substrates[i]);
    project->names[PC_OF_SUBSTRATE] = (mor_pc_names){names, count};
    if (mor_pc_is_sound(project))
        mor_pc_read_definitions(project);
    mor_program_has_failed(self);
    return mor_error_status(&self->sim->world.error);
}

mor_pc_project *mor_program_project(const mor_program *self)
{
    return self->project;
}

char *mor_program_settings_text(const mor_program *self)
{
    char *text = NULL;
    size_t bytes;
    FILE *file = open_memstream(&text, &bytes);
    if (!file)
        return NULL;
    mor_xml_write(file, self->project->document.root);
    if (fclose(file) == 0)
        return text;
    free(text);
    return NULL;
}

uint64_t mor_program_seed(const mor_program *self, bool *is_forced)
{
    mor_sim *reader = self->project ? self->project->document.sim : self->sim;
    *is_forced = mor_is_given(mor_settings_find(&reader->settings, "run.seed")->origin);
    return reader->world.seed;
}

void mor_program_record_seed(mor_program *self, unsigned seed)
{
    mor_sim *sim = self->sim;
    if (seed == sim->world.seed)
        return;
    if (sim->started) {
        mor_notice(sim, "the project's code has seeded anew during the run; run.json has the first "
                        "seed, and random_seed.txt the last");
        return;
    }
    const mor_pc_document *document = &self->first.document;
    const char *const places[] = {"options/random_seed", "user_parameters/random_seed"};
    for (size_t i = 0; i < MOR_COUNT_OF(places); i++) {
        const mor_xml *element = mor_pc_find(document->root, places[i]);
        if (element && strtoull(element->text, NULL, 10) == sim->world.seed)
            mor_pc_notice_idle_keys(document, element,
                                    "the project's code then calls SeedRandom() with another "
                                    "seed; --seed counts even so");
    }
    const char *text = mor_key_name(sim, "%u", seed);
    if (text)
        mor_default_seed(sim, text);
}

static bool parse_given(const mor_program *self, const char *name, const char *unit, double *value)
{
    const mor_setting *key = mor_settings_find(&self->sim->settings, name);
    return key && mor_is_given(key->origin) && mor_parse_typed_real(key->value, unit, value);
}

/* The start checks these keys, and turns the time into steps. */
double mor_program_end_time(const mor_program *self, double max_time)
{
    const mor_sim *sim = self->sim;
    const mor_setting *until = mor_settings_find(&self->sim->settings, "run.until");
    const double step = self->project ? self->project->step : sim->world.dt;
    double given;
    if (until && mor_is_given(until->origin) && sim->started)
        return isnan(sim->until) ? max_time : sim->until;
    if (parse_given(self, "run.until", "min", &given))
        return given;
    return parse_given(self, "run.steps", "", &given) ? given * step : max_time;
}
