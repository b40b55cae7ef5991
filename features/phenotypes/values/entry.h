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

#endif
