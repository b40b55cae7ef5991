/* Sorting: two mixed cell types separate, because like cells adhere more strongly than unlike ones.
 *
 * The full size is from Breitwieser et al. (2023), who list no parameters, so all rules and values
 * are ours. The share of contacts that join like cells rises from 0.5 to about 0.95 in 1000 steps.
 * It is a benchmark, not a fit to any experiment.
 */
#include <morula/morula.h>

MOR_FORCE_LAW(differential_adhesion, {
    const real adhesion = pair.a.type == pair.b.type ? pair.k[0] : pair.k[1];
    return pair.repulsion * pair.overlap -
           pair.attraction * adhesion * sqrt(pair.reduced_radius * pair.overlap);
})

typedef struct sorting {
    int64_t side;
    double spacing, jitter, adhesion[2];
    mor_neighbourhood *of_type[2];
    double like, unlike; /* ends of contacts, as last measured */
} sorting;

static void count_contacts(mor_batch *cells, double *values, const sorting *model, int32_t from,
                           int32_t to)
{
    bool asks[MOR_BATCH_ROWS];
    for (size_t i = 0; i < cells->count; i++)
        asks[i] = cells->type[i] == from;
    mor_batch_count_neighbours(cells, model->of_type[to], asks, values);
}

static void like_contacts(mor_batch *cells, double *values, const void *model)
{
    count_contacts(cells, values, model, 0, 0);
    count_contacts(cells, values, model, 1, 1);
}

static void unlike_contacts(mor_batch *cells, double *values, const void *model)
{
    count_contacts(cells, values, model, 0, 1);
}

static double like_fraction(mor_sim *sim, void *state)
{
    sorting *model = state;
    model->like = mor_population_reduce(mor_sim_cells(sim), like_contacts, model).sum;
    model->unlike = 2 * mor_population_reduce(mor_sim_cells(sim), unlike_contacts, model).sum;
    return model->like / fmax(1, model->like + model->unlike);
}

static double contacts_per_cell(mor_sim *sim, void *state)
{
    const sorting *model = state;
    return (model->like + model->unlike) / fmax(1, mor_measure_count(sim, mor_sim_cells(sim)));
}

static void define(mor_sim *sim, void *state)
{
    sorting *model = state;
    mor_population *cells = mor_sim_cells(sim);
    const bool full = mor_key_full_size(sim, "16^3 cells, or the published 26.8 million");
    double contact;
    mor_key_integer(sim, &model->side, "lattice.side", full ? 299 : 16, MOR_KEY_POSITIVE, "",
                    "cells along an edge");
    mor_key_real(sim, &model->spacing, "lattice.spacing", 11, MOR_KEY_POSITIVE, "um",
                 "the distance between centres at the start");
    mor_key_real(sim, &model->jitter, "jitter", 0.8, MOR_KEY_AMOUNT, "um",
                 "the longest random move along an axis");
    mor_key_real(sim, &model->adhesion[0], "adhesion.like", 2, MOR_KEY_AMOUNT, "",
                 "multiplies mechanics.attraction within a type");
    mor_key_real(sim, &model->adhesion[1], "adhesion.unlike", 1, MOR_KEY_AMOUNT, "",
                 "multiplies mechanics.attraction between the types");
    mor_key_real(sim, &contact, "contact.distance", 13, MOR_KEY_POSITIVE, "um",
                 "closer cells count as a contact");

    const double box = (double)model->side * model->spacing;
    mor_key_defaults(sim,
                     "run.steps = %s; time.step = 0.05; mechanics.mass = 1; "
                     "mechanics.cutoff = contact; space.boundary = periodic; space.min = 0,0,0; "
                     "space.max = %.17g,%.17g,%.17g",
                     full ? "500" : "1000", box, box, box);
    for (int k = 0; k < 2; k++)
        model->of_type[k] = mor_neighbourhood_add_where(cells, contact, MOR_TYPE,
                                                        mor_type_add(cells, k ? "1" : "0"));
    mor_law_set(sim, &(mor_law_def){.law = &differential_adhesion,
                                    .parameters = model->adhesion,
                                    .parameter_count = 2});
    mor_behaviour_add(cells, mor_jiggle, &model->jitter);
    mor_series_add(sim, "like_fraction", like_fraction, model);
    mor_series_add(sim, "contacts_per_cell", contacts_per_cell, model);
}

static void prepare(mor_sim *sim, void *state)
{
    if (mor_type_name(mor_sim_cells(sim), 2))
        mor_key_reject(sim, "input.agents", "each type must be 0 or 1, not '%s'",
                       mor_type_name(mor_sim_cells(sim), 2));
}

static void toss_types(mor_batch *cells, const void *population)
{
    for (size_t i = 0; i < cells->count; i++) {
        mor_random random = mor_batch_random(cells, i);
        const int32_t type = mor_batch_edit_int(cells, MOR_TYPE)[i] =
            mor_random_chance(&random, 0.5);
        mor_batch_edit_real(cells, MOR_DIAMETER)[i] = mor_type_diameter(population, type);
    }
}

static void populate(mor_sim *sim, void *state)
{
    const sorting *model = state;
    mor_population *cells = mor_sim_cells(sim);
    mor_agents_arrange(cells, 0, (size_t)model->side, model->spacing, (mor_vec3){0});
    mor_population_apply(cells, toss_types, cells);
}

MOR_MAIN(.name = "sorting", .about = "two mixed cell types separate by differential adhesion",
         .state_size = sizeof(sorting), .define = define, .prepare = prepare, .populate = populate)
