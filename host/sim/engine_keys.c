/* The keys that every model has. */
#include "host/sim/keys.h"

#include "core/agents/zorder.h"
#include "core/base/numbers.h"
#include "core/mechanics/mechanics.h"
#include "device/backend/backend.h"
#include "host/formats/text/number.h"
#include "host/formats/text/text.h"
#include "host/sim/cluster/launch.h"
#include "host/sim/settings/editions.h"
#include "host/sim/settings/parse.h"
#include "kernels_cpu/cpu.h"

#include <time.h>

enum { MOST_SUBSTEPS = 1000000, MOST_SUBSTEP_FACTOR = 100 };

#define BACKENDS "auto|cpu|opencl|cuda"
#define MATHS "system|portable"

/* A number, or one of the key's words. Those stand for 0 and infinity, in that order. */
static const char *parse_real_or_word(const mor_setting *key, const char *text)
{
    const int word = mor_word_index(key->words, text, strlen(text));
    if (word < 0)
        return mor_parse_real_key(key, text);
    *(double *)key->target = word ? INFINITY : 0;
    return NULL;
}

/* A whole number, or the key's word, which stands for -1. */
static const char *parse_integer_or_word(const mor_setting *key, const char *text)
{
    if (mor_word_index(key->words, text, strlen(text)) < 0)
        return mor_parse_integer_key(key, text);
    *(int64_t *)key->target = -1;
    return NULL;
}

static const char *parse_seed(const mor_setting *key, const char *text)
{
    bool negative = false;
    uint64_t seed;
    if (mor_word_index(key->words, text, strlen(text)) >= 0) {
        struct timespec now;
        clock_gettime(CLOCK_REALTIME, &now);
        seed = mor_hash3(now.tv_sec, now.tv_nsec, 0) >> 11;
    } else if (!mor_parse_whole(text, '.', &negative, &seed) || negative) {
        return "a whole number from 0 to 2^64 - 1";
    }
    *(uint64_t *)key->target = seed;
    return NULL;
}

static const char *parse_boundaries(const mor_setting *key, const char *text)
{
    mor_parts parts;
    mor_parts_split(&parts, text);
    int words[3] = {-1, -1, -1};
    bool valid = parts.count >= 1 && parts.count <= 3;
    for (int axis = 0; valid && axis < (parts.count == 2 ? 2 : 3); axis++) {
        const char *word = parts.at[parts.count == 1 ? 0 : axis];
        words[axis] = mor_word_index("open|closed|periodic", word, strlen(word));
        valid = words[axis] >= 0;
    }
    if (valid)
        memcpy(key->target, words, sizeof words);
    return valid ? NULL : "open, closed or periodic: one word, or one for each axis, with commas";
}

static mor_setting *declare(mor_sim *sim, mor_setting key)
{
    return mor_settings_declare(&sim->settings, key);
}

static void declare_automatic(mor_sim *sim, int64_t *value, const char *name, unsigned flags,
                              const char *help)
{
    *value = -1;
    declare(sim, (mor_setting){.name = name,
                               .fallback = "auto",
                               .words = "auto",
                               .help = help,
                               .flags = flags,
                               .parse = parse_integer_or_word,
                               .target = value});
}

void mor_declare_substeps_key(mor_sim *sim, int64_t *value, const char *name, int most,
                              const char *help)
{
    declare(sim, (mor_setting){.name = name,
                               .fallback = "1",
                               .words = "auto",
                               .help = help,
                               .flags = MOR_KEY_POSITIVE,
                               .parse = parse_integer_or_word,
                               .target = value});
    if (*value > most)
        mor_key_reject(sim, name, "the limit is %d", most);
}

void mor_declare_direction_key(mor_sim *sim, double value[3], const char *name, const char *help)
{
    if (name)
        declare(sim, (mor_setting){.name = name,
                                   .fallback = "0,0,0",
                                   .help = help,
                                   .flags = MOR_KEY_SCHEDULED,
                                   .parse = mor_parse_point_key,
                                   .target = value});
}

