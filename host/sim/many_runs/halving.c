/* Which keys make a model's step, its spacing or its substep half as long. `morula converge` and
 * Python's morula.converge call it. */
#include <morula/many_runs.h>

#include "core/base/numbers.h"
#include "host/sim/keys.h"
#include "host/sim/settings/parse.h"
#include "host/sim/steering/plan_file.h"

#include <fnmatch.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

/* The cells' arrangement is measured at least this often in a run, if it has that many steps. */
enum { ARRANGEMENTS = 32 };

const char *mor_arm_halves(mor_arm arm)
{
    static const char *const words[MOR_ARMS] = {"", "step", "spacing", "substep"};
    return words[arm];
}

MOR_PRINTF(2, 3) static void explain(mor_halving *job, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(job->refusal, sizeof job->refusal, format, arguments);
    va_end(arguments);
}

/* A macro, so that analysers see which status comes back. */
#define REFUSE(job, ...) (explain(job, __VA_ARGS__), MOR_ERR_ARGUMENT)

static const char *text_of(mor_halving *job, const char *name)
{
    for (const char *const *key = job->keys; *key; key += 2)
        if (strcmp(key[0], name) == 0)
            return key[1];
    return "";
}

static mor_status number_of(mor_halving *job, const char *name, const char *unit, double *value)
{
    if (mor_parse_typed_real(text_of(job, name), unit, value))
        return MOR_OK;
    return REFUSE(job,
                  "'%.200s' gives no number for %s with --print-config; is it a model's program?",
                  job->model, name);
}

/* The key has `value` in one arm, and `usual` in the others; NAN leaves it as it is given. */
static mor_status vary(mor_halving *job, const char *name, double usual, mor_arm arm, double value)
{
    double values[MOR_ARMS];
    for (size_t i = 0; i < job->arms; i++)
        values[i] = job->at[i] == arm ? value : usual;
    return job->vary(job->context, name, values, job->arms);
}

static bool is_physicell(mor_halving *job)
{
    return *text_of(job, "physicell.settings");
}

/* The step of a PhysiCell project follows from its three periods, so those are halved. */
static mor_status halve_periods(mor_halving *job)
{
    static const char *const periods[] = {"dt_diffusion", "dt_mechanics", "dt_phenotype"};
    for (size_t i = 0; i < MOR_COUNT_OF(periods); i++) {
        char name[32];
        double period;
        snprintf(name, sizeof name, "overall.%s", periods[i]);
        if (!mor_parse_typed_real(text_of(job, name), "min", &period))
            return REFUSE(job,
                          "the project's settings have no <%s> in <overall>, so it cannot be "
                          "halved; add it to the file",
                          periods[i]);
        MOR_TRY(vary(job, name, period, MOR_HALF_STEP, period / 2));
    }
    return MOR_OK;
}

static mor_status halve_step(mor_halving *job)
{
    double step = 0, steps;
    if (!is_physicell(job))
        MOR_TRY(number_of(job, "time.step", "min", &step));
    MOR_TRY(number_of(job, "run.steps", "", &steps));
    if (steps == 0)
        return REFUSE(job, "run.steps is 0, so there is nothing to compare");
    if (*text_of(job, "steering.file") && !mor_plan_file_is_timed(text_of(job, "steering.file")))
        return REFUSE(job,
                      "steering.file makes its changes by the number of the step, so they would "
                      "come too early at half the step; give it a column 'time' instead");
    if (is_physicell(job) || strcmp(text_of(job, "output.series_every"), "1") != 0)
        MOR_TRY(vary(job, "output.series_every", 1, MOR_HALF_STEP, 1));
    MOR_TRY(is_physicell(job) ? halve_periods(job)
                              : vary(job, "time.step", step, MOR_HALF_STEP, step / 2));
    MOR_TRY(vary(job, "run.steps", NAN, MOR_HALF_STEP, 2 * steps));
    if (is_physicell(job) || strcasecmp(text_of(job, "time.substeps"), "auto") != 0)
        return MOR_OK;
    /* By itself `auto` would take half as many substeps, and the cells would see no change. */
    double factor;
    MOR_TRY(number_of(job, "time.substep_factor", "", &factor));
    return vary(job, "time.substep_factor", NAN, MOR_HALF_STEP, 2 * factor);
}

