#include "host/tools/sweep/halving.h"

#include "core/base/numbers.h"
#include "host/formats/text/number.h"
#include "host/sim/keys.h"
#include "host/sim/settings/config.h"
#include "host/sim/settings/parse.h"
#include "host/sim/steering/plan_file.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

/* The cells' arrangement is measured at least this often in a run, if it has that many steps. */
enum { ARRANGEMENTS = 32 };

typedef struct halving {
    mor_sweep *sweep;
    mor_settings keys; /* of the model, with its flags */
    mor_arms *arms;
} halving;

static mor_status read_keys(halving *job)
{
    mor_error *error = &job->sweep->world.error;
    const char *folder = getenv("TMPDIR");
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/morula-keys-XXXXXX", folder && *folder ? folder : "/tmp");
    const int file = mkstemp(path);
    if (file < 0)
        return MOR_FAIL(error, MOR_ERR_OUTPUT, "cannot write '%s': %s", path, strerror(errno));
    if (mor_sweep_print_config(job->sweep, file) == MOR_OK)
        mor_config_read(&job->keys, path);
    close(file);
    unlink(path);
    return mor_error_status(error);
}

static const char *text_of(halving *job, const char *name)
{
    const mor_setting *key = mor_settings_find(&job->keys, name);
    return key && key->value ? key->value : "";
}

static mor_status number_of(halving *job, const char *name, const char *unit, double *value)
{
    if (mor_parse_typed_real(text_of(job, name), unit, value))
        return MOR_OK;
    return MOR_FAIL(&job->sweep->world.error, MOR_ERR_ARGUMENT,
                    "'%s' gives no number for %s with --print-config; is it a model's program?",
                    job->sweep->program, name);
}

/* The key has `value` in one arm, and `usual` in the others; NAN leaves it as it is given. */
static mor_status vary(halving *job, const char *name, double usual, mor_arm arm, double value)
{
    char key[MOR_LONGEST_KEY + 1], text[MOR_NUMBER_SIZE];
    snprintf(key, sizeof key, "%s", name);
    mor_varied *varied = mor_plan_add_key(&job->sweep->plan, key, "converge");
    for (size_t i = 0; varied && i < job->arms->count; i++) {
        const double own = job->arms->at[i] == arm ? value : usual;
        *text = '\0';
        if (!isnan(own))
            mor_format_real(text, own);
        MOR_TRY(mor_plan_add_value(&job->sweep->plan, varied, text));
    }
    return mor_error_status(&job->sweep->world.error);
}

static bool is_physicell(halving *job)
{
    return *text_of(job, "physicell.settings");
}

/* The step of a PhysiCell project follows from its three periods, so those are halved. */
static mor_status halve_periods(halving *job)
{
    static const char *const periods[] = {"dt_diffusion", "dt_mechanics", "dt_phenotype"};
    for (size_t i = 0; i < MOR_COUNT_OF(periods); i++) {
        char name[32];
        double period;
        snprintf(name, sizeof name, "overall.%s", periods[i]);
        if (!mor_parse_typed_real(text_of(job, name), "min", &period))
            return MOR_FAIL(&job->sweep->world.error, MOR_ERR_ARGUMENT,
                            "the project's settings have no <%s> in <overall>, so it cannot be "
                            "halved; add it to the file",
                            periods[i]);
        MOR_TRY(vary(job, name, period, MOR_HALF_STEP, period / 2));
    }
    return MOR_OK;
}

static mor_status halve_step(halving *job)
{
    mor_error *error = &job->sweep->world.error;
    double step = 0, steps;
    if (!is_physicell(job))
        MOR_TRY(number_of(job, "time.step", "min", &step));
    MOR_TRY(number_of(job, "run.steps", "", &steps));
    if (steps == 0)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "run.steps is 0, so there is nothing to compare");
    if (*text_of(job, "steering.file") && !mor_plan_file_is_timed(text_of(job, "steering.file")))
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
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

static double z_of(halving *job, const char *corner)
{
    mor_parts parts;
    double z;
    mor_parts_split(&parts, text_of(job, corner));
    return parts.count == 3 && mor_parse_typed_real(parts.at[2], "um", &z) ? z : NAN;
}

