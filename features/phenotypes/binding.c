#include "features/phenotypes/binding.h"

#include "core/agents/fixed.h"

#include "features/phenotypes/cycle/keys.h"
#include "features/phenotypes/equipment.h"
#include "features/phenotypes/keys.h"
#include "features/phenotypes/names.h"
#include "features/phenotypes/own_columns.h"
#include "features/phenotypes/values/tables.h"
#include "features/rules/binding.h"
#include "features/rules/reader.h"
#include "host/formats/text/text.h"
#include "host/sim/decoding.h"
#include "host/sim/notices.h"

enum { MOST_CHANNELS = 4096 };

/* The channel of a behaviour, made if it is new; or NULL. */
static mor_channel *channel_of(mor_sim *sim, mor_word_ref meant)
{
    mor_list *list = &mor_phenotypes_of(sim)->channels;
    mor_channel *channels = list->items.data;
    for (size_t i = 0; i < list->count; i++)
        if ((int)channels[i].behaviour == meant.word && channels[i].subject == meant.subject)
            return &channels[i];
    if (list->count == MOST_CHANNELS)
        mor_sim_fail(sim, MOR_ERR_ARGUMENT, "there can be %d different behaviours", MOST_CHANNELS);
    mor_channel *added =
        list->count < MOST_CHANNELS ? mor_list_push(list, sizeof *added, &sim->world.error) : NULL;
    if (added)
        *added =
            (mor_channel){.behaviour = (mor_tissue_behaviour)meant.word, .subject = meant.subject};
    return added;
}

/* Adds the types that only a change of type leads to. A key is enough for that. A type that only
 * rules name must both be a target and have rules of its own, since one mention alone is more
 * likely a misspelling. */
static void add_reached_types(mor_sim *sim)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    const mor_pair_key *keys = all->pair_keys.items.data;
    for (size_t i = 0; i < all->pair_keys.count; i++)
        if (keys[i].behaviour == MOR_TRANSFORM &&
            mor_find_type(sim, keys[i].other, NULL).word == MOR_NO_WORD)
            mor_type_add(sim->cells, keys[i].other);
    mor_written_rule one, other;
    for (size_t offset = 0; mor_rules_next(&all->rules, all->rules_path, &offset, &one);) {
        int behaviour = MOR_NO_WORD;
        const char *target = mor_type_in_behaviour(MOR_TISSUE, one.behaviour, &behaviour);
        if (behaviour != MOR_TRANSFORM || mor_find_type(sim, target, NULL).word != MOR_NO_WORD)
            continue;
        for (size_t at = 0; mor_rules_next(&all->rules, all->rules_path, &at, &other);)
            if (strcmp(other.type, target) == 0)
                mor_type_add(sim->cells, target);
    }
}

/* The flags that give the range of a behaviour's values. */
static unsigned range_of(mor_sim *sim, mor_word_ref behaviour)
{
    assert(behaviour.word != MOR_EAT_DEAD); /* Only its parts have a range. */
    if (behaviour.word == MOR_ADDED_BEHAVIOUR)
        return mor_added_behaviour_at(mor_phenotypes_of(sim)->added, (size_t)behaviour.subject)
            ->range;
    return mor_behaviour_keys[behaviour.word].flags;
}

