#include "host/run/beside.h"

#include "core/agents/statistics.h"
#include "core/neighbours/neighbourhood.h"
#include "core/step/behaviours.h"
#include "core/step/launcher.h"
#include "device/store/handover.h"
#include "diffusion/field/source_terms.h"

#include <stdio.h>

/* Behaviours in a row that run on the host. They go through each batch together. */
typedef struct group {
    size_t first, end;
    mor_pass all; /* This joins their declarations. */
} group;

static bool runs_on_host(const mor_population *cells, size_t index)
{
    return mor_behaviour_is_due(cells, index) && !mor_behaviour_at(cells, index)->launcher;
}

static bool is_launched(const mor_population *cells, size_t index)
{
    return mor_behaviour_is_due(cells, index) && mor_behaviour_at(cells, index)->launcher;
}

/* Any behaviour may note the cause of a death in the lineage's column, without declaring it. */
static void join(mor_pass *all, const mor_population *cells, size_t index)
{
    const mor_pass *pass = &mor_behaviour_at(cells, index)->pass;
    for (size_t word = 0; word < MOR_COUNT_OF(all->reads.bits); word++) {
        all->reads.bits[word] |= pass->reads.bits[word];
        all->writes.bits[word] |= pass->writes.bits[word];
    }
    if (cells->fate) {
        mor_column_set_add(&all->reads, cells->fate, 1);
        mor_column_set_add(&all->writes, cells->fate, 1);
    }
    all->requests |= pass->requests;
    all->hidden &= pass->hidden;
}

static group group_from(const mor_population *cells, size_t first)
{
    group found = {first, first, {.name = "behaviours", .hidden = MOR_EVERY_BUILT_IN}};
    for (; found.end < cells->behaviours.count && !is_launched(cells, found.end); found.end++)
        if (runs_on_host(cells, found.end))
            join(&found.all, cells, found.end);
    return found;
}

static mor_column_set common_to(const mor_column_set *one, const mor_column_set *other)
{
    mor_column_set both;
    for (size_t word = 0; word < MOR_COUNT_OF(both.bits); word++)
        both.bits[word] = one->bits[word] & other->bits[word];
    return both;
}

static bool share_column(const mor_column_set *one, const mor_column_set *other)
{
    const mor_column_set both = common_to(one, other), none = {{0}};
    return memcmp(&both, &none, sizeof both) != 0;
}

/* Lists what a later pass needs of an earlier one's results. Moves are summed in floating point, so
 * their order counts. A stock behaviour passes over the cells that have been removed, and it cannot
 * run without their types. */
static mor_earlier_results needs_of(const mor_pass *later, const mor_pass *earlier)
{
    return (mor_earlier_results){.columns = common_to(&later->reads, &earlier->writes),
                                 .moves = later->requests & earlier->requests & MOR_MAY_MOVE,
                                 .removals = earlier->requests & MOR_MAY_REMOVE &&
                                             mor_column_set_has(&later->reads, MOR_TYPE)};
}

/* Says whether a later behaviour can be launched before the host's group has run. One that declares
 * nothing reads and writes every column. A mother's daughters are numbered in the order asked. */
static bool may_overtake(const mor_population *cells, size_t index, const group *host)
{
    mor_pass later = {0};
    join(&later, cells, index);
    return mor_behaviour_at(cells, index)->pass.population &&
           !share_column(&later.reads, &host->all.writes) &&
           !share_column(&later.writes, &host->all.reads) &&
           !(later.requests & host->all.requests & (MOR_MAY_MOVE | MOR_MAY_SPAWN)) &&
           !(later.requests & MOR_MAY_REMOVE && mor_column_set_has(&host->all.reads, MOR_TYPE));
}

