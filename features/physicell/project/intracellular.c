/* Reads a definition's <intracellular>, for morula-physicell and for the C++ library. */
#include "features/physicell/project/intracellular.h"

#include "features/physicell/intracellular/machinery.h"
#include "features/physicell/project/parts.h"
#include "host/sim/decoding.h"
#include "host/sim/keys.h"

#include <unistd.h>

const char *mor_pc_model_keep(const mor_pc_model *model, const char *text)
{
    mor_tree *tree = &model->machinery->tree;
    return mor_arena_copy(&tree->arena, text, tree->error);
}

size_t mor_pc_load_model_file(const mor_pc_model_reader *in, const mor_xml *name, int which)
{
    mor_pc_project *project = in->project;
    mor_sim *sim = project->document.sim;
    mor_error *error = &sim->world.error;
    mor_words *texts = &project->sources.models;
    const bool is_sbml = in->model->kind == PC_ROADRUNNER;
    const char *kind = is_sbml ? "sbml" : which ? "cfg" : "bnd";
    const size_t offset = project->model_bytes;
    if (!name || !*name->text) {
        mor_pc_fail(&project->document, in->model->element, "it has no <%s_filename>", kind);
        return offset;
    }
    const char *path =
        mor_pc_file_named(&project->document, name->text,
                          mor_key_name(sim, "physicell.file.%s.%s",
                                       mor_xml_attribute(in->type->element, "name"), kind));
    if (!sim->resumption && (!path || access(path, F_OK) != 0))
        mor_pc_fail(&project->document, name, "there is no file '%.1000s'", path ? path : "");
    if (!mor_pc_is_sound(project))
        return offset;
    in->model->files[which] = mor_pc_model_keep(in->model, path ? path : name->text);
    if (!sim->resumption && is_sbml)
        mor_sbml_text_read(path, texts, error);
    else if (!sim->resumption)
        mor_text_load(path, mor_input_decoding(sim), MOR_BOOLEAN_MOST_BYTES, "a network's file",
                      texts, error);
    mor_words_next(texts, &project->model_bytes);
    return offset;
}

void mor_pc_add_output(const mor_pc_model_reader *in, mor_pc_mapping output)
{
    mor_pc_model *model = in->model;
    mor_pc_mapping *at = model->outputs, *end = at + model->output_count;
    while (at < end && strcmp(at->name, output.name) < 0)
        at++;
    if (at == end || strcmp(at->name, output.name) != 0) {
        memmove(at + 1, at, (size_t)(end - at) * sizeof *at);
        model->output_count++;
    } else if (at->element->parent == output.element->parent) {
        mor_pc_notice_idle(&in->project->document, at->element, "a later one sets '%.200s'",
                           output.name);
    }
    *at = output;
}

void mor_pc_read_intracellular(mor_pc_project *project, mor_pc_definition *own)
{
    const mor_pc_document *document = &project->document;
    const mor_xml *element = mor_pc_find(own->element, "phenotype/intracellular");
    const char *type = mor_xml_attribute(element, "type");
    const mor_pc_model *inherited = own->model;

    /* Only an empty element leaves a definition the model of its parent. */
    if (element && !type && !element->children)
        return;
    own->model = NULL;
    if (!element)
        return;
    const int kind = type ? mor_word_index("maboss|roadrunner", type, strlen(type)) : -1;
    if (kind < 0) {
        mor_pc_fail(document, element,
                    "the intracellular add-on '%.80s' cannot be run, but only maboss and "
                    "roadrunner; remove this element to run without it",
                    type ? type : "");
        return;
    }
    mor_pc_model *model = mor_pc_model_new((mor_pc_model_kind)kind, &document->sim->world.error);
    if (!model)
        return;
    model->element = element;
    model->parent = inherited && inherited->kind == PC_ROADRUNNER ? inherited : NULL;
    model->next = project->models;
    own->model = project->models = model;
    const mor_pc_model_reader in = {project, own, model};
    if (kind == PC_MABOSS)
        mor_pc_read_network(&in);
    else
        mor_pc_read_sbml(&in);
}

