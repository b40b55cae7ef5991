#include "features/physicell/project/reading.h"

#include "features/physicell/project/cell_table.h"
#include "features/physicell/project/parts.h"
#include "host/io/checkpoint/checkpoint.h"
#include "host/sim/decoding.h"
#include "host/sim/keys.h"

#include <unistd.h>

void mor_pc_sources_transfer(mor_pc_sources *sources, mor_archive *archive)
{
    mor_archive_enter(archive, "physicell");
    mor_archive_words(archive, "settings", &sources->settings);
    mor_archive_words_if_any(archive, "rules", &sources->rules);
    mor_archive_words_if_any(archive, "headings", &sources->headings);
    mor_archive_words_if_any(archive, "traits", &sources->traits);
    mor_archive_words_if_any(archive, "start", &sources->start);
    mor_archive_words_if_any(archive, "models", &sources->models);
}

size_t mor_pc_heading_channel(const mor_pc_project *project, const char *heading)
{
    if (!*heading || mor_pc_heading_place(heading) >= 0)
        return PC_PLACE_CHANNEL;
    if (mor_is_one_of("volume", heading))
        return PC_VOLUME_CHANNEL;
    const mor_pc_meaning meant =
        mor_pc_find_behaviour(project->document.sim, project->names, heading, NULL);
    if (meant.word >= 0)
        return mor_pc_channel(project, meant);
    /* A column such as oxygen_uptake may hold a behaviour that is spelt otherwise. */
    const mor_column column = mor_pc_model_column_named(project, heading);
    for (size_t channel = 0; column && channel < project->first_channel[PC_BEHAVIOURS]; channel++)
        if (project->model_columns[channel] == column)
            return channel;
    return PC_NO_CHANNEL;
}

static void load_headings(mor_pc_project *project)
{
    mor_pc_cell_table cells;
    mor_sim *sim = project->document.sim;
    mor_pc_cell_table_open(&cells, project->cells_path, mor_input_decoding(sim), &sim->world.error);
    project->sources.headings = cells.headings;
    cells.headings = (mor_words){0};
    mor_pc_cell_table_close(&cells);
}

/* The table of --agents takes the place of all cells that the project would start with. */
void mor_pc_find_cells(mor_pc_project *project)
{
    const mor_pc_document *document = &project->document;
    mor_sim *sim = document->sim;
    mor_xml *positions = mor_pc_find(document->root, "initial_conditions/cell_positions");
    const mor_setting *agents = mor_settings_find(&sim->settings, "input.agents");
    const char *type = mor_xml_attribute(positions, "type");
    if (agents && agents->value && *agents->value) {
        mor_setting copy = *agents;
        project->cells_path = mor_key_resolve_path(sim, &copy);
        project->scattered = 0;
        static const char reason[] = "--agents takes the place of all starting cells";
        mor_pc_notice_idle_keys(document, positions, reason);
        mor_pc_notice_idle_keys(
            document, mor_pc_find(document->root, "user_parameters/number_of_cells"), reason);
        mor_pc_pass_over(positions);
    } else if (mor_pc_is_enabled(document, positions, false)) {
        if (!type || !mor_is_one_of("csv", type))
            mor_pc_fail(document, positions, "only type=\"csv\" can be read");
        project->cells_path = mor_pc_file_of(document, positions, "physicell.file.cells");
        if (project->cells_path && !sim->resumption && access(project->cells_path, F_OK) != 0)
            mor_pc_fail(document, positions, "there is no file '%s'", project->cells_path);
    }
}

static void read_cells(mor_pc_project *project)
{
    mor_pc_find_cells(project);
    if (project->cells_path && !project->document.sim->resumption && mor_pc_is_sound(project))
        load_headings(project);
    for (size_t offset = 0; offset < project->sources.headings.bytes;) {
        const size_t channel =
            mor_pc_heading_channel(project, mor_words_next(&project->sources.headings, &offset));
        if (channel < PC_NO_CHANNEL)
            project->varies[channel] = true;
    }
}

