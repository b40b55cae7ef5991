/* Gives a meaning to the columns that a model has added ahead of the project, as Python does. Rules
 * can read each as custom:NAME, and one that is named like a behaviour holds that behaviour. */
#include "features/physicell/project/parts.h"

#include "features/rules/added.h"
#include "host/formats/text/heading.h"
#include "host/sim/idle.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"

static bool is_users(const mor_sim *sim, mor_column column)
{
    const mor_added_words *added = mor_added_words_of(sim);
    const mor_column_def *def = &sim->cells->columns[column].def;
    bool is_driven = false;
    for (size_t i = 0; i < added->behaviours.count; i++)
        is_driven |= mor_added_behaviour_at(added, i)->column == column;
    return !is_driven && !def->hidden && def->kind != MOR_U64;
}

static bool has_signal(const mor_sim *sim, const char *name)
{
    const mor_added_words *added = mor_added_words_of(sim);
    for (size_t i = 0; i < added->signals.count; i++)
        if (mor_same_name(mor_added_signal_at(added, i)->name, name))
            return true;
    return false;
}

mor_status mor_pc_add_column_signals(mor_sim *sim)
{
    for (mor_column column = MOR_DIAMETER + 1; column < sim->cells->column_count; column++) {
        const char *name = mor_key_name(sim, "custom:%s", sim->cells->columns[column].def.name);
        if (name && is_users(sim, column) && !has_signal(sim, name))
            MOR_TRY(mor_rules_add_signal(sim, &(mor_added_signal){name, .column = column}));
    }
    return mor_error_status(&sim->world.error);
}

/* Finds the behaviour that has a name, if _ stands for all but its letters and digits. */
static mor_pc_meaning behaviour_named(const mor_pc_project *project, const char *plain)
{
    char text[2 * MOR_MAX_TYPE_NAME];
    for (const mor_word_row *row = mor_word_rows(MOR_AS_BEHAVIOUR); row->names; row++) {
        const int word = row->words[MOR_PHYSICELL];
        if (word == MOR_NO_WORD || word == PC_ADDED || row->is_obsolete)
            continue;
        const mor_pc_names *subjects =
            &project->names[row->of == MOR_OF_NOTHING_ELSE ? MOR_OF_NOTHING : row->of];
        for (const char *names = row->names; names; names = mor_next_name(names))
            for (size_t subject = 0; subject < subjects->count; subject++) {
                mor_name_spell(names, subjects->at[subject], text, sizeof text);
                if (mor_pc_is_plain_name_of(plain, text))
                    return (mor_pc_meaning){word, (int)subject};
            }
    }
    return (mor_pc_meaning){MOR_NO_WORD, 0};
}

/* Returns why a column cannot hold a behaviour, or NULL. */
static const char *fault_of(const mor_pc_project *project, const mor_column_def *def,
                            mor_pc_meaning behaviour)
{
    if (behaviour.word == PC_EAT_DEAD)
        return "that stands for three rates; give each its own column";
    if (def->kind != MOR_REAL)
        return "it holds whole numbers; give it floats, or another name";
    if (project->model_columns[mor_pc_channel(project, behaviour)])
        return "another column holds that behaviour already";
    return mor_range_allows(mor_pc_behaviours[behaviour.word].flags, def->initial)
               ? NULL
               : "that cannot be below 0";
}

static void take_place_of_values(mor_pc_project *project, mor_column column,
                                 mor_pc_meaning behaviour)
{
    mor_sim *sim = project->document.sim;
    const mor_column_def *def = &sim->cells->columns[column].def;
    const size_t channel = mor_pc_channel(project, behaviour);
    const char *reason = mor_key_name(sim, "the column '%s' takes its place", def->name);
    project->model_columns[channel] = column;
    project->varies[channel] = true;
    for (int type = 0; reason && type < (int)mor_pc_count(project, PC_OF_TYPE); type++) {
        mor_pc_definition *own = &project->definitions[type];
        if (behaviour.word == PC_TRANSFORM && behaviour.subject == type)
            continue;
        mor_pc_notice_idle_keys(&project->document, own->sources[channel], reason);
        if (own->sources[channel])
            mor_settings_bar(&sim->settings, own->sources[channel]->key, reason);
        own->values[channel] = def->initial;
        own->sources[channel] = NULL;
    }
    mor_notice(sim, "values under '%s' override those of each cell's type", def->name);
}

void mor_pc_bind_model_columns(mor_pc_project *project)
{
    mor_sim *sim = project->document.sim;
    project->columns_of_model = sim->cells->column_count;
    project->model_columns =
        mor_pc_new(project, project->first_channel[PC_BEHAVIOURS], sizeof(mor_column));
    for (mor_column column = MOR_DIAMETER + 1;
         column < sim->cells->column_count && mor_pc_is_sound(project); column++) {
        const mor_column_def *def = &sim->cells->columns[column].def;
        if (!is_users(sim, column))
            continue;
        const mor_pc_meaning behaviour = behaviour_named(project, def->name);
        const char *fault =
            behaviour.word == MOR_NO_WORD ? NULL : fault_of(project, def, behaviour);
        if (fault)
            mor_sim_fail(sim, MOR_ERR_ARGUMENT, "the column '%s' is named like a behaviour, but %s",
                         def->name, fault);
        else if (behaviour.word != MOR_NO_WORD)
            take_place_of_values(project, column, behaviour);
        else if (mor_pc_name_find(&project->names[PC_OF_VARIABLE], def->name) >= 0)
            mor_sim_fail(sim, MOR_ERR_ARGUMENT,
                         "the project has a custom variable '%s' already, which is the column "
                         "'custom_%s'; use that, or choose another name",
                         def->name, def->name);
    }
}

mor_column mor_pc_model_column_named(const mor_pc_project *project, const char *heading)
{
    const mor_sim *sim = project->document.sim;
    for (mor_column column = MOR_DIAMETER + 1; column < project->columns_of_model; column++)
        if (mor_pc_is_plain_name_of(sim->cells->columns[column].def.name, heading) &&
            is_users(sim, column))
            return column;
    return 0;
}

void mor_pc_notice_wiping_rule(const mor_pc_project *project, const mor_pc_definition *type,
                               size_t channel, const char *subject)
{
    for (const mor_pc_response *one = type->responses; one; one = one->next)
        if (one->channel == channel)
            mor_notice(project->document.sim,
                       "a rule sets %s from the base %g, and so wipes out a single cell's "
                       "value; let a rule read another column as custom:NAME",
                       subject, one->base);
}

void mor_pc_notice_model_columns(mor_pc_project *project)
{
    mor_sim *sim = project->document.sim;
    for (size_t channel = 0; channel < project->first_channel[PC_BEHAVIOURS]; channel++)
        for (size_t type = 0;
             project->model_columns[channel] && type < mor_pc_count(project, PC_OF_TYPE); type++) {
            const mor_pc_definition *own = &project->definitions[type];
            const mor_column_def *def = &sim->cells->columns[project->model_columns[channel]].def;
            const char *name = project->names[PC_OF_TYPE].at[type];
            const char *subject = mor_key_name(sim, "the column '%s' of '%s'", def->name, name);
            const char *reason = mor_pc_why_idle(own, mor_pc_meaning_of(project, channel), true);
            if (subject && reason)
                mor_notice_idle(sim, subject, "%s", reason);
            if (subject)
                mor_pc_notice_wiping_rule(project, own, channel, subject);
        }
}
