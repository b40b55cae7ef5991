#include "host/sim/tuning.h"

#include "core/base/clock.h"

#include <math.h>
#include <string.h>

/* A placement's first step compiles, takes memory and copies, so it does not count. Then its time
 * is the least of MOST_SAMPLES periods, which leaves out pauses, snapshots and later compiles. One
 * that is HOPELESS times as slow as another is given up after LEAST_SAMPLES. */
enum { LEAST_SAMPLES = 2, MOST_SAMPLES = 4 };
#define HOPELESS 1.5

/* The work moves only if that saves this share of the time. */
#define LEAST_GAIN 0.05

/* A comparison waits until the run has gone on for so many periods and seconds since the last, and
 * for PATIENCE times as long as the last one lost. So a short run has none, and all after the first
 * cost about a twentieth of the time at most. */
enum { LEAST_PERIODS = 16, PATIENCE = 20 };
#define LEAST_SECONDS 0.5

/* A choice stands until the number of agents has changed by this factor. */
#define MUCH_CHANGE 2.0

static bool is_due(const mor_tuning *tuning, mor_coming_step coming)
{
    if (tuning->steps < LEAST_PERIODS * coming.period || tuning->seconds < LEAST_SECONDS)
        return false;
    const mor_comparison *last = tuning->kept ? &tuning->comparisons[tuning->kept - 1] : NULL;
    const double growth = last ? ((double)coming.agents + 1) / ((double)last->agents + 1) : 1;
    const bool is_outdated =
        !last || last->open != coming.open || growth >= MUCH_CHANGE || growth <= 1 / MUCH_CHANGE;
    /* The loss of a trial grows with the run. */
    return is_outdated && tuning->seconds >= PATIENCE * tuning->last_loss * fmax(growth, 1);
}

static void start_counting(mor_tuning *tuning, bool is_comparing)
{
    tuning->is_comparing = is_comparing;
    tuning->seconds = 0;
    tuning->steps = 0;
}

/* The placement in use comes first. It needs no first step to be left out. */
static void begin(mor_tuning *tuning, mor_coming_step coming)
{
    start_counting(tuning, true);
    tuning->trying = tuning->chosen & coming.open;
    tuning->now =
        (mor_comparison){coming.done, coming.agents, coming.open, .chosen = tuning->trying};
    tuning->tried_steps = 1;
    tuning->sample_seconds = 0;
}

/* Ends a comparison, whether or not it is complete, and books what it has cost. */
static void end(mor_tuning *tuning)
{
    const double fastest = tuning->now.seconds[tuning->now.chosen];
    if (fastest > 0) {
        tuning->last_loss = fmax(tuning->seconds - (double)tuning->steps * fastest, 0);
        tuning->lost_seconds += tuning->last_loss;
    }
    start_counting(tuning, false);
}

static void conclude(mor_tuning *tuning)
{
    end(tuning);
    tuning->chosen = (tuning->chosen & ~tuning->open) | tuning->now.chosen;
    if (tuning->kept == MOR_KEPT_COMPARISONS)
        memmove(tuning->comparisons, tuning->comparisons + 1, --tuning->kept * sizeof tuning->now);
    tuning->comparisons[tuning->kept++] = tuning->now;
}

static void try_next(mor_tuning *tuning)
{
    mor_comparison *now = &tuning->now;
    if (now->seconds[tuning->trying] < (1 - LEAST_GAIN) * now->seconds[now->chosen])
        now->chosen = tuning->trying;
    tuning->tried_steps = 0;
    for (tuning->trying = 0; tuning->trying < MOR_PLACEMENTS; tuning->trying++)
        if ((tuning->trying & ~now->open) == 0 && now->seconds[tuning->trying] == 0)
            return;
    conclude(tuning);
}

static void count_tried_step(mor_tuning *tuning, double seconds, uint64_t period)
{
    const uint64_t counted = tuning->tried_steps++;
    if (counted == 0)
        return;
    tuning->sample_seconds += seconds;
    if (counted % period != 0)
        return;
    /* A time of 0 would stand for a placement that was not tried. */
    const double sample = fmax(tuning->sample_seconds / (double)period, 1e-9);
    double *least = &tuning->now.seconds[tuning->trying];
    *least = *least > 0 ? fmin(*least, sample) : sample;
    tuning->sample_seconds = 0;
    const bool is_hopeless = *least > HOPELESS * tuning->now.seconds[tuning->now.chosen];
    if (counted / period >= (is_hopeless ? LEAST_SAMPLES : MOST_SAMPLES))
        try_next(tuning);
}

/* A step is timed from its start to the start of the next, so its time includes whatever the output
 * or a script fetches from the GPU in between. */
unsigned mor_tuning_choose(mor_tuning *tuning, mor_coming_step coming)
{
    if (coming.open == 0 && tuning->open == 0)
        return 0;
    const double reading = tuning->clock ? tuning->clock() : mor_seconds();
    const double seconds = reading - tuning->last_reading;
    tuning->last_reading = reading;
    if (coming.open != tuning->open) {
        if (tuning->is_comparing)
            end(tuning);
        tuning->open = coming.open;
        tuning->steps = 0;
        return tuning->chosen & coming.open;
    }
    tuning->seconds += seconds;
    tuning->steps++;
    if (tuning->is_comparing)
        count_tried_step(tuning, seconds, coming.period);
    else if (is_due(tuning, coming))
        begin(tuning, coming);
    return tuning->is_comparing ? tuning->trying : tuning->chosen & coming.open;
}
