/* Cells wander, divide where they have room, and die of old age. They fill their box. */
#include <morula/morula.h>

typedef struct model {
    double lifespan, division, motility;
    int32_t type;
    mor_column age;
    mor_neighbourhood *near;
} model;

/* A behaviour: it runs on many threads at once, each with a batch of cells. */
static void live(mor_batch *cells, const void *context)
{
    const model *own = context;
    double *age = mor_batch_edit_real(cells, own->age);
    double *diameter = mor_batch_edit_real(cells, MOR_DIAMETER);
    const double regrowth = 1 - exp(-cells->dt / 10);
    const double chance = 1 - exp(-own->division * cells->dt);
    /* A stride grows as the root of the step, so the spread is the same at any step. */
    const double stride = sqrt(2 * cells->dimensions * own->motility * cells->dt);
    for (size_t i = 0; i < cells->count; i++) {
        mor_random random = mor_batch_random(cells, i);
        mor_batch_move(cells, i, mor_vec3_scale(mor_random_direction(&random), stride));
        age[i] += cells->dt;
        diameter[i] += (10 - diameter[i]) * regrowth;
        if (age[i] > own->lifespan)
            mor_batch_remove(cells, i);
        else if (mor_random_chance(&random, chance) &&
                 mor_batch_neighbours(cells, i, own->near).count < 6)
            mor_batch_divide(cells, i, NULL);
    }
}

/* Declares keys, columns, behaviours and series. A live key can be steered during a run. */
static void define(mor_sim *sim, void *state)
{
    model *own = state;
    mor_population *cells = mor_sim_cells(sim);
    mor_key_default(sim, "edition", "2");
    mor_key_real(sim, &own->lifespan, "lifespan", 60, MOR_KEY_POSITIVE, "min", "of a cell");
    mor_key_real(sim, &own->division, "division", 0.05, MOR_KEY_NON_NEGATIVE | MOR_KEY_LIVE,
                 "1/min", "the rate of a cell that has room");
    mor_key_real(sim, &own->motility, "motility", 0.2, MOR_KEY_AMOUNT, "um^2/min",
                 "the diffusion coefficient of a cell");
    mor_key_default(sim, "run.steps", "200");
    mor_key_default(sim, "time.step", "1");
    mor_key_default(sim, "space.boundary", "closed");
    mor_key_default(sim, "space.min", "0,0,0");
    mor_key_default(sim, "space.max", "200,200,200");
    mor_key_default(sim, "view.colour", "age");

    own->type = mor_type_add(cells, "cell");
    own->age = mor_column_add(cells, &(mor_column_def){.name = "age", .reset = true});
    own->near = mor_neighbourhood_add(cells, 15);

    mor_behaviour_add(cells, live, own);

    mor_series_add(sim, "deaths", mor_measure_deaths, cells);
}

/* Adds the first cells, unless --agents gives them. */
static void populate(mor_sim *sim, void *state)
{
    const model *own = state;
    mor_agents_scatter(mor_sim_cells(sim), own->type, 100);
}

int main(int argc, char **argv)
{
    const mor_model about = {.name = "own_model",
                             .about = "cells that wander, divide and age",
                             .state_size = sizeof(model),
                             .define = define,
                             .populate = populate};
    return mor_main(argc, argv, &about);
}
