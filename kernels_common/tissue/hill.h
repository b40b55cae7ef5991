/* Kernel text: PhysiCell's multivariate Hill function, by which the rules on one behaviour combine.
 * Both `tissue` and PhysiCell projects take their values from it. */
#ifndef MOR_KERNELS_COMMON_TISSUE_HILL_H
#define MOR_KERNELS_COMMON_TISSUE_HILL_H

#include "kernels_common/maths/functions.h"

typedef struct mor_hill_curve {
    double saturation, half_max, power;
    uint32_t increases, applies_to_dead;
} mor_hill_curve;

/* To evaluate rules, start from {base, base, base}, add each rule, and take the value. `up` and
 * `down` sum (signal / half-max)^power over the rules of each direction. */
typedef struct mor_hill {
    double base, most, least, up, down;
    mor_maths maths;
} mor_hill;

/* Hill powers are nearly always small whole numbers, for which binary exponentiation is much faster
 * than pow(). */
MOR_MATHS_FN double mor_hill_power(mor_maths maths, double ratio, double power)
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
MOR_MATHS_FN void mor_hill_add(mor_hill *sum, const mor_hill_curve *rule, double signal)
{
    const double term =
        signal > 0 ? mor_hill_power(sum->maths, signal / rule->half_max, rule->power) : 0;
    if (rule->increases) {
        sum->most = sum->most > rule->saturation ? sum->most : rule->saturation;
        sum->up += term;
    } else {
        sum->least = sum->least < rule->saturation ? sum->least : rule->saturation;
        sum->down += term;
    }
}

MOR_MATHS_FN double mor_hill_share(double sum)
{
    return isinf(sum) ? 1 : sum / (1 + sum);
}

MOR_MATHS_FN double mor_hill_value(const mor_hill *sum)
{
    const double raised = sum->base + (sum->most - sum->base) * mor_hill_share(sum->up);
    return fmax(raised + (sum->least - raised) * mor_hill_share(sum->down), sum->least);
}

#endif
