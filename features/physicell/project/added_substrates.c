/* Adds the substrates that the key physicell.substrates names to the settings' elements. From then
 * on they are like the file's own: their values are keys, and the copy of the settings has them. */
#include "features/physicell/project/parts.h"

#include "host/sim/keys.h"

static mor_xml *first_child(const mor_xml *parent, const char *tag)
{
    mor_xml *child = parent ? parent->children : NULL;
    while (child && strcmp(child->tag, tag) != 0)
        child = child->next;
    return child;
}

/* Parses an element, and makes it a parent's last child. Messages give it the parent's line. */
static mor_xml *append(const mor_pc_document *document, mor_xml *parent, const char *text)
{
    mor_world *world = &document->sim->world;
    mor_xml *added =
        parent && text ? mor_xml_parse(text, document->path, &world->arena, &world->error) : NULL;
    if (!added)
        return NULL;
    for (mor_xml *element = added; element; element = mor_xml_following(element, false))
        element->line = parent->line;
    mor_xml **end = &parent->children;
    while (*end)
        end = &(*end)->next;
    added->parent = parent;
    return *end = added;
}

static mor_xml *find_or_append(const mor_pc_document *document, mor_xml *parent, const char *tag)
{
    mor_xml *child = first_child(parent, tag);
    return child ? child : append(document, parent, mor_key_name(document->sim, "<%s/>", tag));
}

static void add_to_definition(const mor_pc_document *document, mor_xml *definition,
                              const char *name)
{
    mor_sim *sim = document->sim;
    mor_xml *phenotype = find_or_append(document, definition, "phenotype");
    append(document, find_or_append(document, phenotype, "secretion"),
           mor_key_name(sim,
                        "<substrate name='%s'><secretion_rate units='1/min'>0</secretion_rate>"
                        "<secretion_target units='substrate density'>1</secretion_target>"
                        "<uptake_rate units='1/min'>0</uptake_rate>"
                        "<net_export_rate units='total substrate/min'>0</net_export_rate>"
                        "</substrate>",
                        name));
    const mor_xml *options = first_child(first_child(phenotype, "motility"), "options");
    append(document,
           first_child(first_child(options, "advanced_chemotaxis"), "chemotactic_sensitivities"),
           mor_key_name(sim, "<chemotactic_sensitivity substrate='%s'>0</chemotactic_sensitivity>",
                        name));
}

static void add_substrate(const mor_pc_document *document, const char *name)
{
    mor_sim *sim = document->sim;
    mor_xml *setup = first_child(document->root, "microenvironment_setup");
    size_t count = 0;
    for (const mor_xml *one = setup ? setup->children : NULL; one; one = one->next) {
        const char *known =
            strcmp(one->tag, "variable") == 0 ? mor_xml_attribute(one, "name") : NULL;
        if (known && strcmp(known, name) == 0)
            return;
        if (known && mor_pc_is_plain_name_of(name, known))
            mor_key_reject(sim, "physicell.substrates",
                           "'%s' is the field of the project's substrate '%.200s'; give its values "
                           "by the keys under microenvironment_setup",
                           name, known);
        count += known != NULL;
    }
    if (count >= MOR_MAX_FIELDS)
        mor_key_reject(sim, "physicell.substrates", "there can be %d substrates", MOR_MAX_FIELDS);
    if (!mor_pc_document_is_sound(document) || mor_world_check_name(&sim->world, "substrate", name))
        return;
    append(
        document, setup,
        mor_key_name(sim,
                     "<variable name='%s' units='dimensionless' ID='%zu'><physical_parameter_set>"
                     "<diffusion_coefficient units='micron^2/min'>0</diffusion_coefficient>"
                     "<decay_rate units='1/min'>0</decay_rate></physical_parameter_set>"
                     "<initial_condition units='dimensionless'>0</initial_condition>"
                     "<Dirichlet_boundary_condition units='dimensionless' enabled='false'>0"
                     "</Dirichlet_boundary_condition></variable>",
                     name, count));
    const mor_xml *definitions = first_child(document->root, "cell_definitions");
    for (mor_xml *one = definitions ? definitions->children : NULL; one; one = one->next)
        if (strcmp(one->tag, "cell_definition") == 0)
            add_to_definition(document, one, name);
}

mor_status mor_pc_add_substrates(const mor_pc_project *project)
{
    mor_sim *sim = project->document.sim;
    const mor_setting *key = mor_declare_text_key(
        sim, "physicell.substrates", "the names of substrates to add to the project, with commas");
    char *names = key ? (char *)mor_key_name(sim, "%s", key->value) : NULL, *rest;
    for (char *name = names ? strtok_r(names, ",", &rest) : NULL; name && mor_pc_is_sound(project);
         name = strtok_r(NULL, ",", &rest))
        add_substrate(&project->document, mor_trim(name));
    return mor_error_status(&sim->world.error);
}