/* A seed from the clock is the first rank's, and is recorded as a number. */
static void settle_seed(mor_sim *sim, mor_setting *seed)
{
    mor_world *world = &sim->world;
    uint64_t first = world->seed;
    mor_broadcast(world, &first, sizeof first, "the seed");
    if (seed && strcasecmp(seed->value, "clock") == 0)
        world->seed = first;
    const char *drawn = mor_key_name(sim, "%llu", (unsigned long long)world->seed);
    if (seed && drawn)
        seed->value = drawn;
}

void mor_default_seed(mor_sim *sim, const char *seed)
{
    mor_setting *key = mor_settings_find(&sim->settings, "run.seed");
    if (key->origin.rank == MOR_FROM_DEFAULT && !parse_seed(key, seed))
        key->value = key->fallback = seed;
    settle_seed(sim, key);
}

/* Gives whether the key is left at its default. */
static bool change_default(mor_sim *sim, const char *name, const char *value)
{
    mor_setting *key = mor_settings_find(&sim->settings, name);
    key->fallback = value;
    key->value = key->origin.rank == MOR_FROM_DEFAULT ? value : key->value;
    return key->origin.rank == MOR_FROM_DEFAULT;
}

static void default_maths(mor_sim *sim, const char *maths)
{
    if (change_default(sim, "run.maths", maths))
        sim->world.maths = (mor_maths)mor_word_index(MATHS, maths, strlen(maths));
}

/* With portable maths, a device that the user names gives the same bytes as the CPU. */
void mor_default_to_float_on_cpu(mor_sim *sim)
{
    if (change_default(sim, "run.precision", "float"))
        sim->world.precision = MOR_FLOAT;
    if (change_default(sim, "run.backend", "cpu"))
        sim->backend_choice = mor_word_index(BACKENDS, "cpu", strlen("cpu"));
    default_maths(sim, "portable");
}

static const char *parse_edition(const mor_setting *key, const char *text)
{
    bool negative = false;
    uint64_t edition;
    if (!mor_parse_whole(text, '.', &negative, &edition) || negative || edition < 1 ||
        edition > MOR_NEWEST_EDITION)
        return "1 or 2";
    *(int64_t *)key->target = (int64_t)edition;
    return NULL;
}

/* Of the keys that an edition changes, only run.maths is declared before `define`. */
void mor_default_edition(mor_sim *sim, const char *edition)
{
    mor_setting *const *keys = sim->settings.declared.items.data;
    for (size_t i = 0; i < sim->settings.declared.count; i++)
        if (mor_edition_default(MOR_NEWEST_EDITION, keys[i]->name) &&
            strcmp(keys[i]->name, "run.maths") != 0)
            mor_sim_fail(sim, MOR_ERR_ARGUMENT,
                         "%s is declared already, so it is too late for a default edition; give "
                         "that first",
                         keys[i]->name);
    int64_t number;
    if (parse_edition(&(mor_setting){.target = &number}, edition)) {
        mor_sim_fail(sim, MOR_ERR_ARGUMENT, "the default edition is '%.80s'; expected 1 or 2",
                     edition);
    } else if (change_default(sim, "edition", edition)) {
        sim->settings.edition = number;
        const char *maths = mor_edition_default(number, "run.maths");
        if (maths)
            default_maths(sim, maths);
    }
}

