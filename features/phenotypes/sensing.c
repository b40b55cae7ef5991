#include "features/phenotypes/sensing.h"

#include "core/world/hooks.h"
#include "features/phenotypes/values/phenotypes.h"
#include "host/formats/binary/archive.h"
#include "host/sim/file_hooks.h"
#include "host/sim/notices.h"
#include "host/sim/step_list.h"

#include <fnmatch.h>

/* A field's total may change by this share in a part. Cells then lag it by a hundredth of the time
 * in which it changes e-fold. */
#define MOST_CHANGE 0.02

/* Changes count for less once a field's mean is below this share of a rule's half-max. */
#define FAINT 0.01

/* A part is at most this many times as long as the one before. */
#define MOST_GROWTH 4.0

/* The last rates of uptake or of secretion, and for how many steps they have gone up and down. */
typedef struct swing {
    double last, change;
    int turns, even_turns; /* The second counts those that came back to the rate before last. */
} swing;

typedef struct followed_field {
    double half_max; /* the least of the rules that sense the field, or 0 if none does */
    bool feeds_back; /* Rules make its uptake or its secretion depend on a field. */
    swing uptake, secretion;
    double exposure, overshoot, most_fall; /* These sum up the run, for a notice. */
} followed_field;

typedef struct sensing {
    mor_sim *sim;
    bool cuts, has_read_rules;
    followed_field *fields;
    /* A checkpoint holds the rest. */
    double *totals;  /* of each field, as the last part began */
    double allowed;  /* the length that was allowed for that part, or 0 before the first */
    double taken;    /* its true length */
    uint64_t logged; /* the bytes of the log of changes that have been read */
} sensing;

/* A rule by which a field sets its own uptake is left out of `half_max`, since only very short
 * parts would settle it. */
static void read_rule(sensing *own, const mor_channel *channel, const mor_rule *rule)
{
    if (rule->signal.word != MOR_LEVEL)
        return;
    if (channel->behaviour == MOR_UPTAKE || channel->behaviour == MOR_SECRETION)
        own->fields[channel->subject].feeds_back = true;
    double *least = &own->fields[rule->signal.subject].half_max;
    if (channel->behaviour != MOR_UPTAKE || channel->subject != rule->signal.subject)
        *least = *least > 0 ? fmin(*least, rule->curve.half_max) : rule->curve.half_max;
}

static void read_rules(sensing *own)
{
    const mor_phenotypes *all = mor_phenotypes_of(own->sim);
    for (int32_t type = 0; (size_t)type < all->types.count; type++)
        for (size_t i = 0; i < all->channels.count; i++)
            for (const mor_rule *rule = mor_phenotype_of(all, type)->responses[i].rules; rule;
                 rule = rule->next)
                read_rule(own, mor_channel_at(all, i), rule);
    own->has_read_rules = true;
}

/* Says whether a change that can set a field moving has been made since the last call. */
static bool has_new_changes(sensing *own)
{
    static const char *const patterns[] = {"field.*", "type.*.secrete.*", "type.*.uptake*",
                                           "type.*.hold.*"};
    const mor_words *log = &own->sim->steering.past;
    bool any = false;
    for (size_t offset = own->logged; offset < log->bytes;) {
        const char *word = mor_words_next(log, &offset);
        for (size_t k = 0; k < MOR_COUNT_OF(patterns); k++)
            any |= fnmatch(patterns[k], word, 0) == 0;
    }
    own->logged = log->bytes;
    return any;
}

/* The last part shows how fast the fields change. That is unknown at the start, after a jump and
 * after a change of their keys, and the parts then grow from the shortest. */
static double longest_part(void *state)
{
    sensing *own = state;
    const mor_phenotypes *all = mor_phenotypes_of(own->sim);
    if (!own->has_read_rules)
        read_rules(own);
    double change = -1;
    for (size_t k = 0; k < all->field_count; k++) {
        const double total = all->fields[k]->sum, before = own->totals[k];
        const double faint = FAINT * own->fields[k].half_max * (double)all->fields[k]->grid.voxels;
        if (faint > 0)
            change = fmax(change, fabs(total - before) / (fmax(fabs(total), fabs(before)) + faint));
        own->totals[k] = total;
    }
    if (!own->cuts || change < 0)
        return INFINITY;
    const double whole = mor_whole_step(&own->sim->world);
    if (has_new_changes(own) || change > MOST_GROWTH * MOST_CHANGE)
        own->allowed = 0;
    const double by_change = change > 0 ? own->taken * MOST_CHANGE / change : INFINITY;
    own->allowed = fmin(fmin(MOST_GROWTH * own->allowed, by_change), whole);
    own->allowed = fmax(own->allowed, whole / MOR_MOST_STEP_PARTS);
    return own->allowed;
}

/* Says whether a rate has gone up and down by over 2% for longer than chance explains. */
static bool flickers(swing *rate, double now)
{
    const double change = now - rate->last;
    const bool turns = change * rate->change < 0 && fabs(change) > 0.02 * now;
    const bool is_even = turns && fabs(change + rate->change) < 0.2 * fabs(change);
    *rate = (swing){now, change, turns ? rate->turns + 1 : 0, is_even ? rate->even_turns + 1 : 0};
    return rate->turns >= 24 || rate->even_turns >= 8;
}

