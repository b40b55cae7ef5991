/* Neuron: a pyramidal cell grows an apical dendrite and three basal ones, guided by static cues.
 *
 * The rules and values are those of BioDynaMo's pyramidal cell demo. Open space, the mechanics'
 * fixed weights and the full size's grid are ours. After 500 steps a neuron has about 1800
 * cylinders. It is not validated against experiment. From an SWC file, every apical tip is a trunk.
 */
#include <morula/morula.h>

typedef struct dendrite {
    mor_guidance guidance;
    double thinnest, advance, taper, branching, cue_z;
} dendrite;

typedef struct neuron {
    int64_t count;
    double pitch, longest;
    dendrite basal, apical;
    mor_offshoot side, fork, piece;
    mor_population *neurites;
    mor_column is_side;
} neuron;

static void mark_side(mor_birth *birth, const void *model)
{
    mor_birth_int(birth, ((const neuron *)model)->is_side)[birth->daughter] = true;
}

static void grow(mor_batch *parts, const void *context)
{
    const neuron *model = context;
    const int32_t *daughters = mor_batch_int(parts, MOR_DAUGHTERS);
    const int32_t *is_side = mor_batch_int(parts, model->is_side);
    for (size_t i = 0; i < parts->count; i++) {
        const bool apical = parts->type[i] == MOR_APICAL_DENDRITE, tip = daughters[i] == 0;
        const dendrite *kind = apical ? &model->apical : &model->basal;
        if (parts->diameter[i] <= kind->thinnest ||
            !(apical || (tip && parts->type[i] == MOR_BASAL_DENDRITE)))
            continue;
        mor_batch_edit_real(parts, MOR_DIAMETER)[i] = fmax(0, parts->diameter[i] - kind->taper);
        if (!tip)
            continue;
        mor_random random = mor_batch_random(parts, i);
        /* A cue is a Gaussian in z, whose gradient points to its centre. */
        mor_neurite_steer(parts, i, &kind->guidance, (mor_vec3){0, 0, kind->cue_z - parts->z[i]},
                          kind->advance, &random);
        const bool branches = !is_side[i] && mor_random_chance(&random, kind->branching);
        if (branches && apical)
            mor_neurite_branch(parts, i, &model->side);
        else if (branches)
            mor_neurite_bifurcate(parts, i, &model->fork);
        else if (mor_vec3_length(mor_neurite_axis(parts, i)) > model->longest)
            mor_neurite_split(parts, i, &model->piece);
    }
}

/* A series: the sum of one quantity over the cylinders of one type. */
typedef struct quantity {
    const char *name;
    int32_t type;
    enum { TIPS, SIDE_TIPS, TRUNK_TIPS, TRUNK_TIP_Z, LENGTH } of;
    const neuron *model;
} quantity;

MOR_WIDE static void add_up(mor_batch *parts, double *values, const void *context)
{
    const quantity ask = *(const quantity *)context;
    const int32_t *daughters = mor_batch_int(parts, MOR_DAUGHTERS), *types = parts->type;
    const int32_t *is_side = mor_batch_int(parts, ask.model->is_side);
    const size_t count = parts->count;
    const double *x = mor_batch_real(parts, MOR_START_X),
                 *y = mor_batch_real(parts, MOR_START_X + 1),
                 *z = mor_batch_real(parts, MOR_START_X + 2);
    for (size_t i = 0; ask.of == LENGTH && i < count; i++) {
        const double length =
            mor_vec3_length((mor_vec3){parts->x[i] - x[i], parts->y[i] - y[i], parts->z[i] - z[i]});
        values[i] = ((ask.type == MOR_EVERY_TYPE) | (types[i] == ask.type)) ? length : 0;
    }
    for (size_t i = 0; ask.of != LENGTH && i < count; i++)
        values[i] = ((ask.type == MOR_EVERY_TYPE) | (types[i] == ask.type)) & (daughters[i] == 0) &
                    ((ask.of == TIPS) | (is_side[i] == (ask.of == SIDE_TIPS)));
    for (size_t i = 0; ask.of == TRUNK_TIP_Z && i < count; i++)
        values[i] = values[i] > 0 ? parts->z[i] : 0;
}

static double trunk_tip_z(mor_sim *sim, void *state)
{
    const neuron *model = state;
    const quantity z = {"", MOR_APICAL_DENDRITE, TRUNK_TIP_Z, model},
                   tips = {"", MOR_APICAL_DENDRITE, TRUNK_TIPS, model};
    return mor_population_reduce(model->neurites, add_up, &z).sum /
           fmax(1, mor_population_reduce(model->neurites, add_up, &tips).sum);
}

static void define_series(mor_sim *sim, neuron *model)
{
    const quantity all[] = {{"side_branches", MOR_APICAL_DENDRITE, SIDE_TIPS, model},
                            {"basal_tips", MOR_BASAL_DENDRITE, TIPS, model},
                            {"apical_length", MOR_APICAL_DENDRITE, LENGTH, model},
                            {"basal_length", MOR_BASAL_DENDRITE, LENGTH, model}};
    quantity *kept = mor_sim_alloc(sim, sizeof all);
    mor_series_add(sim, "elements", mor_measure_count, model->neurites);
    for (size_t i = 0; kept && i < sizeof all / sizeof *all; i++) {
        kept[i] = all[i];
        mor_series_add_term(sim, all[i].name, model->neurites, add_up, &kept[i]);
    }
    mor_series_add(sim, "trunk_tip_z", trunk_tip_z, model);
}

