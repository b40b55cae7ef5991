#include "features/physicell/motion/encounters.h"

#include "core/agents/id_index.h"
#include "core/agents/requests.h"
#include "features/links/links.h"
#include "features/physicell/cells/changes.h"

typedef struct actor {
    const mor_pc_springs *springs;
    mor_pc_cell cell;
    mor_random random;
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

static bool happens(actor *me, double rate)
{
    return rate > 0 && mor_random_chance(&me->random, rate * me->dt);
}

static void meet(actor *me, mor_pc_cell other)
{
    const mor_pc_cell cell = me->cell;
    const mor_pc_life life = mor_pc_life_of(other);
    const size_t type = (size_t)mor_pc_type(other);
    const double eating =
        life == PC_ALIVE
            ? mor_pc_value(cell, PC_EAT, type)
            : mor_pc_value(cell, life == PC_APOPTOTIC ? PC_EAT_APOPTOTIC : PC_EAT_NECROTIC, 0);
    const double attack =
        life == PC_ALIVE && me->target == MOR_NONE ? mor_pc_value(cell, PC_ATTACK, type) : 0;
    const double fusion = life == PC_ALIVE ? mor_pc_value(cell, PC_FUSE, type) : 0;
    if (eating + attack + fusion <= 0 ||
        !mor_pc_are_neighbours(me->springs->near, cell.row, other.row))
        return;
    if (happens(me, eating))
        add_event(me, PC_EATS, other.row, 0);
    if (happens(me, attack * mor_pc_value(other, PC_IMMUNOGENICITY, (size_t)mor_pc_type(cell)))) {
        me->target = other.row;
        add_event(me, PC_ATTACHES, other.row, 0);
    }
    if (happens(me, fusion))
        add_event(me, PC_FUSES, other.row, 0);
}

static void go_on_attacking(actor *me)
{
    const bool lives = mor_pc_life_of((mor_pc_cell){me->cell.all, me->target}) == PC_ALIVE;
    const double damage = me->dt * mor_pc_value(me->cell, PC_ATTACK_DAMAGE, 0);
    if (lives) {
        add_event(me, PC_STRIKES, me->target, damage);
        *mor_pc_real(me->cell, PC_DELIVERED) += damage;
    }
    if (lives && !happens(me, 1 / (mor_pc_value(me->cell, PC_ATTACK_DURATION, 0) + 1e-15)))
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
    actor me = {springs,
                {all, row},
                mor_world_random(population->world, mor_ids(population)[row], PC_ENCOUNTER_STREAM),
                dt,
                thread,
                0,
                before};
    MOR_FOR_LISTED (other, &springs->near->list, row)
        if (mor_pc_may_act_on(springs->near, row, other))
            meet(&me, (mor_pc_cell){all, other});
    if (me.target != MOR_NONE)
        go_on_attacking(&me);
    if (me.target != before)
        MOR_WRITE_AS(uint64_t, population, all->target)
    [row] = me.target == MOR_NONE ? MOR_NOBODY : mor_ids(population)[me.target];
}

/* While events are resolved, a cell's counter holds these bits. */
enum { HAS_EATEN = 1, HAS_FUSED = 2, IS_CONSUMED = 4 };

/* A cell eats once and fuses once in a step. One that has done either is not itself consumed until
 * the next, so that no rank needs to know what it now holds. */
static bool may_consume(mor_pc_events *round, const mor_pc_event *event)
{
    int32_t *own = mor_pc_events_counter(round, event->actor),
            *other = mor_pc_events_counter(round, event->other);
    const int32_t done = event->kind == PC_EATS ? HAS_EATEN : HAS_FUSED;
    if (*own & (done | IS_CONSUMED) || *other)
        return false;
    *own |= done;
    *other = IS_CONSUMED;
    return true;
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
        if (event->kind != PC_STRIKES && may_consume(springs->events, event))
            consume((mor_pc_cell){all, (size_t)mor_id_index_find(population, event->actor) - 1},
                    other, event->kind == PC_FUSES);
    }
    return mor_pc_springs_follow(springs, events, count);
}
