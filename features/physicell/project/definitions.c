/* Reads the cell definitions. Each starts as a copy of an earlier one, and its elements override.
 */
#include "features/physicell/project/parts.h"

#include "host/formats/text/number.h"

static double *value_of(const mor_pc_project *project, const mor_pc_definition *own,
                        mor_pc_behaviour behaviour)
{
    return &own->values[project->first_channel[behaviour]];
}

/* Gives a behaviour a value that is not simply an element's. */
static void derive(const mor_pc_project *project, const mor_pc_definition *own,
                   mor_pc_behaviour behaviour, size_t subject, double value)
{
    value_of(project, own, behaviour)[subject] = value;
    own->sources[project->first_channel[behaviour] + subject] = NULL;
}

static bool is_scalar(const mor_xml *variable)
{
    double value;
    return !variable->children && (!*variable->text || mor_parse_real(variable->text, '.', &value));
}

static void list_variables(mor_pc_project *project, mor_xml *all)
{
    mor_pc_names *names = &project->names[PC_OF_VARIABLE];
    names->at = mor_pc_new(project, PC_MOST_VARIABLES, sizeof *names->at);
    project->variable_units = mor_pc_new(project, PC_MOST_VARIABLES, sizeof *names->at);
    PC_FOR_CHILDREN (definition, all, "cell_definition") {
        const mor_xml *data = mor_pc_find(definition, "custom_data");
        for (const mor_xml *one = data ? data->children : NULL; one && mor_pc_is_sound(project);
             one = one->next) {
            if (mor_pc_name_find(names, one->tag) >= 0 || !is_scalar(one))
                continue;
            if (names->count == PC_MOST_VARIABLES || strlen(one->tag) > MOR_MAX_TYPE_NAME / 2) {
                mor_pc_fail(&project->document, one,
                            "there can be %d custom variables, with names of %d bytes",
                            PC_MOST_VARIABLES, MOR_MAX_TYPE_NAME / 2);
                return;
            }
            project->variable_units[names->count] = mor_xml_attribute(one, "units");
            names->at[names->count++] = one->tag;
        }
    }
}

void mor_pc_number_channels(mor_pc_project *project)
{
    static const char *nothing[] = {""}, *phases[PC_MOST_PHASES] = {"0", "1", "2", "3", "4", "5"};
    project->names[MOR_OF_NOTHING] = (mor_pc_names){nothing, 1};
    project->names[MOR_OF_PHASE] = (mor_pc_names){phases, PC_MOST_PHASES};
    project->added = mor_added_words_close(project->document.sim);
    project->names[MOR_OF_ADDED].count = project->added->behaviours.count;
    for (int i = 0; i < PC_BEHAVIOURS; i++)
        project->first_channel[i + 1] =
            project->first_channel[i] + mor_pc_count(project, mor_pc_subject_of(i));
    project->varies = mor_pc_new(project, project->first_channel[PC_BEHAVIOURS], sizeof(bool));
    project->counted =
        mor_pc_new(project, PC_CONTACT_TYPE + mor_pc_count(project, PC_OF_TYPE), sizeof(bool));
    for (size_t channel = project->first_channel[PC_CUSTOM];
         project->varies && channel < project->first_channel[PC_BEHAVIOURS]; channel++)
        project->varies[channel] = true;
}

static void give_defaults(const mor_pc_project *project, mor_pc_definition *own, unsigned flags)
{
    for (int i = 0; i < PC_BEHAVIOURS; i++)
        for (size_t channel = project->first_channel[i];
             (mor_pc_behaviours[i].flags & flags) == flags &&
             channel < project->first_channel[i + 1];
             channel++)
            derive(project, own, (mor_pc_behaviour)i, channel - project->first_channel[i],
                   mor_pc_behaviours[i].fallback);
}

static const mor_pc_definition *find_parent(const mor_pc_project *project,
                                            const mor_pc_definition *own)
{
    const char *name = mor_xml_attribute(own->element, "parent_type");
    const int parent = mor_pc_name_find(&project->names[PC_OF_TYPE], name);
    if (name && *name && (parent < 0 || project->definitions + parent >= own)) {
        mor_pc_fail(&project->document, own->element,
                    "its parent_type, '%.100s', is no earlier definition", name);
        return NULL;
    }
    return parent < 0 ? NULL : project->definitions + parent;
}