static void define_dendrite(mor_sim *sim, dendrite *kind, const char *name, dendrite usual)
{
#define KEY(member, leaf, flags, unit, help)                                                   \
    mor_key_real(sim, &kind->member, mor_key_name(sim, "%s." leaf, name), usual.member, flags, \
                 unit, help)
    KEY(thinnest, "thinnest", MOR_KEY_AMOUNT, "um", "a tip grows while it is wider than this");
    KEY(advance, "advance", MOR_KEY_AMOUNT, "um", "how far a tip grows in a step");
    KEY(taper, "taper", MOR_KEY_AMOUNT, "um", "diameter lost in a step");
    KEY(branching, "branching", MOR_KEY_CHANCE, "", "a tip's chance of branching in a step");
    KEY(cue_z, "cue_z", MOR_KEY_LIVE, "um", "the centre of its cue");
    KEY(guidance.axis, "axis_weight", MOR_KEY_AMOUNT, "",
        "the weight of a tip's old direction in its new one");
    KEY(guidance.noise, "noise_weight", MOR_KEY_AMOUNT, "", "the weight of a random direction");
    KEY(guidance.cue, "cue_weight", MOR_KEY_LIVE, "", "the weight of the cue's direction");
}

static void define(mor_sim *sim, void *state)
{
    neuron *model = state;
    const bool full = mor_key_full_size(
        sim, "one neuron, or enough to end near the published 9 million cylinders");
    mor_key_integer(sim, &model->count, "neurons.count", full ? 5000 : 1, MOR_KEY_NON_NEGATIVE, "",
                    "the number of neurons, on a square grid");
    mor_key_real(sim, &model->pitch, "neurons.pitch", 100, MOR_KEY_POSITIVE, "um",
                 "the spacing of the neurons' grid");
    define_dendrite(sim, &model->apical, "apical",
                    (dendrite){{4, 0.3, 0.06}, 0.575, 1, 0.00071, 0.038, 450});
    define_dendrite(sim, &model->basal, "basal",
                    (dendrite){{6, 0.4, 0.03}, 0.75, 0.5, 0.00085, 0.006, -250});
    model->side = (mor_offshoot){.share = 0.5, .length = 1, .rule = mark_side, .context = model};
    model->fork = (mor_offshoot){.length = 1};
    model->piece = (mor_offshoot){.share = 0.9};
    mor_key_real(sim, &model->side.diameter, "apical.side_diameter", 0.65,
                 MOR_KEY_POSITIVE | MOR_KEY_LIVE, "um", "the diameter of a new side branch");
    mor_key_real(sim, &model->fork.angle, "basal.fork_angle", MOR_PI / 6, MOR_KEY_LIVE, "rad",
                 "the angle between the axis and each new branch");
    mor_key_real(sim, &model->longest, "neurites.longest", 2, MOR_KEY_POSITIVE | MOR_KEY_LIVE, "um",
                 "the length above which a tip splits");
    mor_key_defaults(sim, "view.pitch = 8; view.size = 2; run.steps = 500");
    mor_type_add(mor_sim_cells(sim), "cell");
    model->neurites = mor_neurites_add(sim);
    model->is_side = mor_column_add(
        model->neurites, &(mor_column_def){.name = "is_side", .kind = MOR_INT, .unseen = true});
    mor_behaviour_add(model->neurites, grow, model);
    define_series(sim, model);
}

/* The somata are the latest agents. */
static void sprout(mor_sim *sim, size_t somata)
{
    static const mor_root roots[] = {{MOR_APICAL_DENDRITE, {0, 0, 1}, 1, 1},
                                     {MOR_BASAL_DENDRITE, {0, 0, -1}, 1, 1},
                                     {MOR_BASAL_DENDRITE, {0, 0.6, -0.8}, 1, 1},
                                     {MOR_BASAL_DENDRITE, {0.3, -0.6, -0.8}, 1, 1}};
    const uint64_t end = mor_sim_next_id(sim);
    for (uint64_t id = end - somata; id < end; id++)
        for (int k = 0; k < 4; k++)
            mor_neurite_sprout(sim, id, &roots[k]);
}

/* Cells from a table become somata too. */
static void prepare(mor_sim *sim, void *state)
{
    if (mor_sim_dimensions(sim) != 3)
        mor_key_reject(sim, "space.dimensions", "this model grows along z");
    if (mor_population_count(((const neuron *)state)->neurites) == 0)
        sprout(sim, mor_population_count(mor_sim_cells(sim)));
}

static void populate(mor_sim *sim, void *state)
{
    const neuron *model = state;
    mor_population *somata = mor_sim_cells(sim);
    const size_t count = (size_t)model->count, side = (size_t)ceil(sqrt((double)count));
    const size_t first_row = mor_population_rows(somata);
    const uint64_t first_id = mor_sim_next_id(sim);
    if (mor_agents_add(somata, 0, count) != MOR_OK)
        return;
    double *x = mor_column_edit_real(somata, MOR_X), *y = mor_column_edit_real(somata, MOR_Y);
    for (size_t row = first_row; row < mor_population_rows(somata); row++) {
        const uint64_t k = mor_column_u64(somata, MOR_ID)[row] - first_id, line = k / side;
        x[row] = (double)(k % side) * model->pitch;
        y[row] = (double)line * model->pitch;
    }
    sprout(sim, count);
}

MOR_MAIN(.name = "neuron", .about = "pyramidal cells grow dendrites, guided by cues",
         .state_size = sizeof(neuron), .define = define, .prepare = prepare, .populate = populate)
