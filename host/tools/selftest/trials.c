#include "host/tools/selftest/trials.h"

#include "core/base/clock.h"
#include "core/neighbours/neighbourhood.h"
#include "diffusion/field/source_terms.h"
#include "diffusion/propagators/transform.h"
#include "host/sim/backends.h"
#include "host/tools/roofline/roofline.h"
#include "host/tools/selftest/own_behaviours.h"
#include "host/tools/selftest/project.h"
#include "kernels_cpu/cpu.h"

#include <morula/morula.h>
#include <morula/neurites.h>

enum { STEPS = 3, DIAMETER = 10, OUTLIER_DIAMETER = 45, CELLS_A_NEURITE = 4, VOXEL_WIDTH = 4 };

/* A cell of `tissue` takes far more work than a sphere, so its trials have fewer. */
enum { CELLS_A_LIVING_CELL = 8 };

#define FORCES(scene) MOR_##scene, MOR_JOB_FORCES
#define DIFFUSION MOR_WITH_FIELD, MOR_JOB_DIFFUSION

/* The shapes of the FFT are those on which libraries differ most: equal sides, a square whose lines
 * are too long for some GPUs to take alike along x and y, three unlike sides that are not padded,
 * and lines that are too long for one kernel. */
const mor_trial mor_trials[MOR_TRIALS] = {
    {"forces by agent", FORCES(SPHERES_ALONE), true, .key = "device.kernel", .value = "agent"},
    {"forces by tile", FORCES(SPHERES_ALONE), true, .key = "device.kernel", .value = "tile"},
    {"forces by team", FORCES(SPHERES_ALONE), true, .key = "device.kernel", .value = "team"},
    {"an outlier, periodic", FORCES(WITH_OUTLIER), true, .key = "space.boundary",
     .value = "periodic"},
    {"a model's own law", FORCES(WITH_LAW), .exact = true},
    {"a law with exp, pow", FORCES(WITH_INEXACT_LAW), .exact = false},
    {"substeps", FORCES(SPHERES_ALONE), false, .key = "mechanics.substeps", .value = "2"},
    {"substeps at a wall", FORCES(WITH_WALL), true, .key = "space.shape", .value = "ball"},
    {"neurite contacts", MOR_WITH_NEURITES, MOR_JOB_CONTACTS, false, .key = "mechanics.max_step",
     .value = "0"},
    {"neighbours", MOR_WITH_QUERIES, MOR_JOB_NEIGHBOURS, true, .key = "mechanics.enabled",
     .value = "false"},
    {"pairing", MOR_WITH_PAIRS, MOR_JOB_PAIRING, true, .key = "mechanics.enabled",
     .value = "false"},
    {"uptake", MOR_WITH_UPTAKE, MOR_JOB_UPTAKE, true, .key = "field.c.method", .value = "direct"},
    {"saturating uptake", MOR_WITH_SATURATION, MOR_JOB_UPTAKE, true, .voxels = {21, 14, 1},
     .key = "run.maths", .value = "portable"},
    {"resident cells", MOR_WITH_LIFE, MOR_JOB_CELLS, true, .key = "edition", .value = "2"},
    {"resident hunters", MOR_WITH_HUNTERS, MOR_JOB_CELLS, true, .key = "edition", .value = "2"},
    {"a model's behaviours", MOR_WITH_BEHAVIOURS, MOR_JOB_CELLS, true, .key = "run.maths",
     .value = "portable"},
    {"a PhysiCell project", MOR_WITH_PROJECT, MOR_JOB_CELLS, .exact = true},
    {"direct diffusion", DIFFUSION, false, .key = "field.c.method", .value = "direct"},
    {"FFT of a cube", DIFFUSION, .exact = false},
    {"FFT of a square", DIFFUSION, .voxels = {530, 530, 1}},
    {"FFT, periodic box", DIFFUSION, false, .key = "field.c.boundary", .value = "periodic",
     .voxels = {48, 30, 14}},
    {"FFT of a strip", DIFFUSION, .voxels = {20, 9000, 1}}};

MOR_FORCE_LAW(hertz, { return pair.overlap * sqrt((real)0.3 * pair.overlap); })
MOR_FORCE_LAW(soft, {
    return pow(pair.overlap, (real)1.5) * exp((real)-0.1 * pair.overlap) * tanh(pair.overlap);
})