static bool attacks(const mor_pc_project *project, const mor_pc_definition *type,
                    size_t *damage_rules)
{
    const size_t *first = project->first_channel;
    bool any = false;
    for (size_t channel = first[PC_ATTACK]; channel < first[PC_ATTACK + 1]; channel++)
        any |= type->values[channel] > 0;
    for (const mor_pc_response *response = type->responses; response; response = response->next) {
        any |= response->channel >= first[PC_ATTACK] && response->channel < first[PC_ATTACK + 1];
        *damage_rules += response->channel == first[PC_ATTACK_DAMAGE];
    }
    return any;
}

static void notice_attacks(const mor_pc_project *project, const mor_pc_definition *type)
{
    const mor_xml *section = mor_pc_find(type->element, "phenotype/cell_interactions");
    size_t damage_rules = 0;
    if (!section || !attacks(project, type, &damage_rules) ||
        mor_pc_find(section, "attack_damage_rate"))
        return;
    if (mor_pc_find(section, "damage_rate"))
        mor_pc_notice(&project->document, section,
                      "its <damage_rate> is read as <attack_damage_rate>, which it was before "
                      "PhysiCell 1.14; "
                      "in 1.14.2 these cells' attacks do no damage");
    else if (!damage_rules)
        mor_pc_notice(
            &project->document, section,
            "it has no <attack_damage_rate>, so as in PhysiCell these cells' attacks do no damage");
}

/* Cells have a target only if they can attack, or if a schedule may let them. A resumed run keeps
 * that column, even if keys have since taken all rates of attack to 0. */
static void decide_attacks(mor_pc_project *project)
{
    mor_sim *sim = project->document.sim;
    mor_words *traits = &project->sources.traits;
    bool attacks = mor_pc_can_differ(project, PC_ATTACK, 0);
    for (size_t type = 0; type < mor_pc_count(project, PC_OF_TYPE); type++)
        for (size_t channel = project->first_channel[PC_ATTACK];
             !attacks && channel < project->first_channel[PC_ATTACK + 1]; channel++) {
            const mor_xml *source = project->definitions[type].sources[channel];
            attacks = source && mor_settings_foresee(&sim->settings, source->key);
        }
    if (attacks && !traits->bytes)
        mor_words_add(traits, "attacks", &sim->world.error);
    project->has_attacks = traits->bytes > 0;
}

static void notice_wiped_draws(const mor_pc_project *project, size_t type)
{
    const mor_pc_definition *own = &project->definitions[type];
    for (const mor_pc_distribution *from = own->distributions; from; from = from->next) {
        if (from->channel == PC_VOLUME_CHANNEL)
            continue;
        char behaviour[2 * MOR_MAX_TYPE_NAME];
        mor_pc_spell(project->names, MOR_AS_BEHAVIOUR, mor_pc_meaning_of(project, from->channel),
                     behaviour, sizeof behaviour);
        const char *subject =
            mor_key_name(project->document.sim, "the '%s' that '%s' draws from a distribution",
                         behaviour, project->names[PC_OF_TYPE].at[type]);
        if (subject)
            mor_pc_notice_wiping_rule(project, own, from->channel, subject);
    }
}

static void notice_gradients(const mor_pc_project *project)
{
    const mor_pc_document *document = &project->document;
    const mor_xml *option =
        mor_pc_find(document->root, "microenvironment_setup/options/calculate_gradients");
    bool renewed = false, used = false;
    mor_pc_read_flag(document, option, &renewed);
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_TYPE); i++) {
        const mor_pc_definition *type = &project->definitions[i];
        used |= type->motile && type->taxis;
        for (size_t k = 0; type->model && k < type->model->input_count; k++)
            used |= type->model->inputs[k].meaning.word == PC_SENSE_GRADIENT;
        for (const mor_pc_response *response = type->responses; response; response = response->next)
            for (const mor_pc_rule *rule = response->rules; rule; rule = rule->next)
                used |= rule->signal.word == PC_SENSE_GRADIENT;
    }
    if (used && !renewed)
        mor_pc_notice(document, option,
                      "<calculate_gradients> is not true, so PhysiCell would keep the first "
                      "gradient that a cell "
                      "found in each voxel for ever; here gradients always follow the substrates");
}

