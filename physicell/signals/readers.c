#include "physicell/signals/readers.h"

#include "core/os/os.h"
#include "features/physicell/project/parts.h"
#include "features/physicell/project/reading.h"
#include "features/physicell/project/starting_values.h"
#include "host/sim/idle.h"
#include "host/sim/keys.h"

#include <errno.h>
#include <stdlib.h>

static void list_names(const mor_code_model *model, mor_pc_names names[MOR_SUBJECTS])
{
    for (int of = 0; of < MOR_SUBJECTS; of++)
        names[of] = (mor_pc_names){model->names[of], model->counts[of]};
}

mor_word_ref mor_code_find_word(const mor_code_model *model, mor_word_role role, const char *name,
                                char *hint, size_t size)
{
    mor_pc_names names[MOR_SUBJECTS];
    list_names(model, names);
    const mor_vocabulary known = mor_pc_vocabulary(model->sim, names);
    mor_hint likely;
    const mor_word_ref found = mor_word_find(&known, role, name, &likely);
    snprintf(hint, size, "%s", likely.text);
    return found;
}

/* Makes the project that the readers expect. The code may switch motility and the like on at any
 * time, so the types have all of that, and no rule is called idle for the lack of it. */
static bool open_project(mor_pc_project *project, const mor_code_model *model)
{
    static mor_xml no_settings = {.tag = "PhysiCell_settings", .text = "", .key = ""};
    *project = (mor_pc_project){.document = {.sim = model->sim, .path = "", .root = &no_settings},
                                .dimensions = 3,
                                .has_stores = true};
    if (model->settings)
        project->document = model->settings->document;
    list_names(model, project->names);
    mor_pc_number_channels(project);
    const size_t types = mor_pc_count(project, PC_OF_TYPE),
                 channels = project->first_channel[PC_BEHAVIOURS];
    project->definitions = mor_pc_new(project, types, sizeof *project->definitions);
    double *values = mor_pc_new(project, types * channels, sizeof *values);
    if (!values || !project->definitions || !mor_pc_is_sound(project))
        return false;
    memset(project->varies, true, channels);
    for (size_t type = 0; type < types; type++, values += channels) {
        for (size_t channel = 0; channel < channels; channel++)
            values[channel] = model->base((int)type, mor_pc_meaning_of(project, channel));
        project->definitions[type] = (mor_pc_definition){
            .values = values,
            .cycle.count = PC_MOST_PHASES,
            .asymmetric = true,
            .volume = model->base((int)type, (mor_word_ref){MOR_VOLUME_WORD, 0}),
            .motile = true,
            .taxis = PC_GRADIENTS};
    }
    return true;
}

static const char *close_project(mor_pc_project *project)
{
    mor_pc_project_free(project);
    return mor_pc_is_sound(project) ? NULL : mor_sim_error(project->document.sim);
}

static const char *hand_over_rules(mor_pc_project *project, const mor_code_model *model)
{
    for (size_t type = 0; type < mor_pc_count(project, PC_OF_TYPE) && mor_pc_is_sound(project);
         type++)
        for (const mor_pc_response *response = project->definitions[type].responses; response;
             response = response->next)
            for (const mor_pc_rule *rule = response->rules; rule; rule = rule->next)
                model->add_rule(&(mor_read_rule){(int)type, rule->signal,
                                                 mor_pc_meaning_of(project, response->channel),
                                                 response->base, rule->curve});
    return close_project(project);
}

/* The value of a key that has been declared, or NULL. */
static const char *declared(const mor_pc_project *project, const char *name)
{
    const mor_setting *key =
        name ? mor_settings_find(&project->document.sim->settings, name) : NULL;
    return key && key->parse ? key->value : NULL;
}

static void visit_file(mor_pc_project *project, const char *path, size_t number,
                       mor_rule_file_visitor *visit)
{
    mor_sim *sim = project->document.sim;
    const char *family = number == 1 ? "rules." : mor_key_name(sim, "rules_%zu.", number);
    mor_changed_number *changes =
        mor_pc_new(project, sim->settings.declared.count, sizeof *changes);
    if (!family || !changes)
        return;
    size_t count = 0;
    mor_setting *const *keys = sim->settings.declared.items.data;
    for (size_t i = 0; i < sim->settings.declared.count; i++) {
        const mor_setting *key = keys[i];
        if (strncmp(key->name, family, strlen(family)) != 0 || !mor_key_is_chosen(sim, key))
            continue;
        char *leaf;
        const size_t line = strtoul(key->name + strlen(family), &leaf, 10);
        const int index = mor_word_index(".power|.half_max|.saturation", leaf, strlen(leaf));
        if (index >= 0)
            changes[count++] =
                (mor_changed_number){key->name, key->fallback, key->value, line, (size_t)index + 1};
    }
    visit(path, changes, count);
}