typedef struct scene {
    mor_trial_scene kind;
    size_t cells;
    const int *voxels; /* as in mor_trial */
    double side;
    mor_method method;
    mor_population *neurites;
    mor_exchange secretion;
    mor_saturation *saturation;
    mor_neighbourhood *near;
    mor_pairing *pairs;
    mor_column found; /* Each cell sums here what it has sensed over the steps. */
} scene;

static void ask_around(mor_batch *cells, const void *context)
{
    const scene *self = context;
    double *found = mor_batch_edit_real(cells, self->found);
    mor_batch_count_neighbours(cells, self->near, NULL, found);
    for (size_t i = 0; i < cells->count; i++)
        found[i] += mor_batch_pressure(cells, i, self->near) +
                    mor_batch_contacts(cells, i, self->near, -1, (mor_test[2]){{0}}) +
                    fmin(mor_batch_nearest(cells, i, self->near).distance, DIAMETER);
    for (size_t i = 0; i < cells->count; i++)
        mor_batch_move(cells, i, (mor_vec3){.x = sin(found[i])});
}

static void propose(mor_batch *cells, const void *context)
{
    const scene *self = context;
    for (size_t i = 0; i < cells->count; i++) {
        const mor_neighbour nearest = mor_batch_nearest(cells, i, self->near);
        mor_batch_propose(cells, i, self->pairs, nearest.row, nearest.distance);
    }
}

static void note_partners(mor_match *match, const void *context)
{
    for (mor_side side = MOR_SUITOR; side <= MOR_TARGET; side++)
        *mor_match_real(match, side, ((const scene *)context)->found) +=
            (double)mor_match_id(match, !side);
}

static void pair_at_random(mor_sim *sim, void *state)
{
    const scene *self = state;
    mor_pair_at_random(self->pairs, self->cells / 3);
}

/* A few cells read the field, so that only some bricks of it come down. */
static void sample(mor_batch *cells, const void *context)
{
    const scene *self = context;
    mor_batch_edit_real(cells, self->found)[0] +=
        mor_field_value(self->secretion.field, (mor_vec3){cells->x[0], cells->y[0], cells->z[0]});
}

static double rough(mor_vec3 at, const void *context)
{
    return 2 + sin(at.x) * cos(at.y + at.z);
}

static void define_field(mor_sim *sim, scene *self)
{
    const bool takes_up = self->kind == MOR_WITH_UPTAKE;
    const double spacing = self->voxels[0]
                               ? VOXEL_WIDTH
                               : rint(self->side) / rint(self->side / (takes_up ? 8 : VOXEL_WIDTH));
    const mor_field_def field = {.name = "c",
                                 .diffusion = takes_up ? 1e6 : 2000,
                                 .spacing = spacing,
                                 .initial_function = rough,
                                 .method = self->method,
                                 .substeps = 1};
    mor_key_default(sim, "field.c.boundary", "fixed:1");
    mor_key_default(sim, "mechanics.enabled", "false");
    self->secretion =
        (mor_exchange){.who = {MOR_EVERY_TYPE, 0}, .field = mor_field_add(sim, &field), .rate = 1};
    mor_behaviour_add(mor_sim_cells(sim), takes_up ? mor_take_up : mor_secrete, &self->secretion);
    mor_behaviour_add(mor_sim_cells(sim), sample, self);
}

static void take_up_saturating(mor_batch *cells, const void *context)
{
    const scene *self = context;
    /* The whole uptake does not depend on the number of cells. */
    const double rate = 30 / (double)self->cells;
    for (size_t i = 0; i < cells->count; i++)
        mor_batch_take_up_to(cells, i, self->secretion.field, self->saturation, rate);
}

/* This field is periodic, and in double whatever the run's precision. */
static void define_saturation(mor_sim *sim, scene *self)
{
    const mor_field_def field = {.name = "c",
                                 .diffusion = 100,
                                 .spacing = VOXEL_WIDTH,
                                 .initial_function = rough,
                                 .boundary = "periodic",
                                 .method = MOR_METHOD_DIRECT,
                                 .substeps = 1};
    mor_key_defaults(sim, "field.c.precision = double; mechanics.enabled = false");
    self->secretion.field = mor_field_add(sim, &field);
    self->saturation = self->secretion.field ? mor_saturation_add(self->secretion.field) : NULL;
    if (self->saturation)
        self->saturation->half = 1;
    mor_behaviour_add(mor_sim_cells(sim), take_up_saturating, self);
}

