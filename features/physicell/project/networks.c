/* Reads <intracellular type="maboss">. Older files have most of its <settings> directly within it,
 * and what stands there wins. */
#include "features/physicell/intracellular/machinery.h"
#include "features/physicell/intracellular/physiboss.h"
#include "features/physicell/project/intracellular.h"
#include "features/physicell/project/parts.h"

/* Returns the place of the node or the variable that an element names, or 0 after a failure. */
static size_t find_place(const mor_pc_model_reader *in, const mor_xml *element, bool is_variable)
{
    const mor_pc_model *model = in->model;
    const char *name = mor_xml_attribute(element, "intracellular_name");
    if (!name)
        name = mor_xml_attribute(element, is_variable ? "name" : "node");
    if (!name) {
        mor_pc_fail(&in->project->document, element, "it has no attribute intracellular_name");
        return 0;
    }
    const size_t place =
        is_variable ? mor_pc_variable_place(model, name) : mor_pc_node_place(model, name);
    mor_hint hint = {.typed = name};
    for (size_t node = 0; !place && !is_variable && node < model->node_count; node++)
        mor_hint_offer(&hint, mor_pc_node_name(model, node));
    if (!place)
        mor_pc_fail(&in->project->document, element, "%.1000s has no %s '%.200s'%s",
                    model->files[is_variable], is_variable ? "variable" : "node", name, hint.text);
    return place;
}

static double number_in(const mor_pc_model_reader *in, mor_xml *element, unsigned flags,
                        double fallback)
{
    mor_pc_read_number(&in->project->document, element, flags, &fallback);
    return fallback;
}

static double whole_number_in(const mor_pc_model_reader *in, mor_xml *element, double fallback)
{
    const double number = number_in(in, element, MOR_KEY_NON_NEGATIVE, fallback);
    if (number != trunc(number))
        mor_pc_notice(&in->project->document, element, "it is cut to %g, as in PhysiCell",
                      trunc(number));
    return trunc(number);
}

static bool read_mutation(const mor_pc_model_reader *in, mor_xml *element)
{
    const double value = number_in(in, element, MOR_KEY_ANY, 0);
    if (value != 0 && value != 1)
        mor_pc_notice(&in->project->document, element, "a node is 0 or 1, and this counts as 1");
    return value != 0;
}

static void read_timing(const mor_pc_model_reader *in, const mor_xml *section)
{
    const mor_pc_document *document = &in->project->document;
    mor_pc_timing *timing = &in->model->timing;
    mor_xml *step = mor_pc_find(section, "intracellular_dt");
    mor_pc_read_number(document, step ? step : mor_pc_find(section, "time_step"), MOR_KEY_POSITIVE,
                       &timing->step);
    mor_pc_read_number(document, mor_pc_find(section, "scaling"), MOR_KEY_POSITIVE,
                       &timing->scaling);
    mor_pc_read_number(document, mor_pc_find(section, "time_stochasticity"), MOR_KEY_NON_NEGATIVE,
                       &timing->stochasticity);
    const mor_xml *discrete = mor_pc_find(section, "discrete_time");
    bool is_discrete = false;
    mor_pc_read_flag(document, discrete, &is_discrete);
    const bool has_tick = mor_pc_find(section, "time_tick") != NULL;
    if (is_discrete && has_tick)
        mor_pc_fail(document, discrete, "only continuous time can be run; set it to false");
    else if (is_discrete)
        mor_pc_notice_idle(document, discrete, "there is no <time_tick> beside it");
}

static void read_changes(const mor_pc_model_reader *in, const mor_xml *section)
{
    const mor_xml *mutations = mor_pc_find(section, "mutations"),
                  *parameters = mor_pc_find(section, "parameters");
    size_t place;
    PC_FOR_CHILDREN (mutation, mutations, "mutation")
        if ((place = find_place(in, mutation, false)))
            mor_pc_network_mutate(in->model, place, read_mutation(in, mutation));
    PC_FOR_CHILDREN (parameter, parameters, "parameter")
        if ((place = find_place(in, parameter, true)))
            in->model->blank[place] = number_in(in, parameter, MOR_KEY_ANY, 0);
    if (section == in->model->element && mor_pc_find(parameters, "parameter"))
        mor_pc_notice(&in->project->document, parameters,
                      "these are used here, but PhysiCell 1.14.2 passes them over unless they are "
                      "within <settings>");
}