void mor_declare_run_keys(mor_sim *sim)
{
    mor_world *world = &sim->world;
    declare(sim, (mor_setting){.name = "edition",
                               .fallback = "1",
                               .help = "the set of defaults, 1 or 2; take 2 for a new model, since "
                                       "its defaults make sound tissue",
                               .parse = parse_edition,
                               .target = &sim->settings.edition});
    sim->backend_choice =
        mor_key_choice(sim, "run.backend", BACKENDS,
                       "where forces, searches and fields run; auto takes a GPU for enough work");
    declare_automatic(sim, &sim->device_choice, "run.device", MOR_KEY_NON_NEGATIVE,
                      "the device's number in 'morula devices'");
    world->precision = (mor_precision)mor_key_choice(
        sim, "run.precision", "double|float",
        "the numbers in which forces and fields are computed; positions stay double");
    world->maths = (mor_maths)mor_key_choice(
        sim, "run.maths", MATHS,
        "which exp, log and the like are used; portable ones give the same bits on every machine");
    declare_automatic(
        sim, &sim->threads, "run.threads", MOR_KEY_POSITIVE,
        "the number of CPU threads; auto is OMP_NUM_THREADS, else the cores that may be used");
    if (sim->threads > MOR_MAX_THREADS)
        mor_key_reject(sim, "run.threads", "the limit is %d", MOR_MAX_THREADS);
    sim->threads =
        MOR_MIN(sim->threads < 1 ? mor_default_threads(world) : sim->threads, MOR_MAX_THREADS);
    mor_key_bool(sim, &sim->overlap, "run.overlap", true, MOR_KEY_LIVE,
                 "run behaviours on the CPU while a device computes the forces");
    mor_key_bool(sim, &sim->residence.is_allowed, "run.resident", true, MOR_KEY_LIVE,
                 "keep the cells on a device from step to step, if the model allows it");
    mor_setting *seed = declare(
        sim, (mor_setting){.name = "run.seed",
                           .fallback = "1",
                           .words = "clock",
                           .help = "the seed of all random numbers; clock draws one and records it",
                           .parse = parse_seed,
                           .target = &world->seed});
    settle_seed(sim, seed);
    sim->steering.path = mor_declare_path_key(
        sim, "steering.file", "a schedule of changes, or the steering.csv of a run");
}

static void declare_space_keys(mor_sim *sim)
{
    mor_space *space = &sim->world.space;
    int64_t dimensions;
    mor_key_integer(sim, &dimensions, "space.dimensions", 3, MOR_KEY_ANY, "",
                    "the number of dimensions, 2 or 3; in 2 every z is 0");
    if (dimensions != 2 && dimensions != 3)
        mor_key_reject(sim, "space.dimensions", "expected 2 or 3");
    space->dimensions = dimensions == 2 ? 2 : 3;
    declare(sim, (mor_setting){.name = "space.boundary",
                               .fallback = "open",
                               .parse = parse_boundaries,
                               .target = sim->boundary_words,
                               .help = "what the box's faces do to cells: open, closed or "
                                       "periodic; one word, or one for each axis"});
    for (int axis = 0; axis < 3; axis++)
        space->box.min[axis] = space->box.max[axis] = NAN;
    declare(sim, (mor_setting){.name = "space.min",
                               .fallback = "",
                               .unit = "um",
                               .parse = mor_parse_point_key,
                               .target = space->box.min,
                               .help = "the lower corner of the box that has the walls, the fields "
                                       "and the cells placed at random"});
    declare(sim, (mor_setting){.name = "space.max",
                               .fallback = "",
                               .unit = "um",
                               .parse = mor_parse_point_key,
                               .target = space->box.max,
                               .help = "the upper corner of the box"});
    declare(sim, (mor_setting){.name = "space.depth",
                               .fallback = "auto",
                               .words = "auto|voxel",
                               .unit = "um",
                               .flags = MOR_KEY_POSITIVE,
                               .parse = parse_real_or_word,
                               .target = &sim->depth,
                               .help = "the thickness of a 2D field; auto is the box's z extent if "
                                       "it has one, else a voxel's side"});
}

void mor_declare_substep_factor_key(mor_sim *sim, double *factor, const char *name)
{
    mor_key_real(sim, factor, name, 1, MOR_KEY_POSITIVE, "",
                 "multiplies the number of substeps that auto needs, to check their error");
    if (*factor < 1 || *factor > MOST_SUBSTEP_FACTOR)
        mor_key_reject(sim, name, "expected 1 to %d", MOST_SUBSTEP_FACTOR);
}

