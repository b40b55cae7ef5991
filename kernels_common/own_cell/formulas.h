/* Kernel text: what a printed formula needs of a resident cell, beside the calls of self.h. The
 * host writes such a text by features/one_cell/formulas.h. */
#ifndef MOR_KERNELS_COMMON_OWN_CELL_FORMULAS_H
#define MOR_KERNELS_COMMON_OWN_CELL_FORMULAS_H

#include "kernels_common/maths/operations.h"
#include "kernels_common/own_cell/self.h"

MOR_FN bool mor_was_dead(const mor_agent *agent)
{
    return agent->store->dead && mor_agent_old_int(agent, (int)agent->store->dead);
}

/* Sums a column over the cells of the first lists, in order of id. `how` has bits of
 * MOR_TOUCHING_MEAN and its fellows, and a column of -1 counts the cells. */
MOR_FN double mor_self_sum_touching(const mor_self *self, int column, int how)
{
    const mor_listed near = mor_listed_for(self->lists[0], self->agent.row);
    double sum = 0, count = 0;
    for (uint32_t k = 0; k < near.count; k++) {
        const mor_agent other = mor_agent_other(&self->agent, mor_listed_row(near, k));
        if (how & MOR_TOUCHING_LIVING && mor_was_dead(&other))
            continue;
        count++;
        if (column < 0)
            sum++;
        else if (how & MOR_TOUCHING_WHOLES)
            sum += mor_agent_old_int(&other, column);
        else
            sum += mor_agent_old_real(&other, column);
    }
    return how & MOR_TOUCHING_MEAN && count > 0 ? sum / count : sum;
}

/* Gives what mor_term_random() does for a draw that comes so many after the shape's. */
MOR_FN double mor_self_draw_number(const mor_self *self, uint32_t number)
{
    mor_random random = self->shape->random;
    random.subject = self->id;
    random.position += number;
    return mor_random_uniform(&random, 0, 1);
}

/* Adds a term of up to 4 to a word of the report, in fixed point. */
MOR_FN void mor_self_tally(const mor_self *self, uint32_t word, double term)
{
    if (term >= MOR_PACE_UNIT && term <= 4)
        mor_report_add(self->agent.requests, word, (uint64_t)(term / MOR_PACE_UNIT));
}

/* Does what mor_pace_watch_follow() does for one value. The sums are in units of `scale`, so a
 * value above that asks for another attempt, in which the host gives a larger one. */
MOR_FN void mor_self_watch(const mor_self *self, double value, int last, int last_change,
                           uint32_t first_word, double scale)
{
    const mor_agent *agent = &self->agent;
    const uint32_t word = self->shape->word + first_word;
    const double before = mor_agent_real(agent, last), earlier = mor_agent_real(agent, last_change);
    const double change = before == MOR_NO_READING ? 0 : fabs(value - before);
    mor_agent_set_real(agent, last, value);
    mor_agent_set_real(agent, last_change, change);
    if (fabs(value) > scale)
        mor_report_add(agent->requests, MOR_REPORT_AGAIN, 1);
    if (fabs(value) > scale / MOR_PACE_ROOM)
        mor_report_raise(agent->requests, word + MOR_PACE_PEAK, fabs(value));
    mor_self_tally(self, word + MOR_PACE_CHANGES, change / scale);
    if (earlier != MOR_NO_READING)
        mor_self_tally(self, word + MOR_PACE_PRODUCTS, change / scale * (earlier / scale));
}

#endif