const char *mor_code_read_rules(const mor_code_model *model, mor_rule_file_visitor *on_file,
                                bool *was_read)
{
    mor_pc_project project;
    if (!open_project(&project, model) || (*was_read = declared(&project, "rules.file")))
        return close_project(&project);
    mor_pc_read_rules(&project);
    const char *path;
    for (size_t count = 1;
         (path = declared(&project,
                          mor_key_name(project.document.sim, "physicell.file.rules_%zu", count)));
         count++)
        visit_file(&project, path, count, on_file);
    return hand_over_rules(&project, model);
}

const char *mor_code_read_rule_file(const mor_code_model *model, const char *path, int version)
{
    mor_pc_project project;
    if (open_project(&project, model))
        mor_pc_read_rule_file(&project, path, version);
    return hand_over_rules(&project, model);
}

/* The reader takes files, so the line is put in one. */
const char *mor_code_read_rule_line(const mor_code_model *model, const char *line, int version)
{
    char path[PATH_MAX];
    FILE *file = tmpfile();
    const bool is_written = file && fputs(line, file) >= 0 && fflush(file) == 0 &&
                            mor_os_handle_path(fileno(file), path, sizeof path);
    const char *failure =
        is_written ? mor_code_read_rule_file(model, path, version) : strerror(errno);
    if (file)
        fclose(file);
    return failure;
}

const char *mor_code_find_cells(const mor_code_model *model, const char **path)
{
    mor_pc_project *settings = model->settings;
    if (settings && !settings->cells_path)
        mor_pc_find_cells(settings);
    *path = settings ? settings->cells_path : NULL;
    return !settings || mor_pc_is_sound(settings) ? NULL : mor_sim_error(settings->document.sim);
}

typedef struct maker {
    const mor_code_model *model;
    const mor_pc_project *project;
} maker;

static mor_word_ref word_of(const mor_pc_project *project, size_t channel)
{
    return channel == PC_VOLUME_CHANNEL ? (mor_word_ref){MOR_VOLUME_WORD, 0}
                                        : mor_pc_meaning_of(project, channel);
}

static mor_status add_listed(void *context, int32_t type, const double at[3])
{
    ((const maker *)context)->model->add_cell(type, at);
    return MOR_OK;
}

static void set_listed(void *context, size_t channel, double value)
{
    const maker *job = context;
    job->model->set(job->model->count_cells() - 1, word_of(job->project, channel), value);
}

const char *mor_code_read_cells(const mor_code_model *model, const char *path)
{
    mor_pc_project project;
    if (open_project(&project, model)) {
        project.cells_path = path;
        project.scattered = 1; /* The code may place cells, so an empty table needs no notice. */
        mor_pc_read_listed_cells(&project,
                                 &(mor_pc_cell_maker){.context = &(maker){model, &project},
                                                      .add = add_listed,
                                                      .set = set_listed,
                                                      .ids = model->type_ids});
    }
    return close_project(&project);
}

static void draw_for_type(mor_pc_project *project, const mor_code_model *model, int type,
                          mor_xml *distributions)
{
    mor_pc_definition *own = &project->definitions[type];
    own->distributions = NULL;
    mor_pc_read_distributions(project, own, distributions);
    double value;
    for (const mor_pc_distribution *from = own->distributions; from; from = from->next)
        for (size_t cell = 0; cell < model->count_cells() && mor_pc_is_sound(project); cell++)
            if (model->type_of(cell) == type &&
                mor_pc_draw_value(project, from, model->random(), &value) == MOR_OK)
                model->set(cell, word_of(project, from->channel), value);
}

const char *mor_code_draw_all(const mor_code_model *model)
{
    mor_pc_project project;
    const mor_xml *all = open_project(&project, model)
                             ? mor_pc_find(project.document.root, "cell_definitions")
                             : NULL;
    PC_FOR_CHILDREN (definition, all, "cell_definition") {
        const int type =
            mor_pc_name_find(&project.names[PC_OF_TYPE], mor_xml_attribute(definition, "name"));
        if (type >= 0)
            draw_for_type(&project, model, type,
                          mor_pc_find(definition, "initial_parameter_distributions"));
    }
    return close_project(&project);
}

const char *mor_code_draw(const mor_code_model *model, int type, const char *xml)
{
    mor_pc_project project;
    if (open_project(&project, model)) {
        mor_pc_document *document = &project.document;
        mor_world *world = &document->sim->world;
        document->path = "the distributions that the project's code gave";
        document->root = mor_xml_parse(xml, document->path, &world->arena, &world->error);
        for (mor_xml *element = document->root; element;
             element = mor_xml_following(element, false))
            element->key = "";
        if (document->root)
            draw_for_type(&project, model, type, document->root);
    }
    return close_project(&project);
}