/* Whether a voxel is as deep as it is wide, so that a finer lattice would thin the slab. */
static bool depth_follows_spacing(halving *job)
{
    const char *depth = text_of(job, "space.depth");
    double dimensions;
    return mor_parse_typed_real(text_of(job, "space.dimensions"), "", &dimensions) &&
           dimensions == 2 &&
           (strcasecmp(depth, "voxel") == 0 ||
            (strcasecmp(depth, "auto") == 0 && !(z_of(job, "space.max") > z_of(job, "space.min"))));
}

static mor_status halve_spacing(halving *job)
{
    mor_error *error = &job->sweep->world.error;
    if (is_physicell(job))
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "--spacing cannot be used with a PhysiCell project, whose Dirichlet faces, "
                        "uptake and starting files are given for its own voxels");
    const bool follows = depth_follows_spacing(job);
    mor_setting *const *keys = job->keys.all.items.data;
    double last = 0;
    for (size_t i = 0; i < job->keys.all.count; i++) {
        double spacing;
        if (fnmatch("field.*.spacing", keys[i]->name, 0) != 0)
            continue;
        MOR_TRY(number_of(job, keys[i]->name, "um", &spacing));
        if (follows && last > 0 && spacing != last)
            return MOR_FAIL(
                error, MOR_ERR_ARGUMENT,
                "--spacing: the 2D fields differ in spacing, and so in depth; set space.depth");
        MOR_TRY(vary(job, keys[i]->name, NAN, MOR_HALF_SPACING, spacing / 2));
        last = spacing;
    }
    if (last == 0)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "--spacing: the model has no field");
    return follows ? vary(job, "space.depth", NAN, MOR_HALF_SPACING, last) : MOR_OK;
}

/* With a single substep, half the step is half the substep already. */
static bool takes_substeps(halving *job)
{
    bool enabled = false;
    double count;
    mor_parse_bool_key(&(mor_setting){.target = &enabled}, text_of(job, "mechanics.enabled"));
    return enabled &&
           !(mor_parse_typed_real(text_of(job, "mechanics.substeps"), "", &count) && count == 1);
}

/* At half the step, `auto` takes half as many substeps of the same length, which would hide their
 * error. So it is asked for twice as many at the step that is given. */
static mor_status halve_substep(halving *job)
{
    const bool automatic = strcasecmp(text_of(job, "mechanics.substeps"), "auto") == 0;
    const char *name = automatic ? "mechanics.substep_factor" : "mechanics.substeps";
    double given;
    MOR_TRY(number_of(job, name, "", &given));
    return vary(job, name, NAN, MOR_HALF_SUBSTEP, 2 * given);
}

static mor_status ask_for_arrangement(halving *job)
{
    double steps;
    MOR_TRY(number_of(job, "run.steps", "", &steps));
    const double every = fmax(floor(steps / ARRANGEMENTS), 1);
    return vary(job, "output.arrangement_every", every, MOR_HALF_STEP, 2 * every);
}

static mor_status plan_arms(halving *job, bool spacing)
{
    MOR_TRY(read_keys(job));
    const bool substeps = takes_substeps(job);
    *job->arms = (mor_arms){2, {MOR_AS_GIVEN, MOR_HALF_STEP}};
    if (spacing)
        job->arms->at[job->arms->count++] = MOR_HALF_SPACING;
    if (substeps)
        job->arms->at[job->arms->count++] = MOR_HALF_SUBSTEP;
    MOR_TRY(halve_step(job));
    if (spacing)
        MOR_TRY(halve_spacing(job));
    if (substeps)
        MOR_TRY(halve_substep(job));
    /* This key comes last, since the plots' labels are cut short. */
    return ask_for_arrangement(job);
}

mor_status mor_plan_halving(mor_sweep *sweep, bool spacing, mor_arms *arms)
{
    mor_world *world = &sweep->world;
    halving job = {sweep, .arms = arms};
    sweep->plan.factors++;
    mor_settings_init(&job.keys, &world->arena, &world->error);
    plan_arms(&job, spacing);
    mor_settings_free(&job.keys);
    return mor_error_status(&world->error);
}