bool mor_pc_disinherit(const mor_pc_project *project, mor_pc_definition *own)
{
    bool copies_all = false;
    mor_pc_read_flag(&project->document,
                     mor_pc_find(project->document.root, "options/legacy_cell_defaults_copy"),
                     &copies_all);
    if (copies_all)
        return false;
    give_defaults(project, own, PC_NOT_INHERITED);
    own->motile = own->asymmetric = false;
    own->taxis = PC_NO_TAXIS;
    return true;
}

static void inherit(mor_pc_project *project, mor_pc_definition *own)
{
    const size_t channels = project->first_channel[PC_BEHAVIOURS],
                 variables = mor_pc_count(project, PC_OF_VARIABLE);
    const mor_pc_definition *parent = find_parent(project, own),
                            *from = parent ? parent : project->definitions;
    const mor_xml *element = own->element;
    double *values = mor_pc_new(project, channels, sizeof *values);
    const mor_xml **sources = mor_pc_new(project, channels, sizeof(mor_xml *));
    bool *conserved = mor_pc_new(project, variables, sizeof *conserved);
    if (!values || !sources || !conserved)
        return;
    const bool is_first = from == own;
    *own = is_first ? *mor_pc_default_definition() : *from;
    own->element = element;
    own->distributions = NULL;
    own->values = values;
    own->sources = sources;
    own->conserved = conserved;
    if (is_first) {
        /* The option for inheritance counts as read, even if there is no other definition. */
        mor_pc_disinherit(project, own);
        give_defaults(project, own, 0);
        for (size_t i = 0; i < mor_pc_count(project, MOR_OF_ADDED); i++)
            value_of(project, own, PC_ADDED)[i] = mor_added_behaviour_at(project->added, i)->base;
        mor_pc_default_phases(project, own);
        return;
    }
    memcpy(values, from->values, channels * sizeof *values);
    memcpy(sources, from->sources, channels * sizeof(mor_xml *));
    memcpy(conserved, from->conserved, variables * sizeof *conserved);
    if (!parent)
        mor_pc_disinherit(project, own);
}

/* Reads a behaviour whose elements name their subjects, as a list of attack rates does. */
static void read_listed(const mor_pc_project *project, const mor_pc_definition *own,
                        mor_pc_behaviour behaviour, const mor_xml *phenotype)
{
    const mor_pc_word *word = &mor_pc_behaviours[behaviour];
    const mor_subject of = mor_pc_subject_of((int)behaviour);
    const mor_pc_document *document = &project->document;
    double *values = value_of(project, own, behaviour);
    char path[160];
    snprintf(path, sizeof path, "%s", word->path);
    char *leaf = strchr(path, '*'), *tag = strrchr(path, '/');
    *leaf++ = *tag++ = '\0';
    const mor_xml *list = mor_pc_find(phenotype, path);
    PC_FOR_CHILDREN (entry, list, tag) {
        const char *name = mor_xml_attribute(entry, "name");
        name = name ? name : mor_xml_attribute(entry, "substrate");
        const int subject = mor_pc_name_find(&project->names[of], name);
        double unused = word->fallback;
        mor_xml *number = *leaf ? mor_pc_find(entry, leaf) : entry;
        if (subject < 0)
            mor_pc_read_number(document, number, word->flags, &unused);
        else
            mor_pc_read_value(project, own, number, word->flags, &values[subject]);
        if (behaviour == PC_ASYMMETRIC && subject >= 0 && values[subject] < 0 &&
            mor_pc_flag_of(document, list, "enabled", false))
            mor_pc_notice(document, entry,
                          "as in PhysiCell, a chance below 0 is never drawn, and is taken from "
                          "the chances of the types after it");
        if (unused != word->fallback && behaviour != PC_TARGET)
            mor_pc_notice_idle(document, entry, "there is no %s '%.100s'",
                               of == PC_OF_TYPE ? "cell type" : "substrate", name ? name : "");
    }
}

