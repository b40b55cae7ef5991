/* Kernel text: runs a user's behaviour or term on each resident cell. features/one_cell/program.c
 * writes the macros that bring it in, with the names of features/one_cell/spelling.h:
 *
 *   MOR_OWN_TEXT, MOR_OWN_PARAMETERS   the body, and the declarations of the parameters
 *   MOR_OWN_PARAMETER_BYTES            the size that those have on the host
 *   MOR_OWN_COLUMNS(X)                 X(kind, type, name, column) for each listed column
 *   MOR_OWN_FIELDS, MOR_OWN_NEIGHBOURHOODS, MOR_OWN_IS_TERM */
#ifndef MOR_KERNELS_COMMON_OWN_CELL_RUN_H
#define MOR_KERNELS_COMMON_OWN_CELL_RUN_H

/* The build compiles the program with a text that does nothing. */
#ifndef MOR_OWN_TEXT
#define MOR_OWN_TEXT (void)self, (void)cell, (void)k;
#define MOR_OWN_PARAMETERS
#define MOR_OWN_PARAMETER_BYTES 1
#define MOR_OWN_COLUMNS(X) X(real, double, diameter, MOR_PLANE_DIAMETER)
#define MOR_OWN_FIELDS 1
#define MOR_OWN_NEIGHBOURHOODS 1
#define MOR_OWN_IS_TERM 0
#endif

#include "kernels_common/own_cell/formulas.h"

/* This must come last. */
#include "kernels_common/own_cell/words.h"

typedef struct mor_own_parameters {
    MOR_OWN_PARAMETERS
    char mor_end;
} mor_own_parameters;

/* This does not compile unless the device lays the parameters out as the host does. */
typedef char
    mor_own_parameters_agree[sizeof(mor_own_parameters) == MOR_OWN_PARAMETER_BYTES ? 1 : -1];

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and names */
#define MOR_OWN_DECLARE(kind, type, name, column) type name;
typedef struct mor_own_columns {
    MOR_OWN_COLUMNS(MOR_OWN_DECLARE)
    char mor_end;
} mor_own_columns;

typedef struct mor_other {
    MOR_OTHER_MEMBERS
    mor_own_columns cell;
} mor_other;

MOR_FN bool mor_self_visit(const mor_self *self, int neighbourhood, mor_other *other)
{
    if (other->mor_visited >= (uint64_t)mor_self_count_neighbours(self, neighbourhood))
        return false;
    const mor_agent *own = &self->agent;
    const mor_listed near = mor_listed_for(self->lists[neighbourhood], own->row);
    const uint32_t place = (uint32_t)other->mor_visited++;
    const mor_agent agent = mor_agent_other(own, mor_listed_row(near, place));
    double offset[3];
    other->distance =
        mor_listed_offset(near, place, mor_store_reals(own->planes, own->store, MOR_PLANE_X),
                          mor_store_reals(own->planes, own->store, MOR_PLANE_Y),
                          mor_store_reals(own->planes, own->store, MOR_PLANE_Z), offset);
    other->offset = mor_vec3_of(offset[0], offset[1], offset[2]);
    other->id = mor_agent_id(&agent);
#define MOR_OWN_LOAD_OLD(kind, type, name, column) \
    other->cell.name = mor_agent_old_##kind(&agent, column);
    MOR_OWN_COLUMNS(MOR_OWN_LOAD_OLD)
    return true;
}

#if MOR_OWN_IS_TERM
MOR_FN double mor_own_body(const mor_self *self, const mor_own_columns *cell,
                           const mor_own_parameters *k)
#else
MOR_FN void mor_own_body(const mor_self *self, mor_own_columns *cell, const mor_own_parameters *k)
#endif
{
    /* These members' names get no prefix, and a device has functions that are called so. */
    __attribute__((unused)) typedef void distance, step, time;
    {
        MOR_OWN_TEXT
    }
}

/* Bits are compared, since -0 equals 0. */
#define MOR_OWN_DIFFERS_real(a, b) (mor_bits_of(a) != mor_bits_of(b))
#define MOR_OWN_DIFFERS_int(a, b) ((a) != (b))
#define MOR_OWN_DIFFERS_u64(a, b) ((a) != (b))

/* A behaviour writes only what it has changed, so a column that it never assigns costs no store. A
 * fault has the host look at the report; in a term it gives infinity, and the host then takes the
 * sum. */
MOR_FN void mor_own_take_turn(const mor_self *self, const mor_own_parameters *k)
{
    const mor_agent *agent = &self->agent;
    mor_own_columns cell;
    cell.mor_end = 0;
#if MOR_OWN_IS_TERM
#define MOR_OWN_LOAD(kind, type, name, column) cell.name = mor_agent_old_##kind(agent, column);
    MOR_OWN_COLUMNS(MOR_OWN_LOAD)
    const double value = mor_own_body(self, &cell, k);
    mor_store_reals(agent->planes, agent->store, self->shape->word)[agent->row] =
        self->state->has_fault ? MOR_INFINITY : value;
#else
#define MOR_OWN_LOAD(kind, type, name, column) cell.name = mor_agent_##kind(agent, column);
    MOR_OWN_COLUMNS(MOR_OWN_LOAD)
    const mor_own_columns before = cell;
    mor_own_body(self, &cell, k);
#define MOR_OWN_STORE(kind, type, name, column)         \
    if (MOR_OWN_DIFFERS_##kind(cell.name, before.name)) \
        mor_agent_set_##kind(agent, column, cell.name);
    MOR_OWN_COLUMNS(MOR_OWN_STORE)
    if (self->state->has_fault) {
        mor_report_add(agent->requests, self->shape->word, 1);
        mor_report_add(agent->requests, MOR_REPORT_AGAIN, 1);
    }
#endif
}
/* NOLINTEND(bugprone-macro-parentheses) */

/* A text that has fewer lists, or no field, is given any buffer in place of those. */
MOR_KERNEL void run_own_text(MOR_STORE_PARAMETERS, MOR_EXCHANGE_PARAMETERS,
                             MOR_GLOBAL const uint32_t *first_lists,
                             MOR_GLOBAL const uint32_t *second_lists,
                             MOR_GLOBAL const uint32_t *third_lists,
                             MOR_GLOBAL const uint32_t *fourth_lists, const mor_text_shape shape)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    const uint64_t id = mor_agent_id(&agent);
    const mor_vec3 at = mor_agent_position(&agent);
    mor_own_state state = {shape.random, false};
    state.random.subject = id;
    const mor_self self = {id,
                           at,
                           shape.step,
                           shape.dt,
                           shape.time,
                           (int)store.dimensions,
                           agent,
                           {fields, exchanges, {at.x, at.y, at.z}, mor_agent_diameter(&agent), id},
                           {first_lists, second_lists, third_lists, fourth_lists},
                           &shape,
                           &state};
    const union {
        mor_parameter_words words;
        mor_own_parameters own;
    } parameters = {shape.parameters};
    mor_own_take_turn(&self, &parameters.own);
}

#endif