static void declare_mechanics_keys(mor_sim *sim)
{
    mor_mechanics *mechanics = &sim->mechanics;
    mor_force_rules *rules = &mechanics->rules;
    const unsigned size = MOR_KEY_NON_NEGATIVE | MOR_KEY_LIVE;
    const unsigned positive = MOR_KEY_POSITIVE | MOR_KEY_LIVE;
    mor_key_bool(sim, &mechanics->enabled, "mechanics.enabled", true, MOR_KEY_LIVE,
                 "cells push and pull each other");
    enum { BIODYNAMO, QUADRATIC, FORMULA };
    const int law = mor_key_choice(
        sim, "mechanics.law", "biodynamo|quadratic|formula",
        "the force between two cells; quadratic is PhysiCell's, which needs no mass or cutoff");
    rules->quadratic = law == QUADRATIC && !mechanics->own.law;
    mor_key_real(sim, &rules->repulsion, "mechanics.repulsion", 2, size, "force/um",
                 "the stiffness in the law biodynamo: kappa, which multiplies the overlap");
    mor_key_real(sim, &rules->attraction, "mechanics.attraction", 1, size, "force/um",
                 "the adhesion in the law biodynamo: gamma, which multiplies the root of reduced "
                 "radius times overlap");
    mor_key_real(sim, &rules->margin, "mechanics.margin", 1.5, size, "um",
                 "how far beyond its surface a cell feels the force; it is added to each radius");
    declare(sim, (mor_setting){
                     .name = "mechanics.cutoff",
                     .fallback = law == FORMULA ? "contact" : "largest",
                     .words = "largest|contact",
                     .unit = "um",
                     .help = "the distance at which the force is cut off: largest (the largest "
                             "diameter), contact (the force's whole range) or a length",
                     .flags = positive,
                     .parse = parse_real_or_word,
                     .target = &rules->cutoff});
    mor_key_real(sim, &rules->adherence, "mechanics.adherence", 0, size, "force",
                 "the force that must be exceeded for a cell to move");
    mor_key_real(sim, &rules->max_step, "mechanics.max_step", 3, size, "um",
                 "the longest mechanical move in a step");
    declare(sim, (mor_setting){.name = "mechanics.mass",
                               .fallback = "volume",
                               .words = "volume",
                               .unit = "force min/um",
                               .help = "a cell's drag: its speed is the force over this; volume is "
                                       "its volume times the density",
                               .flags = positive,
                               .parse = parse_real_or_word,
                               .target = &rules->mass});
    mor_key_real(sim, &rules->density, "mechanics.density", 1, positive, "mass/um^3",
                 "multiplies a cell's volume to give its drag, if mechanics.mass is volume");
    mor_declare_substeps_key(sim, &sim->substeps, "mechanics.substeps", MOST_SUBSTEPS,
                             "the number of moves in a step, each at most max_step long; auto "
                             "takes as many as keep the step stable");
    declare(sim, (mor_setting){.name = "mechanics.tolerance",
                               .fallback = "none",
                               .words = "none",
                               .help = "the error that substeps = auto allows in a cell's move, as "
                                       "a share of that move; with none they are only stable",
                               .flags = positive,
                               .parse = parse_real_or_word,
                               .target = &mechanics->tolerance});
    mechanics->crawls_in_substeps = mor_key_choice(
        sim, "mechanics.crawling", "jump|velocity",
        "a cell crawls in one jump a step, or within the substeps, against the forces");
    mechanics->walls_push = mor_key_choice(
        sim, "space.walls", "stop|push",
        "a wall stops the centres of cells, or also pushes back and reflects a walk");
    if (mechanics->own.law || law == FORMULA)
        declare(sim, (mor_setting){.name = "mechanics.largest_force",
                                   .fallback = "auto",
                                   .words = "auto",
                                   .unit = "force",
                                   .help = "the largest force that the model's law may give; auto "
                                           "is that of the built-in law",
                                   .flags = positive,
                                   .parse = parse_real_or_word,
                                   .target = &rules->largest_force});
    mor_declare_substep_factor_key(sim, &sim->substep_factor, "mechanics.substep_factor");
    mor_key_bool(sim, &mechanics->skip_static, "mechanics.skip_static", true, MOR_KEY_LIVE,
                 "skip cells that cannot move; it changes no result");
    mor_key_bool(sim, &mechanics->plan.keep_pairs, "mechanics.keep_pairs", true, MOR_KEY_LIVE,
                 "keep the list of pairs while cells barely move; it changes no result");
}

