/* Kernel text: the kernels that take resident cells of `tissue` through a step. Once the fields are
 * sensed, one takes quiet cells and bodies, which is nearly all of them, and lists the busy cells.
 * Another follows the families of those, so that its threads all have much the same work.
 *
 * A thread does for one cell what features/phenotypes/events/step.c does for a batch, in the same
 * order. The order of the lists varies from run to run, but no result depends on it. */
#ifndef MOR_KERNELS_COMMON_TISSUE_KERNELS_H
#define MOR_KERNELS_COMMON_TISSUE_KERNELS_H

#include "kernels_common/tissue/touching.h"

#include "kernels_common/tissue/jump.h"
#include "kernels_common/tissue/step.h"
#include "kernels_common/tissue/terms.h"

/* Writes the channels whose values go to columns: those of other features, and the user's own. */
MOR_FN void mor_drive_columns(const mor_entry *me, const mor_cell *cell)
{
    MOR_GLOBAL const mor_tissue *tissue = me->tissue;
    for (uint32_t k = mor_field_channel(MOR_TAXIS, tissue->field_count); k < tissue->channel_count;
         k++) {
        MOR_GLOBAL const mor_channel_row *channel = mor_channel_in(tissue, k);
        const bool is_added = channel->behaviour == MOR_ADDED_BEHAVIOUR;
        if (!channel->written ||
            !(is_added ||
              mor_drives_column(mor_response_in(tissue, cell->type, k), cell->life == MOR_ALIVE)))
            continue;
        /* The host adds an added behaviour's value to a 0, which makes a -0 positive. */
        const double value = mor_cell_value(me, cell, k);
        mor_agent_set_real(&me->agent, channel->written, is_added ? value + 0.0 : value);
    }
}

/* Takes a runner from turn to turn, after its first. */
MOR_FN void mor_take_turns(const mor_entry *me, mor_runner *runner, mor_taxis cue)
{
    const mor_maths maths = mor_maths_for(me);
    mor_random random = mor_random_for(me->now, MOR_FOR_TURNS, 0);
    for (bool turns = true; turns; random.position++) {
        const mor_four_draws draws = mor_draw_four(&random, mor_agent_id(&me->agent));
        const mor_vec3 drawn =
            mor_direction_from(draws.at[MOR_DRAW_ANGLE], draws.at[MOR_DRAW_HEIGHT], !random.flat);
        runner->heading = mor_taxis_steer(maths, cue, drawn);
        turns = mor_runner_run(maths, runner, draws.at[MOR_DRAW_RUN]);
    }
}

/* Moves a cell with a speed by one jump, as features/phenotypes/events/walk.c does a batch. */
MOR_CALLED void mor_jump(const mor_entry *me, double speed)
{
    const mor_maths maths = mor_maths_for(me);
    const bool is_flat = me->now->random.flat;
    const mor_cell cell = mor_cell_of(me);
    const mor_four_draws draws = mor_cell_draws(me);
    const mor_taxis cue = mor_cue_of(me, &cell);
    const double persistence =
        me->tissue->heading ? mor_cell_value(me, &cell, MOR_PERSISTENCE) / me->now->dt : 0;
    mor_vec3 mean = persistence > 0 ? mor_last_heading(me) : mor_vec3_zero();
    if (mor_vec3_is_zero(mean))
        mean = mor_taxis_steer(
            maths, cue,
            mor_direction_from(draws.at[MOR_DRAW_ANGLE], draws.at[MOR_DRAW_HEIGHT], !is_flat));
    mor_runner runner = mor_runner_start(persistence, mean);
    if (persistence > 0 && mor_may_turn(persistence, draws.at[MOR_DRAW_RUN])) {
        if (mor_runner_run(maths, &runner, draws.at[MOR_DRAW_RUN]))
            mor_take_turns(me, &runner, cue);
        if (mor_takes_few_turns(&runner))
            mor_runner_rescale(maths, &runner, cue, is_flat);
        mean = runner.path;
    }
    if (persistence > 0)
        mor_keep_heading(me, runner.heading);
    mor_agent_move(&me->agent, mor_vec3_scale(mean, speed * me->now->dt));
}

/* Gives the walker that waits for the substeps, or a null pointer if they do not move the cells. */
MOR_FN MOR_GLOBAL mor_walker *mor_waiting_walker(const mor_entry *me,
                                                 MOR_GLOBAL mor_walker *walkers)
{
    return me->tissue->crawls_in_substeps ? walkers + me->agent.row : 0;
}

