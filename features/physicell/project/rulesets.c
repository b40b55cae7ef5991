/* Reads the files of rules, and binds each rule to its type, signal and behaviour. */
#include "features/physicell/project/parts.h"

#include "core/base/format.h"
#include "features/rules/binding.h"
#include "features/rules/reader.h"
#include "host/formats/text/number.h"
#include "host/sim/decoding.h"
#include "host/sim/idle.h"
#include "host/sim/notices.h"

#include <unistd.h>

enum { PRESENT_VERSION = 3 };

typedef struct binding {
    mor_pc_project *project;
    mor_vocabulary known;
    const char *path;
    int version;
    mor_written_rule written;
    const char *base; /* "" for the definition's */
} binding;

/* Why a rule cannot change its behaviour, or NULL. */
static const char *reason_for_idling(const binding *job, const mor_pc_definition *type,
                                     mor_pc_meaning behaviour)
{
    if (behaviour.word == PC_WALL_ADHESION || behaviour.word == PC_WALL_REPULSION)
        return "there is no basement membrane";
    if (behaviour.word == PC_EXIT && behaviour.subject >= type->cycle.count)
        return "the cycle of this type has no such phase";
    if (behaviour.word >= PC_SPEED && behaviour.word <= PC_SENSITIVITY && !type->motile &&
        job->written.rule.curve.increases)
        return "the motility of this type is not enabled";
    if (behaviour.word == PC_SENSITIVITY && type->taxis < PC_GRADIENTS)
        return "<advanced_chemotaxis> is not enabled for this type";
    if (behaviour.word == PC_ASYMMETRIC && !type->asymmetric)
        return "<standard_asymmetric_division> is not enabled for this type";
    return NULL;
}

static void notice_idle(const binding *job, const mor_pc_definition *type, mor_pc_meaning signal,
                        mor_pc_meaning behaviour)
{
    mor_sim *sim = job->project->document.sim;
    const char *sensed = job->written.signal, *reason = reason_for_idling(job, type, behaviour);
    const size_t line = job->written.rule.line;
    char rule[MOR_MESSAGE_SIZE / 2];
    mor_format(rule, sizeof rule, "%.1000s, line %zu: the rule for '%.200s'", job->path, line,
               job->written.behaviour);
    if (signal.word == PC_CONTACT_APOPTOTIC || signal.word == PC_CONTACT_NECROTIC)
        mor_notice(sim,
                   "%s, line %zu: '%.200s' is counted here, but is always 0 in PhysiCell 1.14.2, "
                   "so this rule acts here and not there",
                   job->path, line, sensed);
    if (signal.word == PC_CONTACT_NOTHING)
        mor_notice_idle(sim, rule, "'%.200s' is always 0", sensed);
    if (signal.word == PC_SENSE_STORE && !job->project->has_stores)
        mor_notice_idle(
            sim, rule,
            "'%.200s' is always 0 while <track_internalized_substrates_in_each_agent> is false",
            sensed);
    if (reason)
        mor_notice_idle(sim, rule, "%s", reason);
}

/* A type's response in a channel, which is made if it is new; or NULL. */
static mor_pc_response *response_of(const mor_pc_project *project, mor_pc_definition *type,
                                    size_t channel)
{
    mor_pc_response **response = &type->responses;
    while (*response && (*response)->channel != channel)
        response = &(*response)->next;
    if (!*response && (*response = mor_pc_new(project, 1, sizeof **response)))
        **response = (mor_pc_response){.channel = channel, .base = type->values[channel]};
    return *response;
}

/* Files of versions 0 and 1 give a base value too. */
static mor_status check_range(const binding *job, mor_word_ref behaviour, double base)
{
    mor_sim *sim = job->known.sim;
    const mor_rule *rule = &job->written.rule;
    if (behaviour.word != PC_ADDED)
        return mor_range_allows(mor_pc_behaviours[behaviour.word].flags,
                                fmin(rule->curve.saturation, base))
                   ? MOR_OK
                   : mor_rule_fail(sim, rule, "this behaviour cannot be below 0");
    const unsigned range =
        mor_added_behaviour_at(job->project->added, (size_t)behaviour.subject)->range;
    if (!mor_range_allows(range, base))
        return mor_rule_fail(sim, rule, "the base value is %g, but '%s' takes values %s", base,
                             job->written.behaviour, mor_range_text(range));
    return mor_rule_check_range(sim, &job->written, range);
}

