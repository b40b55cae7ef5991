/* Proliferation: cells on a cubic lattice grow, divide and push each other apart.
 *
 * At size = full this is benchmark A of Hesam et al. (2021), with the cell parameters of
 * BioDynaMo's GPU division test. Every cell divides in step 3, and not again by step 10, when the
 * small size has a gyration radius of 160.84 um. It is a benchmark, not a fit to any experiment.
 */
#include <morula/morula.h>

/* Under run.maths = portable this is the behaviour, and a device can keep the cells. */
MOR_BEHAVIOUR(grow_or_divide, (double rate, largest; mor_division division;), (double diameter;), {
    if (cell->diameter <= k->largest)
        cell->diameter =
            mor_sphere_diameter(mor_sphere_volume(cell->diameter) + k->rate * self->dt);
    else
        mor_self_divide(self, &k->division);
})

/* Otherwise the same rule takes a batch at a time, which is a little faster on a CPU. */
static void grow_or_divide_batch(mor_batch *cells, const void *context)
{
    const grow_or_divide_parameters *k = context;
    double *diameter = mor_batch_edit_real(cells, MOR_DIAMETER);
    for (size_t i = 0; i < cells->count; i++) {
        if (diameter[i] <= k->largest)
            diameter[i] = mor_sphere_diameter(mor_sphere_volume(diameter[i]) + k->rate * cells->dt);
        else
            mor_batch_divide(cells, i, &k->division);
    }
}

typedef struct proliferation {
    int64_t side;
    double spacing;
    grow_or_divide_parameters growth;
    int32_t type;
} proliferation;

static void define(mor_sim *sim, void *state)
{
    proliferation *model = state;
    grow_or_divide_parameters *growth = &model->growth;
    mor_population *cells = mor_sim_cells(sim);
    const bool full = mor_key_full_size(sim, "16^3 cells, or the published 64^3");
    mor_key_integer(sim, &model->side, "lattice.side", full ? 64 : 16, MOR_KEY_NON_NEGATIVE, "",
                    "cells along an edge");
    if (model->side > 100000)
        mor_key_reject(sim, "lattice.side", "the limit is 100000");
    mor_key_real(sim, &model->spacing, "lattice.spacing", 20, MOR_KEY_POSITIVE, "um",
                 "the distance between centres at the start");
    mor_key_real(sim, &growth->rate, "growth.rate", 5000, MOR_KEY_AMOUNT, "um^3/min",
                 "the rate at which a cell gains volume");
    mor_key_real(sim, &growth->largest, "division.diameter", 30.05, MOR_KEY_POSITIVE | MOR_KEY_LIVE,
                 "um", "the diameter above which a cell divides");
    mor_key_real(sim, &growth->division.spread, "division.spread", 0.1, MOR_KEY_FRACTION, "",
                 "how far the ratio of the two volumes strays from 1");
    mor_key_real(sim, &growth->division.share, "division.share", 0, MOR_KEY_NON_NEGATIVE, "",
                 "daughters start share * r + square * r^2 apart, for their mother's radius r");
    mor_key_real(sim, &growth->division.square, "division.square", 1.0 / 16, MOR_KEY_NON_NEGATIVE,
                 "1/um", "the factor of r^2 in division.share's distance");

    mor_key_defaults(sim, "view.colour = diameter; run.steps = 10; type.cell.diameter = 30; "
                          "mechanics.cutoff = contact; mechanics.adherence = 0.4");
    model->type = mor_type_add(cells, "cell");
    /* A starting cell has mass 1. */
    mor_key_default(sim, "mechanics.density", "%.17g",
                    1 / mor_sphere_volume(mor_type_diameter(cells, model->type)));

    const mor_cell_text_def text = {.text = &grow_or_divide, .parameters = growth};
    if (mor_sim_has_portable_maths(sim))
        mor_cell_behaviour_add(cells, &text);
    else
        mor_behaviour_add(cells, grow_or_divide_batch, growth);
    mor_series_add(sim, "births", mor_measure_births, cells);
    mor_series_add(sim, "total_volume", mor_measure_volume, cells);
    mor_series_add(sim, "mean_diameter", mor_measure_mean_diameter, cells);
    mor_series_add(sim, "gyration_radius", mor_measure_gyration_radius, cells);
}

static void populate(mor_sim *sim, void *state)
{
    const proliferation *model = state;
    mor_agents_arrange(mor_sim_cells(sim), model->type, (size_t)model->side, model->spacing,
                       (mor_vec3){0});
}

MOR_MAIN(.name = "proliferation",
         .about = "cells on a lattice grow, divide and push each other apart",
         .state_size = sizeof(proliferation), .define = define, .populate = populate)