/* Binds a column of the table of cells that gives single cells their own base values. */
static mor_status bind_override(mor_sim *sim, mor_column column)
{
    const char *heading = sim->cells->columns[column].heading;
    mor_hint hint;
    const mor_word_ref meant = mor_find_behaviour(sim, heading, &hint);
    if (meant.word == MOR_NO_WORD)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "%s: column '%.200s' names no type that there is%s", sim->agents_path,
                        heading, hint.text);
    mor_word_ref parts[MOR_MOST_PARTS];
    const size_t part_count = mor_behaviour_parts(MOR_TISSUE, meant, parts);
    const unsigned range = range_of(sim, parts[0]);
    for (size_t row = 0; row < sim->cells->count; row++) {
        const double value = MOR_READ_AS(double, sim->cells, column)[row];
        if (value != MOR_BLANK && !mor_range_allows(range, value))
            return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                            "%s: column '%s' holds %g in its row %zu of cells; it takes values %s",
                            sim->agents_path, heading, value, (size_t)mor_ids(sim->cells)[row] + 1,
                            mor_range_text(range));
    }
    for (size_t part = 0; part < part_count; part++) {
        mor_channel *channel = channel_of(sim, parts[part]);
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

/* Gives a type a response, without rules, in each channel. All channels must exist by now, since
 * the array of responses does not grow. */
static mor_status give_responses(mor_sim *sim, mor_phenotype *type)
{
    static const double none = 0;
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    type->responses = mor_sim_alloc(sim, all->channels.count * sizeof *type->responses);
    for (size_t i = 0; type->responses && i < all->channels.count; i++) {
        const mor_channel *channel = mor_channel_at(all, i);
        if (channel->behaviour < MOR_TRANSFORM)
            type->responses[i].base = &type->bases[i];
        else if (channel->behaviour == MOR_ADDED_BEHAVIOUR)
            type->responses[i].base =
                &mor_added_behaviour_at(all->added, (size_t)channel->subject)->base;
        else if (channel->behaviour == MOR_GROWTH)
            type->responses[i].base = &type->growth;
        else if (channel->behaviour == MOR_CUSTOM)
            type->responses[i].base = &sim->cells->columns[channel->subject].def.initial;
        else if (channel->behaviour == MOR_PHASE_EXIT &&
                 mor_phase_in(&type->cycle, channel->subject))
            type->responses[i].base = &mor_phase_in(&type->cycle, channel->subject)->rate;
        else
            type->responses[i].base = &none;
    }
    return mor_error_status(&sim->world.error);
}

static mor_response *response_of(mor_sim *sim, int32_t number, mor_word_ref behaviour)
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

/* Checks the phases that a rule names against its type's cycle. As in PhysiCell, entry to a cycle
 * is the exit from its first phase. */
static mor_status bind_phases(mor_sim *sim, const mor_written_rule *written, mor_bound_rule *bound)
{
    const mor_cycle *cycle = &mor_phenotype_of(mor_phenotypes_of(sim), bound->type)->cycle;
    const mor_word_ref signal = bound->rule.signal;
    mor_word_ref *behaviour = bound->behaviours;
    if (behaviour->word == MOR_CYCLE_ENTRY && cycle->count)
        *behaviour = (mor_word_ref){MOR_PHASE_EXIT, cycle->phases[0].number};
    const bool lacks_signal = signal.word == MOR_IN_PHASE && !mor_phase_in(cycle, signal.subject);
    if (lacks_signal ||
        (behaviour->word == MOR_PHASE_EXIT && !mor_phase_in(cycle, behaviour->subject)))
        return mor_rule_fail(sim, &written->rule,
                             "'%.200s' names a phase that is not in type.%s.cycle",
                             lacks_signal ? written->signal : written->behaviour,
                             mor_type_name(sim->cells, bound->type));
    return MOR_OK;
}

/* Gives the words custom:NAME of a rule their columns as subjects. */
static mor_status bind_columns(mor_sim *sim, const mor_written_rule *written, mor_bound_rule *bound)
{
    mor_word_ref *signal = &bound->rule.signal, *behaviour = bound->behaviours;
    if (signal->word == MOR_CUSTOM_SIGNAL)
        signal->subject = mor_named_column(sim->cells, (size_t)signal->subject);
    for (size_t k = 0; signal->word == MOR_AGE && mor_named_column(sim->cells, k) >= 0; k++)
        if (strcmp(sim->cells->columns[mor_named_column(sim->cells, k)].heading, "age") == 0)
            mor_notice_on(sim, "age",
                          "%s: the signal 'age' is the time since a cell's last division; write "
                          "custom:age for the column 'age'",
                          mor_place_of_rule(&written->rule).text);
    if (behaviour->word != MOR_CUSTOM)
        return MOR_OK;
    behaviour->subject = mor_named_column(sim->cells, (size_t)behaviour->subject);
    if (!mor_rules_may_write(mor_phenotypes_of(sim), behaviour->subject))
        return mor_rule_fail(sim, &written->rule,
                             "a rule cannot set '%.200s', since that column holds whole numbers or "
                             "is the engine's own",
                             written->behaviour);
    return MOR_OK;
}

/* Whether a function of another feature gives a signal. */
static bool is_computed(mor_sim *sim, mor_word_ref signal)
{
    return signal.word == MOR_ADDED_SIGNAL &&
           !mor_added_signal_at(mor_phenotypes_of(sim)->added, (size_t)signal.subject)->column;
}

/* Makes the rule's channels, or with `attach` adds the rule itself to its type's responses. */
static mor_status bind_rule(mor_sim *sim, const mor_written_rule *written, bool attach)
{
    const mor_vocabulary known = mor_tissue_vocabulary(sim);
    mor_bound_rule bound;
    MOR_TRY(mor_rule_bind(&known, written, &bound));
    MOR_TRY(bind_phases(sim, written, &bound));
    MOR_TRY(bind_columns(sim, written, &bound));
    MOR_TRY(mor_rule_check_range(sim, written, range_of(sim, bound.behaviours[0])));
    for (size_t part = 0; part < bound.behaviour_count; part++) {
        const mor_word_ref behaviour = bound.behaviours[part];
        mor_response *response =
            channel_of(sim, behaviour) && attach ? response_of(sim, bound.type, behaviour) : NULL;
        if (!response)
            continue;
        MOR_TRY(mor_rule_attach(&known, &bound.rule, &response->rules));
        mor_phenotypes_of(sim)->rule_count++;
        mor_phenotypes_of(sim)->senses_computed_signal |= is_computed(sim, bound.rule.signal);
    }
    return mor_error_status(&sim->world.error);
}

/* This runs twice: first to make all channels, and then with `attach` to fill in the responses. */
static mor_status bind_rules_and_keys(mor_sim *sim, bool attach)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    const mor_pair_key *keys = all->pair_keys.items.data;
    for (size_t i = 0; i < all->pair_keys.count; i++) {
        const mor_word_ref behaviour = {(int)keys[i].behaviour, mor_other_type_of(sim, &keys[i])};
        mor_response *response =
            channel_of(sim, behaviour) && attach ? response_of(sim, keys[i].type, behaviour) : NULL;
        if (response)
            response->base = keys[i].value;
    }
    const mor_written_rule *built_in = all->built_in_rules.items.data;
    for (size_t i = 0; i < all->built_in_rules.count; i++)
        MOR_TRY(bind_rule(sim, &built_in[i], attach));
    mor_written_rule written;
    for (size_t offset = 0; mor_rules_next(&all->rules, all->rules_path, &offset, &written);)
        MOR_TRY(bind_rule(sim, &written, attach));
    return mor_error_status(&sim->world.error);
}

