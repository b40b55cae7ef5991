/* Spheroid: a ball of tumour cells grows by division and loses old cells by apoptosis.
 *
 * Breitwieser et al. (2023) give only the outline and the full size. All rules and values are ours,
 * and it is no fit to any experiment. In 288 steps of an hour, 500 cells become about 5450, and the
 * ball widens from 149 to about 293 um.
 */
#include <morula/morula.h>

typedef struct spheroid {
    int64_t count;
    double ball, largest, growth, jitter, division_chance, death_chance, death_age, dose;
    mor_division division;
    mor_column age;
    int32_t type;
    double diameter; /* as last measured */
} spheroid;

static void live(mor_batch *cells, const void *context)
{
    const spheroid *model = context;
    double *diameter = mor_batch_edit_real(cells, MOR_DIAMETER);
    double *age = mor_batch_edit_real(cells, model->age);
    for (size_t i = 0; i < cells->count; i++) {
        mor_random random = mor_batch_random(cells, i);
        if (age[i] >= model->death_age && mor_random_chance(&random, model->death_chance)) {
            mor_batch_remove(cells, i);
            continue;
        }
        age[i]++;
        if (diameter[i] < model->largest)
            diameter[i] = mor_sphere_diameter(mor_sphere_volume(diameter[i]) + model->growth);
        else if (mor_random_chance(&random, model->division_chance))
            mor_batch_divide(cells, i, &model->division);
    }
}

static void succumb(mor_batch *cells, const void *context)
{
    for (size_t i = 0; i < cells->count; i++) {
        mor_random random = mor_batch_random(cells, i);
        if (mor_random_chance(&random, ((const spheroid *)context)->dose))
            mor_batch_remove(cells, i);
    }
}

static void give_dose(mor_sim *sim, void *state)
{
    mor_population_apply(mor_sim_cells(sim), succumb, state);
}

/* That of an even ball with the same gyration radius. */
static double ball_diameter(mor_sim *sim, void *state)
{
    return ((spheroid *)state)->diameter =
               2 * sqrt(5.0 / 3) * mor_measure_gyration_radius(sim, mor_sim_cells(sim));
}

static double packing(mor_sim *sim, void *state)
{
    const double ball = mor_sphere_volume(((const spheroid *)state)->diameter);
    return ball > 0 ? mor_measure_volume(sim, mor_sim_cells(sim)) / ball : 0;
}

static void define(mor_sim *sim, void *state)
{
    spheroid *model = state;
    mor_population *cells = mor_sim_cells(sim);
    const bool full = mor_key_full_size(
        sim, "500 cells at first, or enough to end near the published 10 million");
    mor_key_integer(sim, &model->count, "start.cells", full ? 920000 : 500, MOR_KEY_NON_NEGATIVE,
                    "", "the number of cells, placed at random in a ball");
    mor_key_real(sim, &model->ball, "start.diameter", round(150 * cbrt((double)model->count / 500)),
                 MOR_KEY_NON_NEGATIVE, "um", "the diameter of the starting ball");
    mor_key_real(sim, &model->growth, "growth.volume", 42, MOR_KEY_AMOUNT, "um^3",
                 "the volume gained in a step");
    mor_key_real(sim, &model->jitter, "jitter", 0.005, MOR_KEY_AMOUNT, "um",
                 "the longest random move along an axis");
    mor_key_real(sim, &model->largest, "division.diameter", 14, MOR_KEY_POSITIVE | MOR_KEY_LIVE,
                 "um", "the diameter at which a cell stops growing and may divide");
    mor_key_real(sim, &model->division_chance, "division.chance", 0.0215, MOR_KEY_CHANCE, "",
                 "the chance of dividing in a step");
    mor_key_real(sim, &model->death_chance, "death.chance", 0.033, MOR_KEY_CHANCE, "",
                 "the chance of dying in a step");
    mor_key_real(sim, &model->death_age, "death.age", 87, MOR_KEY_AMOUNT, "steps",
                 "the age from which a cell may die");
    mor_key_real(sim, &model->dose, "dose.kill", 0.5, MOR_KEY_CHANCE, "",
                 "the share of cells that a dose kills");
    mor_action_add(sim, "dose", "a drug kills the share dose.kill of the cells", give_dose, model);
    model->division = (mor_division){.spread = 0.1, .square = 1.0 / 16};

    /* With this mass, a substep moves a cell by a tenth of its force. */
    mor_key_defaults(sim, "run.steps = 288; view.colour = diameter; view.cut = 0.6; view.yaw = 40; "
                          "time.step = 60; mechanics.cutoff = contact; mechanics.substeps = 4; "
                          "mechanics.mass = 150; mechanics.max_step = 1");
    model->type = mor_type_add(cells, "cell");
    model->age =
        mor_column_add(cells, &(mor_column_def){.name = "age", .unit = "steps", .reset = true});
    mor_behaviour_add(cells, mor_jiggle, &model->jitter);
    mor_behaviour_add(cells, live, model);
    mor_series_add(sim, "births", mor_measure_births, cells);
    mor_series_add(sim, "deaths", mor_measure_deaths, cells);
    mor_series_add(sim, "diameter", ball_diameter, model);
    mor_series_add(sim, "packing", packing, model);
}

static void place(mor_batch *cells, const void *context)
{
    const spheroid *model = context;
    double *diameter = mor_batch_edit_real(cells, MOR_DIAMETER);
    for (size_t i = 0; i < cells->count; i++) {
        mor_random random = mor_batch_random(cells, i);
        mor_vec3 at;
        do
            at = mor_random_in_cube(&random, 1);
        while (mor_vec3_dot(at, at) > 1);
        mor_batch_move(cells, i, mor_vec3_scale(at, model->ball / 2));
        diameter[i] = model->largest * cbrt(mor_random_uniform(&random, 0.5, 1));
    }
}

static void populate(mor_sim *sim, void *state)
{
    const spheroid *model = state;
    mor_agents_add(mor_sim_cells(sim), model->type, (size_t)model->count);
    mor_population_apply(mor_sim_cells(sim), place, model);
}

MOR_MAIN(.name = "spheroid",
         .about = "a ball of tumour cells grows by division and loses cells by apoptosis",
         .state_size = sizeof(spheroid), .define = define, .populate = populate)