static void advise_on_flicker(mor_sim *sim, followed_field *followed, const mor_field *field)
{
    const char *name = field->def.name;
    if (flickers(&followed->uptake, field->last_uptake))
        mor_notice_on(
            sim, "flickering uptake",
            "the uptake of '%s' goes up and down from step to step, as its rule answers a "
            "step too late; lower time.step, or replace the rule by "
            "type.NAME.uptake_half.%s",
            name, name);
    if (flickers(&followed->secretion, field->last_secretion))
        mor_notice_on(sim, "flickering secretion",
                      "the secretion of '%s' goes up and down from step to step, as its rule "
                      "answers a step too late; lower time.step",
                      name);
}

/* Adds a step to the cells' exposure, which is taken to be the response of a rule of power 1 to the
 * field's mean. Where the field falls fast, about half of the fall is counted in error. */
static void add_exposure(followed_field *followed, const mor_field *field, double before)
{
    const double half = followed->half_max * (double)field->grid.voxels;
    if (!(before > 0 && field->sum >= 0))
        return;
    const double response = before / (before + half), fall = 1 - field->sum / before;
    followed->exposure += response;
    if (fall > 0.15)
        followed->overshoot += (response - field->sum / (field->sum + half)) / 2;
    followed->most_fall = fmax(followed->most_fall, fall);
}

static mor_status follow_part(void *state, const mor_pass *pass)
{
    sensing *own = state;
    const mor_phenotypes *all = mor_phenotypes_of(own->sim);
    own->taken = own->sim->world.dt;
    for (size_t k = 0; k < all->field_count; k++) {
        if (own->fields[k].feeds_back)
            advise_on_flicker(own->sim, &own->fields[k], all->fields[k]);
        if (own->fields[k].half_max > 0 && !own->cuts)
            add_exposure(&own->fields[k], all->fields[k], own->totals[k]);
    }
    return mor_error_status(&own->sim->world.error);
}

/* An early fall may be a small part of a longer run, so the first steps are not judged alone. */
static mor_status advise(void *state)
{
    const sensing *own = state;
    mor_sim *sim = own->sim;
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    const uint64_t last = (uint64_t)sim->last_step * MOR_MAX(sim->world.substeps, 1);
    if (sim->world.step < 64 && sim->world.step != last)
        return MOR_OK;
    for (size_t k = 0; k < all->field_count; k++)
        if (own->fields[k].overshoot > 0.06 * own->fields[k].exposure)
            mor_notice_on(sim, "fleeting field",
                          "rules sense '%s' as a step starts, but it falls by up to %.0f%% within "
                          "one, so cells get too much of it; set time.cut_for_fields = true, or "
                          "lower time.step",
                          all->fields[k]->def.name, 100 * own->fields[k].most_fall);
    return mor_error_status(&sim->world.error);
}

static void transfer(void *state, mor_archive *archive)
{
    sensing *own = state;
    const size_t count = mor_phenotypes_of(own->sim)->field_count;
    if (!own->cuts || count == 0 ||
        (archive->mode == MOR_READ && !mor_archive_has(archive, "part_totals")))
        return;
    mor_archive_array(archive, "part_totals", MOR_F64, own->totals, count, NULL);
    mor_archive_array(archive, "part_allowed", MOR_F64, &own->allowed, 1, NULL);
    mor_archive_array(archive, "part_taken", MOR_F64, &own->taken, 1, NULL);
    mor_archive_array(archive, "part_logged", MOR_WORDS64, &own->logged, 1, NULL);
}

static const mor_file_hooks file_hooks = {.transfer = transfer};
static const mor_hooks hooks = {
    .on = {[MOR_ON_ADVICE] = advise}, .longest_part = longest_part, .files = &file_hooks};

mor_status mor_sensing_add(mor_sim *sim)
{
    static const mor_step_entry entry = {
        {.name = "sensing"}, MOR_PHASE_UNTIMED, .run = follow_part, .launch = follow_part};
    const size_t count = mor_field_count(sim);
    followed_field *fields = mor_sim_alloc(sim, count * sizeof *fields);
    double *totals = mor_sim_alloc(sim, count * sizeof *totals);
    sensing *own = fields && totals ? mor_feature_new(&sim->world, &hooks, sizeof *own) : NULL;
    if (!own)
        return MOR_ERR_MEMORY;
    *own = (sensing){.sim = sim, .fields = fields, .totals = totals};
    sim->steering.may_cut = true;
    mor_key_bool(sim, &sim->steering.cuts, "time.cut_at_changes", false, 0,
                 "cut a step at the time of each scheduled change within it");
    mor_key_bool(sim, &own->cuts, "time.cut_for_fields", false, 0,
                 "cut a step while a field that rules sense changes fast");
    return mor_step_insert(sim, "commit", &entry, 1, own);
}
