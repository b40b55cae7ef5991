/* Epidemic: infection spreads among random walkers, beside the well-mixed SIR equations.
 *
 * The rules and the measles set are those of BioDynaMo's epidemiology demo. The influenza set, the
 * step of an hour and the full size's density are ours. With measles the infected peak at 74% near
 * step 120, and the equations at 72% at step 128. It is checked against those, not against data.
 */
#include <morula/morula.h>

enum { S, I, R, STATES };

/* Under run.maths = portable this is the behaviour, and a device can keep the agents. */
MOR_BEHAVIOUR(live, (double infection, recovery, speed;), (int32_t type;), {
    enum { SUSCEPTIBLE, INFECTED, RECOVERED };
    const double luck = mor_self_draw(self, 3);
    if (cell->type == INFECTED && luck < k->recovery)
        cell->type = RECOVERED;
    else if (cell->type == SUSCEPTIBLE && luck < k->infection && mor_self_count_neighbours(self, 0))
        cell->type = INFECTED;
    const mor_vec3 way = {mor_self_draw(self, 0) - 0.5, mor_self_draw(self, 1) - 0.5,
                          self->dimensions == 2 ? 0 : mor_self_draw(self, 2) - 0.5};
    mor_self_move(self, mor_vec3_scale(way, k->speed / mor_vec3_length(way)));
})

typedef struct epidemic {
    live_parameters rules;
    double radius, beta;
    mor_neighbourhood *infected;
    double ode[STATES];
} epidemic;

/* This gives the same bytes with the calls that serve a whole batch, which are faster on a CPU. */
MOR_WIDE static void live_in_batch(mor_batch *people, const void *context)
{
    const epidemic *model = context;
    mor_draws draws;
    mor_batch_draw(people, &draws);
    /* Only those whom the draw would infect need to look around. */
    bool at_risk[MOR_BATCH_ROWS];
    double infected_near[MOR_BATCH_ROWS] = {0};
    for (size_t i = 0; i < people->count; i++)
        at_risk[i] = (people->type[i] == S) & (draws.at[3][i] < model->rules.infection);
    mor_batch_count_neighbours(people, model->infected, at_risk, infected_near);

    int32_t *state = mor_batch_edit_int(people, MOR_TYPE);
    for (size_t i = 0; i < people->count; i++) /* from S to I, or from I to R */
        state[i] +=
            (infected_near[i] > 0) | ((state[i] == I) & (draws.at[3][i] < model->rules.recovery));

    const bool flat = people->dimensions == 2;
    const mor_moves moves = mor_batch_moves(people);
    for (size_t i = 0; i < people->count; i++) {
        const mor_vec3 way = {draws.at[0][i] - 0.5, draws.at[1][i] - 0.5,
                              flat ? 0 : draws.at[2][i] - 0.5};
        const double scale = model->rules.speed / mor_vec3_length(way);
        moves.x[i] += way.x * scale;
        moves.y[i] += way.y * scale;
        moves.z[i] += way.z * scale;
    }
}

/* One step of the equations, by the classical Runge-Kutta method. */
static void integrate(mor_sim *sim, void *state)
{
    static const double ahead[4] = {0, 0.5, 0.5, 1}, weights[4] = {1, 2, 2, 1};
    epidemic *model = state;
    double *y = model->ode, slope[STATES] = {0}, change[STATES] = {0};
    const double all = fmax(1, y[S] + y[I] + y[R]);
    for (int stage = 0; stage < 4; stage++) {
        const double s = y[S] + ahead[stage] * slope[S], i = y[I] + ahead[stage] * slope[I];
        slope[S] = -model->beta * s * i / all;
        slope[R] = model->rules.recovery * i;
        slope[I] = -slope[S] - slope[R];
        for (int k = 0; k < STATES; k++)
            change[k] += weights[stage] * slope[k] / 6;
    }
    for (int k = 0; k < STATES; k++)
        y[k] += change[k];
}

