/* The three radii of Browning et al. (2021). They measure one section through the middle. These
 * come from profiles over spherical shells, which are the mean of all such sections. */
#include "melanoma.h"

enum { G1, CYCLING, DEAD, STATES, SHELLS = 512, SHELLS_A_CELL = 4 };

typedef struct profile {
    const melanoma *model;
    mor_vec3 middle;
    double width; /* of a shell, um */
    double counts[STATES][SHELLS];
} profile;

static void find_shells(mor_batch *cells, double *bins, const void *context)
{
    const profile *ball = context;
    const int32_t *dead = mor_batch_int(cells, ball->model->dead);
    for (size_t i = 0; i < cells->count; i++) {
        const mor_vec3 at = {cells->x[i], cells->y[i], cells->z[i]};
        const double shell = mor_vec3_length(mor_vec3_subtract(at, ball->middle)) / ball->width;
        const int state = dead[i] ? DEAD : cells->type[i] == ball->model->cycling ? CYCLING : G1;
        bins[i] = shell < SHELLS ? state * SHELLS + shell : -1;
    }
}

/* Cells of a state in a um^3, averaged over the shells within a cell's width of one. */
static double density(const profile *ball, int state, int middle)
{
    double cells = 0, volume = 0;
    for (int shell = middle - SHELLS_A_CELL; shell <= middle + SHELLS_A_CELL; shell++) {
        if (shell < 0 || shell >= SHELLS)
            continue;
        const double weight = SHELLS_A_CELL + 1 - fabs((double)(shell - middle));
        cells += weight * ball->counts[state][shell];
        volume += weight * (mor_sphere_volume(2 * (shell + 1) * ball->width) -
                            mor_sphere_volume(2 * shell * ball->width));
    }
    return cells / volume;
}

static double living(const profile *ball, int shell)
{
    return density(ball, G1, shell) + density(ball, CYCLING, shell);
}

static double emptiness(const profile *ball, int shell)
{
    return -living(ball, shell) - density(ball, DEAD, shell);
}

static double cycling_share(const profile *ball, int shell)
{
    return living(ball, shell) > 0 ? density(ball, CYCLING, shell) / living(ball, shell) : 0;
}

/* A quantity at a radius, between the middles of two shells. */
static double value_at(const profile *ball, double (*quantity)(const profile *, int), double radius)
{
    const double place = fmax(radius / ball->width - 0.5, 0), share = place - floor(place);
    return (1 - share) * quantity(ball, (int)place) + share * quantity(ball, (int)place + 1);
}

/* Going inwards from a shell, the radius at which a quantity first falls to a level; or 0. */
static double find_fall(const profile *ball, double (*quantity)(const profile *, int), int from,
                        double level)
{
    for (int shell = from; shell >= 0; shell--) {
        const double here = quantity(ball, shell);
        if (here > level)
            continue;
        const double share = shell < from ? (level - here) / (quantity(ball, shell + 1) - here) : 0;
        return (shell + 0.5 + share) * ball->width;
    }
    return 0;
}

/* The first shell whose densities, like those of all beyond it, are 0; or else the last. */
static int first_empty_shell(const profile *ball)
{
    int shell = SHELLS - 1;
    while (shell > 0 &&
           ball->counts[G1][shell] + ball->counts[CYCLING][shell] + ball->counts[DEAD][shell] == 0)
        shell--;
    return (int)fmin(shell + SHELLS_A_CELL + 1, SHELLS - 1);
}

double measure_radii(mor_sim *sim, void *state)
{
    melanoma *model = state;
    mor_population *cells = mor_sim_cells(sim);
    profile ball = {.model = model,
                    .middle = {mor_column_reduce(cells, MOR_X).mean,
                               mor_column_reduce(cells, MOR_Y).mean,
                               mor_column_reduce(cells, MOR_Z).mean},
                    .width = model->diameter / SHELLS_A_CELL};
    mor_population_histogram(cells, find_shells, &ball, (size_t)STATES * SHELLS,
                             (double *)ball.counts);
    const double outer =
        find_fall(&ball, emptiness, first_empty_shell(&ball), -start_density(model) / 2);
    if (outer > (SHELLS - SHELLS_A_CELL) * ball.width)
        mor_key_reject(sim, "cell.diameter",
                       "the radii are measured out to %d cells' widths, which this ball exceeds",
                       SHELLS / SHELLS_A_CELL - 1);
    const double rim = fmax(outer - model->diameter, 0);
    const int shell_of_rim = (int)(rim / ball.width);
    double dead = 0;
    for (int shell = 0; shell < SHELLS; shell++)
        dead += ball.counts[DEAD][shell];
    /* Where nothing at the rim lives, or cycles, that state reaches the surface. */
    const double alive = value_at(&ball, living, rim),
                 cycling = value_at(&ball, cycling_share, rim);
    model->necrotic_radius = dead == 0   ? 0
                             : alive > 0 ? find_fall(&ball, living, shell_of_rim, alive / 2)
                                         : outer;
    model->arrested_radius =
        fmax(cycling > 0 ? find_fall(&ball, cycling_share, shell_of_rim, 0.2 * cycling) : outer,
             model->necrotic_radius);
    return outer;
}