static void declare_cluster_keys(mor_sim *sim)
{
    mor_cluster_rules *rules = &sim->cluster_rules;
    rules->balancing = (mor_balancing)mor_key_choice(
        sim, "cluster.balance", "bisect|diffuse|never",
        "under MPI, space is cut afresh as the work shifts, or only the borders move");
    mor_key_bool(sim, &rules->by_time, "cluster.by_time", false, MOR_KEY_ANY,
                 "weigh a rank's work by the time that it takes, and not by counts");
    mor_key_real(
        sim, &rules->tolerance, "cluster.tolerance", 0.05, MOR_KEY_NON_NEGATIVE | MOR_KEY_LIVE, "",
        "the share by which a rank's work may exceed the mean before space is divided again");
    mor_key_real(sim, &rules->reach, "cluster.reach", 0, MOR_KEY_NON_NEGATIVE | MOR_KEY_LIVE, "um",
                 "the distance from an agent to the farthest point whose voxel, patch or "
                 "neighbours it reads");
    mor_key_bool(sim, &rules->lz4, "cluster.lz4", true, MOR_KEY_LIVE,
                 "compress the agents that go between ranks");
    mor_key_bool(
        sim, &rules->delta, "cluster.delta", true, MOR_KEY_LIVE,
        "send the copies of agents at a rank's border as their difference from the last ones");
}

void mor_declare_engine_keys(mor_sim *sim)
{
    mor_key_integer(sim, &sim->last_step, "run.steps", 100, MOR_KEY_NON_NEGATIVE, "",
                    "the step to stop at");
    if (sim->last_step > MOR_MAX_STEPS)
        mor_key_reject(sim, "run.steps", "the limit is %u", MOR_MAX_STEPS);
    mor_key_real(sim, &sim->until, "run.until", NAN, MOR_KEY_NON_NEGATIVE, "min",
                 "the time to stop at, in place of run.steps");
    mor_key_real(sim, &sim->world.dt, "time.step", 0.01, MOR_KEY_POSITIVE, "min",
                 "the length of a step");
    declare_space_keys(sim);
    declare_mechanics_keys(sim);
    mor_declare_input_keys(sim);
    declare_cluster_keys(sim);
    mor_key_integer(sim, &sim->checkpoint_interval, "checkpoint.every", 0,
                    MOR_KEY_NON_NEGATIVE | MOR_KEY_LIVE, "",
                    "steps between checkpoints; with 0, only a signal writes one");
    mor_key_integer(sim, &sim->snapshot_interval, "snapshot.every", 0,
                    MOR_KEY_NON_NEGATIVE | MOR_KEY_LIVE, "",
                    "steps between VTK snapshots; 0 for none");
    mor_key_integer(sim, &sim->series_interval, "output.series_every", 1,
                    MOR_KEY_POSITIVE | MOR_KEY_LIVE, "",
                    "steps between rows of series.csv; the last step always has one");
    mor_key_bool(sim, &sim->write_agents, "output.agents", true, MOR_KEY_LIVE,
                 "write agents.csv at the end");
    mor_key_bool(sim, &sim->write_fields, "output.fields", true, MOR_KEY_LIVE,
                 "write fields and patches as .npy at the end");
    mor_key_bool(sim, &sim->write_report, "output.report", true, MOR_KEY_LIVE,
                 "write report.html at the end");
    mor_key_integer(sim, &sim->render_interval, "render.every", 0,
                    MOR_KEY_NON_NEGATIVE | MOR_KEY_LIVE, "",
                    "steps between PNG frames; 0 for none");
    mor_view_declare_keys(&sim->view, &sim->settings);

    declare_automatic(sim, &sim->sort_interval, "sort.every", MOR_KEY_NON_NEGATIVE | MOR_KEY_LIVE,
                      "steps between sorts that put neighbours close in memory; 0 for never; it "
                      "changes no result");
    sim->cpu_kernel = mor_key_choice(sim, "cpu.kernel", MOR_CPU_KERNELS,
                                     "the CPU's instruction set; it changes no force");
    sim->device_kernel = mor_key_choice(sim, "device.kernel", MOR_DEVICE_KERNELS,
                                        "how a device shares out the forces; it changes no result");
}

static void resolve_depth(mor_sim *sim)
{
    mor_space *space = &sim->world.space;
    const double extent = space->box.max[2] - space->box.min[2];
    const double depth = sim->depth > 0 ? sim->depth : extent;
    space->depth = space->dimensions == 2 && isfinite(depth) && depth > 0 ? depth : 0;
}

