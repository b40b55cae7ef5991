#include "features/phenotypes/binding.h"

#include "core/agents/fixed.h"
#include "core/base/format.h"
#include "features/phenotypes/equipment.h"
#include "features/phenotypes/keys.h"
#include "features/phenotypes/names.h"
#include "features/rules/reader.h"
#include "host/sim/notices.h"

#include <stdio.h>

enum { MOST_CHANNELS = 4096 };

static mor_status fail_rule(mor_sim *sim, const mor_rule *rule, const char *format, ...)
    MOR_PRINTF(3, 4);

static mor_status fail_rule(mor_sim *sim, const mor_rule *rule, const char *format, ...)
{
    char reason[MOR_MESSAGE_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    mor_vformat(reason, sizeof reason, format, arguments);
    va_end(arguments);
    return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "%s: %s",
                    mor_place_of_rule(mor_phenotypes_of(sim), rule).text, reason);
}

/* The channel of a behaviour, made if it is new; or NULL. */
static mor_channel *channel_of(mor_sim *sim, mor_meant meant)
{
    mor_list *list = &mor_phenotypes_of(sim)->channels;
    mor_channel *channels = list->items.data;
    for (size_t i = 0; i < list->count; i++)
        if ((int)channels[i].behaviour == meant.kind && channels[i].subject == meant.subject)
            return &channels[i];
    if (list->count == MOST_CHANNELS)
        mor_sim_fail(sim, MOR_ERR_ARGUMENT, "there can be %d different behaviours", MOST_CHANNELS);
    mor_channel *added =
        list->count < MOST_CHANNELS ? mor_list_push(list, sizeof *added, &sim->world.error) : NULL;
    if (added)
        *added =
            (mor_channel){.behaviour = (mor_tissue_behaviour)meant.kind, .subject = meant.subject};
    return added;
}

/* A type that no cell starts with and no key names is real if a rule both leads to it and gives it
 * rules. One mention alone is more likely a misspelling. */
static void add_reached_types(mor_sim *sim)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    const mor_pair_key *keys = all->pair_keys.items.data;
    for (size_t i = 0; i < all->pair_keys.count; i++)
        if (keys[i].behaviour == MOR_TRANSFORM && mor_find_type(sim, keys[i].other, NULL).kind < 0)
            mor_type_add(sim->cells, keys[i].other);
    mor_written_rule one, other;
    for (size_t offset = 0; mor_rules_next(&all->rules, &offset, &one);) {
        const char *target = mor_transform_target(one.behaviour);
        if (!target || mor_find_type(sim, target, NULL).kind >= 0)
            continue;
        for (size_t at = 0; mor_rules_next(&all->rules, &at, &other);)
            if (strcmp(other.type, target) == 0)
                mor_type_add(sim->cells, target);
    }
}

static mor_status bind_override(mor_sim *sim, mor_column column)
{
    const char *heading = sim->cells->columns[column].heading;
    mor_hint hint;
    const mor_meant meant = mor_find_behaviour(sim, heading, &hint);
    if (meant.kind < 0)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "%s: column '%.200s' names no type that there is%s", sim->agents_path,
                        heading, hint.text);
    for (size_t row = 0; row < sim->cells->count; row++) {
        const double value = MOR_READ_AS(double, sim->cells, column)[row];
        if (value != MOR_BLANK && !mor_act_allows(meant.kind, value))
            return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                            "%s: column '%s' holds %g in its row %zu of cells; it takes values %s",
                            sim->agents_path, heading, value, (size_t)mor_ids(sim->cells)[row] + 1,
                            mor_act_range(meant.kind));
    }
    for (int half = 0; half <= (meant.kind == MOR_EAT_DEAD); half++) {
        mor_channel *channel = channel_of(
            sim, meant.kind == MOR_EAT_DEAD ? (mor_meant){MOR_EAT_APOPTOTIC + half, 0} : meant);
        if (channel && channel->override)
            return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                            "%s: columns '%s' and '%s' give the same thing; remove one",
                            sim->agents_path, sim->cells->columns[channel->override].heading,
                            heading);
        if (channel)
            channel->override = column;
    }
    return mor_error_status(&sim->world.error);
}

