/* Reads the distributions from which a type's starting cells draw their own values. */
#include "features/physicell/project/parts.h"

enum { UNIFORM, LOG_UNIFORM, NORMAL, LOG_NORMAL, LOG10_NORMAL };

static void require(const mor_pc_document *document, mor_xml *parent, const char *tag,
                    unsigned flags, double *value)
{
    if (!mor_pc_find(parent, tag))
        mor_pc_fail(document, parent, "it has no <%s>", tag);
    mor_pc_read_number(document, mor_pc_find(parent, tag), flags, value);
}

static void read_bound(const mor_pc_document *document, mor_xml *bound, double *value)
{
    if (bound && *bound->text)
        mor_pc_read_number(document, bound, MOR_KEY_ANY, value);
}

static void read_shape(const mor_pc_document *document, mor_xml *element, mor_pc_distribution *own)
{
    const char *type = mor_xml_attribute(element, "type");
    const int kind =
        type ? mor_word_index("Uniform|LogUniform|Normal|LogNormal|Log10Normal", type, strlen(type))
             : -1;
    if (kind < 0)
        mor_pc_fail(document, element,
                    "its type must be Uniform, LogUniform, Normal, LogNormal or Log10Normal");
    own->normal = kind >= NORMAL;
    own->scale = kind == LOG10_NORMAL ? M_LN10 : kind == LOG_UNIFORM || kind == LOG_NORMAL;
    own->lower = -INFINITY;
    own->upper = INFINITY;
    if (own->normal) {
        require(document, element, "mu", MOR_KEY_ANY, &own->first);
        require(document, element, "sigma", MOR_KEY_NON_NEGATIVE, &own->second);
        read_bound(document, mor_pc_find(element, "lower_bound"), &own->lower);
        read_bound(document, mor_pc_find(element, "upper_bound"), &own->upper);
    } else {
        require(document, element, "min", kind == UNIFORM ? MOR_KEY_ANY : MOR_KEY_POSITIVE,
                &own->lower);
        require(document, element, "max", MOR_KEY_ANY, &own->upper);
        own->first = kind == UNIFORM ? own->lower : mor_log(document->sim->world.maths, own->lower);
        own->second =
            kind == UNIFORM ? own->upper : mor_log(document->sim->world.maths, own->upper);
    }
    if (own->lower > own->upper)
        mor_pc_fail(document, element, "its lower bound, %g, is above its upper one, %g",
                    own->lower, own->upper);
}

static void read_distribution(mor_pc_project *project, const mor_pc_definition *type,
                              mor_xml *element, mor_pc_distribution *own)
{
    const mor_pc_document *document = &project->document;
    const mor_xml *behaviour = mor_pc_find(element, "behavior");
    mor_hint hint = {.typed = behaviour ? behaviour->text : ""};
    own->element = element;
    own->channel = PC_VOLUME_CHANNEL;
    if (!mor_is_one_of("volume", hint.typed)) {
        const mor_pc_meaning meant =
            mor_pc_find_behaviour(document->sim, project->names, hint.typed, &hint);
        if (meant.word < 0) {
            mor_pc_fail(document, behaviour ? behaviour : element,
                        "there is no behaviour '%.100s'%s", hint.typed, hint.text);
            return;
        }
        own->channel = mor_pc_channel(project, meant);
        project->varies[own->channel] = true;
    }
    read_shape(document, element, own);
    const double base =
        own->channel == PC_VOLUME_CHANNEL ? type->volume : type->values[own->channel];
    if (mor_pc_flag_of(document, element, "check_base", true) &&
        (base < own->lower || base > own->upper))
        mor_pc_fail(document, element,
                    "the definition's own value, %g, lies outside %g to %g; change one, or add "
                    "check_base=\"false\"",
                    base, own->lower, own->upper);
}

void mor_pc_read_distributions(mor_pc_project *project, mor_pc_definition *own, mor_xml *all)
{
    mor_pc_distribution **last = &own->distributions;
    if (!mor_pc_is_enabled(&project->document, all, true))
        return;
    PC_FOR_CHILDREN (element, all, "distribution") {
        if (!mor_pc_is_enabled(&project->document, element, true) ||
            !(*last = mor_pc_new(project, 1, sizeof **last)))
            continue;
        read_distribution(project, own, element, *last);
        last = &(*last)->next;
    }
}
