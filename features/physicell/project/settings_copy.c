/* Readies the settings for their copy in the output. That has the values with which the run began,
 * also after a resume, and it says what else the run was given. */
#include "features/physicell/project/parts.h"

#include "features/physicell/project/reading.h"
#include "host/sim/keys.h"

#include <fnmatch.h>

#define OMISSIONS "not_in_this_copy"

void mor_pc_notice_omissions(mor_pc_project *project)
{
    const mor_xml *omissions = mor_pc_find(project->document.root, OMISSIONS);
    if (omissions)
        mor_pc_notice(&project->document, omissions,
                      "these settings are the copy from a run that also had %.600s; give that "
                      "again to repeat the run",
                      omissions->text);
}

static bool is_changed(const mor_setting *key)
{
    return mor_is_given(key->origin) && strcmp(key->value, key->fallback) != 0;
}

/* The text has no paths, since those of Python's files differ from run to run. */
static const char *omission_of(mor_sim *sim, const mor_setting *key)
{
    if (!is_changed(key))
        return NULL;
    if (strcmp(key->name, "rules.file") == 0)
        return "added rules";
    if (strcmp(key->name, "input.agents") == 0)
        return "another table of cells";
    return fnmatch("rules[._]*", key->name, 0) == 0 || strcmp(key->name, "physicell.solver") == 0
               ? mor_key_name(sim, "%s = %s", key->name, key->value)
               : NULL;
}

static const char *joined(mor_sim *sim, const char *list, const char *item)
{
    return list && item ? mor_key_name(sim, "%s%s%s", list, *list ? ", " : "", item) : list;
}

static const char *list_omissions(const mor_pc_project *project)
{
    mor_sim *sim = project->document.sim;
    mor_setting *const *keys = sim->settings.declared.items.data;
    const char *list = "";
    for (size_t i = 0; i < sim->settings.declared.count; i++)
        list = joined(sim, list, omission_of(sim, keys[i]));
    for (size_t channel = 0; channel < project->first_channel[PC_BEHAVIOURS]; channel++) {
        const mor_column column = project->model_columns[channel];
        if (column)
            list = joined(sim, list,
                          mor_key_name(sim, "the column %s", sim->cells->columns[column].def.name));
    }
    return list;
}

static const mor_setting *live_key_of(const mor_pc_project *project, const mor_xml *element)
{
    const mor_setting *key =
        element->key ? mor_settings_find(&project->document.sim->settings, element->key) : NULL;
    return key && key->flags & MOR_KEY_LIVE ? key : NULL;
}

static void note_start(mor_pc_project *project)
{
    mor_error *error = &project->document.sim->world.error;
    mor_words *start = &project->sources.start;
    const char *omissions = list_omissions(project);
    mor_words_add(start, OMISSIONS, error);
    mor_words_add(start, omissions ? omissions : "", error);
    for (const mor_xml *one = project->document.root; one; one = mor_xml_following(one, false)) {
        const mor_setting *key = live_key_of(project, one);
        if (key && strcmp(one->text, key->fallback) != 0) {
            mor_words_add(start, key->name, error);
            mor_words_add(start, one->text, error);
        }
    }
}

mor_status mor_pc_ready_copy(mor_pc_project *project)
{
    static mor_element_attribute none[1];
    const mor_words *start = &project->sources.start;
    mor_xml *root = project->document.root;
    if (!start->bytes)
        note_start(project);
    MOR_TRY(mor_error_status(&project->document.sim->world.error));
    for (mor_xml *one = root->children; one; one = mor_xml_following(one, false)) {
        const mor_setting *key = live_key_of(project, one);
        const char *text = key ? mor_words_lookup(start, key->name) : NULL;
        if (key)
            one->text = text ? text : key->fallback;
    }
    const char *omissions = mor_words_lookup(start, OMISSIONS);
    mor_xml *element = omissions && *omissions ? mor_pc_new(project, 1, sizeof *element) : NULL;
    if (element) {
        *element = (mor_xml){OMISSIONS, omissions, none, root->line, root, .next = root->children};
        root->children = element;
    }
    return mor_error_status(&project->document.sim->world.error);
}
