/* The readers of a project's parts, in the order in which reading.c calls them. */
#ifndef MOR_FEATURES_PHYSICELL_PROJECT_PARTS_H
#define MOR_FEATURES_PHYSICELL_PROJECT_PARTS_H

#include "features/physicell/project/project.h"

mor_status mor_pc_add_column_signals(mor_sim *sim);
mor_status mor_pc_add_substrates(const mor_pc_project *project);
void mor_pc_read_run(mor_pc_project *project);
void mor_pc_read_substrates(mor_pc_project *project);
void mor_pc_read_pictures(mor_pc_project *project);
void mor_pc_read_definitions(mor_pc_project *project);
void mor_pc_bind_model_columns(mor_pc_project *project);
void mor_pc_read_rules(mor_pc_project *project);
void mor_pc_notice_model_columns(mor_pc_project *project);
void mor_pc_notice_omissions(mor_pc_project *project);
void mor_pc_bind_models(mor_pc_project *project); /* finds what their mappings name */

/* Returns why it has no effect to set a behaviour of a type, or NULL. */
const char *mor_pc_why_idle(const mor_pc_definition *type, mor_pc_meaning behaviour, bool raises);

/* Gives a notice if a rule of the type sets a behaviour, and so replaces the values that `subject`
 * gives to single cells. */
void mor_pc_notice_wiping_rule(const mor_pc_project *project, const mor_pc_definition *type,
                               size_t channel, const char *subject);

/* The column of the model's own that a table's heading names, or 0. */
mor_column mor_pc_model_column_named(const mor_pc_project *project, const char *heading);

/* Returns the time between the files of <full_data> or <SVG>, or 0 if they are not enabled. */
double mor_pc_read_interval(const mor_pc_project *project, const mor_xml *output, bool is_usual);

/* Takes from a definition what one without a parent_type does not inherit, unless the settings ask
 * for the legacy copy. Returns whether it did. */
bool mor_pc_disinherit(const mor_pc_project *project, mor_pc_definition *own);

/* Overrides a definition's values with those that its <phenotype> states. The C++ library calls
 * these two again, on the values that a project's code has given a definition. */
void mor_pc_read_phenotype(mor_pc_project *project, mor_pc_definition *own);

/* Numbers the channels, once the substrates, types and variables have their names. */
void mor_pc_number_channels(mor_pc_project *project);

/* Sets `cells_path` to the table that the settings or --agents name, if they name one. */
void mor_pc_find_cells(mor_pc_project *project);

/* Reads a file of rules that a project's code names. Their numbers do not become keys. */
void mor_pc_read_rule_file(mor_pc_project *project, const char *path, int version);

/* For the reader of definitions. */
void mor_pc_default_phases(mor_pc_project *project, mor_pc_definition *first);
void mor_pc_read_cycle(mor_pc_project *project, mor_pc_definition *own, mor_xml *cycle);
void mor_pc_read_deaths(mor_pc_project *project, mor_pc_definition *own, mor_xml *death);
void mor_pc_read_intracellular(mor_pc_project *project, mor_pc_definition *own);
void mor_pc_read_distributions(mor_pc_project *project, mor_pc_definition *own, mor_xml *all);

/* Reads an element, if it is there, into one of a definition's `values`, and notes the source. */
static inline void mor_pc_read_value(const mor_pc_project *project, const mor_pc_definition *own,
                                     mor_xml *element, unsigned flags, double *value)
{
    mor_pc_read_number(&project->document, element, flags, value);
    if (element)
        own->sources[value - own->values] = element;
}

/* Zeroed memory for `count` items that lasts as long as the simulation, or NULL. */
static inline void *mor_pc_new(const mor_pc_project *project, size_t count, size_t size)
{
    return mor_sim_alloc(project->document.sim, count * size);
}

static inline bool mor_pc_is_sound(const mor_pc_project *project)
{
    return mor_pc_document_is_sound(&project->document);
}

/* Makes room for the names of `parent`'s children, and lists those that have this tag. */
static inline void mor_pc_list_names(mor_pc_project *project, mor_pc_subject of, mor_xml *parent,
                                     const char *tag, size_t most)
{
    const mor_pc_document *document = &project->document;
    mor_pc_names *names = &project->names[of];
    names->at = mor_pc_new(project, most, sizeof *names->at);
    PC_FOR_CHILDREN (child, parent, tag) {
        const char *name = mor_xml_attribute(child, "name");
        if (!name || !*name || strlen(name) > MOR_MAX_TYPE_NAME / 2)
            mor_pc_fail(document, child, "it needs a name of 1 to %d bytes", MOR_MAX_TYPE_NAME / 2);
        else if (mor_pc_name_find(names, name) >= 0)
            mor_pc_fail(document, child, "an earlier one is named '%s' too", name);
        else if (names->count == most)
            mor_pc_fail(document, child, "the limit is %zu of these", most);
        if (!mor_pc_is_sound(project))
            return;
        names->at[names->count++] = name;
    }
    if (names->count == 0 && !document->runs_code)
        mor_pc_fail(document, parent, "a project needs at least one <%s>", tag);
}

#endif
