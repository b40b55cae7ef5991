/* Kernel text: the statistics, sums and tallies of resident cells. A group reduces a block of rows
 * in its own memory, and then adds its result to the whole by atomics on integers, so no order of
 * threads can change that. */
#ifndef MOR_KERNELS_COMMON_CELLS_REDUCTIONS_H
#define MOR_KERNELS_COMMON_CELLS_REDUCTIONS_H

#include "core/step/terms.h"
#include "kernels_common/cells/rows.h"

/* Neighbouring lanes read neighbouring rows. */
MOR_FN uint32_t reduced_row(uint32_t k)
{
    return MOR_GROUP * MOR_REDUCED_BLOCK + k * MOR_GROUP_SIZE + MOR_LANE;
}

MOR_FN uint64_t higher_word(uint64_t one, uint64_t other)
{
    return one > other ? one : other;
}

/* The sums of the report only guide choices, so a length may be rounded, and capped at 2^18 um. */
MOR_FN uint64_t in_report_units(double length)
{
    return (uint64_t)fmin(fmax(length / MOR_REPORT_UNIT, 0.0), 17179869184.0);
}

enum { MEASURES = MOR_REPORT_OWN - MOR_REPORT_TRAVEL, SUMMED_MEASURES = 2 };

/* Fills in the report's words from MOR_REPORT_TRAVEL on. The first `moved` rows have moves. */
MOR_KERNEL void measure_cells(MOR_STORE_PARAMETERS, uint32_t moved)
{
    MOR_SHARED uint64_t found[MEASURES][MOR_GROUP_SIZE + 1];
    uint64_t own[MEASURES] = {0};
    bool sound = true;
    for (uint32_t k = 0; k < MOR_REDUCED_ROWS && reduced_row(k) < store.count; k++) {
        const mor_agent agent = MOR_AGENT_AT(reduced_row(k));
        const double diameter = load_real(&agent, MOR_PLANE_DIAMETER);
        double travel = 0;
#pragma unroll
        for (uint32_t axis = 0; axis < 3; axis++) {
            const double at = load_real(&agent, MOR_PLANE_X + axis);
            const uint32_t max = MOR_REPORT_MAX - MOR_REPORT_TRAVEL + axis, min = max + 3;
            own[max] = higher_word(own[max], mor_key_of(at));
            own[min] = higher_word(own[min], mor_key_of(-at));
            sound &= is_finite_real(at);
            if (agent.row < moved)
                travel += fabs(load_real(&agent, mor_move_plane(&store, axis)));
        }
        own[0] += in_report_units(travel);
        own[1] += in_report_units(diameter);
        own[2] = higher_word(own[2], mor_key_of(diameter));
        sound &= is_finite_real(diameter) && diameter >= 0;
    }
    if (!sound)
        mor_report_add(requests, MOR_REPORT_FAULTS, 1);
#pragma unroll
    for (uint32_t k = 0; k < MEASURES; k++)
        found[k][MOR_LANE] = own[k];
    MOR_BARRIER();
    if (MOR_LANE < MEASURES) {
        const bool is_sum = MOR_LANE < SUMMED_MEASURES;
        uint64_t all = 0;
        for (uint32_t lane = 0; lane < MOR_GROUP_SIZE; lane++)
            all = is_sum ? all + found[MOR_LANE][lane] : higher_word(all, found[MOR_LANE][lane]);
        if (is_sum)
            mor_report_add(requests, MOR_REPORT_TRAVEL + MOR_LANE, all);
        else
            MOR_ATOMIC_RAISE_WORD(requests + MOR_REPORT_TRAVEL + MOR_LANE, all);
    }
}

/* For MOR_TERM_SPREAD, the totals of x, y and z follow the term's own. */
MOR_FN double value_of_term(const mor_agent *agent, mor_stock_term term,
                            MOR_GLOBAL const uint64_t *total)
{
    if (term.kind == MOR_TERM_REAL)
        return mor_agent_old_real(agent, term.column);
    if (term.kind == MOR_TERM_INT)
        return mor_agent_old_int(agent, term.column);
    if (term.kind == MOR_TERM_MATCH)
        return mor_agent_old_int(agent, term.column) == term.value;
    if (term.kind == MOR_TERM_VOLUME)
        return mor_sphere_volume(mor_agent_diameter(agent));
    double squared = 0;
    for (uint32_t axis = 0; axis < 3; axis++) {
        const double centre = mor_double_of(total[(axis + 1) * MOR_TERM_WORDS + MOR_TOTAL_MEAN]);
        const double apart = load_real(agent, MOR_PLANE_X + axis) - centre;
        squared += apart * apart;
    }
    return squared;
}

/* A term touches three limbs, and the terms of one column mostly touch the same three. So a thread
 * keeps those in registers until a term needs others. */
typedef struct limb_run {
    int64_t parts[3];
    uint32_t first;
} limb_run;