static mor_status add_rule(const binding *job, const mor_bound_rule *bound, mor_word_ref behaviour)
{
    mor_pc_project *project = job->project;
    mor_pc_definition *type = &project->definitions[bound->type];
    const mor_rule *rule = &bound->rule;
    const size_t channel = mor_pc_channel(project, behaviour);
    mor_pc_response *response = response_of(project, type, channel);
    if (!response)
        return MOR_ERR_MEMORY;
    if (*job->base)
        mor_parse_real(job->base, '.', &response->base);
    response->applies_to_dead |= rule->curve.applies_to_dead;
    MOR_TRY(mor_rule_attach(&job->known, rule, &response->rules));
    MOR_TRY(check_range(job, behaviour, response->base));
    project->varies[channel] = true;
    if (rule->signal.word <= PC_CONTACT_TYPE)
        project->counted[mor_pc_contact_of(rule->signal)] = true;
    notice_idle(job, type, rule->signal, behaviour);
    return MOR_OK;
}

static mor_status bind_rule(binding *job)
{
    /* Before version 3, only attacks did damage. */
    if (job->version < PRESENT_VERSION && strcmp(job->written.behaviour, "damage rate") == 0)
        job->written.behaviour = "attack damage rate";
    mor_bound_rule bound;
    MOR_TRY(mor_rule_bind(&job->known, &job->written, &bound));
    for (size_t part = 0; part < bound.behaviour_count; part++)
        MOR_TRY(add_rule(job, &bound, bound.behaviours[part]));
    return MOR_OK;
}

static void load(const binding *job, const mor_xml *ruleset)
{
    mor_pc_project *project = job->project;
    mor_sim *sim = project->document.sim;
    mor_rules_dialect dialect = {.version = job->version};
    if (access(job->path, F_OK) != 0)
        mor_pc_notice(
            &project->document, ruleset,
            "there is no file '%s', so as in PhysiCell the run goes on WITHOUT those rules",
            job->path);
    else
        mor_rules_read(job->path, mor_input_decoding(sim), &dialect, &project->sources.rules,
                       &sim->world.error);
    if (dialect.skipped && mor_pc_is_sound(project))
        mor_notice(sim,
                   "%s: as in PhysiCell, rows that lack a field or have too many are left out: "
                   "%zu, from line %zu on",
                   job->path, dialect.skipped, dialect.first_skipped);
    mor_words_add(&project->sources.rules, "", &sim->world.error);
}

void mor_pc_read_rules(mor_pc_project *project)
{
    const mor_pc_document *document = &project->document;
    const mor_xml *all = mor_pc_find(document->root, "cell_rules/rulesets");
    const mor_words *words = &project->sources.rules;
    size_t offset = 0, count = 0;
    PC_FOR_CHILDREN (ruleset, all, "ruleset") {
        if (!mor_pc_is_enabled(document, ruleset, false))
            continue;
        const char *protocol = mor_xml_attribute(ruleset, "protocol"),
                   *format = mor_xml_attribute(ruleset, "format");
        if (!protocol || !format || !mor_is_one_of("CBHG", protocol) ||
            !mor_is_one_of("csv", format))
            mor_pc_fail(document, ruleset,
                        "only rules with protocol=\"CBHG\" and format=\"csv\" can be read");
        binding job = {.project = project,
                       .known = mor_pc_vocabulary(document->sim, project->names),
                       .path = mor_pc_file_of(
                           document, ruleset,
                           mor_key_name(document->sim, "physicell.file.rules_%zu", ++count)),
                       .version = mor_pc_index_of(document, ruleset, "version")};
        if (job.version > PRESENT_VERSION)
            mor_pc_fail(document, ruleset, "its version is %d, but only 0 to %d can be read",
                        job.version, PRESENT_VERSION);
        if (mor_pc_is_sound(project) && !document->sim->resumption)
            load(&job, ruleset);
        while (mor_pc_is_sound(project) && *mor_words_at(words, offset) &&
               mor_rules_next(words, job.path, &offset, &job.written)) {
            job.base = mor_words_next(words, &offset);
            bind_rule(&job);
        }
        offset++;
    }
}