static void read_behaviours(const mor_pc_project *project, mor_pc_definition *own,
                            const mor_xml *phenotype)
{
    const mor_pc_document *document = &project->document;
    const mor_xml *interactions = mor_pc_find(phenotype, "cell_interactions");
    mor_xml *old_damage = mor_pc_find(interactions, "damage_rate");
    if (interactions) {
        derive(project, own, PC_ATTACK_DAMAGE, 0, 0);
        derive(project, own, PC_ATTACK_DURATION, 0, 0);
    }
    /* These two elements are from before PhysiCell 1.14. */
    mor_pc_read_value(project, own, old_damage, MOR_KEY_NON_NEGATIVE,
                      value_of(project, own, PC_ATTACK_DAMAGE));
    for (mor_pc_behaviour eat = PC_EAT_OTHER_DEAD; eat <= PC_EAT_NECROTIC; eat++)
        mor_pc_read_value(project, own, mor_pc_find(interactions, "dead_phagocytosis_rate"),
                          MOR_KEY_NON_NEGATIVE, value_of(project, own, eat));
    if (mor_pc_find(interactions, "apoptotic_phagocytosis_rate") &&
        mor_pc_find(interactions, "necrotic_phagocytosis_rate") &&
        mor_pc_find(interactions, "other_dead_phagocytosis_rate"))
        mor_pc_notice_idle(document, mor_pc_find(interactions, "dead_phagocytosis_rate"),
                           "each kind of dead cell has a rate of its own, which wins over it");
    if (mor_pc_find(interactions, "attack_damage_rate"))
        mor_pc_notice_idle(document, old_damage, "<attack_damage_rate> wins over it");
    for (mor_pc_behaviour i = 0; i < PC_BEHAVIOURS; i++) {
        const mor_pc_word *word = &mor_pc_behaviours[i];
        if (word->path && mor_pc_subject_of((int)i) != MOR_OF_NOTHING)
            read_listed(project, own, i, phenotype);
        else if (word->path)
            mor_pc_read_value(project, own, mor_pc_find(phenotype, word->path), word->flags,
                              value_of(project, own, i));
    }
    derive(project, own, PC_TRANSFORM, (size_t)(own - project->definitions), 0);
    for (size_t type = 0; !own->asymmetric && type < mor_pc_count(project, PC_OF_TYPE); type++)
        derive(project, own, PC_ASYMMETRIC, type, 0);
}

static void read_volume(const mor_pc_document *document, mor_pc_definition *own,
                        const mor_xml *volume)
{
    mor_pc_turnover *rates = &own->turnover[PC_ALIVE];
    const struct {
        const char *tag;
        unsigned flags;
        double *value;
    } numbers[] = {{"total", MOR_KEY_POSITIVE, &own->volume},
                   {"fluid_fraction", MOR_KEY_FRACTION, &own->fluid_fraction},
                   {"nuclear", MOR_KEY_NON_NEGATIVE, &own->nucleus},
                   {"calcified_fraction", MOR_KEY_FRACTION, &own->calcified},
                   {"fluid_change_rate", MOR_KEY_NON_NEGATIVE, &rates->fluid},
                   {"cytoplasmic_biomass_change_rate", MOR_KEY_NON_NEGATIVE, &rates->cytoplasm},
                   {"nuclear_biomass_change_rate", MOR_KEY_NON_NEGATIVE, &rates->nucleus},
                   {"calcification_rate", MOR_KEY_NON_NEGATIVE, &rates->calcification},
                   {"relative_rupture_volume", MOR_KEY_NON_NEGATIVE, &rates->rupture}};
    for (size_t i = 0; i < MOR_COUNT_OF(numbers); i++)
        mor_pc_read_number(document, mor_pc_find(volume, numbers[i].tag), numbers[i].flags,
                           numbers[i].value);
    if (volume && (own->nucleus > own->volume || own->nucleus == 0))
        mor_pc_notice(
            document, volume,
            "<nuclear> is %g where <total> is %g, so the cells will not keep that total volume",
            own->nucleus, own->volume);
}