static void define_searches(mor_sim *sim, scene *self)
{
    self->near = mor_neighbourhood_add(sim->cells, DIAMETER);
    mor_behaviour_add(sim->cells, self->kind == MOR_WITH_PAIRS ? propose : ask_around, self);
    if (self->kind != MOR_WITH_PAIRS)
        return;
    self->pairs = mor_pairing_add(sim->cells, sim->cells, note_partners, self);
    mor_operation_add(sim, MOR_AFTER_STEP, 1, pair_at_random, self);
}

static bool is_tissue(const scene *self)
{
    return self->kind == MOR_WITH_LIFE || self->kind == MOR_WITH_HUNTERS;
}

static bool is_resident(const scene *self)
{
    return is_tissue(self) || self->kind == MOR_WITH_BEHAVIOURS || self->kind == MOR_WITH_PROJECT;
}

/* In the first scene cells grow, divide, die and crawl among forces. In the second they secrete,
 * take up, hold and climb a field that a bath supplies, follow rules, attack and eat. That one has
 * no forces, whose rounding could decide a contact. */
static void define_tissue(mor_sim *sim, const scene *self)
{
    mor_key_defaults(sim, "time.step = 1; space.boundary = closed; output.lineage = true; "
                          "sort.every = 2; type.cell.growth = 20; type.cell.division = 0.03; "
                          "type.cell.death = 0.03; type.cell.dead_duration = 2; "
                          "type.cell.speed = 1; type.cell.persistence = 2");
    if (self->kind == MOR_WITH_HUNTERS) {
        mor_key_defaults(sim, "mechanics.enabled = false; type.cell.uptake.c = 0.01; "
                              "type.cell.secrete.c = 3; type.cell.taxis.c = 0.5; "
                              "type.vessel.count = 1; type.vessel.diameter = 16; "
                              "type.vessel.hold.c = 3; type.cell.attack.cell = 0.05; "
                              "type.cell.phagocytose.cell = 0.002; "
                              "type.cell.phagocytose.apoptotic = 0.05");
        mor_field_add(sim, &(mor_field_def){.name = "c",
                                            .deposit = MOR_DEPOSIT_DURING,
                                            .diffusion = 1e4,
                                            .spacing = rint(self->side) / rint(self->side / 8),
                                            .initial_function = rough,
                                            .method = MOR_METHOD_DIRECT,
                                            .substeps = 1});
    }
    mor_phenotypes_add(sim);
    if (self->kind != MOR_WITH_HUNTERS)
        return;
    mor_rule_add(sim, &(mor_rule_def){"cell", "c", "cycle entry", true, 0.1, 2, 4, false});
    mor_rule_add(sim, &(mor_rule_def){"cell", "damage", "apoptosis", true, 0.2, 1, 2, false});
    /* Through these two, every bit of a pressure or a damage reaches a size or a place. */
    mor_rule_add(sim, &(mor_rule_def){"cell", "pressure", "growth", false, 0, 50, 1, false});
    mor_rule_add(sim, &(mor_rule_def){"cell", "damage", "migration speed", true, 3, 1, 1, false});
}

/* A round wall pushes the cells, some of which are fixed, and `auto` takes enough substeps for a
 * device to keep its pairs. There are fewer cells, since the ball has half the room of the box. */
static void define_wall(mor_sim *sim, const scene *self)
{
    mor_key_default(sim, "space.walls", "push");
    mor_key_default(sim, "mechanics.substeps", "auto");
    mor_key_default(sim, "mechanics.mass", "0.5");
    mor_key_default(sim, "type.cell.count", "%zu", self->cells / 4);
    mor_key_default(sim, "type.post.count", "%zu", self->cells / 40);
    mor_key_default(sim, "type.post.fixed", "true");
    mor_type_add(mor_sim_cells(sim), "cell");
    mor_type_add(mor_sim_cells(sim), "post");
}

