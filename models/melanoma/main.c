/* Melanoma: a spheroid of the line WM983b outgrows its nutrient, arrests inside, and dies at its
 * core.
 *
 * A cell waits in G1 for a time that is longer where the nutrient is low. It then doubles its
 * volume through S, G2 and M, and divides into two cells in G1. A starved cell dies, and its body
 * shrinks away. Time 0 is day 4 after seeding.
 *
 * The keys marked as fitted were fitted by examples/fitting/melanoma.py to the
 * spheroids of 5,000 cells of Browning et al. (2021), eLife 10:e73020.
 */
#include "melanoma.h"

/* The Hill power with which arrest and death set in as the nutrient falls. */
#define STEEPNESS 10

static double amount(mor_sim *sim, const char *name, double usual, const char *unit,
                     const char *help)
{
    double *value = mor_sim_alloc(sim, sizeof *value);
    if (value)
        mor_key_real(sim, value, name, usual, MOR_KEY_POSITIVE, unit, help);
    return value ? *value : usual;
}

static void define_cells(mor_sim *sim, melanoma *model)
{
    model->diameter = amount(sim, "cell.diameter", 18, "um", "the diameter of a newborn cell");
    const double phases = amount(sim, "cycle.s_to_m", 720, "min", "the length of S, G2 and M");
    const double entry = amount(sim, "cycle.entry", 0.000431, "1/min",
                                "fitted: the rate of leaving G1 when well fed");
    const double arrest =
        amount(sim, "cycle.arrest", 0.0829, "", "fitted: the nutrient that halves cycle.entry");
    const double uptake = amount(sim, "nutrient.uptake", 39.6, "1/min",
                                 "fitted: the rate of uptake in a living cell's volume");
    const double starved =
        amount(sim, "death.level", 0.0479, "", "fitted: the nutrient below which cells die");
    const double death =
        amount(sim, "death.rate", 0.000246, "1/min", "fitted: the death rate of starved cells");
    const double body =
        amount(sim, "death.duration", 14400, "min", "how long a dead cell stays, shrinking");

    static const char *const names[] = {"g1", "cycling"};
    for (int k = 0; k < 2; k++)
        mor_key_defaults(sim,
                         "type.%s.diameter = %.17g; type.%s.uptake.nutrient = %.17g; "
                         "type.%s.necrosis = %.17g; type.%s.dead_duration = %.17g",
                         names[k], model->diameter, names[k], uptake, names[k], death, names[k],
                         body);
    mor_key_defaults(sim,
                     "type.cycling.growth = %.17g; type.cycling.division_diameter = %.17g; "
                     "type.cycling.divides_into = g1",
                     mor_sphere_volume(model->diameter) / phases, model->diameter * cbrt(2));
    mor_phenotypes_add(sim);
    mor_rule_add(sim, &(mor_rule_def){"g1", "nutrient", "transform to cycling", .increases = true,
                                      .saturation = entry, .half_max = arrest, .power = STEEPNESS});
    for (int k = 0; k < 2; k++)
        mor_rule_add(sim, &(mor_rule_def){names[k], "nutrient", "necrosis", .half_max = starved,
                                          .power = STEEPNESS});
    model->g1 = mor_type_add(mor_sim_cells(sim), "g1");
    model->cycling = mor_type_add(mor_sim_cells(sim), "cycling");
    model->dead = mor_dead_column(mor_sim_cells(sim));
}

static void define(mor_sim *sim, void *state)
{
    melanoma *model = state;
    model->start_radius =
        amount(sim, "start.radius", 199, "um",
               "the radius on day 4; 199 for 5,000 cells seeded, and 244 for 10,000");
    mor_key_defaults(sim, "run.until = 17 d; time.step = 60; space.min = -600,-600,-600; "
                          "space.max = 600,600,600; mechanics.cutoff = contact; "
                          "mechanics.attraction = 1.5; mechanics.mass = 60; "
                          "mechanics.substeps = 10; view.cut = 0.5; view.yaw = 40");
    /* The nutrient diffuses as oxygen does, and counts in shares of its level in fresh medium. It
     * comes in through the faces as it would through 4 mm of still medium, so a larger spheroid has
     * less at its surface. */
    mor_key_defaults(sim, "field.nutrient.permeability = 30; field.nutrient.bath = 1");
    mor_field_def nutrient = mor_field_def_default();
    nutrient.name = "nutrient";
    nutrient.diffusion = 120000;
    nutrient.spacing = 30;
    nutrient.initial = 1;
    nutrient.deposit = MOR_DEPOSIT_DURING;
    mor_field_add(sim, &nutrient);
    define_cells(sim, model);
    mor_series_add(sim, "outer_radius", measure_radii, model);
    mor_series_add(sim, "arrested_radius", mor_measure_value, &model->arrested_radius);
    mor_series_add(sim, "necrotic_radius", mor_measure_value, &model->necrotic_radius);
    mor_series_add_census(sim);
}

/* Half of the cells start in G1, and the others anywhere in S, G2 or M. */
static void place(mor_batch *cells, const void *context)
{
    const melanoma *model = context;
    for (size_t i = 0; i < cells->count; i++) {
        mor_random random = mor_batch_random(cells, i);
        const double radius = model->start_radius * cbrt(mor_random_uniform(&random, 0, 1));
        mor_batch_move(cells, i, mor_vec3_scale(mor_random_direction(&random), radius));
        const double grown = mor_random_uniform(&random, -1, 1);
        mor_batch_edit_int(cells, MOR_TYPE)[i] = grown > 0 ? model->cycling : model->g1;
        mor_batch_edit_real(cells, MOR_DIAMETER)[i] = model->diameter * cbrt(1 + fmax(grown, 0));
    }
}

static void populate(mor_sim *sim, void *state)
{
    const melanoma *model = state;
    mor_vec3 min, max;
    if (mor_sim_bounds(sim, &min, &max) &&
        model->start_radius >
            fmin(fmin(fmin(max.x, -min.x), fmin(max.y, -min.y)), fmin(max.z, -min.z))) {
        mor_key_reject(sim, "start.radius", "the ball must fit between space.min and space.max");
        return;
    }
    const double count = mor_sphere_volume(2 * model->start_radius) * start_density(model);
    mor_agents_add(mor_sim_cells(sim), model->g1, (size_t)fmin(round(count), 1e15));
    mor_population_apply(mor_sim_cells(sim), place, model);
}

MOR_MAIN(.name = "melanoma",
         .about = "a melanoma spheroid arrests and dies inside as it outgrows its nutrient",
         .state_size = sizeof(melanoma), .define = define, .populate = populate)
