#include "features/phenotypes/clock_advice.h"

#include "features/rules/binding.h"
#include "host/sim/notices.h"

/* A step of more than this share of the time that a rule measures shifts its effect visibly. */
#define LONGEST_SHARE 0.1

/* A Hill curve is close to a straight line over this many times its half-max / power. */
#define STRAIGHT_PART 2.0

/* A clock that is read at the start of a step lags by half of it. One that is read in the middle
 * errs only where the curve bends within the step. */
static void review_clock(mor_sim *sim, const mor_rule *rule)
{
    const bool in_middle = mor_phenotypes_of(sim)->clock_is_centred;
    const double dt = mor_substep_length(&sim->world), half = rule->curve.half_max;
    if (dt <= LONGEST_SHARE * half || (in_middle && dt * rule->curve.power <= STRAIGHT_PART * half))
        return;
    mor_notice_on(sim, "clock",
                  "%.2000s: the rule switches at %s of %g min, but that is read only once in a "
                  "step of %g min; %slower time.step",
                  mor_place_of_rule(rule).text, rule->signal.word == MOR_AGE ? "an age" : "a time",
                  half, dt, in_middle ? "" : "set rules.clock = middle, or ");
}

static bool rules_read_column(const mor_phenotypes *all, int32_t type, mor_column column)
{
    for (size_t i = 0; i < all->channels.count; i++)
        for (const mor_rule *rule = mor_phenotype_of(all, type)->responses[i].rules; rule;
             rule = rule->next)
            if (rule->signal.word == MOR_CUSTOM_SIGNAL && rule->signal.subject == column)
                return true;
    return false;
}

/* A column is written once in a step and read in the next, by when a short phase is over. */
static void review_relay(mor_sim *sim, int32_t type, mor_column column, const mor_rule *rule)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    const mor_phase_def *phase =
        mor_phase_in(&mor_phenotype_of(all, type)->cycle, (int32_t)rule->signal.subject);
    const double dt = mor_substep_length(&sim->world);
    if (phase && dt * phase->rate > LONGEST_SHARE && rules_read_column(all, type, column))
        mor_notice_on(sim, "relay",
                      "%.2000s: other rules read this rule's column a step of %g min later, but "
                      "the phase lasts only %g min; let them sense the phase, or lower time.step",
                      mor_place_of_rule(rule).text, dt, 1 / phase->rate);
}

void mor_advise_on_clocks(mor_sim *sim, int32_t type, size_t channel)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    const mor_channel *target = mor_channel_at(all, channel);
    for (const mor_rule *rule = mor_phenotype_of(all, type)->responses[channel].rules; rule;
         rule = rule->next) {
        if (rule->signal.word == MOR_TIME || rule->signal.word == MOR_AGE)
            review_clock(sim, rule);
        if (rule->signal.word == MOR_IN_PHASE && target->behaviour == MOR_CUSTOM)
            review_relay(sim, type, target->subject, rule);
    }
}