MOR_FN void end_run(limb_run *run, MOR_LOCAL uint64_t *limbs)
{
#pragma unroll
    for (uint32_t k = 0; k < 3; k++) {
        if (run->parts[k])
            MOR_ATOMIC_ADD_WORD(limbs + run->first + k, run->parts[k]);
        run->parts[k] = 0;
    }
}

MOR_FN void add_to_run(limb_run *run, MOR_LOCAL uint64_t *limbs, double value)
{
    const uint32_t first = mor_digits_of(value).place / 32;
    if (first != run->first)
        end_run(run, limbs);
    run->first = first;
#pragma unroll
    for (uint32_t k = 0; k < 3; k++)
        run->parts[k] += mor_limb_share(value, first + k);
}

/* Adds a term over all cells to the total at word `place`, which must start as zeros. */
MOR_KERNEL void sum_term(MOR_GLOBAL uint64_t *results, MOR_STORE_PARAMETERS,
                         const mor_stock_term term, uint32_t place)
{
    MOR_SHARED uint64_t words[MOR_TOTAL_MEAN];
    MOR_GLOBAL uint64_t *total = results + place;
    if (MOR_LANE < MOR_TOTAL_MEAN)
        words[MOR_LANE] = 0;
    MOR_BARRIER();
    limb_run run = {{0, 0, 0}, 0};
    uint64_t min = 0, max = 0;
    for (uint32_t k = 0; k < MOR_REDUCED_ROWS && reduced_row(k) < store.count; k++) {
        const mor_agent agent = MOR_AGENT_AT(reduced_row(k));
        const double value = value_of_term(&agent, term, total);
        min = higher_word(min, mor_key_of(-value));
        max = higher_word(max, mor_key_of(value));
        if (!is_finite_real(value))
            MOR_ATOMIC_ADD_WORD(words + MOR_TOTAL_FAULTS, 1);
        else if (value != 0)
            add_to_run(&run, words, value);
    }
    end_run(&run, words);
    MOR_ATOMIC_RAISE_WORD(words + MOR_TOTAL_MIN, min);
    MOR_ATOMIC_RAISE_WORD(words + MOR_TOTAL_MAX, max);
    MOR_BARRIER();
    if (MOR_LANE < MOR_TOTAL_MIN && words[MOR_LANE])
        MOR_ATOMIC_ADD_WORD(total + MOR_LANE, words[MOR_LANE]);
    if (MOR_LANE == MOR_TOTAL_MIN || MOR_LANE == MOR_TOTAL_MAX)
        MOR_ATOMIC_RAISE_WORD(total + MOR_LANE, words[MOR_LANE]);
}

/* Rounds the three totals from word `place` on, and stores their means. It is a single group. */
MOR_KERNEL void average_positions(MOR_GLOBAL uint64_t *results, uint32_t place, uint32_t count)
{
    MOR_SHARED int64_t limbs[3][MOR_LIMBS];
    if (MOR_LANE >= 3)
        return;
    MOR_GLOBAL uint64_t *total = results + (place + MOR_LANE * MOR_TERM_WORDS);
    for (uint32_t k = 0; k < MOR_LIMBS; k++)
        limbs[MOR_LANE][k] = (int64_t)total[k];
    total[MOR_TOTAL_MEAN] = mor_bits_of(mor_limbs_value(limbs[MOR_LANE]) / count);
}

/* Two counts share a word of the result, the first in its low half. */
MOR_KERNEL void tally_cells(MOR_GLOBAL uint64_t *results, MOR_STORE_PARAMETERS,
                            const mor_stock_term term, uint32_t place)
{
    MOR_SHARED uint32_t counts[MOR_MOST_TALLY_SLOTS];
    const uint32_t bins = (uint32_t)term.value, slots = 2 * store.types * bins;
    for (uint32_t slot = MOR_LANE; slot < slots; slot += MOR_GROUP_SIZE)
        counts[slot] = 0;
    MOR_BARRIER();
    for (uint32_t k = 0; k < MOR_REDUCED_ROWS && reduced_row(k) < store.count; k++) {
        const mor_agent agent = MOR_AGENT_AT(reduced_row(k));
        const int32_t type = mor_agent_type(&agent);
        const int32_t value = bins > 1 ? mor_agent_old_int(&agent, term.column) : 0;
        const bool is_dead = store.dead && mor_agent_old_int(&agent, (int)store.dead);
        if ((uint32_t)type < store.types)
            MOR_ATOMIC_INCREMENT(&counts[MOR_TALLY_SLOT(type, value, bins, is_dead)]);
    }
    MOR_BARRIER();
    for (uint32_t slot = 2 * MOR_LANE; slot < slots; slot += 2 * MOR_GROUP_SIZE) {
        const uint64_t both = (uint64_t)counts[slot + 1] << 32 | counts[slot];
        if (both)
            MOR_ATOMIC_ADD_WORD(results + (place + slot / 2), both);
    }
}

#endif