/* The keys make the force continuous, so that round-off cannot grow into a difference. */
static void define(mor_sim *sim, void *state)
{
    scene *self = state;
    if (self->kind == MOR_WITH_PROJECT) {
        mor_trial_add_project(sim, self->cells);
        return;
    }
    const size_t count =
        self->kind == MOR_WITH_NEURITES ? self->cells / CELLS_A_NEURITE : self->cells;
    self->side = mor_side_of_scene(self->cells, 27);
    mor_key_default(sim, "space.min", "0,0,0");
    const int *voxels = self->voxels;
    if (voxels[0])
        mor_key_default(sim, "space.max", "%d,%d,%d", VOXEL_WIDTH * voxels[0],
                        VOXEL_WIDTH * voxels[1], VOXEL_WIDTH * voxels[2]);
    else
        mor_key_default(sim, "space.max", "%.0f,%.0f,%.0f", self->side, self->side, self->side);
    mor_key_default(sim, "space.dimensions", "%d", voxels[2] == 1 ? 2 : 3);
    mor_key_default(sim, "type.cell.count", "%zu", count);
    if (is_tissue(self))
        define_tissue(sim, self);
    else if (self->kind == MOR_WITH_BEHAVIOURS)
        mor_trial_add_behaviours(sim, DIAMETER);
    if (is_resident(self))
        return;
    const char *const keys[][2] = {{"mechanics.attraction", "0"},
                                   {"mechanics.adherence", "0"},
                                   {"mechanics.mass", "10"},
                                   {"mechanics.cutoff", "contact"},
                                   {"mechanics.margin", "0"},
                                   {"time.step", "0.1"},
                                   {"sort.every", "0"}};
    for (size_t i = 0; i < MOR_COUNT_OF(keys); i++)
        mor_key_default(sim, keys[i][0], "%s", keys[i][1]);
    if (self->kind == MOR_WITH_WALL)
        define_wall(sim, self);
    else
        mor_type_add(mor_sim_cells(sim), "cell");
    if (self->kind == MOR_WITH_LAW || self->kind == MOR_WITH_INEXACT_LAW)
        mor_law_set(sim, &(mor_law_def){.law = self->kind == MOR_WITH_LAW ? &hertz : &soft});
    if (self->kind == MOR_WITH_NEURITES)
        self->neurites = mor_neurites_add(sim);
    const bool has_field = self->kind == MOR_WITH_FIELD || self->kind == MOR_WITH_UPTAKE;
    const bool searches = self->kind == MOR_WITH_QUERIES || self->kind == MOR_WITH_PAIRS;
    if (has_field || searches)
        self->found = mor_column_add(sim->cells, &(mor_column_def){.name = "found"});
    if (has_field)
        define_field(sim, self);
    if (self->kind == MOR_WITH_SATURATION)
        define_saturation(sim, self);
    if (searches)
        define_searches(sim, self);
}

static void populate(mor_sim *sim, void *state)
{
    const scene *self = state;
    if (self->kind == MOR_WITH_OUTLIER)
        ((double *)mor_column_edit(sim->cells, MOR_DIAMETER))[0] = OUTLIER_DIAMETER;
    for (size_t row = 0; self->neurites && row < sim->cells->count; row++)
        mor_neurite_sprout(sim, mor_ids(sim->cells)[row],
                           &(mor_root){MOR_AXON, {sin((double)row), cos((double)row), 0.5}, 6, 1});
}

static void keep(mor_outcome *outcome, const void *reals, mor_precision precision, size_t count)
{
    for (size_t i = 0; i < count; i++)
        mor_list_append(&outcome->numbers, &(double){mor_real_load(reals, precision, i)}, 1,
                        sizeof(double), &outcome->error);
}

/* Resident rows lie in another order than the CPU's, so each id has its own place among the
 * numbers. The places of the ids that no cell has stay 0. Two sums of the device's come first. */
static void keep_by_id(mor_sim *sim, mor_outcome *outcome)
{
    enum { PARTS = MOR_DIAMETER - MOR_X + 1, SUMS = 2 };
    mor_population *cells = sim->cells;
    const size_t ids = 2 * ((const scene *)sim->state)->cells, count = SUMS + PARTS * ids;
    if (mor_buffer_reserve(&outcome->numbers.items, count, sizeof(double), &outcome->error) !=
        MOR_OK)
        return;
    double *numbers = memset(outcome->numbers.items.data, 0, count * sizeof *numbers);
    outcome->numbers.count = count;
    numbers[0] = mor_measure_gyration_radius(sim, cells);
    numbers[1] = (double)mor_column_count(cells, cells->dead, 0);
    for (size_t row = 0; row < cells->count; row++)
        for (int part = 0; part < PARTS && mor_ids(cells)[row] < ids; part++)
            numbers[SUMS + PARTS * mor_ids(cells)[row] + (size_t)part] =
                MOR_READ_AS(double, cells, MOR_X + part)[row];
}

