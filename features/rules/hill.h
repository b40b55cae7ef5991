/* PhysiCell's multivariate Hill function, by which the rules on one behaviour combine. Both
 * `tissue` and PhysiCell projects take their values from it. */
#ifndef MOR_FEATURES_RULES_HILL_H
#define MOR_FEATURES_RULES_HILL_H

#include "core/base/maths.h"
#include "core/base/numbers.h"
#include "core/step/asks.h"

typedef struct mor_hill_curve {
    bool increases, applies_to_dead;
    double saturation, half_max, power;
} mor_hill_curve;

/* To evaluate rules, start from {base, base, base}, add each rule, and take the value. `up` and
 * `down` sum (signal / half-max)^power over the rules of each direction. */
typedef struct mor_hill {
    double base, most, least, up, down;
    mor_maths maths;
} mor_hill;

/* Hill powers are nearly always small whole numbers, for which binary exponentiation is much faster
 * than pow(). */
static inline double mor_hill_power(mor_maths maths, double ratio, double power)
{
    if (!(power >= 1 && power <= 64 && power == (int)power))
        return mor_pow(maths, ratio, power);
    double product = 1;
    for (int bits = (int)power; bits; bits /= 2) {
        product *= bits % 2 ? ratio : 1;
        ratio *= ratio;
    }
    return product;
}

/* A rule that does not apply is added with a signal of 0, since it still widens the range. */
static inline void mor_hill_add(mor_hill *sum, const mor_hill_curve *rule, double signal)
{
    sum->most = rule->increases ? MOR_MAX(sum->most, rule->saturation) : sum->most;
    sum->least = rule->increases ? sum->least : MOR_MIN(sum->least, rule->saturation);
    if (signal > 0)
        *(rule->increases ? &sum->up : &sum->down) +=
            mor_hill_power(sum->maths, signal / rule->half_max, rule->power);
}

static inline double mor_hill_share(double sum)
{
    return isinf(sum) ? 1 : sum / (1 + sum);
}

static inline double mor_hill_value(const mor_hill *sum)
{
    const double raised = sum->base + (sum->most - sum->base) * mor_hill_share(sum->up);
    return fmax(raised + (sum->least - raised) * mor_hill_share(sum->down), sum->least);
}

#endif
