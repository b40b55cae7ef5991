/* A model that strains what ranks must do for each other, for tests/host/test_ranks.py. */
#include "core/base/numbers.h"
#include "host/sim/notices.h"
#include "host/sim/sim.h"

enum { ROAM, FAIL, DIVERGE, PEEK, PEEK_AROUND, HUGE_MESSAGE };
enum { WIDTH = 200, COUNT = 600 };

typedef struct roaming {
    int act;
    mor_population *cells;
    mor_column friend, wealth, secret;
    mor_neighbourhood *near;
    mor_pairing *trade;
    mor_field *scent;
} roaming;

static void trade(mor_match *match, const void *context)
{
    const roaming *model = context;
    *mor_match_real(match, MOR_SUITOR, model->secret) +=
        *mor_match_real(match, MOR_TARGET, model->secret);
    *mor_match_real(match, MOR_TARGET, model->wealth) += 1;
    if ((mor_match_id(match, MOR_SUITOR) + mor_match_id(match, MOR_TARGET)) % 23 < 2)
        mor_match_remove(match, (mor_side)(mor_match_id(match, MOR_SUITOR) % 2));
}

static void misbehave(const roaming *model, mor_batch *cells, size_t i)
{
    const mor_vec3 far = {cells->x[i], cells->y[i], fmod(cells->z[i] + WIDTH / 2.0, WIDTH)};
    double *wealth = &mor_batch_edit_real(cells, model->wealth)[i];
    if (model->act == FAIL && cells->step == 3 && cells->id[i] == COUNT - 1)
        *wealth = NAN;
    if (model->act == PEEK)
        *wealth += mor_field_value(model->scent, far);
    if (model->act == PEEK_AROUND)
        *wealth += (double)mor_batch_around(cells, far, model->near).count;
}

/* Cells jump anywhere, are linked to cells anywhere, and trade with those nearby. */
static void roam(mor_batch *cells, const void *context)
{
    const roaming *model = context;
    const double *wealths = mor_column_real(model->cells, model->wealth);
    for (size_t i = 0; i < cells->count; i++) {
        mor_random random = mor_batch_random(cells, i);
        const size_t friend = mor_link_row(model->cells, model->friend, cells->first + i);
        if (friend == MOR_NONE)
            mor_batch_edit_u64(cells, model->friend)[i] =
                (uint64_t)mor_random_integer(&random, 0, COUNT);
        else
            mor_batch_edit_real(cells, model->wealth)[i] += wealths[friend] / 8;
        const mor_neighbours near = mor_batch_neighbours(cells, i, model->near);
        for (size_t k = 0; k < near.count; k++) {
            mor_batch_propose(cells, i, model->trade, near.at[k].row, near.at[k].distance);
            mor_batch_edit_real(cells, model->secret)[i] +=
                mor_column_u64(model->cells, model->friend)[near.at[k].row] == MOR_NOBODY;
        }
        mor_batch_secrete(cells, i, model->scent, 1);
        mor_batch_move(cells, i,
                       mor_random_in_cube(&random, mor_random_chance(&random, 0.1) ? WIDTH : 2));
        misbehave(model, cells, i);
        if (model->act == ROAM && mor_random_chance(&random, 0.02))
            mor_batch_remove(cells, i);
        else if (mor_random_chance(&random, 0.04))
            mor_batch_divide(cells, i, NULL);
    }
}

static void send_huge_message(mor_sim *sim)
{
    mor_world *world = &sim->world;
    const size_t count = ((size_t)1 << 28) + 12345; /* words: just over 2 GiB */
    uint64_t *words =
        mor_rank(world) ? mor_exchange_reserve(world, 0, count * sizeof *words) : NULL;
    for (size_t i = 0; words && i < count; i++)
        words[i] = mor_scramble(i);
    size_t right = 0;
    if (mor_exchange_run(world, "a test") != MOR_OK)
        return;
    MOR_FOR_RECEIVED (const uint64_t, word, from, world)
        right += *word == mor_scramble(right);
    if (mor_rank(world) == 0)
        mor_notice(sim, "%zu bytes arrived whole", right * sizeof *words);
}

static void between(mor_sim *sim, void *state)
{
    const roaming *model = state;
    if (model->act == DIVERGE && mor_rank(&sim->world) == 1)
        mor_field_value(model->scent, (mor_vec3){0});
    if (model->act == HUGE_MESSAGE)
        send_huge_message(sim);
    if (model->act == ROAM)
        mor_agents_scatter(model->cells, 0, 3);
}

static double slope_in_corner(mor_sim *sim, void *state)
{
    return mor_field_gradient(((const roaming *)state)->scent, (mor_vec3){1, 1, 1}).z;
}

static void define(mor_sim *sim, void *state)
{
    roaming *model = state;
    model->act = mor_key_choice(sim, "act", "roam|fail|diverge|peek|peek-around|huge-message", "");
    mor_key_default(sim, "space.boundary", "periodic");
    mor_key_default(sim, "space.min", "0,0,0");
    mor_key_default(sim, "space.max", "%d,%d,%d", WIDTH, WIDTH, WIDTH);
    mor_key_default(sim, "type.cell.count", "%d", COUNT);
    mor_population *cells = model->cells = mor_sim_cells(sim);
    mor_type_add(cells, "cell");
    model->friend = mor_link_add(cells, "friend", cells);
    model->wealth = mor_column_add(cells, &(mor_column_def){.name = "wealth", .initial = 1});
    model->secret = mor_column_add(cells, &(mor_column_def){.name = "secret", .unseen = true});
    model->near = mor_neighbourhood_add(cells, 25);
    model->trade = mor_pairing_add(cells, cells, trade, model);
    mor_field_def def = mor_field_def_default();
    def.name = "scent";
    def.diffusion = 5000;
    def.spacing = 5;
    def.boundary = "periodic";
    def.method = MOR_METHOD_DIRECT;
    model->scent = mor_field_add(sim, &def);
    mor_behaviour_add(cells, roam, model);
    mor_operation_add(sim, MOR_AFTER_STEP, 1, between, model);
    mor_series_add(sim, "deaths", mor_measure_deaths, cells);
    mor_series_add(sim, "slope", slope_in_corner, model);
}

int main(int argc, char **argv)
{
    return mor_main(argc, argv,
                    &(mor_model){.name = "ranks", .state_size = sizeof(roaming), .define = define});
}
