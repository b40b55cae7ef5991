#include "features/stock/selection.h"

#include "diffusion/field/field.h"

/* The entries that move. Each stage is a loop over them all, so that their long chains of divisions
 * and roots overlap. */
typedef struct movers {
    size_t count;
    uint16_t entries[MOR_BATCH_ROWS];
    mor_vec3 headings[MOR_BATCH_ROWS];
    double wander[MOR_BATCH_ROWS];
} movers;

static double bias_of(const mor_cue *cue, size_t i)
{
    return cue->biases ? cue->biases[i] : cue->bias;
}

static double speed_of(const mor_migration *rule, size_t i)
{
    return rule->speeds ? rule->speeds[i] : rule->speed;
}

static void follow(mor_batch *cells, const mor_cue *cue, movers *all)
{
    mor_vec3 ways[MOR_BATCH_ROWS];
    size_t count = 0;
    const bool by_volume = cue->field && cue->field->by_volume;
    if (!mor_batch_shows(cells, MOR_POSITION_BITS, "mor_migrate"))
        return;
    for (size_t k = 0; k < all->count; k++) {
        const size_t i = all->entries[k];
        if (bias_of(cue, i) != 0)
            ways[count++] = by_volume ? mor_batch_sense_gradient(cells, i, cue->field)
                                      : (mor_vec3){cells->x[i], cells->y[i], cells->z[i]};
    }
    if (!by_volume)
        mor_field_gradients(cue->field, count, ways);
    mor_vec3_units(mor_batch_maths(cells), count, ways);
    const mor_vec3 *way = ways;
    for (size_t k = 0; k < all->count; k++) {
        const double bias = bias_of(cue, all->entries[k]);
        all->wander[k] -= fabs(bias);
        if (bias != 0)
            all->headings[k] = mor_vec3_add(all->headings[k], mor_vec3_scale(*way++, bias));
    }
}

static void add_wandering(mor_batch *cells, movers *all)
{
    for (size_t k = 0; k < all->count; k++) {
        if (all->wander[k] > 1e-12) {
            mor_random random = mor_batch_random(cells, all->entries[k]);
            all->headings[k] = mor_vec3_add(
                all->headings[k], mor_vec3_scale(mor_random_direction(&random), all->wander[k]));
        }
    }
}

void mor_migrate(mor_batch *cells, const void *migration)
{
    const mor_migration *rule = migration;
    if (rule->speed == 0 && !rule->speeds)
        return;
    movers all;
    memset(all.entries, 0, sizeof all.entries);
    const size_t chosen =
        mor_filter_list(mor_filter_of(cells, rule->who), cells->count, all.entries);
    size_t count = rule->speeds ? 0 : chosen;
    for (size_t k = 0; rule->speeds && k < chosen; k++) {
        const uint16_t i = all.entries[count] = all.entries[k];
        count += rule->speeds[i] != 0;
    }
    if (count == 0)
        return;
    all.count = count;
    for (size_t k = 0; k < count; k++) {
        all.headings[k] = (mor_vec3){0};
        all.wander[k] = 1;
    }
    for (size_t k = 0; k < rule->cue_count; k++)
        follow(cells, &rule->cues[k], &all);
    add_wandering(cells, &all);
    /* A heading that follows no cue has a length of 1 already. */
    for (size_t first = 0, end = 0; first < count; first = ++end) {
        while (end < count && all.wander[end] < 1)
            end++;
        mor_vec3_units(mor_batch_maths(cells), end - first, &all.headings[first]);
    }
    const mor_moves moves = mor_batch_moves(cells);
    for (size_t k = 0; k < count; k++) {
        const size_t i = all.entries[k];
        const mor_vec3 move = mor_vec3_scale(all.headings[k], speed_of(rule, i) * cells->dt);
        moves.x[i] += move.x;
        moves.y[i] += move.y;
        moves.z[i] += move.z;
    }
}

MOR_WIDE static void add_jiggles(double *restrict moves, const double *draws, size_t count,
                                 double width)
{
    for (size_t i = 0; i < count; i++)
        moves[i] += (draws[i] - 0.5) * width;
}

void mor_jiggle(mor_batch *cells, const void *size)
{
    const double width = 2 * *(const double *)size;
    if (width == 0)
        return;
    mor_draws draws;
    mor_batch_draw(cells, &draws);
    const mor_moves moves = mor_batch_moves(cells);
    double *const axes[] = {moves.x, moves.y, moves.z};
    for (int axis = 0; axis < (cells->dimensions == 2 ? 2 : 3); axis++)
        add_jiggles(axes[axis], draws.at[axis], cells->count, width);
}