static mor_status open_document(mor_pc_project *project, mor_sim *sim, bool runs_code)
{
    mor_pc_document *document = &project->document;
    mor_key_default(sim, "physicell.settings", "config/PhysiCell_settings.xml");
    *document = (mor_pc_document){
        .sim = sim,
        .runs_code = runs_code,
        .path = mor_declare_path_key(sim, "physicell.settings",
                                     "the project's settings file, which the first argument sets")};
    MOR_TRY(mor_error_status(&sim->world.error));
    if (sim->resumption)
        mor_pc_sources_transfer(&project->sources, &sim->resumption->archive);
    else if (!document->path || access(document->path, F_OK) != 0)
        mor_sim_fail(sim, MOR_ERR_ARGUMENT,
                     "there is no file '%s'; start in a PhysiCell project's folder, or name its "
                     "settings file",
                     document->path ? document->path : "");
    else
        mor_xml_load(document->path, mor_input_decoding(sim), &project->sources.settings,
                     &sim->world.error);
    MOR_TRY(mor_error_status(&sim->world.error));
    MOR_TRY(mor_pc_document_open(document, mor_words_at(&project->sources.settings, 0)));
    MOR_TRY(mor_pc_add_substrates(project));
    return mor_pc_document_declare(document);
}

mor_status mor_pc_project_read(mor_pc_project *project, mor_sim *sim)
{
    static void (*const readers[])(mor_pc_project * project) = {mor_pc_read_run,
                                                                mor_pc_read_substrates,
                                                                mor_pc_read_pictures,
                                                                mor_pc_read_definitions,
                                                                mor_pc_bind_model_columns,
                                                                mor_pc_read_rules,
                                                                mor_pc_notice_model_columns,
                                                                mor_pc_notice_omissions,
                                                                mor_pc_bind_models,
                                                                read_cells};
    MOR_TRY(mor_pc_add_column_signals(sim));
    MOR_TRY(open_document(project, sim, false));
    for (size_t i = 0; i < MOR_COUNT_OF(readers); i++) {
        readers[i](project);
        MOR_TRY(mor_error_status(&sim->world.error));
    }
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_TYPE); i++) {
        notice_attacks(project, &project->definitions[i]);
        notice_wiped_draws(project, i);
    }
    notice_gradients(project);
    decide_attacks(project);
    mor_pc_notice_unread(&project->document);
    return mor_error_status(&sim->world.error);
}

mor_status mor_pc_project_begin(mor_pc_project *project, mor_sim *sim, const char *path)
{
    /* The library reads the first two itself. The others hold what it reads if the code asks. */
    static const char *const known[] = {"overall/dt_intracellular",
                                        "microenvironment_setup/options/calculate_gradients",
                                        "cell_rules/rulesets", "initial_conditions"};
    MOR_TRY(mor_settings_put(&sim->settings, "physicell.settings", path,
                             (mor_origin){.rank = MOR_FROM_USER}));
    MOR_TRY(open_document(project, sim, true));
    mor_pc_read_run(project);
    MOR_TRY(mor_error_status(&sim->world.error));
    mor_pc_read_substrates(project);
    MOR_TRY(mor_error_status(&sim->world.error));
    mor_pc_read_pictures(project);
    for (size_t i = 0; i < MOR_COUNT_OF(known); i++)
        mor_pc_find(project->document.root, known[i]);
    return mor_error_status(&sim->world.error);
}

void mor_pc_project_free(mor_pc_project *project)
{
    mor_buffer_free(&project->sources.settings.text);
    mor_buffer_free(&project->sources.rules.text);
    mor_buffer_free(&project->sources.headings.text);
    mor_buffer_free(&project->sources.traits.text);
    mor_buffer_free(&project->sources.start.text);
    mor_buffer_free(&project->sources.models.text);
    mor_pc_models_free(project->models);
}