/* The time becomes run.steps, which alone is recorded. Of the two, the nearer to the user wins. */
static void resolve_until(mor_sim *sim)
{
    mor_setting *until = mor_settings_find(&sim->settings, "run.until");
    mor_setting *steps = mor_settings_find(&sim->settings, "run.steps");
    if (isnan(sim->until))
        return;
    const double last = mor_step_at(sim, sim->until);
    const bool restored = steps->origin.rank == MOR_FROM_CONFIG && steps->origin.line == 0;
    const int lead = restored ? 1 : (int)until->origin.rank - (int)steps->origin.rank;
    if (lead >= 0 && last > MOR_MAX_STEPS)
        mor_key_reject(sim, "run.until", "it takes %.3g steps, and the limit is %u", last,
                       MOR_MAX_STEPS);
    else if (lead == 0 && until->origin.rank != MOR_FROM_DEFAULT && last != (double)sim->last_step)
        mor_key_reject(sim, "run.until", "that is step %.0f, but run.steps is %lld; give only one",
                       last, (long long)sim->last_step);
    else if (lead >= 0) {
        const char *text = mor_key_name(sim, "%.0f", last);
        sim->last_step = (int64_t)last;
        steps->value = text ? text : steps->value;
    }
    until->value = "";
}

mor_status mor_resolve_engine_keys(mor_sim *sim)
{
    resolve_until(sim);
    mor_space *space = &sim->world.space;
    mor_box *box = &space->box;
    bool needs_box = !isnan(box->min[0]) || !isnan(box->max[0]);
    for (int axis = 0; axis < space->dimensions; axis++) {
        if (sim->boundary_words[axis] < 0)
            return mor_settings_reject(&sim->settings, "space.boundary",
                                       "3D space takes one word or three");
        space->boundary[axis] =
            space->wall.shape ? MOR_CLOSED : (mor_boundary)sim->boundary_words[axis];
        needs_box |= space->boundary[axis] != MOR_OPEN;
    }
    for (int axis = 0; needs_box && axis < space->dimensions; axis++) {
        if (isnan(box->min[axis]) || isnan(box->max[axis]))
            return mor_settings_reject(
                &sim->settings, isnan(box->min[axis]) ? "space.min" : "space.max",
                "a bounded space needs both space.min and space.max, as x,y,z");
        if (box->max[axis] <= box->min[axis] || !isfinite(box->max[axis] - box->min[axis]))
            mor_key_reject(sim, "space.max", "its %c must be above that of space.min, %g",
                           "xyz"[axis], box -> min[axis]);
    }
    space->bounded = needs_box;
    resolve_depth(sim);
    for (int axis = needs_box ? space->dimensions : 0; axis < 3; axis++)
        box->min[axis] = box->max[axis] = 0;
    return mor_error_status(&sim->world.error);
}

mor_type_target *mor_type_target_new(mor_sim *sim, int32_t type)
{
    mor_type_target *target = mor_sim_alloc(sim, sizeof *target);
    if (target)
        *target = (mor_type_target){sim->cells, type};
    return target;
}

static const char *parse_diameter(const mor_setting *key, const char *text)
{
    const mor_type_target *of = key->target;
    mor_setting number = *key;
    number.target = &mor_type_at(of->cells, of->type)->diameter;
    return mor_parse_real_key(&number, text);
}

void mor_declare_type_keys(mor_population *cells, int32_t type)
{
    mor_sim *sim = mor_sim_of(cells->world);
    mor_type_data *data = mor_type_at(cells, type);
    mor_key_integer(sim, &data->count, mor_key_name(sim, "type.%s.count", data->name), 0,
                    MOR_KEY_NON_NEGATIVE, "",
                    "the number of cells that are placed at random at the start");
    char usual[MOR_NUMBER_SIZE];
    mor_format_real(usual, MOR_DEFAULT_DIAMETER);
    mor_type_target *target = mor_type_target_new(sim, type);
    if (target)
        declare(sim,
                (mor_setting){
                    .name = mor_key_name(sim, "type.%s.diameter", data->name),
                    .fallback = usual,
                    .unit = "um",
                    .help = "the diameter of new cells, and of those that a table gives no size",
                    .flags = MOR_KEY_POSITIVE | MOR_KEY_SCHEDULED,
                    .parse = parse_diameter,
                    .target = target});
}