static double z_of(mor_halving *job, const char *corner)
{
    mor_parts parts;
    double z;
    mor_parts_split(&parts, text_of(job, corner));
    return parts.count == 3 && mor_parse_typed_real(parts.at[2], "um", &z) ? z : NAN;
}

/* Whether a voxel is as deep as it is wide, so that a finer lattice would thin the slab. */
static bool depth_follows_spacing(mor_halving *job)
{
    const char *depth = text_of(job, "space.depth");
    double dimensions;
    return mor_parse_typed_real(text_of(job, "space.dimensions"), "", &dimensions) &&
           dimensions == 2 &&
           (strcasecmp(depth, "voxel") == 0 ||
            (strcasecmp(depth, "auto") == 0 && !(z_of(job, "space.max") > z_of(job, "space.min"))));
}

static mor_status halve_spacing(mor_halving *job)
{
    if (is_physicell(job))
        return REFUSE(job,
                      "--spacing cannot be used with a PhysiCell project, whose Dirichlet faces, "
                      "uptake and starting files are given for its own voxels");
    const bool follows = depth_follows_spacing(job);
    double last = 0;
    for (const char *const *key = job->keys; *key; key += 2) {
        double spacing;
        if (fnmatch("field.*.spacing", *key, 0) != 0)
            continue;
        MOR_TRY(number_of(job, *key, "um", &spacing));
        if (follows && last > 0 && spacing != last)
            return REFUSE(
                job,
                "--spacing: the 2D fields differ in spacing, and so in depth; set space.depth");
        MOR_TRY(vary(job, *key, NAN, MOR_HALF_SPACING, spacing / 2));
        last = spacing;
    }
    if (last == 0)
        return REFUSE(job, "--spacing: the model has no field");
    return follows ? vary(job, "space.depth", NAN, MOR_HALF_SPACING, last) : MOR_OK;
}

/* With a single substep, half the step is half the substep already. */
static bool takes_substeps(mor_halving *job)
{
    bool enabled = false;
    double count;
    mor_parse_bool_key(&(mor_setting){.target = &enabled}, text_of(job, "mechanics.enabled"));
    return enabled &&
           !(mor_parse_typed_real(text_of(job, "mechanics.substeps"), "", &count) && count == 1);
}

/* At half the step, `auto` takes half as many substeps of the same length, which would hide their
 * error. So it is asked for twice as many at the step that is given. */
static mor_status halve_substep(mor_halving *job)
{
    const bool automatic = strcasecmp(text_of(job, "mechanics.substeps"), "auto") == 0;
    const char *name = automatic ? "mechanics.substep_factor" : "mechanics.substeps";
    double given;
    MOR_TRY(number_of(job, name, "", &given));
    return vary(job, name, NAN, MOR_HALF_SUBSTEP, 2 * given);
}

static mor_status ask_for_arrangement(mor_halving *job)
{
    double steps;
    MOR_TRY(number_of(job, "run.steps", "", &steps));
    const double every = fmax(floor(steps / ARRANGEMENTS), 1);
    return vary(job, "output.arrangement_every", every, MOR_HALF_STEP, 2 * every);
}

mor_status mor_halving_plan(mor_halving *plan)
{
    const bool substeps = takes_substeps(plan);
    *plan->refusal = '\0';
    plan->arms = 0;
    plan->at[plan->arms++] = MOR_AS_GIVEN;
    plan->at[plan->arms++] = MOR_HALF_STEP;
    if (plan->spacing)
        plan->at[plan->arms++] = MOR_HALF_SPACING;
    if (substeps)
        plan->at[plan->arms++] = MOR_HALF_SUBSTEP;
    MOR_TRY(halve_step(plan));
    if (plan->spacing)
        MOR_TRY(halve_spacing(plan));
    if (substeps)
        MOR_TRY(halve_substep(plan));
    /* This key comes last, since the plots' labels are cut short. */
    return ask_for_arrangement(plan);
}
