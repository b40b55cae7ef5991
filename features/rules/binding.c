#include "features/rules/binding.h"

#include "core/base/format.h"

#include <stdio.h>

mor_rule_place mor_place_of_rule(const mor_rule *rule)
{
    mor_rule_place place;
    if (rule->is_built_in)
        snprintf(place.text, sizeof place.text, "rule %zu of the model", rule->line);
    else
        snprintf(place.text, sizeof place.text, "%.*s, line %zu", (int)sizeof place.text - 32,
                 rule->path, rule->line);
    return place;
}

mor_status mor_rule_fail(mor_sim *sim, const mor_rule *rule, const char *format, ...)
{
    char reason[MOR_MESSAGE_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    mor_vformat(reason, sizeof reason, format, arguments);
    va_end(arguments);
    return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "%s: %s", mor_place_of_rule(rule).text,
                    reason);
}

/* The advice differs between the models, since `tissue` has its types and fields from keys. */
static mor_status refuse_name(const mor_vocabulary *known, const mor_rule *rule, mor_word_role role,
                              const mor_hint *hint)
{
    static const char *const nouns[] = {
        [MOR_AS_SIGNAL] = "signal", [MOR_AS_BEHAVIOUR] = "behaviour", [MOR_AS_TYPE] = "cell type"};
    mor_sim *sim = known->sim;
    const char *noun = nouns[role], *text = hint->typed;
    const bool is_foreign = mor_is_other_models_word(known->model, role, text);
    if (known->model == MOR_PHYSICELL && role == MOR_AS_SIGNAL &&
        mor_column_find(sim->cells, text) > MOR_DIAMETER)
        return mor_rule_fail(sim, rule, "there is no signal '%s'; that column is 'custom:%s'", text,
                             text);
    if (known->model == MOR_PHYSICELL && role == MOR_AS_BEHAVIOUR &&
        strncmp(text, "custom:", 7) == 0 && mor_column_find(sim->cells, text + 7) > MOR_DIAMETER)
        return mor_rule_fail(sim, rule,
                             "a rule can read '%s', but not set it; for that, make it a variable "
                             "in <custom_data>",
                             text);
    if (known->model == MOR_PHYSICELL)
        return mor_rule_fail(sim, rule, "there is no %s '%.200s'%s", noun, text,
                             is_foreign && !*hint->text ? "; only the model tissue has that name"
                                                        : hint->text);
    if (role == MOR_AS_TYPE)
        return mor_rule_fail(sim, rule, "no cell and no key has the type '%.200s'%s", text,
                             hint->text);
    if (is_foreign)
        return mor_rule_fail(sim, rule, "the %s '%.200s' is PhysiCell's, but is not supported here",
                             noun, text);
    if (mor_looks_like_word_of(MOR_OF_VARIABLE, role, text))
        return mor_rule_fail(sim, rule,
                             "the %s '%.200s' is PhysiCell's way to name a column, but the cells "
                             "have no such column%s The key column.NAME adds one",
                             noun, text, *hint->text ? hint->text : ".");
    if (mor_looks_like_word_of(MOR_OF_PHASE, role, text))
        return mor_rule_fail(sim, rule,
                             "unknown %s '%.200s'%s A phase must be listed in type.NAME.cycle",
                             noun, text, *hint->text ? hint->text : ".");
    return mor_rule_fail(
        sim, rule, "unknown %s '%.200s'%s A field or type that it names needs keys of its own",
        noun, text, *hint->text ? hint->text : ".");
}

static mor_status find(const mor_vocabulary *known, const mor_rule *rule, mor_word_role role,
                       const char *text, mor_word_ref *found)
{
    mor_hint hint;
    *found = mor_word_find(known, role, text, &hint);
    return found->word == MOR_NO_WORD ? refuse_name(known, rule, role, &hint) : MOR_OK;
}

mor_status mor_rule_bind(const mor_vocabulary *known, const mor_written_rule *written,
                         mor_bound_rule *bound)
{
    const mor_rule *rule = &written->rule;
    mor_word_ref type, behaviour;
    *bound = (mor_bound_rule){.rule = *rule};
    MOR_TRY(find(known, rule, MOR_AS_TYPE, written->type, &type));
    MOR_TRY(find(known, rule, MOR_AS_SIGNAL, written->signal, &bound->rule.signal));
    MOR_TRY(find(known, rule, MOR_AS_BEHAVIOUR, written->behaviour, &behaviour));
    bound->type = type.subject;
    bound->behaviour_count = mor_behaviour_parts(known->model, behaviour, bound->behaviours);
    return MOR_OK;
}

mor_status mor_rule_check_range(mor_sim *sim, const mor_written_rule *written, unsigned flags)
{
    const double saturation = written->rule.curve.saturation;
    if (mor_range_allows(flags, saturation))
        return MOR_OK;
    return mor_rule_fail(sim, &written->rule,
                         "the saturation value is %g, but '%s' takes values %s", saturation,
                         written->behaviour, mor_range_text(flags));
}

static mor_status refuse_twin(const mor_vocabulary *known, const mor_rule *rule,
                              const mor_rule *twin)
{
    char earlier[48] = "an earlier rule"; /* A project's rules may come from several files. */
    if (known->model == MOR_TISSUE)
        snprintf(earlier, sizeof earlier, "%s %zu", twin->is_built_in ? "the model's rule" : "line",
                 twin->line);
    return mor_rule_fail(known->sim, rule, "%s has the same type, signal, direction and behaviour",
                         earlier);
}

mor_rule **mor_rule_find_twin(const mor_rule *rule, mor_rule **list)
{
    while (*list && !((*list)->signal.word == rule->signal.word &&
                      (*list)->signal.subject == rule->signal.subject &&
                      (*list)->curve.increases == rule->curve.increases))
        list = &(*list)->next;
    return list;
}

mor_status mor_rule_attach(const mor_vocabulary *known, const mor_rule *rule, mor_rule **list)
{
    mor_rule **end = mor_rule_find_twin(rule, list);
    if (*end)
        return refuse_twin(known, rule, *end);
    mor_rule *kept = mor_sim_alloc(known->sim, sizeof *kept);
    if (!kept)
        return MOR_ERR_MEMORY;
    /* The order of a list decides how its sums round. `tissue` sums from the last rule to the
     * first, and a project from the first to the last, as PhysiCell does. */
    mor_rule **place = known->model == MOR_TISSUE ? list : end;
    *kept = *rule;
    kept->next = *place;
    *place = kept;
    return MOR_OK;
}
