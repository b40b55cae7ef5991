/* What the readers of the two kinds of <intracellular> share. */
#ifndef MOR_FEATURES_PHYSICELL_PROJECT_INTRACELLULAR_H
#define MOR_FEATURES_PHYSICELL_PROJECT_INTRACELLULAR_H

#include "features/physicell/project/project.h"

typedef struct mor_pc_model_reader {
    mor_pc_project *project;
    const mor_pc_definition *type;
    mor_pc_model *model;
} mor_pc_model_reader;

void mor_pc_read_network(const mor_pc_model_reader *in);
void mor_pc_read_sbml(const mor_pc_model_reader *in);

/* Loads the file that an element names, as the model's first or second. It returns the offset of
 * the text among the project's `sources.models`, where a resumed run finds it already. */
size_t mor_pc_load_model_file(const mor_pc_model_reader *in, const mor_xml *name, int which);

/* Adds an output, in place of an earlier one of its name. As in PhysiCell they are in the order of
 * their names, which decides between two that set one behaviour. */
void mor_pc_add_output(const mor_pc_model_reader *in, mor_pc_mapping output);

/* Returns a copy of a text that lasts as long as the model, or NULL. */
const char *mor_pc_model_keep(const mor_pc_model *model, const char *text);

static inline size_t mor_pc_child_count(const mor_xml *parent)
{
    size_t count = 0;
    for (const mor_xml *child = parent ? parent->children : NULL; child; child = child->next)
        count++;
    return count;
}

#endif
