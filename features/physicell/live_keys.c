#include "features/physicell/live_keys.h"

#include "features/physicell/cells/intracellular.h"
#include "host/sim/idle.h"

/* The target of a live key. */
typedef struct live_value {
    mor_physicell *own;
    const mor_xml *element;
    unsigned range; /* as the flags of a key */
    bool is_attack;
} live_value;

static const char *check_value(const mor_setting *key, const char *text)
{
    const live_value *live = key->target;
    double number;
    if (!mor_pc_parse_typed_number(live->element, text, &number))
        return "a number";
    if (live->is_attack && number > 0 && !live->own->project.has_attacks)
        return "0, as no cell could attack when this run started; plan the change in a schedule, "
               "or start with some rate of attack above 0";
    return mor_pc_range_missed(live->element, live->range, number);
}

/* Where a behaviour has a column, each cell of the type loses its own value. */
static void give_to_cells(const mor_pc_cells *all, int32_t type, mor_pc_behaviour behaviour,
                          size_t channel)
{
    const double value = all->project->definitions[type].values[channel];
    double *values = mor_column_edit(all->population, all->channels[channel]);
    for (mor_pc_cell cell = {all, 0}; values && cell.row < all->population->count; cell.row++)
        if (mor_pc_type(cell) == type)
            values[cell.row] = mor_pc_life_of(cell) ? value * mor_pc_after_death(behaviour) : value;
    mor_pc_intracellular_forget(all, type, channel);
}

/* The cells follow a rule's new base in the next step of the phenotype. */
static void change_channel(const mor_setting *key, int32_t type, mor_pc_behaviour behaviour,
                           size_t channel, double value)
{
    mor_physicell *own = ((const live_value *)key->target)->own;
    mor_pc_definition *definition = &own->project.definitions[type];
    mor_pc_response *response = definition->responses;
    while (response && response->channel != channel)
        response = response->next;
    definition->values[channel] = value;
    if (response && response->has_own_base)
        mor_notice_idle(own->sim, key->name, "a rule for '%s' brings its own base value",
                        own->project.names[PC_OF_TYPE].at[type]);
    else if (response)
        response->base = value;
    else if (own->cells.channels[channel])
        give_to_cells(&own->cells, type, behaviour, channel);
}

/* The new value reaches all that had theirs from the key's element, such as a type's heirs. So the
 * project is as if it had been read with that value, which is how a resumed run reads it. */
static void take_effect(const mor_setting *key)
{
    const live_value *live = key->target;
    mor_pc_project *project = &live->own->project;
    double number = 0;
    mor_pc_parse_typed_number(live->element, key->value, &number);
    for (size_t type = 0; type < mor_pc_count(project, PC_OF_TYPE); type++)
        for (mor_pc_behaviour behaviour = 0; behaviour < PC_BEHAVIOURS; behaviour++)
            for (size_t channel = project->first_channel[behaviour];
                 channel < project->first_channel[behaviour + 1]; channel++)
                if (project->definitions[type].sources[channel] == live->element)
                    change_channel(key, (int32_t)type, behaviour, channel,
                                   mor_pc_value_from(live->element, number));
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_SUBSTRATE); i++)
        for (int face = 0; face < PC_FACES; face++)
            if (project->substrates[i].sources[face] == live->element)
                project->substrates[i].faces[face] = number;
    project->changes++;
}

static void make_live(live_value live)
{
    mor_sim *sim = live.own->sim;
    mor_setting *key = live.element ? mor_settings_find(&sim->settings, live.element->key) : NULL;
    live_value *target = key && !key->take_effect ? mor_sim_alloc(sim, sizeof *target) : NULL;
    if (!target)
        return;
    *target = live;
    key->target = target;
    key->parse = check_value;
    key->take_effect = take_effect;
    key->flags |= MOR_KEY_LIVE;
}

/* Gives each Dirichlet key that is not live the reason for that. */
static void explain_faces(const mor_pc_project *project)
{
    mor_settings *settings = &project->document.sim->settings;
    for (const mor_xml *one = project->document.root; one; one = mor_xml_following(one, false)) {
        if (!one->key || !mor_is_one_of("Dirichlet_boundary_condition|boundary_value", one->tag))
            continue;
        const mor_setting *key = mor_settings_find(settings, one->key);
        if (key && !(key->flags & MOR_KEY_LIVE))
            mor_settings_bar(settings, key->name,
                             "no face was held at this value when the run started; enable it "
                             "before the run, or change the <boundary_value> that wins over it");
    }
}

mor_status mor_pc_live_keys_declare(mor_physicell *own)
{
    const mor_pc_project *project = &own->project;
    for (size_t type = 0; type < mor_pc_count(project, PC_OF_TYPE); type++)
        for (mor_pc_behaviour behaviour = 0; behaviour < PC_BEHAVIOURS; behaviour++)
            for (size_t channel = project->first_channel[behaviour];
                 channel < project->first_channel[behaviour + 1]; channel++)
                make_live((live_value){own, project->definitions[type].sources[channel],
                                       mor_pc_behaviours[behaviour].flags, behaviour == PC_ATTACK});
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_SUBSTRATE); i++)
        for (int face = 0; face < PC_FACES; face++)
            if (project->substrates[i].held[face])
                make_live((live_value){own, project->substrates[i].sources[face],
                                       own->converged ? MOR_KEY_NON_NEGATIVE : MOR_KEY_ANY, false});
    explain_faces(project);
    return mor_error_status(&own->sim->world.error);
}
