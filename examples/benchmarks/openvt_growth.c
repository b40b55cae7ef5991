/* OpenVT's growing monolayer, as in https://github.com/rheiland/PhysiCell_monolayer.
 *
 * A disc gains area at a steady rate, and divides into two of half the area at a size that is drawn
 * at its birth. It waits while its neighbours cover too much of its area or of its outline.
 * openvt_growth.ini holds the keys of the mechanics.
 */
#include <morula/morula.h>

static const double pi = 3.14159265358979323846;

/* Sizes are areas over that of the first cell, which has this diameter in um. */
static const double first_diameter = 10;
static const double mean_final_size = 2, final_size_deviation = 0.4;
/* The search for neighbours must reach the largest cell, so no size is drawn beyond 5 deviations.
 */
static const double largest_size = 4;

/* This is the built-in quadratic law without its adhesion. */
MOR_FORCE_LAW(quadratic_repulsion, {
    const real share = pair.overlap / (pair.a.radius + pair.b.radius);
    return pair.repulsion * share * share;
})

typedef struct monolayer {
    double cycle, beta, gamma;
    mor_column final_size, free_area, free_outline;
    mor_neighbourhood *near;
    mor_population *cells;
} monolayer;

static double draw_final_size(mor_random *random)
{
    for (;;) {
        const double size = mean_final_size + final_size_deviation * mor_random_normal(random);
        if (size > 0 && size < largest_size)
            return size;
    }
}

/* Each neighbour cuts off the segment beyond the chord that the two circles share. The benchmark
 * takes the length of that chord as the outline that is lost. */
static void measure_freedom(mor_batch *cells, const void *context)
{
    const monolayer *model = context;
    const double *diameters = mor_column_real(model->cells, MOR_DIAMETER);
    double *free_area = mor_batch_edit_real(cells, model->free_area);
    double *free_outline = mor_batch_edit_real(cells, model->free_outline);
    for (size_t i = 0; i < cells->count; i++) {
        const mor_neighbours near = mor_batch_neighbours(cells, i, model->near);
        const double own = cells->diameter[i] / 2;
        double segments = 0, chords = 0;
        for (size_t k = 0; k < near.count; k++) {
            const double other = diameters[near.at[k].row] / 2, apart = near.at[k].distance;
            if (apart >= own + other || apart == 0)
                continue;
            const double to_chord = (apart * apart + own * own - other * other) / (2 * apart);
            const double cosine = fmax(-1, fmin(1, to_chord / own));
            const double sine = sqrt(1 - cosine * cosine);
            segments += acos(cosine) - cosine * sine;
            chords += sine;
        }
        free_area[i] = fmax(0, 1 - segments / pi);
        free_outline[i] = fmax(0, 1 - chords / pi);
    }
}

/* The two discs just touch, along a random line through their mother's centre. */
static void halve(mor_birth *birth, const void *context)
{
    const monolayer *model = context;
    const double diameter = birth->diameter[birth->mother] / sqrt(2);
    const mor_vec3 line = mor_random_direction(&birth->random);
    const size_t rows[] = {birth->mother, birth->daughter};
    for (int k = 0; k < 2; k++) {
        birth->diameter[rows[k]] = diameter;
        birth->x[rows[k]] += (k - 0.5) * diameter * line.x;
        birth->y[rows[k]] += (k - 0.5) * diameter * line.y;
        mor_birth_real(birth, model->final_size)[rows[k]] = draw_final_size(&birth->random);
    }
}

static void grow(mor_batch *cells, const void *context)
{
    const monolayer *model = context;
    const double *free_area = mor_batch_real(cells, model->free_area);
    const double *free_outline = mor_batch_real(cells, model->free_outline);
    const double *final_size = mor_batch_real(cells, model->final_size);
    double *diameter = mor_batch_edit_real(cells, MOR_DIAMETER);
    for (size_t i = 0; i < cells->count; i++) {
        if (free_area[i] < model->beta || free_outline[i] < model->gamma)
            continue;
        const double width = diameter[i] / first_diameter;
        const double size = width * width + cells->dt / model->cycle;
        diameter[i] = first_diameter * sqrt(size);
        if (size >= final_size[i])
            mor_batch_spawn(cells, i, halve, model);
    }
}

static void define(mor_sim *sim, void *state)
{
    monolayer *model = state;
    mor_population *cells = model->cells = mor_sim_cells(sim);
    mor_key_real(sim, &model->cycle, "cycle", 443.5, MOR_KEY_POSITIVE, "min",
                 "the time in which a cell gains the area of the first");
    mor_key_real(sim, &model->beta, "beta", 0, MOR_KEY_FRACTION, "",
                 "a cell waits while less of its area is free");
    mor_key_real(sim, &model->gamma, "gamma", 0, MOR_KEY_FRACTION, "",
                 "a cell waits while less of its outline is free");
    mor_key_default(sim, "space.dimensions", "2");
    mor_type_add(cells, "cell");
    mor_law_set(sim, &(mor_law_def){.law = &quadratic_repulsion});
    model->final_size =
        mor_column_add(cells, &(mor_column_def){.name = "final_size", .initial = mean_final_size});
    model->free_area = mor_column_add(cells, &(mor_column_def){.name = "free_area"});
    model->free_outline = mor_column_add(cells, &(mor_column_def){.name = "free_outline"});
    model->near = mor_neighbourhood_add(cells, first_diameter * sqrt(largest_size));
    mor_behaviour_add(cells, measure_freedom, model);
    mor_behaviour_add(cells, grow, model);
}

static void populate(mor_sim *sim, void *state)
{
    mor_agents_add(mor_sim_cells(sim), 0, 1);
}

MOR_MAIN(.name = "openvt_growth", .about = "a monolayer that grows with contact inhibition",
         .state_size = sizeof(monolayer), .define = define, .populate = populate)