/* Of a column that an earlier behaviour may write, it is the second copy that comes down, later. */
static void fetch_for(mor_population *cells, const mor_pass *pass, const mor_pass *earlier)
{
    for (mor_column column = 0; column < cells->column_count; column++) {
        const bool is_shown = column <= MOR_DIAMETER && !(pass->hidden >> column & 1);
        if (is_shown || (mor_column_set_has(&pass->reads, column) &&
                         !mor_column_set_has(&earlier->writes, column)))
            mor_column_read(cells, column);
    }
    for (size_t i = 0; i < pass->neighbourhood_count; i++)
        mor_column_read(pass->neighbourhoods[i]->population, pass->neighbourhoods[i]->filter);
    /* A count of neighbours goes by the bounds of its batch, which the device does not keep. */
    if (pass->neighbourhood_count)
        mor_batches_measure(cells);
}

/* A download would wait for all kernels before it. So what the host's behaviours need of the last
 * step comes down before the first launch. */
static mor_status fetch_ahead(mor_population *cells)
{
    mor_pass earlier = {0};
    for (size_t index = 0; index < cells->behaviours.count; index++) {
        if (runs_on_host(cells, index))
            fetch_for(cells, &mor_behaviour_at(cells, index)->pass, &earlier);
        if (mor_behaviour_is_due(cells, index))
            join(&earlier, cells, index);
    }
    return mor_error_status(&cells->world->error);
}

/* Calls `visit` on every list of requests to a field that a thread has. */
static void for_field_lists(mor_sim *sim, void (*visit)(mor_sim *sim, mor_list *list, size_t place))
{
    size_t place = 0;
    for (size_t i = 0; i < mor_field_count(sim); i++) {
        mor_field *field = mor_field_get(sim, i);
        for (uint32_t kind = 0; kind < mor_field_kinds(field); kind++)
            for (int thread = 0; thread < sim->world.team.threads; thread++)
                visit(sim, &mor_field_terms(field, kind)->lists[thread], place++);
    }
}

static void mark_list(mor_sim *sim, mor_list *list, size_t place)
{
    mor_list_append(&sim->residence.marks, &list->count, 1, sizeof list->count, &sim->world.error);
}

static void rewind_list(mor_sim *sim, mor_list *list, size_t place)
{
    if (place < sim->residence.marks.count)
        list->count = ((const size_t *)sim->residence.marks.items.data)[place];
}

void mor_behaviours_take_back(mor_sim *sim)
{
    if (sim->residence.marks.count)
        for_field_lists(sim, rewind_list);
    if (sim->residence.late)
        mor_store_forget_handover(sim->residence.store);
    sim->residence.late = sim->residence.marks.count = 0;
}

/* The grids are built here by all threads, and not by the first that asks. */
static mor_status run_group(mor_sim *sim, const group *host)
{
    mor_population *cells = sim->cells;
    if (host->all.requests & MOR_MAY_EXCHANGE && sim->residence.marks.count == 0)
        for_field_lists(sim, mark_list);
    for (size_t index = host->first; index < host->end; index++) {
        const mor_pass *pass = &mor_behaviour_at(cells, index)->pass;
        for (size_t i = 0; runs_on_host(cells, index) && i < pass->neighbourhood_count; i++)
            mor_neighbourhood_has_grid(pass->neighbourhoods[i]);
    }
    MOR_TRY(mor_error_status(&sim->world.error));
    mor_behaviours_run_some(cells, host->first, host->end, host->all.hidden);
    return mor_error_status(&sim->world.error);
}

/* The batch does not record which behaviour has asked for a birth, so this names the first that
 * may.
 */
static mor_status object_to_births(mor_sim *sim, const group *host)
{
    const mor_population *cells = sim->cells;
    size_t index = host->first;
    while (!runs_on_host(cells, index) ||
           !(mor_behaviour_at(cells, index)->pass.requests & MOR_MAY_SPAWN))
        index++;
    char text[MOR_REASON_SIZE];
    snprintf(text, sizeof text,
             "behaviour '%.60s', or one next to it, gives mor_batch_spawn() a birth rule, which "
             "only the host can run; use mor_batch_divide(), or no rule",
             mor_behaviour_at(cells, index)->pass.name);
    sim->residence.objection = mor_arena_copy(&sim->world.arena, text, &sim->world.error);
    return mor_error_status(&sim->world.error);
}