/* Channels must all be there by now. */
static mor_status give_responses(mor_sim *sim, mor_phenotype *type)
{
    static const double none = 0;
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    type->responses = mor_sim_alloc(sim, all->channels.count * sizeof *type->responses);
    for (size_t i = 0; type->responses && i < all->channels.count; i++)
        type->responses[i].base =
            mor_channel_at(all, i)->behaviour < MOR_TRANSFORM ? &type->bases[i] : &none;
    return mor_error_status(&sim->world.error);
}

static mor_response *response_of(mor_sim *sim, int32_t number, mor_meant behaviour)
{
    mor_phenotypes *all = mor_phenotypes_of(sim);
    const mor_phenotype *type = mor_phenotype_of(all, number);
    if (type == &all->defaults) {
        mor_phenotype *made = mor_phenotype_make(sim, number);
        type = made && give_responses(sim, made) == MOR_OK ? made : NULL;
    }
    const mor_channel *channel = channel_of(sim, behaviour);
    return type && channel ? &type->responses[channel - mor_channel_at(all, 0)] : NULL;
}

static mor_status add_rule(mor_sim *sim, int32_t type, mor_meant behaviour, mor_rule rule)
{
    mor_response *response = response_of(sim, type, behaviour);
    mor_rule *kept = mor_sim_alloc(sim, sizeof *kept);
    if (!response || !kept)
        return mor_error_status(&sim->world.error);
    for (const mor_rule *other = response->rules; other; other = other->next)
        if (other->signal == rule.signal && other->subject == rule.subject &&
            other->curve.increases == rule.curve.increases)
            return fail_rule(sim, &rule,
                             "%s %zu has the same type, signal, direction and behaviour",
                             other->is_built_in ? "the model's rule" : "line", other->line);
    *kept = rule;
    kept->next = response->rules;
    response->rules = kept;
    return MOR_OK;
}

static mor_status refuse_word(mor_sim *sim, const mor_rule *rule, const char *what,
                              const char *word, bool is_lacking, const mor_hint *hint)
{
    if (is_lacking)
        return fail_rule(sim, rule, "the %s '%.200s' is PhysiCell's, but is not supported here",
                         what, word);
    return fail_rule(sim, rule,
                     "unknown %s '%.200s'%s A field or type that it names needs keys of its own",
                     what, word, *hint->text ? hint->text : ".");
}

/* Makes the rule's channel, or with `attach` adds the rule itself. */
static mor_status bind_rule(mor_sim *sim, mor_written_rule written, bool attach)
{
    mor_hint hint;
    const mor_rule *rule = &written.rule;
    const mor_meant type = mor_find_type(sim, written.type, &hint);
    if (type.kind < 0)
        return fail_rule(sim, rule, "no cell and no key has the type '%.200s'%s", written.type,
                         hint.text);
    const mor_meant signal = mor_find_signal(sim, written.signal, &hint);
    if (signal.kind < 0)
        return refuse_word(sim, rule, "signal", written.signal,
                           mor_is_lacking_signal(written.signal), &hint);
    const mor_meant behaviour = mor_find_behaviour(sim, written.behaviour, &hint);
    if (behaviour.kind < 0)
        return refuse_word(sim, rule, "behaviour", written.behaviour,
                           mor_is_lacking_behaviour(written.behaviour), &hint);
    if (!mor_act_allows(behaviour.kind, written.rule.curve.saturation))
        return fail_rule(sim, rule, "the saturation value is %g, but '%s' takes values %s",
                         written.rule.curve.saturation, written.behaviour,
                         mor_act_range(behaviour.kind));
    written.rule.signal = (mor_tissue_signal)signal.kind;
    written.rule.subject = signal.subject;
    for (int half = 0; half <= (behaviour.kind == MOR_EAT_DEAD); half++) {
        const mor_meant part =
            behaviour.kind == MOR_EAT_DEAD ? (mor_meant){MOR_EAT_APOPTOTIC + half, 0} : behaviour;
        if (attach)
            MOR_TRY(add_rule(sim, type.subject, part, written.rule));
        else
            channel_of(sim, part);
    }
    return mor_error_status(&sim->world.error);
}

