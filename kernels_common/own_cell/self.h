/* Kernel text: the mor_self_ calls of include/morula/cell.h, for a resident cell. Their twins on
 * the host are in features/one_cell/on_host.c. */
#ifndef MOR_KERNELS_COMMON_OWN_CELL_SELF_H
#define MOR_KERNELS_COMMON_OWN_CELL_SELF_H

#include "kernels_common/cells/agent.h"
#include "kernels_common/fields/exchange.h"
#include "kernels_common/lists/own_cell.h"
#include "kernels_common/maths/halves.h"
#include "kernels_common/search/neighbours.h"

/* What a thread changes besides its cell. */
typedef struct mor_own_state {
    mor_random random;
    bool has_fault; /* The body has named a place that no list has. */
} mor_own_state;

typedef struct mor_self {
    MOR_SELF_MEMBERS
    mor_agent agent;
    mor_exchanger exchanger;
    MOR_GLOBAL const uint32_t *lists[MOR_CELL_NEIGHBOURHOODS];
    const mor_text_shape *shape;
    mor_own_state *state;
} mor_self;

MOR_FN bool mor_self_has_place(const mor_self *self, int place, int count)
{
    if (place >= 0 && place < count)
        return true;
    self->state->has_fault = true;
    return false;
}

MOR_FN mor_random *mor_self_random(const mor_self *self)
{
    return &self->state->random;
}

/* The compiler merges the generator's rounds where a body asks for several of the four. */
MOR_FN double mor_self_draw(const mor_self *self, int which)
{
    const mor_random first = self->shape->random;
    const mor_four_draws draws = mor_draw_four(&first, self->id);
    return mor_self_has_place(self, which, 4) ? draws.at[which] : 0;
}

MOR_FN double mor_self_sense(const mor_self *self, int field)
{
    if (!mor_self_has_place(self, field, MOR_OWN_FIELDS))
        return 0;
    return mor_exchanger_sense(&self->exchanger, self->shape->fields[field]);
}

MOR_FN mor_vec3 mor_self_sense_gradient(const mor_self *self, int field)
{
    if (!mor_self_has_place(self, field, MOR_OWN_FIELDS))
        return mor_vec3_zero();
    return mor_exchanger_sense_gradient(&self->exchanger, self->shape->fields[field]);
}

MOR_FN int mor_self_count_neighbours(const mor_self *self, int neighbourhood)
{
    if (!mor_self_has_place(self, neighbourhood, MOR_OWN_NEIGHBOURHOODS))
        return 0;
    return (int)mor_listed_for(self->lists[neighbourhood], self->agent.row).count;
}

/* A term that makes a request does not compile, and the host then refuses it. */
#if !MOR_OWN_IS_TERM
MOR_FN void mor_self_move(const mor_self *self, mor_vec3 move)
{
    mor_agent_move(&self->agent, move);
}

/* C's NULL has reached the text as a pointer to void, which C++ would not convert. */
MOR_FN void mor_self_divide(const mor_self *self, const void *given)
{
    const mor_division how = given ? *(const mor_division *)given : mor_usual_division();
    mor_agent_divide(&self->agent, how.spread, how.share, how.square);
}

MOR_FN void mor_self_remove(const mor_self *self)
{
    mor_agent_remove(&self->agent);
}

MOR_FN void mor_self_secrete(const mor_self *self, int field, double amount)
{
    if (mor_self_has_place(self, field, MOR_OWN_FIELDS))
        mor_exchanger_secrete(&self->exchanger, self->shape->fields[field], amount);
}

MOR_FN void mor_self_take_up(const mor_self *self, int field, double rate)
{
    if (mor_self_has_place(self, field, MOR_OWN_FIELDS))
        mor_exchanger_take_up(&self->exchanger, self->shape->fields[field], 0, rate);
}

MOR_FN void mor_self_hold(const mor_self *self, int field, double value)
{
    if (mor_self_has_place(self, field, MOR_OWN_FIELDS))
        mor_exchanger_hold(&self->exchanger, self->shape->fields[field], value);
}
#endif

#endif