static mor_status carry_out(mor_sim *sim, mor_outcome *outcome)
{
    const scene *self = sim->state;
    MOR_TRY(mor_sim_advance(sim, 1));
    const double start = mor_seconds();
    MOR_TRY(mor_sim_advance(sim, STEPS));
    outcome->seconds = (mor_seconds() - start) / STEPS;
    if (is_resident(self)) {
        keep_by_id(sim, outcome);
        for (size_t i = 0; i < mor_field_count(sim); i++) {
            const mor_field *field = mor_field_get(sim, i);
            keep(outcome, &field->sum, MOR_DOUBLE, 1);
            keep(outcome, mor_field_values(field), field->step.precision, field->grid.voxels);
        }
        return mor_error_status(&sim->world.error);
    }
    const mor_field *field = self->secretion.field;
    const mor_population *agents = self->neurites ? self->neurites : sim->cells;
    if (field)
        keep(outcome, mor_field_values(field), field->step.precision, field->grid.voxels);
    if (self->found)
        keep(outcome, mor_column_read(agents, self->found), MOR_DOUBLE, agents->count);
    for (int axis = 0; !self->found && axis < 3; axis++)
        keep(outcome, mor_positions(agents, axis), MOR_DOUBLE, agents->count);
    return MOR_OK;
}

void mor_trial_run(const mor_trial *trial, mor_candidate candidate, size_t cells,
                   mor_outcome *outcome)
{
    static const mor_model model = {
        .name = "selftest", .state_size = sizeof(scene), .define = define, .populate = populate};
    outcome->numbers.count = 0;
    outcome->seconds = 0;
    mor_error_clear(&outcome->error);
    mor_sim *sim = mor_sim_create(&model);
    if (!sim) {
        mor_report(&outcome->error, MOR_ERR_MEMORY, "not enough memory for a trial");
        return;
    }
    const bool on_device = candidate.backend && strcmp(candidate.backend, "cpu") != 0;
    const bool transforms = on_device || (candidate.backend && mor_has_transforms());
    *(scene *)sim->state = (scene){trial->scene, cells, trial->voxels,
                                   .method = transforms ? MOR_METHOD_FFT : MOR_METHOD_DIRECT};
    if (is_resident(sim->state))
        ((scene *)sim->state)->cells /= CELLS_A_LIVING_CELL;
    mor_sim_on_notice(sim, NULL, NULL);
    mor_sim_set(sim, "run.backend", candidate.backend ? candidate.backend : "cpu");
    mor_sim_set(sim, "run.device", mor_key_name(sim, "%d", candidate.device));
    mor_sim_set(sim, "run.precision", mor_precision_name(candidate.precision));
    /* PhysiCell's sweeps fuse their products where the processor can, and a device follows suit. */
    const bool is_portable = !candidate.backend && trial->scene != MOR_WITH_PROJECT;
    mor_sim_set(sim, "cpu.kernel", is_portable ? "portable" : "auto");
    /* A bath has its keys only if one of them is set, which a default does not do. */
    if (trial->scene == MOR_WITH_HUNTERS)
        mor_sim_set(sim, "field.c.permeability", "2");
    if (trial->key)
        mor_sim_set(sim, trial->key, trial->value);
    const mor_status status = carry_out(sim, outcome);
    if (status != MOR_OK)
        mor_report(&outcome->error, status, "%s", mor_sim_error(sim));
    else if (on_device && mor_error_status(&mor_sim_device(sim)->fft_fault) != MOR_OK)
        mor_report(&outcome->error, MOR_ERR_DEVICE, "%.300s; runs would take the direct method",
                   mor_sim_device(sim)->fft_fault.message);
    else if (on_device && (!mor_sim_device(sim)->has_done[trial->job] ||
                           (trial->scene == MOR_WITH_WALL && !sim->mechanics.plan.moves_exactly)))
        mor_report(&outcome->error, MOR_ERR_DEVICE, "the device was not given the job");
    mor_sim_destroy(sim);
}
