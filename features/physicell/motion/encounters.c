#include "features/physicell/motion/encounters.h"

#include "core/agents/id_index.h"
#include "core/agents/requests.h"
#include "core/agents/statistics.h"
#include "features/links/links.h"
#include "kernels_common/physicell/touching.h"

/* A cell that acts on others. It has drawn `turn` events so far. */
typedef struct actor {
    mor_pc_encounters *encounters;
    const mor_pc_span *span;
    mor_pc_cell cell;
    uint32_t turn;
    size_t target; /* its row, or MOR_NONE */
} actor;

static void add_event(actor *me, mor_pc_event_kind kind, size_t other, double damage)
{
    const uint64_t *ids = mor_ids(me->cell.all->population);
    if (kind > PC_ATTACHES || me->cell.all->project->has_springs)
        mor_pc_event_add(
            me->encounters->springs->events, me->span->thread,
            (mor_pc_event){ids[me->cell.row], ids[other], kind, me->turn++, .damage = damage});
}

static void take_target(actor *me, size_t target)
{
    mor_link_set_row(me->cell.all->population, me->cell.all->target, me->cell.row, target);
    me->target = target;
}

static void meet_neighbours(actor *me, double draw)
{
    const mor_pc_cell cell = me->cell;
    const mor_population *population = cell.all->population;
    mor_pc_trials trials = mor_pc_trials_of(draw);
    mor_random random =
        mor_world_random(population->world, mor_ids(population)[cell.row], PC_ENCOUNTER_STREAM);
    PC_FOR_NEIGHBOURS (other, &me->encounters->springs->near->pairs, cell.row) {
        const uint32_t drawn = mor_pc_meet(cell, (mor_pc_cell){cell.all, other},
                                           me->target != MOR_NONE, &trials, &random, me->span->dt);
        if (drawn & 1U << PC_EATS)
            add_event(me, PC_EATS, other, 0);
        if (drawn & 1U << PC_ATTACHES) {
            take_target(me, other);
            add_event(me, PC_ATTACHES, other, 0);
        }
        if (drawn & 1U << PC_FUSES)
            add_event(me, PC_FUSES, other, 0);
    }
}

static void go_on_attacking(actor *me, double draw)
{
    const mor_population *population = me->cell.all->population;
    const double dt = me->span->dt;
    if (mor_pc_life_of((mor_pc_cell){me->cell.all, me->target}) == PC_ALIVE) {
        const double damage = dt * mor_pc_value(me->cell, PC_ATTACK_DAMAGE, 0);
        if (me->target < population->count)
            mor_pc_strike_add(&me->encounters->strikes, me->cell.row,
                              mor_ids(population)[me->cell.row], me->target, damage);
        else
            add_event(me, PC_STRIKES, me->target, damage);
        *mor_pc_real(me->cell, PC_DELIVERED) += damage;
        if (!mor_pc_lets_go(draw, mor_pc_value(me->cell, PC_ATTACK_DURATION, 0), dt))
            return;
    }
    add_event(me, PC_DETACHES, me->target, 0);
    take_target(me, MOR_NONE);
}

/* Says whether one of the trials of the k-th cell that draws may succeed. */
static inline bool may_meet(const mor_pc_surroundings *near, const mor_pc_span *span, size_t k,
                            bool has_target)
{
    const size_t row = span->begin + span->drawing->at[k];
    const double attack = ((const float *)near->attacks.data)[row] * near->greatest.immunogenicity;
    const double rate = ((const float *)near->appetites.data)[row] + !has_target * attack;
    return mor_pc_may_succeed(span->draws.at[PC_DRAW_ENCOUNTERS][k],
                              mor_pc_pairs_neighbours(&near->pairs, row) * rate * span->dt);
}

static void prefetch_for_strike(const mor_pc_encounters *encounters, size_t row, size_t aim)
{
    const mor_pc_cells *all = encounters->springs->near->all;
    const size_t target = aim < all->population->count ? aim : row;
    __builtin_prefetch(MOR_READ_AS(int32_t, all->population, all->first + PC_LIFE) + target);
    __builtin_prefetch(MOR_READ_AS(double, all->population, all->first + PC_DELIVERED) + row, 1);
    mor_pc_strike_prefetch(&encounters->strikes, row, target);
}