static void bind_input(mor_pc_project *project, mor_pc_mapping *input)
{
    const mor_pc_document *document = &project->document;
    const mor_vocabulary known = mor_pc_vocabulary(document->sim, project->names);
    mor_hint hint = {.typed = input->name};
    const mor_pc_meaning signal = input->meaning =
        mor_word_find(&known, MOR_AS_SIGNAL, input->name, &hint);
    if (signal.word < 0) {
        mor_pc_fail(document, input->element, "there is no signal '%.200s'%s", input->name,
                    hint.text);
        return;
    }
    if (signal.word <= PC_CONTACT_TYPE)
        project->counted[mor_pc_contact_of(signal)] = project->networks_sense_contacts = true;
    if (signal.word == PC_CONTACT_APOPTOTIC || signal.word == PC_CONTACT_NECROTIC)
        mor_pc_notice(document, input->element,
                      "'%.200s' is counted here, but is always 0 in PhysiCell 1.14.2", input->name);
    if (signal.word == PC_CONTACT_NOTHING ||
        (signal.word == PC_SENSE_STORE && !project->has_stores))
        mor_pc_notice(document, input->element, "'%.200s' is always 0 in this project",
                      input->name);
}

static void bind_behaviour(const mor_pc_project *project, mor_pc_mapping *output)
{
    const mor_pc_document *document = &project->document;
    mor_hint hint = {.typed = output->name};
    output->meaning = mor_pc_find_behaviour(document->sim, project->names, output->name, &hint);
    if (output->meaning.word < 0)
        mor_pc_fail(document, output->element, "there is no behaviour '%.200s'%s", output->name,
                    hint.text);
    else if (!mor_range_allows(mor_pc_behaviours[output->meaning.word].flags,
                               fmin(output->when_off, output->when_on)))
        mor_pc_fail(document, output->element, "'%.200s' cannot be below 0", output->name);
}

static void bind_output(mor_pc_project *project, const mor_pc_definition *type,
                        mor_pc_mapping *output)
{
    const mor_pc_document *document = &project->document;
    if (output->action != PC_COPIES)
        bind_behaviour(project, output);
    const mor_pc_meaning behaviour = output->meaning;
    if (behaviour.word >= PC_CYTOPLASM_TARGET)
        mor_pc_fail(document, output->element,
                    "a species can set '%s' only in a program from `morula make`", output->name);
    if (output->action == PC_COPIES && behaviour.word == PC_EXIT &&
        (behaviour.subject >= type->cycle.count ||
         output->next_phase != (behaviour.subject + 1) % type->cycle.count))
        mor_pc_fail(document, output->element, "the cycle of this type has no transition '%s'",
                    output->name);
    if (!mor_pc_is_sound(project))
        return;
    project->varies[mor_pc_channel(project, behaviour)] = true;
    for (const mor_pc_response *rule = type->responses; rule; rule = rule->next)
        if (rule->channel == mor_pc_channel(project, behaviour))
            mor_pc_notice(document, output->element,
                          "a rule sets '%.200s' too, and wipes this value out in each step of the "
                          "phenotype",
                          output->name);
    const char *reason = mor_pc_why_idle(type, behaviour, true);
    if (reason)
        mor_pc_notice_idle(document, output->element, "%s", reason);
    if (behaviour.word == PC_EXIT && output->acts_when_dead)
        mor_pc_notice(
            document, output->element,
            "in PhysiCell '%.200s' also sets how fast a dead cell goes; here it acts only "
            "on the living",
            output->name);
}

void mor_pc_bind_models(mor_pc_project *project)
{
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_TYPE); i++) {
        const mor_pc_definition *type = &project->definitions[i];
        const mor_pc_model *model = type->model;
        for (size_t k = 0; model && k < model->input_count && mor_pc_is_sound(project); k++)
            bind_input(project, &model->inputs[k]);
        for (size_t k = 0; model && k < model->output_count && mor_pc_is_sound(project); k++)
            bind_output(project, type, &model->outputs[k]);
    }
}