MOR_FN void mor_crawl_at(const mor_entry *me, double speed, MOR_GLOBAL mor_walker *waiting)
{
    mor_keep_heading(me, mor_vec3_zero());
    if (speed > 0 && me->tissue->walks_singly)
        mor_walk_singly(me, speed, waiting);
    else if (speed > 0)
        mor_jump(me, speed);
    else if (waiting)
        mor_walker_rest(waiting);
}

/* Whether a living cell's family must be followed, whatever its growth. */
MOR_FN bool mor_has_events(const mor_entry *me, const mor_cell *cell)
{
    MOR_GLOBAL const mor_tissue *tissue = me->tissue;
    MOR_GLOBAL const mor_type_row *type = mor_type_in(tissue, cell->type);
    if (type->is_prey || type->may_attack ||
        (tissue->victim && mor_agent_u64(&me->agent, tissue->victim) != MOR_NOBODY))
        return true;
    if (tissue->outlook.eventful)
        return mor_agent_int(&me->agent, tissue->outlook.eventful) != 0;
    return mor_is_eventful(me, cell, mor_cell_draws(me).at[MOR_DRAW_EVENT]);
}

MOR_FN void mor_add_to_column(const mor_entry *me, int32_t column, double amount)
{
    if (column)
        mor_agent_set_real(&me->agent, column, mor_agent_real(&me->agent, column) + amount);
}

/* Lets a living cell without events grow and age, unless that makes it busy. This returns whether
 * it was quiet. */
MOR_FN bool mor_grow_quietly(const mor_entry *me, const mor_cell *cell)
{
    MOR_GLOBAL const mor_tissue *tissue = me->tissue;
    MOR_GLOBAL const mor_type_row *type = mor_type_in(tissue, cell->type);
    const double diameter = mor_agent_real(&me->agent, MOR_DIAMETER);
    double gain = mor_gain_of_cube(type, me->now->dt);
    if (tissue->has_paces) {
        const mor_gains gains = mor_gains_of(me, cell, diameter, MOR_MOST_QUIET_GROWTH);
        if (gains.is_busy)
            return false;
        gain = mor_cube_of_volume(gains.volume);
        mor_add_to_column(me, tissue->cycle.age, me->now->dt);
        mor_add_to_column(me, tissue->cycle.values[MOR_CYCLE_PROGRESS], gains.progress);
    } else if (mor_outgrows(diameter, gain, type->full_cube)) {
        return false;
    }
    if (gain > 0)
        mor_agent_set_real(&me->agent, MOR_DIAMETER, mor_add_to_cube(diameter, gain));
    return true;
}

/* Lets a quiet cell secrete, take up, and be damaged or mended. */
MOR_FN void mor_live_quietly(const mor_entry *me, const mor_cell *cell)
{
    MOR_GLOBAL const mor_tissue *tissue = me->tissue;
    for (uint32_t field = 0; field < tissue->field_count; field++)
        for (uint32_t behaviour = MOR_SECRETION; behaviour <= MOR_UPTAKE; behaviour++) {
            const double rate = mor_cell_value(me, cell, mor_field_channel(behaviour, field));
            if (rate != 0)
                mor_exchange_for_step(me, field, behaviour, rate);
        }
    if (tissue->damage) {
        const double damage = mor_agent_real(&me->agent, tissue->damage);
        mor_agent_set_real(&me->agent, tissue->damage,
                           mor_cell_damage_after(me, cell, damage, me->now->dt));
    }
}

/* `lists` has the rows of the busy cells, and from the count of cells on those of the large
 * families. */
MOR_FN void mor_list_cell(const mor_entry *me, MOR_GLOBAL uint32_t *lists, uint32_t word)
{
    const uint64_t place = MOR_ATOMIC_ADD_WORD(me->agent.requests + me->words + word, 1);
    lists[(word == MOR_WORD_LARGE ? me->agent.store->count : 0) + place] = me->agent.row;
}

MOR_KERNEL void sense_fields(MOR_TISSUE_PARAMETERS)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_entry me = MOR_ENTRY_AT(MOR_THREAD);
    const mor_exchanger exchanger = mor_exchanger_for(&me);
    const bool is_dead = mor_int_if_any(&me, tissue->dead) != 0;
    for (uint32_t field = 0; field < tissue->field_count; field++) {
        const uint32_t wanted =
            mor_field_in(tissue, mor_agent_type(&me.agent), field)->senses[is_dead];
        if (wanted & MOR_SENSES_LEVEL)
            *mor_sensed_place(&me, field, 0) = mor_exchanger_sense(&exchanger, field);
        if (wanted & MOR_SENSES_GRADIENT) {
            const mor_vec3 gradient = mor_exchanger_sense_gradient(&exchanger, field);
            for (uint32_t axis = 0; axis < 3; axis++)
                *mor_sensed_place(&me, field, 1 + axis) = mor_vec3_part(gradient, (int)axis);
        }
    }
}