/* The adhesion at which two such cells rest a given distance apart. */
static void read_equilibrium(const mor_pc_project *project, mor_pc_definition *own,
                             const mor_xml *options)
{
    static const char *const tags[] = {"set_relative_equilibrium_distance",
                                       "set_absolute_equilibrium_distance"};
    const mor_xml *overridden =
        options ? mor_pc_find(options->parent, "cell_cell_adhesion_strength") : NULL;
    for (size_t absolute = 0; absolute < 2; absolute++) {
        mor_xml *element = mor_pc_find(options, tags[absolute]);
        double distance = 0;
        if (!mor_pc_is_enabled(&project->document, element, false))
            continue;
        mor_pc_read_number(&project->document, element, MOR_KEY_NON_NEGATIVE, &distance);
        const double diameter = mor_diameter_of(project->document.sim->world.maths, own->volume);
        const double half = fmin(distance / (absolute ? diameter : 2), 1);
        const double reach = *value_of(project, own, PC_REACH);
        if (half >= reach)
            mor_pc_fail(&project->document, element,
                        "it lies beyond <relative_maximum_adhesion_distance>");
        mor_pc_notice_idle(&project->document, overridden, "<%s> is enabled, and wins over it",
                           tags[absolute]);
        overridden = element;
        derive(project, own, PC_ADHESION, 0,
               mor_pc_resting_adhesion(*value_of(project, own, PC_REPULSION), reach, half));
        const mor_xml *inputs[] = {own->sources[project->first_channel[PC_REPULSION]],
                                   own->sources[project->first_channel[PC_REACH]]};
        for (size_t i = 0; i < MOR_COUNT_OF(inputs); i++)
            if (inputs[i])
                mor_settings_bar(&project->document.sim->settings, inputs[i]->key,
                                 "an equilibrium distance has set the adhesion from it");
    }
}

static bool is_on(const mor_pc_document *document, const mor_xml *parent, const char *path)
{
    bool on = false;
    mor_pc_read_flag(document, mor_pc_find(parent, path), &on);
    return on;
}

/* PhysiCell reads these two even where the chemotaxis is not enabled. They then steer a type that
 * has inherited it, and else only show in the saves, so that a fault in them does no harm. */
static void read_gradient(const mor_pc_project *project, mor_pc_definition *own, mor_xml *simple,
                          bool is_enabled)
{
    const mor_pc_document *document = &project->document;
    mor_xml *substrate = mor_pc_find(simple, "substrate"),
            *direction = mor_pc_find(simple, "direction");
    const bool steers = own->taxis == PC_ONE_GRADIENT;
    const int found =
        substrate ? mor_pc_name_find(&project->names[PC_OF_SUBSTRATE], substrate->text) : -1;
    if (found >= 0)
        own->taxis_substrate = found;
    else if (substrate && (steers || is_enabled))
        mor_pc_fail(document, substrate, "there is no substrate '%.100s'", substrate->text);
    double sign = substrate ? 0 : own->taxis_direction;
    if (steers || is_enabled)
        mor_pc_read_number(document, direction, MOR_KEY_ANY, &sign);
    else if (direction && !mor_parse_real(direction->text, '.', &sign))
        sign = 0;
    own->taxis_direction = trunc(sign) + 0.0; /* The sum turns -0 into 0. */
    if (steers && substrate && own->taxis_direction == 0)
        mor_pc_notice(document, simple,
                      "as in PhysiCell, its <direction> counts as the whole number 0, so no "
                      "gradient steers these cells; give 1 or -1");
    if (is_enabled && !steers)
        mor_pc_notice_idle(document, simple, "<advanced_chemotaxis> is enabled, and wins over it");
    if (!steers)
        mor_pc_notice_idle_keys(document, simple, "this type does not use <chemotaxis>");
    if (!is_enabled)
        mor_pc_pass_over(simple);
}

static void read_motility(const mor_pc_project *project, mor_pc_definition *own,
                          const mor_xml *options)
{
    const mor_pc_document *document = &project->document;
    mor_xml *simple = mor_pc_find(options, "chemotaxis"),
            *advanced = mor_pc_find(options, "advanced_chemotaxis");
    mor_pc_read_flag(document, mor_pc_find(options, "enabled"), &own->motile);
    mor_pc_read_flag(document, mor_pc_find(options, "use_2D"), &own->flat);
    const bool by_one = is_on(document, simple, "enabled"),
               by_all = is_on(document, advanced, "enabled");
    const bool normalises = is_on(document, advanced, "normalize_each_gradient");
    if (!by_one && !by_all && own->taxis && (own->taxis == PC_ONE_GRADIENT ? simple : advanced))
        mor_pc_notice(document, options,
                      "as in PhysiCell, chemotaxis that is inherited stays on, though it is not "
                      "enabled here, and follows the values that are given here");
    own->taxis = by_all   ? (normalises ? PC_UNIT_GRADIENTS : PC_GRADIENTS)
                 : by_one ? PC_ONE_GRADIENT
                          : own->taxis;
    read_gradient(project, own, simple, by_one);
}