static mor_pc_node_options *options_of(const mor_pc_model_reader *in, const mor_xml *element)
{
    const size_t place = find_place(in, element, false);
    return place ? &in->model->machinery->nodes[place - PC_FIRST_NODE] : NULL;
}

static void read_start(const mor_pc_model_reader *in, const mor_xml *settings)
{
    const mor_pc_document *document = &in->project->document;
    const mor_xml *values = mor_pc_find(in->model->element, "initial_values");
    mor_pc_node_options *node;
    PC_FOR_CHILDREN (value, values, "initial_value")
        if ((node = options_of(in, value))) {
            node->chance = number_in(in, value, MOR_KEY_FRACTION, 0);
            node->has_chance = true;
        }
    mor_xml *start = mor_pc_find(settings, "start_time");
    mor_pc_read_number(document, start, MOR_KEY_ANY, &in->model->timing.start);
    if (in->model->timing.start > 0)
        mor_pc_notice(document, start,
                      "the networks wait until then, though in PhysiCell 1.14.2 cells lose this "
                      "value and start at once");
}

static void read_inheritance(const mor_pc_model_reader *in, const mor_xml *inheritance)
{
    const mor_pc_document *document = &in->project->document;
    in->model->inherits_state = mor_pc_flag_of(document, inheritance, "global", false);
    size_t count = 0;
    PC_FOR_CHILDREN (element, inheritance, "inherit_node") {
        mor_pc_node_options *node = options_of(in, element);
        if (!node)
            return;
        mor_pc_read_flag(document, element, &node->is_inherited);
        node->has_inheritance = true;
        if (++count == 2)
            mor_pc_notice(document, element,
                          "all of these count here, but only the first in PhysiCell 1.14.2");
    }
}

static mor_pc_action read_action(const mor_pc_model_reader *in, const mor_xml *mapping,
                                 const mor_xml *settings)
{
    const mor_xml *action = mor_pc_find(settings, "action");
    const char *text = action ? action->text : "";
    if (strcmp(text, "activation") != 0 && strcmp(text, "inhibition") != 0)
        mor_pc_fail(&in->project->document, action ? action : mapping,
                    "the <action> is '%.80s', but must be activation or inhibition", text);
    return strcmp(text, "inhibition") == 0 ? PC_INHIBITS : PC_ACTIVATES;
}

static double required_number(const mor_pc_model_reader *in, const mor_xml *mapping,
                              const char *tag)
{
    mor_xml *element = mor_pc_find(mor_pc_find(mapping, "settings"), tag);
    if (!element)
        mor_pc_fail(&in->project->document, mapping, "its <settings> have no <%s>", tag);
    return number_in(in, element, MOR_KEY_ANY, 0);
}

/* Reads what inputs and outputs have in common. */
static mor_pc_mapping read_mapping(const mor_pc_model_reader *in, const mor_xml *element,
                                   bool is_variable, double first_mean)
{
    const mor_xml *settings = mor_pc_find(element, "settings");
    const char *name = mor_xml_attribute(element, "physicell_name");
    if (!name)
        mor_pc_fail(&in->project->document, element, "it has no attribute physicell_name");
    mor_pc_mapping mapping = {
        mor_pc_model_keep(in->model, name ? name : ""), element,
        find_place(in, element, is_variable),
        .smoothing = whole_number_in(in, mor_pc_find(settings, "smoothing"), 0),
        .action = is_variable ? PC_COPIES : read_action(in, element, settings)};
    mor_pc_read_flag(&in->project->document, mor_pc_find(settings, "use_for_dead"),
                     &mapping.acts_when_dead);
    if (mapping.smoothing > 0) {
        mapping.average = in->model->size++;
        in->model->blank[mapping.average] = first_mean;
    }
    return mapping;
}

