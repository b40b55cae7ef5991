/* Kernel text: a device's side of the text in this folder, which is how it reaches one resident
 * cell with its fields. Include this before any of that text.
 * features/phenotypes/values/entry.h is the host's side. */
#ifndef MOR_KERNELS_COMMON_TISSUE_ENTRY_H
#define MOR_KERNELS_COMMON_TISSUE_ENTRY_H

#include "kernels_common/cells/agent.h"

#include "core/space/wall.h"
#include "kernels_common/fields/exchange.h"
#include "kernels_common/lists/tissue.h"
#include "kernels_common/tissue/tables.h"

/* The host has these from its own headers. */
enum {
    MOR_TYPE = MOR_PLANE_TYPE,
    MOR_X = MOR_PLANE_X,
    MOR_Y = MOR_PLANE_Y,
    MOR_Z = MOR_PLANE_Z,
    MOR_DIAMETER = MOR_PLANE_DIAMETER
};
#define MOR_NOBODY 0xffffffffffffffffUL
#define MOR_BLANK (-MOR_LARGEST)

typedef struct mor_entry {
    mor_agent agent;
    MOR_GLOBAL const mor_tissue *tissue;
    const mor_moment *now;
    MOR_GLOBAL const mor_space *space;
    MOR_GLOBAL const mor_field_view *fields;
    MOR_GLOBAL mor_exchange_list *exchanges;
    MOR_GLOBAL double *senses;           /* See mor_sensed_place(). */
    MOR_GLOBAL const uint32_t *contacts; /* the lists of kernels_common/search/neighbours.h */
    MOR_GLOBAL mor_posted_message *messages;
    uint32_t words; /* the first of MOR_TISSUE_WORDS in the report */
} mor_entry;

/* A kernel that makes entries takes these first. The host gives MOR_TISSUE_ARGUMENTS. */
#define MOR_TISSUE_PARAMETERS                                                           \
    MOR_STORE_PARAMETERS, MOR_EXCHANGE_PARAMETERS, MOR_GLOBAL const mor_tissue *tissue, \
        MOR_GLOBAL const mor_space *space, MOR_GLOBAL double *senses,                   \
        MOR_GLOBAL const uint32_t *contacts, MOR_GLOBAL mor_posted_message *messages,   \
        const mor_moment now, const uint32_t words

MOR_FN mor_entry mor_entry_in(mor_agent agent, MOR_GLOBAL const mor_tissue *tissue,
                              const mor_moment *now, MOR_GLOBAL const mor_space *space,
                              MOR_EXCHANGE_PARAMETERS, MOR_GLOBAL double *senses,
                              MOR_GLOBAL const uint32_t *contacts,
                              MOR_GLOBAL mor_posted_message *messages, uint32_t words)
{
    mor_entry me;
    me.agent = agent;
    me.tissue = tissue;
    me.now = now;
    me.space = space;
    me.fields = fields;
    me.exchanges = exchanges;
    me.senses = senses;
    me.contacts = contacts;
    me.messages = messages;
    me.words = words;
    return me;
}

/* Gives the entry of a row in such a kernel. */
#define MOR_ENTRY_AT(row)                                                                     \
    mor_entry_in(MOR_AGENT_AT(row), tissue, &now, space, fields, exchanges, senses, contacts, \
                 messages, words)

MOR_FN void mor_note_fast_division(const mor_entry *me, double rate)
{
    mor_report_raise(me->agent.requests, me->words + MOR_WORD_MOST_RATE, rate);
}

MOR_FN void mor_note_cut_short(const mor_entry *me)
{
    mor_report_add(me->agent.requests, me->words + MOR_WORD_CUT_SHORT, 1);
}

MOR_FN void mor_note_transient(const mor_entry *me, uint32_t count)
{
    mor_report_add(me->agent.requests, me->words + MOR_WORD_TRANSIENT, count);
}

MOR_FN MOR_GLOBAL const mor_space *mor_entry_space(const mor_entry *me)
{
    return me->space;
}

MOR_FN mor_exchanger mor_exchanger_for(const mor_entry *me)
{
    const mor_exchanger exchanger = {me->fields, me->exchanges, mor_agent_position(&me->agent),
                                     mor_agent_diameter(&me->agent), mor_agent_id(&me->agent)};
    return exchanger;
}

/* Sensing a field takes many registers, so sense_fields() does it first for all that a cell may
 * need. It leaves a plane for each field's level, which is part 0, and three for its gradient. */
MOR_FN MOR_GLOBAL double *mor_sensed_place(const mor_entry *me, uint32_t field, uint32_t part)
{
    return me->senses + (uint64_t)(MOR_SENSED_PARTS * field + part) * me->agent.store->count +
           me->agent.row;
}

MOR_FN double mor_entry_sense(const mor_entry *me, uint32_t field)
{
    return *mor_sensed_place(me, field, 0);
}

MOR_FN mor_vec3 mor_entry_sense_gradient(const mor_entry *me, uint32_t field)
{
    return mor_vec3_of(*mor_sensed_place(me, field, 1), *mor_sensed_place(me, field, 2),
                       *mor_sensed_place(me, field, 3));
}

MOR_CALLED void mor_entry_secrete(const mor_entry *me, uint32_t field, double amount)
{
    const mor_exchanger exchanger = mor_exchanger_for(me);
    mor_exchanger_secrete(&exchanger, field, amount);
}

MOR_CALLED void mor_entry_take_up(const mor_entry *me, uint32_t field, int32_t type, double rate)
{
    const mor_exchanger exchanger = mor_exchanger_for(me);
    mor_exchanger_take_up(&exchanger, field, mor_field_in(me->tissue, type, field)->saturation,
                          rate);
}

MOR_FN void mor_entry_hold(const mor_entry *me, uint32_t field, double value)
{
    const mor_exchanger exchanger = mor_exchanger_for(me);
    mor_exchanger_hold(&exchanger, field, value);
}

#endif
