/* Scratch: a layer of PC-3 cells closes a wound by crawling, pushing and dividing.
 *
 * A cell waits in G1, for longer where it is crowded. It then doubles its volume through S, G2 and
 * M, and divides into two cells in G1. Cells that touch push each other apart, and reach a
 * margin beyond their bodies. All start in G1, and crawl and push only as they recover from the
 * scratching, which gives the lag of the first hours. The layer goes on beyond the field of view,
 * so that is periodic.
 *
 * The keys marked as fitted, and the margin and mass of the mechanics, have the values that
 * examples/fitting/scratch.py finds for the wells of 12,000, 16,000 and 20,000 cells of Jin et al.
 * (2016), Journal of Theoretical Biology 390:136.
 */
#include <morula/morula.h>

#define WIDTH 1900.0
#define HEIGHT 1430.0

typedef struct scratch {
    int64_t count;
    double gap, diameter, phases, entry, crowding, speed, persistence, recovery;
    int32_t g1;
} scratch;

static void in_wound(mor_batch *cells, double *values, const void *context)
{
    for (size_t i = 0; i < cells->count; i++)
        values[i] = fabs(cells->x[i] - WIDTH / 2) < ((const scratch *)context)->gap / 2;
}

static void define(mor_sim *sim, void *state)
{
    scratch *model = state;
    const unsigned positive = MOR_KEY_POSITIVE;
    mor_key_integer(sim, &model->count, "start.cells", 1000, MOR_KEY_NON_NEGATIVE, "",
                    "the number of cells on both sides of the wound, unless --agents gives them");
    mor_key_real(sim, &model->gap, "start.gap", 700, MOR_KEY_NON_NEGATIVE, "um",
                 "the width of the wound");
    if (model->gap > WIDTH)
        mor_key_reject(sim, "start.gap", "the field of view is %g um wide", WIDTH);
    mor_key_real(sim, &model->diameter, "cell.diameter", 24, positive, "um",
                 "the diameter of a newborn cell");
    mor_key_real(sim, &model->recovery, "cell.recovery", 552, positive, "min",
                 "fitted: the time at which cells crawl and push half as well as they will");
    mor_key_real(sim, &model->phases, "cycle.s_to_m", 541, positive, "min",
                 "fitted: the length of S, G2 and M");
    mor_key_real(sim, &model->entry, "cycle.entry", 0.00146, positive, "1/min",
                 "fitted: the rate of leaving G1 when alone");
    mor_key_real(sim, &model->crowding, "cycle.contacts", 4.13, positive, "",
                 "fitted: the contacts that halve cycle.entry");
    mor_key_real(sim, &model->speed, "cell.speed", 0.609, MOR_KEY_NON_NEGATIVE, "um/min",
                 "fitted: the speed of crawling");
    mor_key_real(sim, &model->persistence, "cell.persistence", 30, positive, "min",
                 "how long a cell keeps its direction");

    mor_key_defaults(sim,
                     "run.until = 48 h; time.step = 3; space.dimensions = 2; space.min = 0,0; "
                     "space.max = %g,%g; space.boundary = periodic; mechanics.cutoff = contact; "
                     "mechanics.attraction = 0; mechanics.mass = 18.9; mechanics.margin = 7.09; "
                     "mechanics.substeps = 2",
                     WIDTH, HEIGHT);
    /* A cell of a table has the type `cell` unless it is given another, so that stands for G1. */
    static const char *const names[] = {"cell", "cycling"};
    for (int k = 0; k < 2; k++)
        mor_key_defaults(
            sim, "type.%s.diameter = %.17g; type.%s.persistence = %.17g; type.%s.repulsion = 0",
            names[k], model->diameter, names[k], model->persistence, names[k]);
    mor_key_defaults(sim,
                     "type.cycling.growth = %.17g; type.cycling.division_diameter = %.17g; "
                     "type.cycling.divides_into = cell; type.cell.transform.cycling = %.17g",
                     mor_sphere_volume(model->diameter) / model->phases, model->diameter * cbrt(2),
                     model->entry);
    mor_phenotypes_add(sim);
    mor_rule_add(sim, &(mor_rule_def){"cell", "contact with live cell", "transform to cycling",
                                      .half_max = model->crowding, .power = 2});
    for (int k = 0; k < 2; k++) {
        mor_rule_def rule = {.type = names[k],
                             .signal = "time",
                             .behaviour = "migration speed",
                             .increases = true,
                             .saturation = model->speed,
                             .half_max = model->recovery,
                             .power = 4};
        mor_rule_add(sim, &rule);
        rule.behaviour = "cell-cell repulsion";
        rule.saturation = 10; /* at which the force is that of the mechanics keys */
        mor_rule_add(sim, &rule);
    }
    model->g1 = mor_type_add(mor_sim_cells(sim), "cell");
    mor_series_add_term(sim, "cells_in_wound", mor_sim_cells(sim), in_wound, model);
    mor_series_add_census(sim);
}

static void place(mor_batch *cells, const void *context)
{
    const double side = (WIDTH - ((const scratch *)context)->gap) / 2;
    for (size_t i = 0; i < cells->count; i++) {
        mor_random random = mor_batch_random(cells, i);
        const double x = mor_random_uniform(&random, -side, side);
        mor_batch_move(
            cells, i, (mor_vec3){x < 0 ? WIDTH + x : x, mor_random_uniform(&random, 0, HEIGHT), 0});
    }
}

static void populate(mor_sim *sim, void *state)
{
    const scratch *model = state;
    mor_agents_add(mor_sim_cells(sim), model->g1, (size_t)model->count);
    mor_population_apply(mor_sim_cells(sim), place, model);
}

MOR_MAIN(.name = "scratch", .about = "a layer of cells closes a wound by crawling and dividing",
         .state_size = sizeof(scratch), .define = define, .populate = populate)
