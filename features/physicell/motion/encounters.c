#include "features/physicell/motion/encounters.h"

#include "core/agents/id_index.h"
#include "core/agents/requests.h"
#include "features/links/links.h"
#include "features/physicell/cells/changes.h"

typedef struct actor {
    const mor_pc_springs *springs;
    mor_pc_cell cell;
    mor_random random;
    mor_pc_trials trials;
    double dt;
    int thread;
    uint32_t turn;
    size_t target; /* its row, or MOR_NONE */
} actor;

static void add_event(actor *me, mor_pc_event_kind kind, size_t other, double damage)
{
    const uint64_t *ids = mor_ids(me->cell.all->population);
    if (kind > PC_ATTACHES || me->cell.all->project->has_springs)
        mor_pc_event_add(
            me->springs->events, me->thread,
            (mor_pc_event){ids[me->cell.row], ids[other], kind, me->turn++, .damage = damage});
}

static void meet(actor *me, mor_pc_cell other)
{
    const uint32_t drawn =
        mor_pc_meet(me->cell, other, me->target != MOR_NONE, &me->trials, &me->random, me->dt);
    if (drawn & 1U << PC_EATS)
        add_event(me, PC_EATS, other.row, 0);
    if (drawn & 1U << PC_ATTACHES) {
        me->target = other.row;
        add_event(me, PC_ATTACHES, other.row, 0);
    }
    if (drawn & 1U << PC_FUSES)
        add_event(me, PC_FUSES, other.row, 0);
}

static void go_on_attacking(actor *me, double draw)
{
    const bool lives = mor_pc_life_of((mor_pc_cell){me->cell.all, me->target}) == PC_ALIVE;
    const double damage = me->dt * mor_pc_value(me->cell, PC_ATTACK_DAMAGE, 0);
    if (lives) {
        add_event(me, PC_STRIKES, me->target, damage);
        *mor_pc_real(me->cell, PC_DELIVERED) += damage;
    }
    if (lives && !mor_pc_lets_go(draw, mor_pc_value(me->cell, PC_ATTACK_DURATION, 0), me->dt))
        return;
    add_event(me, PC_DETACHES, me->target, 0);
    me->target = MOR_NONE;
}

void mor_pc_encounters_draw(const mor_pc_springs *springs, size_t row, double dt, int thread)
{
    const mor_pc_cells *all = springs->near->all;
    mor_population *population = all->population;
    const size_t before =
        all->target ? (size_t)mor_link_rows(population, all->target)[row] - 1 : MOR_NONE;
    if (before == MOR_NONE && !((const uint32_t *)springs->near->target_masks.data)[row])
        return;
    const mor_random stream = mor_world_random(population->world, 0, PC_TURN_STREAM);
    const mor_four_draws draws = mor_draw_four(&stream, mor_ids(population)[row]);
    actor me = {springs,
                {all, row},
                mor_world_random(population->world, mor_ids(population)[row], PC_ENCOUNTER_STREAM),
                mor_pc_trials_of(draws.at[PC_DRAW_ENCOUNTERS]),
                dt,
                thread,
                0,
                before};
    MOR_FOR_LISTED (other, &springs->near->list, row)
        if (mor_pc_may_act_on(springs->near, row, other) &&
            mor_pc_are_neighbours(springs->near, row, other))
            meet(&me, (mor_pc_cell){all, other});
    if (me.target != MOR_NONE)
        go_on_attacking(&me, draws.at[PC_DRAW_LETTING_GO]);
    if (me.target != before)
        MOR_WRITE_AS(uint64_t, population, all->target)
    [row] = me.target == MOR_NONE ? MOR_NOBODY : mor_ids(population)[me.target];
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
    mor_pc_absorb(cell, other, fuses);
    const double volume = mor_pc_get(cell, PC_VOLUME),
                 share = mor_pc_get(other, PC_VOLUME) / (volume + 1e-16);
    ((double *)mor_column_edit(population, MOR_DIAMETER))[cell.row] =
        mor_diameter_of(population->world->maths, volume);
    for (int axis = 0; fuses && axis < 3; axis++)
        mor_moves_along(population, axis)[cell.row] +=
            share * (mor_positions(population, axis)[other.row] -
                     mor_positions(population, axis)[cell.row]);
}

mor_status mor_pc_encounters_resolve(mor_pc_springs *springs, double dt)
{
    const mor_pc_cells *all = springs->near->all;
    mor_population *population = all->population;
    const mor_pc_event *events;
    size_t count;
    MOR_TRY(mor_pc_events_gather(springs->events, &events, &count));
    if (count == 0)
        return MOR_OK;
    MOR_TRY(mor_id_index_update(population));
    for (const mor_pc_event *event = events; event < events + count; event++) {
        if (event->kind < PC_STRIKES)
            continue;
        const mor_pc_cell other = {all, (size_t)mor_id_index_find(population, event->other) - 1};
        if (event->kind == PC_STRIKES && other.row < population->count) {
            *mor_pc_real(other, PC_DAMAGE) += event->damage;
            *mor_pc_real(other, PC_ATTACK_TIME) += dt;
        }
        if (event->kind != PC_STRIKES &&
            mor_pc_may_consume(event->kind, mor_pc_events_counter(springs->events, event->actor),
                               mor_pc_events_counter(springs->events, event->other)))
            consume((mor_pc_cell){all, (size_t)mor_id_index_find(population, event->actor) - 1},
                    other, event->kind == PC_FUSES);
    }
    return mor_pc_springs_follow(springs, events, count);
}