MOR_LARGE_KERNEL(3)
void step_quiet_cells(MOR_TISSUE_PARAMETERS, MOR_GLOBAL mor_walker *walkers,
                      MOR_GLOBAL uint32_t *lists)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_entry me = MOR_ENTRY_AT(MOR_THREAD);
    double speed = 0;
    if (!mor_agent_is_removed(&me.agent)) {
        const mor_cell cell = mor_cell_of(&me);
        mor_drive_columns(&me, &cell);
        if (cell.life == MOR_ALIVE && tissue->may_hold)
            mor_hold_voxels(&me, cell.type);
        if (cell.life == MOR_ALIVE &&
            (mor_has_events(&me, &cell) || !mor_grow_quietly(&me, &cell))) {
            mor_list_cell(&me, lists, MOR_WORD_BUSY);
            return;
        }
        speed = mor_cell_value(&me, &cell, MOR_SPEED);
        if (cell.life == MOR_ALIVE)
            mor_live_quietly(&me, &cell);
        else
            mor_step_body(&me, &speed);
    }
    mor_crawl_at(&me, speed, mor_waiting_walker(&me, walkers));
}

MOR_LARGE_KERNEL(2)
void step_families(MOR_TISSUE_PARAMETERS, MOR_GLOBAL mor_walker *walkers,
                   MOR_GLOBAL uint32_t *lists, MOR_GLOBAL mor_member *rooms,
                   const mor_family_launch launch)
{
    if (MOR_THREAD >= launch.threads)
        return;
    const uint32_t first = launch.is_large ? store.count : 0;
    const uint64_t listed = requests[words + (launch.is_large ? MOR_WORD_LARGE : MOR_WORD_BUSY)];
    MOR_GLOBAL mor_member *room =
        launch.is_large ? rooms + (uint64_t)MOR_THREAD * 2 * MOR_MOST_MEMBERS : 0;
    for (uint64_t k = MOR_THREAD; k < listed; k += launch.threads) {
        const mor_entry me = MOR_ENTRY_AT(lists[first + k]);
        const double draw = mor_cell_draws(&me).at[MOR_DRAW_EVENT];
        mor_family family;
        if (!room && mor_family_needs_room(&me, &family, draw, mor_cells_may_be_eaten(&me))) {
            mor_list_cell(&me, lists, MOR_WORD_LARGE);
            if (!launch.has_room)
                mor_report_add(requests, MOR_REPORT_AGAIN, 1);
            continue;
        }
        const mor_cell cell = mor_cell_of(&me);
        double speed = mor_cell_value(&me, &cell, MOR_SPEED);
        mor_path path;
        const bool has_path = mor_step_family(&me, &family, room, draw, &speed, &path);
        mor_crawl_at(&me, speed, mor_waiting_walker(&me, walkers));
        if (has_path)
            mor_follow_path(&me, &path, mor_waiting_walker(&me, walkers));
    }
}

/* Runs once the step's values are applied. If the substeps have moved the cells, it stores the
 * headings with which they left them. It also counts the cells that lack a place in their cycle. */
MOR_KERNEL void close_cells(MOR_STORE_PARAMETERS, MOR_GLOBAL const mor_tissue *tissue,
                            MOR_GLOBAL const mor_walker *walkers, const uint32_t words,
                            const uint32_t has_crawled)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    if (has_crawled && tissue->heading && walkers[MOR_THREAD].speed > 0) {
        const mor_walker walker = walkers[MOR_THREAD];
        const mor_vec3 heading = mor_kept_heading(&walker);
        for (int axis = 0; axis < 3; axis++)
            mor_agent_put_real(&agent, tissue->heading + axis, mor_vec3_part(heading, axis));
    }
    /* A type that is not sound ends the run at the end of this step. */
    const int32_t type = mor_agent_type(&agent);
    if (!tissue->cycle.phase || (uint32_t)type >= tissue->type_count ||
        (tissue->dead && mor_agent_old_int(&agent, tissue->dead)))
        return;
    if (mor_lacks_place(mor_phases_in(tissue, type), mor_type_in(tissue, type)->phase_count,
                        mor_agent_old_int(&agent, tissue->cycle.phase),
                        mor_agent_old_real(&agent, tissue->cycle.values[MOR_CYCLE_LENGTH])))
        mor_report_add(requests, words + MOR_WORD_UNPLACED, 1);
}

MOR_KERNEL void find_type_terms(MOR_STORE_PARAMETERS, const mor_type_term term,
                                const uint32_t plane)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    mor_store_reals(planes, &store, plane)[MOR_THREAD] = mor_type_term_of(&agent, term);
}

#endif