static void read_custom_data(const mor_pc_project *project, mor_pc_definition *own, mor_xml *data)
{
    const mor_pc_document *document = &project->document;
    for (mor_xml *one = data ? data->children : NULL; one; one = one->next) {
        const int variable = mor_pc_name_find(&project->names[PC_OF_VARIABLE], one->tag);
        if (variable < 0 && !document->runs_code)
            mor_pc_notice_idle(document, one, "'%.80s' is not one number", one->text);
        if (variable < 0)
            continue;
        mor_pc_read_value(project, own, one, MOR_KEY_ANY,
                          value_of(project, own, PC_CUSTOM) + variable);
        own->conserved[variable] = mor_pc_flag_of(document, one, "conserved", false);
    }
    mor_pc_pass_over(data);
}

void mor_pc_read_phenotype(mor_pc_project *project, mor_pc_definition *own)
{
    const mor_pc_document *document = &project->document;
    const mor_xml *phenotype = mor_pc_find(own->element, "phenotype");
    mor_pc_read_cycle(project, own, mor_pc_find(phenotype, "cycle"));
    mor_pc_read_deaths(project, own, mor_pc_find(phenotype, "death"));
    read_volume(document, own, mor_pc_find(phenotype, "volume"));
    read_behaviours(project, own, phenotype);
    read_equilibrium(project, own, mor_pc_find(phenotype, "mechanics/options"));
    read_motility(project, own, mor_pc_find(phenotype, "motility/options"));
}

static void read_definition(mor_pc_project *project, mor_pc_definition *own)
{
    const mor_pc_document *document = &project->document;
    const mor_xml *element = own->element;
    if (!document->runs_code && mor_xml_attribute(element, "ID") &&
        mor_pc_index_of(document, element, "ID") != own - project->definitions)
        mor_pc_fail(document, element,
                    "its ID must be %d, since definitions count from 0 in the order of the file",
                    (int)(own - project->definitions));
    inherit(project, own);
    if (!mor_pc_is_sound(project))
        return;
    mor_pc_read_phenotype(project, own);
    mor_pc_read_intracellular(project, own);
    read_custom_data(project, own, mor_pc_find(element, "custom_data"));
    if (!document->runs_code)
        mor_pc_read_distributions(project, own,
                                  mor_pc_find(element, "initial_parameter_distributions"));
}

static bool has_heirs(const mor_pc_project *project, const mor_pc_definition *own)
{
    const char *name = mor_xml_attribute(own->element, "name");
    for (const mor_xml *later = own->element->next; later; later = later->next) {
        const char *parent = mor_xml_attribute(later, "parent_type");
        if (parent && *parent ? strcmp(parent, name) == 0 : own == project->definitions)
            return true;
    }
    return false;
}

/* A value that is switched off in one definition may still act in those that start from it. */
static void notice_switched_off(const mor_pc_project *project, const mor_pc_definition *own)
{
    const mor_pc_document *document = &project->document;
    const mor_xml *motility = mor_pc_find(own->element, "phenotype/motility");
    if (has_heirs(project, own) || document->runs_code)
        return;
    if (!own->motile)
        mor_pc_notice_idle_keys(document, motility, "the motility of this type is not enabled");
    if (own->taxis < PC_GRADIENTS)
        mor_pc_notice_idle_keys(document, mor_pc_find(motility, "options/advanced_chemotaxis"),
                                "<advanced_chemotaxis> is not enabled for this type");
    if (!own->asymmetric)
        mor_pc_notice_idle_keys(
            document, mor_pc_find(own->element, "phenotype/cycle/standard_asymmetric_division"),
            "<standard_asymmetric_division> is not enabled for this type");
}

void mor_pc_read_definitions(mor_pc_project *project)
{
    mor_xml *all = mor_pc_find(project->document.root, "cell_definitions");
    mor_pc_list_names(project, PC_OF_TYPE, all, "cell_definition", PC_MOST_TYPES);
    list_variables(project, all);
    mor_pc_number_channels(project);
    mor_pc_definition *own = project->definitions =
        mor_pc_new(project, mor_pc_count(project, PC_OF_TYPE), sizeof *own);
    PC_FOR_CHILDREN (element, all, "cell_definition") {
        if (!mor_pc_is_sound(project))
            return;
        own->element = element;
        read_definition(project, own);
        notice_switched_off(project, own++);
    }
}