static mor_status bind_rules_and_keys(mor_sim *sim, bool attach)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    const mor_pair_key *keys = all->pair_keys.items.data;
    for (size_t i = 0; i < all->pair_keys.count; i++) {
        mor_hint hint;
        const mor_meant other = mor_find_type(sim, keys[i].other, &hint),
                        behaviour = {(int)keys[i].behaviour, other.subject};
        if (other.kind < 0)
            mor_key_reject(sim, keys[i].name, "no cell and no key has the type '%s'%s",
                           keys[i].other, hint.text);
        mor_response *response =
            channel_of(sim, behaviour) && attach ? response_of(sim, keys[i].type, behaviour) : NULL;
        if (response)
            response->base = keys[i].value;
    }
    const mor_written_rule *built_in = all->built_in_rules.items.data;
    for (size_t i = 0; i < all->built_in_rules.count; i++)
        MOR_TRY(bind_rule(sim, built_in[i], attach));
    mor_written_rule written;
    for (size_t offset = 0; mor_rules_next(&all->rules, &offset, &written);)
        MOR_TRY(bind_rule(sim, written, attach));
    return mor_error_status(&sim->world.error);
}

static mor_status bind_offspring(mor_sim *sim, mor_phenotype *type)
{
    mor_hint hint;
    const mor_meant meant = mor_find_type(sim, type->divides_into->value, &hint);
    if (meant.kind < 0)
        mor_key_reject(sim, type->divides_into->name, "no cell and no key has that type%s",
                       hint.text);
    type->offspring = meant.subject;
    return mor_error_status(&sim->world.error);
}

mor_status mor_phenotypes_bind(mor_sim *sim)
{
    mor_phenotypes *all = mor_phenotypes_of(sim);
    if (all->rules_path && !sim->resumption)
        MOR_TRY(mor_rules_read(all->rules_path, NULL, &all->rules, &sim->world.error));
    if (all->rules_path && all->rules.bytes == 0)
        mor_notice(sim, "%s holds no rules", all->rules_path);
    add_reached_types(sim);
    for (int behaviour = 0; behaviour < MOR_TAXIS; behaviour++)
        channel_of(sim, (mor_meant){behaviour, 0});
    for (int32_t k = 0; (size_t)k < all->field_count; k++)
        for (int behaviour = MOR_TAXIS; behaviour < MOR_TRANSFORM; behaviour++)
            channel_of(sim, (mor_meant){behaviour, k});
    for (int column = 0; column < sim->cells->column_count; column++)
        if (sim->cells->columns[column].extra == MOR_EXTRA_OVERRIDE &&
            !mor_is_fixed_column(&sim->cells->columns[column]))
            MOR_TRY(bind_override(sim, column));
    MOR_TRY(bind_rules_and_keys(sim, false));
    MOR_TRY(give_responses(sim, &all->defaults));
    mor_phenotype **types = all->types.items.data;
    for (size_t type = 0; type < all->types.count; type++)
        if (types[type])
            MOR_TRY(give_responses(sim, types[type]));
    for (size_t type = 0; type < all->types.count; type++)
        if (types[type] && types[type]->divides_into)
            MOR_TRY(bind_offspring(sim, types[type]));
    MOR_TRY(bind_rules_and_keys(sim, true));

    return mor_phenotypes_equip(sim);
}
