/* The host's side of the kernel text in kernels_common/tissue: how it reaches one entry of a batch,
 * with its fields and its neighbours. Include this before any of that text.
 * kernels_common/tissue/entry.h is a device's side. */
#ifndef MOR_FEATURES_PHENOTYPES_VALUES_ENTRY_H
#define MOR_FEATURES_PHENOTYPES_VALUES_ENTRY_H

#include "core/step/asks.h"
#include "diffusion/field/source_terms.h"
#include "features/phenotypes/values/tables.h"
#include "kernels_common/cells/agent_on_host.h"

typedef struct mor_entry {
    mor_agent agent;
    const mor_tissue *tissue;
    const mor_moment *now;
    const mor_phenotypes *all;
} mor_entry;

static inline mor_phenotype_worker *mor_worker_of(const mor_entry *me)
{
    return &me->all->workers[mor_batch_data_of(me->agent.batch)->thread];
}

/* These three tell the step's end of a rate of division that is too fast for the step, of events
 * that were left out, and of cells that were born and were gone again. */
static inline void mor_note_fast_division(const mor_entry *me, double rate)
{
    mor_worker_of(me)->most_rate = fmax(mor_worker_of(me)->most_rate, rate);
}

static inline void mor_note_cut_short(const mor_entry *me)
{
    mor_worker_of(me)->cut_short = true;
}

static inline void mor_note_transient(const mor_entry *me, uint32_t count)
{
    mor_worker_of(me)->transient += count;
}

static inline const mor_space *mor_entry_space(const mor_entry *me)
{
    return &me->all->cells->world->space;
}

static inline double mor_entry_sense(const mor_entry *me, uint32_t field)
{
    return mor_batch_sense(me->agent.batch, me->agent.i, me->all->fields[field]);
}

static inline mor_vec3 mor_entry_sense_gradient(const mor_entry *me, uint32_t field)
{
    return mor_batch_sense_gradient(me->agent.batch, me->agent.i, me->all->fields[field]);
}

static inline void mor_entry_secrete(const mor_entry *me, uint32_t field, double amount)
{
    mor_batch_secrete(me->agent.batch, me->agent.i, me->all->fields[field], amount);
}

/* The type says whether the uptake saturates. */
static inline void mor_entry_take_up(const mor_entry *me, uint32_t field, int32_t type, double rate)
{
    mor_saturation *const *saturations = mor_phenotype_of(me->all, type)->saturations;
    mor_batch_take_up_to(me->agent.batch, me->agent.i, me->all->fields[field],
                         saturations ? saturations[field] : NULL, rate);
}

static inline void mor_entry_hold(const mor_entry *me, uint32_t field, double value)
{
    mor_batch_hold(me->agent.batch, me->agent.i, me->all->fields[field], value);
}

static inline double mor_entry_sense_added(const mor_entry *me, int32_t signal)
{
    return mor_added_signal_read(me->all->added, (size_t)signal,
                                 me->agent.batch->first + me->agent.i, me->now->start);
}

/* The pressure of the neighbours. */
static inline double mor_contact_pressure(const mor_entry *me)
{
    return mor_batch_pressure(me->agent.batch, me->agent.i, me->all->near);
}

/* Counts the cells in contact that pass two tests: on being dead, and on their type or their kind
 * of death. */
static inline double mor_contact_signal(const mor_entry *me, int32_t signal, int32_t subject)
{
    const mor_phenotypes *all = me->all;
    mor_test tests[2] = {
        {all->dead, .negates = signal != MOR_CONTACT_TYPE && signal != MOR_CONTACT_LIVE}};
    if (signal == MOR_CONTACT_TYPE)
        tests[1] = (mor_test){MOR_TYPE, .value = subject};
    if (signal == MOR_CONTACT_APOPTOTIC || signal == MOR_CONTACT_NECROTIC)
        tests[1] = (mor_test){all->necrotic, .negates = signal == MOR_CONTACT_NECROTIC};
    return mor_batch_contacts(me->agent.batch, me->agent.i, all->near, 2 * all->forces->margin,
                              tests);
}

/* Whether a neighbour is within the range of the force. */
static inline bool mor_is_in_contact(const mor_entry *me, const mor_neighbour *other)
{
    const double sizes = mor_agent_diameter(&me->agent) + mor_diameters(me->all->cells)[other->row];
    return MOR_IS_IN_CONTACT(other->distance, sizes, 2 * me->all->forces->margin);
}

struct mor_cell;
struct mor_member;

/* Returns the row of the cell that eats this one between `start` and `*end`, and sets `*end` to
 * that moment. It returns MOR_NO_ROW if no cell does. */
uint32_t mor_find_eater(const mor_entry *me, const struct mor_cell *prey, uint64_t subject,
                        double start, double *end);

/* Takes a living member's attacks on to the time `end`, and sends the damage to its victims. */
void mor_attack(const mor_entry *me, struct mor_member *member, double end);

typedef enum mor_message_kind { MOR_MESSAGE_OF_DAMAGE, MOR_MESSAGE_OF_VOLUME } mor_message_kind;

/* Sends an amount to the cell in `row`, which may be a ghost. An amount of 0 is not sent. */
void mor_message_send(const mor_entry *me, mor_message_kind kind, size_t row, double amount);

#endif
