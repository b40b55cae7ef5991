/* The exact propagator of the lattice equation along one axis, as taps and as gains. */
#include "diffusion/voxels/grid.h"

#include "core/base/numbers.h"

#include <assert.h>

size_t mor_grid_period(const mor_voxel_grid *grid, int axis)
{
    const int32_t *signs = grid->signs[axis];
    /* A periodic axis repeats at once, and one between like faces after one mirror image. Between a
     * closed and a fixed face the second copy comes back negated, so the pattern takes four. */
    return grid->size[axis] * (signs[0] == 0 ? 1 : signs[0] == signs[1] ? 2 : 4);
}

double mor_axis_spread(const mor_propagator *step, int axis)
{
    if (axis >= step->grid->dimensions)
        return 0;
    /* The gain of the slowest mode is exp(-4 a sin^2(pi / period)). The cap is the spread at which
     * that is exp(-45), or 3e-20, so that nothing of the mode is left in double. */
    const double period = (double)mor_grid_period(step->grid, axis);
    const double sine = mor_sin(step->maths, MOR_PI / period);
    return period == 1 ? 0 : fmin(step->spread, 45 / (4 * (sine * sine)));
}

double mor_taps_reach(double spread, mor_precision precision)
{
    /* The kernel is close to the Gaussian exp(-k^2 / (4 spread)), which is solved here for k. */
    return 2 + 2 * sqrt(-log(mor_tolerance(precision)) * spread);
}

/* Wraps a kernel onto a period, by adding each tap beyond half the period to the tap that it lands
 * on. */
static void fold(mor_taps *taps, size_t period)
{
    for (size_t k = period / 2 + 1; k <= taps->radius; k++) {
        const size_t place = MOR_MIN(k % period, period - k % period);
        /* The taps at k and -k both land on the centre, which counts once. */
        taps->at[place] += place ? taps->at[k] : 2 * taps->at[k];
    }
    taps->radius = MOR_MIN(taps->radius, period / 2);
}

mor_status mor_taps_make(mor_taps *taps, double spread, size_t period, mor_precision precision,
                         mor_error *error)
{
    /* The kernel's standard deviation is sqrt(2 spread). The recurrence starts so far out that its
     * error has died away before it reaches a tap that is kept. */
    assert(spread >= 0);
    const size_t start = (size_t)(13 * sqrt(2 * spread)) + 30;
    MOR_TRY(mor_buffer_reserve(&taps->buffer, start + 1, sizeof(double), error));
    double *at = taps->at = taps->buffer.data;
    /* This is Miller's algorithm. The ratios I_k / I_(k-1) follow from a continued fraction, which
     * is stable from high k downwards. Their running products are the taps, up to a factor that the
     * sum of all taps fixes. */
    double ratio = 0;
    for (size_t k = start; k > 0; k--)
        at[k] = ratio = spread / ((double)k + spread * ratio);
    at[0] = 1;
    double total = 1;
    for (size_t k = 1; k <= start; k++) {
        at[k] *= at[k - 1];
        total += 2 * at[k];
    }
    double tail = 0;
    /* The tail is dropped while it stays below the tolerance, which is tighter for a small spread
     * since the step then changes little. Tap 1 is kept however small it is, because over many
     * steps it is all the diffusion that there is. */
    for (taps->radius = start;
         taps->radius > (spread > 0) &&
         tail + 2 * at[taps->radius] < mor_tolerance(precision) * total * fmin(1, spread + 1e-3);
         taps->radius--)
        tail += 2 * at[taps->radius];
    for (size_t k = 0; k <= taps->radius; k++)
        at[k] /= total - tail;
    if (period)
        fold(taps, period);
    return MOR_OK;
}

/* Tells whether a length has no prime factor above 7. FFT libraries are fastest on such lengths. */
static bool is_smooth(size_t length)
{
    for (size_t factor = 2; factor <= 7; factor++)
        while (length % factor == 0)
            length /= factor;
    return length == 1;
}

static mor_status folded_taps(const mor_propagator *step, int axis, mor_taps *taps,
                              mor_error *error)
{
    return mor_taps_make(taps, mor_axis_spread(step, axis), mor_grid_period(step->grid, axis),
                         step->precision, error);
}

mor_status mor_padded_size(const mor_propagator *step, int axis, size_t least, size_t *padded,
                           mor_error *error)
{
    mor_taps taps = {0};
    const mor_status status = folded_taps(step, axis, &taps, error);
    const size_t roomy = step->grid->size[axis] + 2 * taps.radius;
    mor_buffer_free(&taps.buffer);
    /* The transforms of real data need an even length. */
    *padded = MOR_MAX(least, step->grid->size[axis]);
    while (*padded % 2 || !is_smooth(*padded) ||
           (*padded < roomy && *padded % mor_grid_period(step->grid, axis)))
        ++*padded;
    return status;
}

mor_status mor_gains_make(const mor_propagator *step, int axis, size_t padded, void *gains,
                          mor_error *error)
{
    mor_taps taps = {0};
    const mor_status status = folded_taps(step, axis, &taps, error);
    const double scale = (axis == 0 ? mor_exp(step->maths, -step->decay) : 1) / (double)padded;
    const double spread = mor_axis_spread(step, axis);
    /* A mode's gain is the exponential of its eigenvalue on the lattice. That closed form does not
     * hold for a kernel that was wrapped onto the period, unless the transform has a whole number
     * of periods. The gains are then the cosine transform of the taps. */
    const size_t period = mor_grid_period(step->grid, axis);
    const bool closed_form = padded % period == 0 || taps.radius < period / 2;
    for (size_t mode = 0; status == MOR_OK && mode <= padded / 2; mode++) {
        const double sine = mor_sin(step->maths, MOR_PI * (double)mode / (double)padded);
        double gain = closed_form ? mor_exp(step->maths, -4 * spread * (sine * sine)) : taps.at[0];
        for (size_t k = 1; !closed_form && k <= taps.radius; k++)
            gain += 2 * taps.at[k] *
                    mor_cos(step->maths, 2 * MOR_PI * (double)(mode * k % padded) / (double)padded);
        /* A gain that cannot matter would only lead to subnormal numbers, which are slow. */
        gain = fabs(gain) < mor_tolerance(step->precision) * 1e-3 ? 0 : gain * scale;
        mor_real_store(gains, step->precision, mode, gain);
        mor_real_store(gains, step->precision, (padded - mode) % padded, gain);
    }
    mor_buffer_free(&taps.buffer);
    return status;
}