static void read_input(const mor_pc_model_reader *in, const mor_xml *element)
{
    const mor_pc_document *document = &in->project->document;
    const mor_xml *settings = mor_pc_find(element, "settings");
    const char *target = mor_xml_attribute(element, "intracellular_name");
    mor_pc_mapping input = read_mapping(in, element, target && *target == '$', 0);
    if (input.action == PC_COPIES) {
        mor_xml *scaling = mor_pc_find(settings, "scaling");
        if (number_in(in, scaling, MOR_KEY_ANY, 1) != 1)
            mor_pc_notice_idle(document, scaling, "PhysiCell 1.14.2 does not apply it");
    } else {
        input.when_off = required_number(in, element, "threshold");
        input.when_on =
            number_in(in, mor_pc_find(settings, "inact_threshold"), MOR_KEY_ANY, input.when_off);
        if (input.place && in->model->machinery->nodes[input.place - PC_FIRST_NODE].is_mutated)
            mor_pc_notice(document, element,
                          "it sets its node before each run, and so undoes that node's <mutation>; "
                          "remove it to knock the node out");
    }
    mor_pc_model *model = in->model;
    size_t i = 0;
    while (i < model->input_count && model->inputs[i].place != input.place)
        i++;
    if (i < model->input_count)
        mor_pc_notice_idle(document, model->inputs[i].element, "a later input sets '%.200s'",
                           target ? target : "");
    model->inputs[i] = input;
    model->input_count += i == model->input_count;
}

static void read_output(const mor_pc_model_reader *in, const mor_xml *element)
{
    const mor_xml *settings = mor_pc_find(element, "settings");
    mor_pc_mapping output = read_mapping(in, element, false, -1);
    output.when_on = required_number(in, element, "value");
    output.when_off =
        number_in(in, mor_pc_find(settings, "base_value"), MOR_KEY_ANY, output.when_on);
    output.steepness = whole_number_in(in, mor_pc_find(settings, "steepness"), 10);
    if (!mor_pc_find(settings, "base_value"))
        mor_pc_notice(&in->project->document, element,
                      "without a <base_value> it gives its <value> whatever the node is");
    if (mor_pc_is_sound(in->project))
        mor_pc_add_output(in, output);
}

void mor_pc_read_network(const mor_pc_model_reader *in)
{
    mor_pc_model *model = in->model;
    const mor_xml *element = model->element, *settings = mor_pc_find(element, "settings"),
                  *mappings = mor_pc_find(element, "mapping");
    const mor_words *texts = &in->project->sources.models;
    const size_t bnd = mor_pc_load_model_file(in, mor_pc_find(element, "bnd_filename"), 0);
    const size_t cfg = mor_pc_load_model_file(in, mor_pc_find(element, "cfg_filename"), 1);
    const size_t most = mor_pc_child_count(mappings);
    model->inputs = mor_pc_model_alloc(model, most, sizeof *model->inputs);
    model->outputs = mor_pc_model_alloc(model, most, sizeof *model->outputs);
    if (!mor_pc_is_sound(in->project) ||
        mor_pc_network_read(model, mor_words_at(texts, bnd), mor_words_at(texts, cfg), most) !=
            MOR_OK)
        return;
    model->timing = (mor_pc_timing){.step = 12, .scaling = 1};
    read_timing(in, settings);
    read_timing(in, element);
    if (model->timing.step < in->project->diffusion_step)
        mor_pc_notice(&in->project->document, element,
                      "as in PhysiCell, the network runs only once in each step of diffusion, so "
                      "with an <intracellular_dt> of %g it falls behind the time",
                      model->timing.step);
    read_changes(in, settings);
    read_changes(in, element);
    read_start(in, settings);
    read_inheritance(in, mor_pc_find(settings, "inheritance"));
    PC_FOR_CHILDREN (input, mappings, "input")
        read_input(in, input);
    PC_FOR_CHILDREN (output, mappings, "output")
        read_output(in, output);
    if (mor_pc_is_sound(in->project))
        mor_pc_network_compile(model, in->project->document.runs_code);
}