static void define(mor_sim *sim, void *state)
{
    static const char *const names[STATES] = {"susceptible", "infected", "recovered"};
    static const struct {
        double counts[STATES], box, steps, radius, infection, speed, beta, recovery;
    } sets[] = {{{2000, 10}, 100, 1000, 3.2418, 0.2851, 5.7859, 0.06719, 0.00521},
                {{20000, 200}, 215, 2500, 3.2, 0.05, 4.3, 0.01321, 0.01016}};
    epidemic *model = state;
    mor_population *people = mor_sim_cells(sim);
    const int set = mor_key_choice(sim, "disease", "measles|influenza",
                                   "the disease whose values are the defaults");
    const double usual = sets[set].counts[S] + sets[set].counts[I];
    const bool full = mor_key_full_size(sim, "a small population, or the published 10 million");
    double count;
    mor_key_real(sim, &count, "population", full ? 1e7 : usual, MOR_KEY_POSITIVE, "",
                 "scales the default counts and box, at one density");
    mor_key_real(sim, &model->radius, "infection.radius", sets[set].radius, MOR_KEY_POSITIVE, "um",
                 "the distance within which an infected agent infects");
    mor_key_real(sim, &model->rules.infection, "infection.chance", sets[set].infection,
                 MOR_KEY_CHANCE, "", "the chance of infection in a step, however many are near");
    mor_key_real(sim, &model->rules.recovery, "recovery.chance", sets[set].recovery, MOR_KEY_CHANCE,
                 "", "the chance of recovery in a step; also gamma of the SIR equations");
    mor_key_real(sim, &model->rules.speed, "walk.length", sets[set].speed, MOR_KEY_AMOUNT, "um",
                 "the length of each step of the walk");
    mor_key_real(sim, &model->beta, "ode.beta", sets[set].beta, MOR_KEY_AMOUNT, "1/step",
                 "beta of the SIR equations");

    const double box = sets[set].box * cbrt(count / usual);
    const double infected = round(count * sets[set].counts[I] / usual);
    mor_key_defaults(sim,
                     "run.steps = %g; view.size = 0.35; time.step = 60; "
                     "mechanics.enabled = false; space.boundary = periodic; space.min = 0,0,0; "
                     "space.max = %.6g,%.6g,%.6g; type.susceptible.count = %.0f; "
                     "type.infected.count = %.0f",
                     full ? 1000 : sets[set].steps, box, box, box, count - infected, infected);
    for (int k = 0; k < STATES; k++)
        mor_series_add_count(sim, people, mor_type_add(people, names[k]));
    for (int k = 0; k < STATES; k++)
        mor_series_add(sim, mor_key_name(sim, "ode_%s", names[k]), mor_measure_value,
                       &model->ode[k]);
    mor_sim_keep(sim, "ode", model->ode, STATES);
    model->infected = mor_neighbourhood_add_where(people, model->radius, MOR_TYPE, I);
    const mor_cell_text_def text = {&live, &model->rules, .neighbourhoods = {model->infected}};
    if (mor_sim_has_portable_maths(sim))
        mor_cell_behaviour_add(people, &text);
    else
        mor_behaviour_add(people, live_in_batch, model);
    mor_operation_add(sim, MOR_AFTER_STEP, 1, integrate, model);
}

static void prepare(mor_sim *sim, void *state)
{
    double *ode = ((epidemic *)state)->ode;
    for (int k = 0; k < STATES; k++)
        ode[k] = (double)mor_column_count(mor_sim_cells(sim), MOR_TYPE, k);
    if (ode[S] + ode[I] + ode[R] < (double)mor_population_count(mor_sim_cells(sim)))
        mor_key_reject(sim, "input.agents", "each type must be susceptible, infected or recovered");
}

MOR_MAIN(.name = "epidemic", .about = "infection among random walkers, beside the SIR equations",
         .state_size = sizeof(epidemic), .define = define, .prepare = prepare)
