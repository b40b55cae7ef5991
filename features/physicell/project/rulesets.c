/* Reads the files of rules, and binds each rule to its type, signal and behaviour. */
#include "features/physicell/project/parts.h"

#include "core/base/format.h"
#include "features/rules/binding.h"
#include "features/rules/reader.h"
#include "host/formats/text/number.h"
#include "host/sim/decoding.h"
#include "host/sim/idle.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"

#include <unistd.h>

enum { PRESENT_VERSION = 3 };

typedef struct binding {
    mor_pc_project *project;
    mor_vocabulary known;
    const char *path;
    const char *family; /* the start of its rules' keys, or NULL for none */
    int version;
    bool replaces; /* A rule of this file takes the place of an earlier one like it. */
    mor_written_rule written;
    const char *base; /* "" for the definition's */
} binding;

const char *mor_pc_why_idle(const mor_pc_definition *type, mor_pc_meaning behaviour, bool raises)
{
    if (behaviour.word == PC_WALL_ADHESION || behaviour.word == PC_WALL_REPULSION)
        return "there is no basement membrane";
    if (behaviour.word == PC_EXIT && behaviour.subject >= type->cycle.count)
        return "the cycle of this type has no such phase";
    if (behaviour.word >= PC_SPEED && behaviour.word <= PC_SENSITIVITY && !type->motile && raises)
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
    const char *sensed = job->written.signal,
               *reason = mor_pc_why_idle(type, behaviour, job->written.rule.curve.increases);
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

static void take_out_twin(const binding *job, mor_pc_response *response, const mor_rule *rule)
{
    mor_pc_rule **twin = mor_rule_find_twin(rule, &response->rules);
    if (!*twin || (*twin)->path == job->path)
        return;
    mor_notice_idle(job->known.sim, mor_place_of_rule(*twin).text, "%s takes its place",
                    mor_place_of_rule(rule).text);
    *twin = (*twin)->next;
}

static mor_status add_rule(const binding *job, const mor_bound_rule *bound, mor_word_ref behaviour,
                           mor_pc_rule **added)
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
    response->has_own_base |= *job->base != '\0';
    if (job->replaces)
        take_out_twin(job, response, rule);
    MOR_TRY(mor_rule_attach(&job->known, rule, &response->rules));
    response->applies_to_dead = false;
    for (mor_pc_rule *kept = response->rules; kept; kept = kept->next) {
        response->applies_to_dead |= kept->curve.applies_to_dead;
        *added = kept;
    }
    MOR_TRY(check_range(job, behaviour, response->base));
    project->varies[channel] = true;
    if (rule->signal.word <= PC_CONTACT_TYPE)
        project->counted[mor_pc_contact_of(rule->signal)] = true;
    notice_idle(job, type, rule->signal, behaviour);
    return MOR_OK;
}

static unsigned range_of(const mor_pc_project *project, mor_word_ref behaviour)
{
    const unsigned flags =
        behaviour.word == PC_ADDED
            ? mor_added_behaviour_at(project->added, (size_t)behaviour.subject)->range
            : mor_pc_behaviours[behaviour.word].flags;
    return flags & (MOR_KEY_POSITIVE | MOR_KEY_FRACTION);
}

/* Makes keys of a rule's three numbers. They are live unless the rule stands for several, or a
 * project's own code keeps a copy of it. */
static mor_status declare_numbers(const binding *job, const mor_bound_rule *bound,
                                  mor_pc_rule *const *parts)
{
    mor_sim *sim = job->known.sim;
    mor_hill_curve *curve = &parts[0]->curve;
    const bool is_live = bound->behaviour_count == 1 && !job->project->document.runs_code;
    const struct {
        const char *leaf, *noun;
        unsigned flags;
        double *value;
    } numbers[] = {{"saturation", "saturation value", range_of(job->project, bound->behaviours[0]),
                    &curve->saturation},
                   {"half_max", "half-max", MOR_KEY_POSITIVE, &curve->half_max},
                   {"power", "Hill power", MOR_KEY_POSITIVE, &curve->power}};
    for (size_t i = 0; i < MOR_COUNT_OF(numbers); i++) {
        char help[MOR_MESSAGE_SIZE / 2];
        mor_format(help, sizeof help, "the %s of the rule '%.100s: %.100s %s %.100s'",
                   numbers[i].noun, job->written.type, job->written.signal,
                   curve->increases ? "increases" : "decreases", job->written.behaviour);
        mor_key_real(sim, numbers[i].value,
                     mor_key_name(sim, "%s.%zu.%s", job->family, bound->rule.line, numbers[i].leaf),
                     *numbers[i].value, numbers[i].flags | (is_live ? MOR_KEY_LIVE : 0), "", help);
    }
    for (size_t part = 1; part < bound->behaviour_count; part++)
        parts[part]->curve = *curve;
    return mor_error_status(&sim->world.error);
}

static mor_status bind_rule(binding *job)
{
    /* Before version 3, only attacks did damage. */
    if (job->version < PRESENT_VERSION && strcmp(job->written.behaviour, "damage rate") == 0)
        job->written.behaviour = "attack damage rate";
    mor_bound_rule bound;
    MOR_TRY(mor_rule_bind(&job->known, &job->written, &bound));
    mor_pc_rule *parts[MOR_MOST_PARTS] = {0};
    for (size_t part = 0; part < bound.behaviour_count; part++)
        MOR_TRY(add_rule(job, &bound, bound.behaviours[part], &parts[part]));
    return parts[0] && job->family && mor_pc_takes_keys(&job->project->document)
               ? declare_numbers(job, &bound, parts)
               : MOR_OK;
}

/* Binds the rules of one file, whose words start at the offset, and moves the offset past them. */
static void bind_file(binding *job, size_t *offset)
{
    const mor_words *words = &job->project->sources.rules;
    while (mor_pc_is_sound(job->project) && *mor_words_at(words, *offset) &&
           mor_rules_next(words, job->path, offset, &job->written)) {
        job->base = mor_words_next(words, offset);
        bind_rule(job);
    }
    ++*offset;
}

static void load(const binding *job, const mor_xml *ruleset)
{
    mor_pc_project *project = job->project;
    mor_sim *sim = project->document.sim;
    mor_rules_dialect dialect = {.version = job->version};
    if (ruleset && access(job->path, F_OK) != 0)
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

static void read_added_rules(mor_pc_project *project, size_t offset)
{
    mor_sim *sim = project->document.sim;
    binding job = {
        .project = project,
        .known = mor_pc_vocabulary(sim, project->names),
        .path = mor_declare_path_key(sim, "rules.file", "a file of further rules, in version 3"),
        .family = "rules.added",
        .version = PRESENT_VERSION,
        .replaces = true};
    if (!job.path || !mor_pc_is_sound(project))
        return;
    if (!sim->resumption)
        load(&job, NULL);
    bind_file(&job, &offset);
}

void mor_pc_read_rule_file(mor_pc_project *project, const char *path, int version)
{
    binding job = {.project = project,
                   .known = mor_pc_vocabulary(project->document.sim, project->names),
                   .path = path,
                   .version = version};
    size_t offset = project->sources.rules.bytes;
    load(&job, project->document.root);
    bind_file(&job, &offset);
}

void mor_pc_read_rules(mor_pc_project *project)
{
    const mor_pc_document *document = &project->document;
    const mor_xml *all = mor_pc_find(document->root, "cell_rules/rulesets");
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
        job.family = count == 1 ? "rules" : mor_key_name(document->sim, "rules_%zu", count);
        bind_file(&job, &offset);
    }
    if (mor_pc_takes_keys(document))
        read_added_rules(project, offset);
}
