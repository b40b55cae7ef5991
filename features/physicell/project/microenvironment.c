/* Reads the substrates, with their Dirichlet faces. */
#include "features/physicell/project/parts.h"

/* As in PhysiCell, no face acts unless some substrate has its condition for all faces enabled. */
static bool is_any_enabled(const mor_pc_document *document, const mor_xml *setup)
{
    PC_FOR_CHILDREN (variable, setup, "variable")
        if (mor_pc_flag_of(document, mor_pc_find(variable, "Dirichlet_boundary_condition"),
                           "enabled", false))
            return true;
    return false;
}

/* Every face is listed, as in a file from PhysiCell Studio, so the condition for all faces decides
 * none of them. Studio writes the faces' common value there, which draws no notice. */
static void notice_overridden(const mor_pc_project *project, const mor_pc_substrate *own,
                              mor_xml *all, bool enabled, double value)
{
    static const char reason[] = "<Dirichlet_options> lists every face, and each "
                                 "<boundary_value> wins over it; change those instead";
    bool is_any_held = false, is_value_held = false;
    for (int face = 0; face < 2 * project->dimensions; face++) {
        is_any_held |= own->held[face];
        is_value_held |= own->held[face] && own->faces[face] == value;
    }
    if (enabled ? !is_value_held : is_any_held)
        mor_pc_notice_idle(&project->document, all, "%s", reason);
    else
        mor_pc_notice_idle_keys(&project->document, all, reason);
}

static void read_faces(const mor_pc_project *project, mor_pc_substrate *own, mor_xml *variable)
{
    const mor_pc_document *document = &project->document;
    mor_xml *all = mor_pc_find(variable, "Dirichlet_boundary_condition");
    mor_xml *options = mor_pc_find(variable, "Dirichlet_options");
    const bool enabled = mor_pc_is_enabled(document, all, false);
    const unsigned every_face = (1U << 2 * project->dimensions) - 1;
    unsigned listed = 0;
    double value = 0;
    mor_pc_read_number(document, enabled ? all : NULL, MOR_KEY_ANY, &value);
    for (int face = 0; face < PC_FACES; face++) {
        own->held[face] = enabled;
        own->faces[face] = value;
        own->sources[face] = all;
    }
    PC_FOR_CHILDREN (one, options, "boundary_value") {
        const char *name = mor_xml_attribute(one, "ID");
        const int face =
            name ? mor_word_index("xmin|xmax|ymin|ymax|zmin|zmax", name, strlen(name)) : -1;
        if (face < 0) {
            mor_pc_fail(document, one, "its ID must be xmin, xmax, ymin, ymax, zmin or zmax");
            continue;
        }
        listed |= 1U << face;
        if (face >= 2 * project->dimensions)
            mor_pc_notice_idle_keys(document, one, "the project is 2D");
        own->held[face] = mor_pc_is_enabled(document, one, false);
        mor_pc_read_number(document, own->held[face] ? one : NULL, MOR_KEY_ANY, &own->faces[face]);
        own->sources[face] = one;
    }
    for (int face = 2 * project->dimensions; face < PC_FACES; face++)
        own->held[face] = false;
    if ((listed & every_face) == every_face && is_any_enabled(document, variable->parent))
        notice_overridden(project, own, all, enabled, value);
}

static void drop_faces(mor_pc_project *project, const mor_xml *setup)
{
    mor_pc_substrate *own = project->substrates;
    PC_FOR_CHILDREN (variable, setup, "variable") {
        for (int face = 0; face < PC_FACES; face++) {
            if (own->held[face])
                mor_pc_notice_idle(&project->document, mor_pc_find(variable, "Dirichlet_options"),
                                   "of its faces, here or in PhysiCell, none acts unless some "
                                   "substrate's <Dirichlet_boundary_condition> is enabled");
            own->held[face] = false;
        }
        own++;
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
        mor_pc_notice_idle(document, nodes, "PhysiCell does not read it either");
    mor_pc_pass_over(nodes);
    if (!mor_pc_is_enabled(document, initial, false))
        return;
    const char *type = mor_xml_attribute(initial, "type");
    if (!type || !mor_is_one_of("csv|matlab", type))
        mor_pc_fail(document, initial, "its type must be csv or matlab");
    project->substrates_are_matlab = type && mor_is_one_of("matlab", type);
    project->substrates_path = mor_pc_file_of(document, initial, "physicell.file.substrates");
}

static void notice_initial_values(const mor_pc_project *project, const mor_xml *setup)
{
    static const char reason[] = "the file in <options><initial_condition> wins over it";
    const mor_pc_substrate *own = project->substrates;
    PC_FOR_CHILDREN (variable, setup, "variable") {
        const mor_xml *initial = mor_pc_find(variable, "initial_condition");
        if (own++->initial != 0)
            mor_pc_notice_idle(&project->document, initial, "%s", reason);
        mor_pc_notice_idle_keys(&project->document, initial, reason);
    }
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
    PC_FOR_CHILDREN (variable, setup, "variable") {
        const mor_xml *physics = mor_pc_find(variable, "physical_parameter_set");
        own->unit = mor_xml_attribute(variable, "units");
        mor_pc_read_number(document, mor_pc_find(physics, "diffusion_coefficient"),
                           MOR_KEY_NON_NEGATIVE, &own->diffusion);
        mor_pc_read_number(document, mor_pc_find(physics, "decay_rate"), MOR_KEY_NON_NEGATIVE,
                           &own->decay);
        mor_pc_read_number(document, mor_pc_find(variable, "initial_condition"), MOR_KEY_ANY,
                           &own->initial);
        read_faces(project, own++, variable);
    }
    if (!is_any_enabled(document, setup))
        drop_faces(project, setup);
    read_options(project, mor_pc_find(setup, "options"));
    if (project->substrates_path)
        notice_initial_values(project, setup);
}