/* Gives the first behaviour after a group that has to wait for it, or their count. */
static size_t first_to_wait(const mor_sim *sim, const group *host)
{
    const mor_population *cells = sim->cells;
    size_t index = host->end;
    while (sim->overlap && index < cells->behaviours.count && !runs_on_host(cells, index) &&
           (!is_launched(cells, index) || may_overtake(cells, index, host)))
        index++;
    return index;
}

/* The forces are a device's longest work. They need the moves, and come after the births and
 * removals have been counted. A group that asks for none of those can run beside them. */
static bool can_run_late(const mor_sim *sim, const group *host)
{
    return sim->overlap && sim->mechanics.enabled &&
           !(host->all.requests & (MOR_MAY_MOVE | MOR_MAY_SPAWN | MOR_MAY_REMOVE)) &&
           first_to_wait(sim, host) == sim->cells->behaviours.count;
}

static mor_status hand_down(mor_population *cells, const group *host, bool *are_whole)
{
    mor_pass earlier = {0};
    for (size_t index = 0; index < host->first; index++)
        if (mor_behaviour_is_due(cells, index))
            join(&earlier, cells, index);
    const mor_earlier_results needs = needs_of(&host->all, &earlier);
    return mor_store_hand_down(cells->store, &needs, are_whole);
}

/* Runs a group beside the kernels that have been launched, and sends its results. */
static mor_status run_beside(mor_sim *sim, const group *host)
{
    mor_store *store = sim->cells->store;
    /* Choosing the queue again has a driver start on what it holds. */
    mor_device_choose_queue(store->device, MOR_AGENT_QUEUE);
    if (!sim->overlap)
        MOR_TRY(mor_device_wait(store->device));
    MOR_TRY(run_group(sim, host));
    return mor_store_can_deliver(store) ? mor_store_hand_up(store, &host->all)
                                        : object_to_births(sim, host);
}

/* Gives a group its turn, and launches the later behaviours that may overtake it. `*next` becomes
 * the first behaviour that has not had its turn, or their count if the attempt is over. */
static mor_status take_turn(mor_sim *sim, const group *host, size_t *next)
{
    mor_population *cells = sim->cells;
    bool are_whole = false;
    *next = cells->behaviours.count;
    MOR_TRY(hand_down(cells, host, &are_whole));
    if (!are_whole)
        return MOR_OK;
    const size_t end = first_to_wait(sim, host);
    for (size_t index = host->end; index < end; index++)
        MOR_TRY(mor_behaviour_launch(cells, index));
    MOR_TRY(run_beside(sim, host));
    if (!sim->residence.objection)
        *next = end;
    return MOR_OK;
}

mor_status mor_behaviours_take_turns(mor_sim *sim)
{
    mor_population *cells = sim->cells;
    mor_behaviours_take_back(sim);
    MOR_TRY(fetch_ahead(cells));
    for (size_t index = 0; index < cells->behaviours.count;) {
        if (!runs_on_host(cells, index)) {
            MOR_TRY(mor_behaviour_launch(cells, index++));
            continue;
        }
        const group host = group_from(cells, index);
        if (can_run_late(sim, &host)) {
            sim->residence.late = 1 + index;
            index = host.end;
            continue;
        }
        const mor_status status = take_turn(sim, &host, &index);
        mor_store_forget_handover(cells->store);
        MOR_TRY(status);
    }
    return MOR_OK;
}

/* The device is idle now, and a download would later have to wait for the forces. */
mor_status mor_behaviours_settle(mor_sim *sim)
{
    bool are_whole;
    if (sim->residence.late) {
        const group host = group_from(sim->cells, sim->residence.late - 1);
        MOR_TRY(hand_down(sim->cells, &host, &are_whole));
    }
    sim->residence.marks.count = 0;
    return MOR_OK;
}

mor_status mor_behaviours_run_late(mor_sim *sim)
{
    const group host = group_from(sim->cells, sim->residence.late - 1);
    const mor_status status = run_beside(sim, &host);
    mor_store_forget_handover(sim->cells->store);
    sim->residence.late = sim->residence.marks.count = 0;
    return status;
}
