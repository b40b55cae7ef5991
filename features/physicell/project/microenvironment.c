/* Reads the substrates, with their Dirichlet faces. */
#include "features/physicell/project/parts.h"

/* Gives whether the condition for all faces is enabled. */
static bool read_faces(const mor_pc_project *project, mor_pc_substrate *own, mor_xml *variable)
{
    const mor_pc_document *document = &project->document;
    mor_xml *all = mor_pc_find(variable, "Dirichlet_boundary_condition");
    mor_xml *options = mor_pc_find(variable, "Dirichlet_options");
    const bool enabled = mor_pc_is_enabled(document, all, false);
    for (int face = 0; enabled && face < PC_FACES; face++) {
        own->held[face] = true;
        mor_pc_read_number(document, all, MOR_KEY_ANY, &own->faces[face]);
    }
    PC_FOR_CHILDREN (one, options, "boundary_value") {
        const char *name = mor_xml_attribute(one, "ID");
        const int face =
            name ? mor_word_index("xmin|xmax|ymin|ymax|zmin|zmax", name, strlen(name)) : -1;
        if (face < 0)
            mor_pc_fail(document, one, "its ID must be xmin, xmax, ymin, ymax, zmin or zmax");
        else if ((own->held[face] = mor_pc_is_enabled(document, one, false)))
            mor_pc_read_number(document, one, MOR_KEY_ANY, &own->faces[face]);
    }
    for (int face = 2 * project->dimensions; face < PC_FACES; face++)
        own->held[face] = false;
    return enabled;
}

static void drop_faces(mor_pc_project *project, const mor_xml *setup)
{
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_SUBSTRATE); i++)
        for (int face = 0; face < PC_FACES; face++) {
            if (project->substrates[i].held[face])
                mor_pc_notice(
                    &project->document, setup,
                    "'%s' has faces that are enabled, but as in PhysiCell none acts unless some "
                    "substrate's <Dirichlet_boundary_condition> is enabled",
                    project->names[PC_OF_SUBSTRATE].at[i]);
            project->substrates[i].held[face] = false;
        }
}

static void read_options(mor_pc_project *project, const mor_xml *options)
{
    const mor_pc_document *document = &project->document;
    mor_xml *initial = mor_pc_find(options, "initial_condition"),
            *nodes = mor_pc_find(options, "dirichlet_nodes");
    mor_pc_read_flag(document, mor_pc_find(options, "track_internalized_substrates_in_each_agent"),
                     &project->has_stores);
    if (mor_pc_is_enabled(document, nodes, false))
        mor_pc_notice(document, nodes, "it has no effect, here or in PhysiCell");
    mor_pc_pass_over(nodes);
    if (!mor_pc_is_enabled(document, initial, false))
        return;
    const char *type = mor_xml_attribute(initial, "type");
    if (!type || !mor_is_one_of("csv|matlab", type))
        mor_pc_fail(document, initial, "its type must be csv or matlab");
    project->substrates_are_matlab = type && mor_is_one_of("matlab", type);
    project->substrates_path = mor_pc_file_of(document, initial, "physicell.file.substrates");
}

void mor_pc_read_substrates(mor_pc_project *project)
{
    const mor_pc_document *document = &project->document;
    mor_xml *setup = mor_pc_find(document->root, "microenvironment_setup");
    mor_pc_list_names(project, PC_OF_SUBSTRATE, setup, "variable", MOR_MAX_FIELDS);
    mor_pc_substrate *own = project->substrates =
        mor_pc_new(project, mor_pc_count(project, PC_OF_SUBSTRATE), sizeof *own);
    if (!mor_pc_is_sound(project))
        return;
    bool any_enabled = false;
    PC_FOR_CHILDREN (variable, setup, "variable") {
        const mor_xml *physics = mor_pc_find(variable, "physical_parameter_set");
        own->unit = mor_xml_attribute(variable, "units");
        mor_pc_read_number(document, mor_pc_find(physics, "diffusion_coefficient"),
                           MOR_KEY_NON_NEGATIVE, &own->diffusion);
        mor_pc_read_number(document, mor_pc_find(physics, "decay_rate"), MOR_KEY_NON_NEGATIVE,
                           &own->decay);
        mor_pc_read_number(document, mor_pc_find(variable, "initial_condition"), MOR_KEY_ANY,
                           &own->initial);
        any_enabled |= read_faces(project, own++, variable);
    }
    if (!any_enabled)
        drop_faces(project, setup);
    read_options(project, mor_pc_find(setup, "options"));
}
