/* Reads <intracellular type="roadrunner">, with the maps from its species to the phenotype. */
#include "features/physicell/intracellular/roadrunner.h"
#include "features/physicell/project/intracellular.h"
#include "features/physicell/project/parts.h"

#include <stdlib.h>

/* These are PhysiCell's short names. Those that end in _ go on with a substrate or two phases. */
static const struct {
    const char *name;
    int word;
} tokens[] = {{"mms", PC_SPEED},       {"mpt", PC_PERSISTENCE},       {"mmb", PC_BIAS},
              {"da", PC_APOPTOSIS},    {"dn", PC_NECROSIS},           {"sur_", PC_UPTAKE},
              {"ssr_", PC_SECRETION},  {"ssd_", PC_TARGET},           {"ser_", PC_EXPORT},
              {"ctr_", PC_EXIT},       {"vtsc", PC_CYTOPLASM_TARGET}, {"vtsn", PC_NUCLEUS_TARGET},
              {"vff", PC_FLUID_TARGET}};

/* Reads two phases, as in 0_1. */
static bool read_phases(const char *text, mor_pc_mapping *output)
{
    char *end;
    const long from = strtol(text, &end, 10);
    if (end == text || *end != '_')
        return false;
    text = end + 1;
    const long to = strtol(text, &end, 10);
    if (end == text || *end || from < 0 || to < 0 || from > 999 || to > 999)
        return false;
    output->meaning.subject = (int)from;
    output->next_phase = (int)to;
    return true;
}

static void read_token(const mor_pc_model_reader *in, mor_pc_mapping *output)
{
    const mor_pc_document *document = &in->project->document;
    const char *name = output->name, *mark = strchr(name, '_');
    const size_t length = mark ? (size_t)(mark + 1 - name) : strlen(name);
    const char *rest = name + length;
    size_t i = 0;
    while (i < MOR_COUNT_OF(tokens) &&
           !(strlen(tokens[i].name) == length && strstr(name, tokens[i].name) == name))
        i++;
    if (i == MOR_COUNT_OF(tokens) || (tokens[i].word == PC_EXIT && !read_phases(rest, output))) {
        mor_pc_fail(document, output->element,
                    "PC_phenotype is '%.80s', but must be mms, mpt, mmb, da, dn, vtsc, vtsn, vff, "
                    "ctr_PHASE_PHASE, or sur_, ssr_, ssd_ or ser_ with a substrate",
                    name);
        return;
    }
    output->meaning.word = tokens[i].word;
    if (tokens[i].word > PC_EXPORT)
        return;
    output->meaning.subject = mor_pc_name_find(&in->project->names[PC_OF_SUBSTRATE], rest);
    if (output->meaning.subject < 0)
        mor_pc_fail(document, output->element, "there is no substrate '%.80s'", rest);
    else if (tokens[i].word == PC_UPTAKE && output->meaning.subject != 1)
        mor_pc_notice(document, output->element,
                      "it sets the uptake of '%.80s' here, but that of the second substrate in "
                      "PhysiCell 1.14.2",
                      rest);
}

static bool is_given(const char *attribute)
{
    return attribute && *attribute;
}

static void read_map(const mor_pc_model_reader *in, const mor_xml *map)
{
    const mor_pc_document *document = &in->project->document;
    const char *species = mor_xml_attribute(map, "sbml_species"),
               *token = mor_xml_attribute(map, "PC_phenotype");
    const mor_pc_symbol symbol = mor_pc_sbml_find(in->model, species ? species : "");
    if (symbol.place < 0) {
        mor_pc_fail(document, map, "%.1000s has no species '%.200s'", in->model->files[0],
                    species ? species : "");
        return;
    }
    const bool is_for_code = is_given(mor_xml_attribute(map, "PC_substrate")) ||
                             is_given(mor_xml_attribute(map, "PC_custom_data"));
    if (!is_for_code && !is_given(token))
        mor_pc_notice_idle(document, map, "it has no PC_phenotype, PC_substrate or PC_custom_data");
    if (is_for_code && !document->runs_code)
        mor_pc_notice_idle(document, map,
                           "PhysiCell leaves it to a project's own code to pass values between a "
                           "species and a substrate or custom data");
    if (!is_given(token))
        return;
    mor_pc_mapping output = {mor_pc_model_keep(in->model, token), map, (size_t)symbol.place,
                             .action = PC_COPIES, .acts_when_dead = true};
    if (output.name)
        read_token(in, &output);
    if (mor_pc_is_sound(in->project))
        mor_pc_add_output(in, output);
}

/* A definition keeps the maps of its parent, which come first. */
/* NOLINTNEXTLINE(misc-no-recursion): PC_MOST_TYPES bounds it. */
static void read_maps(const mor_pc_model_reader *in, const mor_pc_model *of)
{
    if (of->parent)
        read_maps(in, of->parent);
    PC_FOR_CHILDREN (map, of->element, "map")
        read_map(in, map);
}

static void notice_clock(const mor_pc_model_reader *in)
{
    const mor_pc_document *document = &in->project->document;
    const mor_xml *element = in->model->element;
    mor_xml *stated = mor_pc_find(element, "intracellular_dt");
    const double diffusion_step = in->project->diffusion_step;
    double step = PC_SBML_SPAN;
    mor_pc_read_number(document, stated, MOR_KEY_ANY, &step);
    if (step != PC_SBML_SPAN)
        mor_pc_notice_idle(document, stated,
                           "PhysiCell 1.14.2 advances the model by %g in each step of diffusion",
                           PC_SBML_SPAN);
    if (fabs(diffusion_step / PC_SBML_SPAN - 1) > 1e-9)
        mor_pc_notice(document, element,
                      "as in PhysiCell, the model advances by %g in each step of diffusion, so a "
                      "unit of its time lasts %g min",
                      PC_SBML_SPAN, diffusion_step / PC_SBML_SPAN);
    if (in->model->reads_time)
        mor_pc_notice(document, element,
                      "the model reads the time, which as in PhysiCell starts again from 0 in each "
                      "step of diffusion");
}

void mor_pc_read_sbml(const mor_pc_model_reader *in)
{
    mor_pc_model *model = in->model;
    const mor_xml *name = mor_pc_find(model->element, "sbml_filename");
    size_t most = mor_pc_child_count(model->element);
    for (const mor_pc_model *one = model->parent; one; one = one->parent) {
        name = name ? name : mor_pc_find(one->element, "sbml_filename");
        most += mor_pc_child_count(one->element);
    }
    const size_t text = mor_pc_load_model_file(in, name, 0);
    model->outputs = mor_pc_model_alloc(model, most, sizeof *model->outputs);
    if (!mor_pc_is_sound(in->project) ||
        mor_pc_sbml_read(model, mor_words_at(&in->project->sources.models, text)) != MOR_OK)
        return;
    read_maps(in, model);
    notice_clock(in);
}