/* The key names one type, whose name may have a comma in it, or else two. */
static mor_status bind_offspring(mor_sim *sim, mor_phenotype *type)
{
    const char *whole = type->divides_into->value;
    const bool is_one = !strchr(whole, ',') || mor_find_type(sim, whole, NULL).word != MOR_NO_WORD;
    char *rest = (char *)mor_key_name(sim, "%s", whole);
    for (int k = 0; rest && k < 2; k++) {
        const char *name = is_one ? whole : mor_trim(k == 0 ? strsep(&rest, ",") : rest);
        mor_hint hint;
        const mor_word_ref meant = mor_find_type(sim, name, &hint);
        if (meant.word == MOR_NO_WORD)
            mor_key_reject(sim, type->divides_into->name, "no cell and no key has %s type%s",
                           is_one   ? "that"
                           : k == 0 ? "the first"
                                    : "the second",
                           hint.text);
        type->offspring[k] = meant.subject;
    }
    return mor_error_status(&sim->world.error);
}

mor_status mor_phenotypes_bind(mor_sim *sim)
{
    mor_phenotypes *all = mor_phenotypes_of(sim);
    all->added = mor_added_words_of(sim);
    if (all->rules_path && !sim->resumption)
        MOR_TRY(mor_rules_read(all->rules_path, mor_input_decoding(sim), NULL, &all->rules,
                               &sim->world.error));
    if (all->rules_path && all->rules.bytes == 0)
        mor_notice(sim, "%s holds no rules", all->rules_path);
    add_reached_types(sim);
    /* These channels come first and in this order, which mor_field_channel() relies on. */
    for (int behaviour = 0; behaviour < MOR_TAXIS; behaviour++)
        channel_of(sim, (mor_word_ref){behaviour, 0});
    for (int32_t k = 0; (size_t)k < all->field_count; k++)
        for (int behaviour = MOR_TAXIS; behaviour < MOR_TRANSFORM; behaviour++)
            channel_of(sim, (mor_word_ref){behaviour, k});
    all->first_exit_channel = all->channels.count;
    for (int phase = 0; (size_t)phase < all->phase_names.count; phase++)
        channel_of(sim, (mor_word_ref){MOR_PHASE_EXIT, phase});
    for (int column = 0; column < sim->cells->column_count; column++)
        if (sim->cells->columns[column].extra == MOR_EXTRA_OVERRIDE &&
            !mor_is_fixed_column(&sim->cells->columns[column]))
            MOR_TRY(bind_override(sim, column));
    MOR_TRY(bind_rules_and_keys(sim, false));
    for (int k = 0; (size_t)k < all->added->behaviours.count; k++)
        channel_of(sim, (mor_word_ref){MOR_ADDED_BEHAVIOUR, k});
    MOR_TRY(give_responses(sim, &all->defaults));
    mor_phenotype **types = all->types.items.data;
    for (size_t type = 0; type < all->types.count; type++)
        if (types[type])
            MOR_TRY(give_responses(sim, types[type]));
    for (size_t type = 0; type < all->types.count; type++)
        if (types[type] && types[type]->divides_into)
            MOR_TRY(bind_offspring(sim, types[type]));
    MOR_TRY(bind_rules_and_keys(sim, true));
    MOR_FOR_CHANNELS (channel, all, MOR_GROWTH)
        all->growth_channel = channel;
    for (int32_t type = 0; (size_t)type < all->types.count; type++)
        if (mor_phenotype_of(all, type) != &all->defaults)
            MOR_TRY(mor_cycle_check_keys(sim, type));
    mor_cycles_refresh(all);
    return mor_phenotypes_equip(sim);
}
