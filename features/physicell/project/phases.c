/* Reads what a definition says of the phases of its cycle and its deaths. */
#include "features/physicell/project/parts.h"

static void keep_rates(const mor_pc_project *project, mor_pc_definition *own)
{
    for (size_t phase = 0; phase < PC_MOST_PHASES; phase++)
        own->values[project->first_channel[PC_EXIT] + phase] = own->cycle.phases[phase].rate;
}

void mor_pc_default_phases(mor_pc_project *project, mor_pc_definition *first)
{
    project->deaths[PC_APOPTOTIC] = *mor_pc_standard_cycle(PC_APOPTOSIS_MODEL);
    project->deaths[PC_NECROTIC] = *mor_pc_standard_cycle(PC_NECROSIS_MODEL);
    first->cycle = *mor_pc_standard_cycle(0);
    keep_rates(project, first);
}

/* `sources` gets the element that each phase has its rate from. */
static void read_phase(const mor_pc_document *document, mor_pc_cycle *cycle, mor_xml *element,
                       bool is_rate, const mor_xml **sources)
{
    const int index = mor_pc_index_of(document, element, is_rate ? "start_index" : "index");
    double value = 0;
    mor_pc_read_number(document, element, MOR_KEY_NON_NEGATIVE, &value);
    if (index >= cycle->count) {
        mor_pc_notice_idle(document, element, "the model of code %d has no phase %d", cycle->code,
                           index);
        return;
    }
    cycle->phases[index].rate = mor_pc_value_from(element, value);
    sources[index] = element;
    cycle->phases[index].fixed = mor_pc_flag_of(document, element, "fixed_duration", false);
}

static void read_phases(const mor_pc_document *document, mor_pc_cycle *cycle,
                        const mor_xml *element, const mor_xml **sources)
{
    const mor_xml *rates = mor_pc_find(element, "phase_transition_rates");
    const mor_xml *durations = mor_pc_find(element, "phase_durations");
    rates = rates ? rates : mor_pc_find(element, "transition_rates");
    PC_FOR_CHILDREN (rate, rates, "rate") {
        read_phase(document, cycle, rate, true, sources);
        PC_FOR_CHILDREN (duration, durations, "duration")
            if (mor_pc_index_of(document, duration, "index") ==
                mor_pc_index_of(document, rate, "start_index"))
                mor_pc_notice_idle(document, rate, "the phase's <duration> wins over it");
    }
    PC_FOR_CHILDREN (duration, durations, "duration")
        read_phase(document, cycle, duration, false, sources);
}

/* As in PhysiCell, a definition that names the cycle which it has inherited keeps the rates, but
 * not which phases are of fixed duration. */
static void choose_cycle(const mor_pc_document *document, mor_pc_definition *own,
                         const mor_xml *element, const mor_xml **sources)
{
    const int given = mor_pc_index_of(document, element, "code"),
              code = given == 3 || given == 4 ? PC_LIVE_CYCLE : given;
    const mor_pc_cycle *standard = code < PC_APOPTOSIS_MODEL ? mor_pc_standard_cycle(code) : NULL;
    if (!standard) {
        mor_pc_fail(document, element, "its code is %d, but the cycles are 0 to 7", code);
        return;
    }
    const mor_pc_cycle inherited = own->cycle;
    own->cycle = *standard;
    if (inherited.code != code)
        memset(sources, 0, PC_MOST_PHASES * sizeof(mor_xml *));
    for (int phase = 0; inherited.code == code && phase < inherited.count; phase++)
        own->cycle.phases[phase].rate = inherited.phases[phase].rate;
}

void mor_pc_read_cycle(mor_pc_project *project, mor_pc_definition *own, mor_xml *cycle)
{
    const mor_pc_document *document = &project->document;
    const mor_xml **sources = &own->sources[project->first_channel[PC_EXIT]];
    if (mor_xml_attribute(cycle, "code"))
        choose_cycle(document, own, cycle, sources);
    read_phases(document, &own->cycle, cycle, sources);
    keep_rates(project, own);
    const mor_xml *asymmetric = mor_pc_find(cycle, "standard_asymmetric_division");
    if (asymmetric)
        own->asymmetric = mor_pc_flag_of(document, asymmetric, "enabled", false);
}

/* Any time that is far below a step is the same as none. */
static bool lasts_as_long(const mor_pc_phase *a, const mor_pc_phase *b)
{
    return fmin(a->rate, b->rate) > 1e6 ||
           (a->fixed == b->fixed && fabs(a->rate - b->rate) <= 1e-3 * a->rate);
}

static void read_death_phases(mor_pc_project *project, const mor_pc_definition *own,
                              mor_pc_cycle *shared, mor_xml *model)
{
    const mor_pc_cycle before = *shared;
    const mor_xml *sources[PC_MOST_PHASES];
    read_phases(&project->document, shared, model, sources);
    for (int phase = 0; own != project->definitions && phase < shared->count; phase++)
        if (!lasts_as_long(&before.phases[phase], &shared->phases[phase]))
            mor_pc_notice(&project->document, model,
                          "its phases differ from those of an earlier definition; as in PhysiCell, "
                          "the last ones in the file serve for all types");
}

void mor_pc_read_deaths(mor_pc_project *project, mor_pc_definition *own, mor_xml *death)
{
    const mor_pc_document *document = &project->document;
    PC_FOR_CHILDREN (model, death, "model") {
        const int code = mor_pc_index_of(document, model, "code");
        if (code != PC_APOPTOSIS_MODEL && code != PC_NECROSIS_MODEL)
            mor_pc_fail(document, model, "its code is %d, but apoptosis is 100 and necrosis is 101",
                        code);
        const mor_pc_life life = code == PC_APOPTOSIS_MODEL ? PC_APOPTOTIC : PC_NECROTIC;
        mor_pc_read_value(
            project, own, mor_pc_find(model, "death_rate"), MOR_KEY_NON_NEGATIVE,
            &own->values[project->first_channel[code == PC_APOPTOSIS_MODEL ? PC_APOPTOSIS
                                                                           : PC_NECROSIS]]);
        mor_pc_turnover *rates = &own->turnover[life];
        const struct {
            const char *path;
            double *value;
        } numbers[] = {{"parameters/unlysed_fluid_change_rate", &rates->fluid},
                       {"parameters/lysed_fluid_change_rate", &rates->lysed_fluid},
                       {"parameters/cytoplasmic_biomass_change_rate", &rates->cytoplasm},
                       {"parameters/nuclear_biomass_change_rate", &rates->nucleus},
                       {"parameters/calcification_rate", &rates->calcification},
                       {"parameters/relative_rupture_volume", &rates->rupture}};
        for (size_t i = 0; i < MOR_COUNT_OF(numbers); i++)
            mor_pc_read_number(document, mor_pc_find(model, numbers[i].path), MOR_KEY_NON_NEGATIVE,
                               numbers[i].value);
        read_death_phases(project, own, &project->deaths[life], model);
    }
}