void mor_pc_encounters_draw(mor_pc_encounters *encounters, const mor_pc_span *span)
{
    static const uint32_t none[PC_SPAN];
    const mor_pc_surroundings *near = encounters->springs->near;
    const mor_pc_cells *all = near->all;
    const uint8_t *rows = span->drawing->at;
    /* This has each target's row plus 1, or 0. */
    const uint32_t *targets =
        all->target ? mor_link_rows(all->population, all->target) + span->begin : none;
    uint8_t acting[PC_SPAN] = {0};
    size_t count = 0;
    for (size_t k = 0, end = span->drawing->actors; k < end; k++) {
        const bool has_target = targets[rows[k]], meets = span->roles[rows[k]] & PC_MEETS;
        count = mor_pc_pick(acting, count, k,
                            meets & (has_target | may_meet(near, span, k, has_target)));
    }
    for (size_t n = 0; all->target && n < count; n++)
        prefetch_for_strike(encounters, span->begin + rows[acting[n]],
                            (size_t)targets[rows[acting[n]]] - 1);
    for (size_t n = 0; n < count; n++) {
        const size_t k = acting[n];
        actor me = {
            encounters, span, {all, span->begin + rows[k]}, 0, (size_t)targets[rows[k]] - 1};
        if (may_meet(near, span, k, me.target != MOR_NONE))
            meet_neighbours(&me, span->draws.at[PC_DRAW_ENCOUNTERS][k]);
        if (me.target != MOR_NONE)
            go_on_attacking(&me, span->draws.at[PC_DRAW_LETTING_GO][k]);
    }
}

/* This keeps the statistics itself. After an edit, all columns of all rows would be checked. */
static void grow_to_volume(mor_pc_cell cell)
{
    mor_population *population = cell.all->population;
    mor_statistics *statistics = mor_batch_statistics(population, cell.row);
    double *diameter = mor_pc_column_real(cell, MOR_DIAMETER);
    const double before = *diameter;
    *diameter = mor_diameter_of(population->world->maths, mor_pc_get(cell, PC_VOLUME));
    statistics->largest = MOR_MAX(statistics->largest, *diameter);
    statistics->diameter_sum += *diameter - before;
    statistics->faulty |= !isfinite(*diameter);
}

static void consume(mor_pc_cell cell, mor_pc_cell other, bool fuses)
{
    mor_population *population = cell.all->population;
    if (other.row < population->count) {
        mor_row_remove(population, other.row);
        int32_t *fate = population->fate
                            ? MOR_WRITE_AS(int32_t, population, population->fate) + other.row
                            : NULL;
        if (fate && *fate == MOR_FATE_ALIVE)
            *fate = fuses ? MOR_FATE_FUSED : MOR_FATE_EATEN;
    }
    if (cell.row >= population->count)
        return;
    const double share = mor_pc_absorb(cell, other, fuses);
    grow_to_volume(cell);
    for (int axis = 0; fuses && axis < 3; axis++)
        mor_moves_along(population, axis)[cell.row] +=
            share * (mor_positions(population, axis)[other.row] -
                     mor_positions(population, axis)[cell.row]);
}

static mor_status settle_meals(mor_pc_events *events, const mor_pc_cells *all, mor_pc_round round)
{
    mor_population *population = all->population;
    MOR_TRY(mor_pc_events_order(events, round, 1U << PC_EATS | 1U << PC_FUSES, &round));
    if (round.count)
        MOR_TRY(mor_id_index_update(population));
    for (size_t i = 0; i < round.count; i++) {
        const mor_pc_event *event = &round.events[i];
        if (mor_pc_may_consume(event->kind, mor_pc_events_counter(events, event->actor),
                               mor_pc_events_counter(events, event->other)))
            consume((mor_pc_cell){all, (size_t)mor_id_index_find(population, event->actor) - 1},
                    (mor_pc_cell){all, (size_t)mor_id_index_find(population, event->other) - 1},
                    event->kind == PC_FUSES);
    }
    return MOR_OK;
}

mor_status mor_pc_encounters_resolve(mor_pc_encounters *encounters, double dt)
{
    mor_pc_springs *springs = encounters->springs;
    const mor_pc_cells *all = springs->near->all;
    if (!springs->near->may_meet)
        return MOR_OK;
    if (all->target)
        mor_link_keep_rows(all->population, all->target);
    mor_pc_surroundings_keep_targets(springs->near);
    mor_pc_round round;
    MOR_TRY(mor_pc_events_gather(springs->events, &round));
    MOR_TRY(mor_pc_strikes_deliver(&encounters->strikes, all, round, dt));
    if (springs->near->may_consume)
        MOR_TRY(settle_meals(springs->events, all, round));
    return mor_pc_attachments_follow(&springs->attachments, round);
}
