/* Kernel text: the births of resident cells, with the results of core/step/births.c. Daughters take
 * both their ids and their rows in the order of their mothers' ids. One thread makes all requests
 * of a mother, so a stable sort keeps those in the order in which she made them. */
#ifndef MOR_KERNELS_COMMON_CELLS_BIRTHS_H
#define MOR_KERNELS_COMMON_CELLS_BIRTHS_H

#include "core/space/wall.h"
#include "kernels_common/cells/rows.h"
#include "kernels_common/maths/halves.h"

MOR_FN uint32_t mother_of(MOR_GLOBAL const uint64_t *requests, const mor_store_shape *store,
                          uint32_t birth)
{
    return (uint32_t)requests[MOR_BIRTH_AT(*store, birth) + MOR_BIRTH_MOTHER];
}

MOR_KERNEL void key_births(MOR_GLOBAL uint64_t *keys, MOR_STORE_PARAMETERS, uint32_t asked)
{
    if (MOR_THREAD >= asked)
        return;
    const mor_agent mother = MOR_AGENT_AT(mother_of(requests, &store, MOR_THREAD));
    keys[MOR_THREAD] = mor_agent_is_removed(&mother) ? MOR_NO_KEY : mor_agent_id(&mother);
}

MOR_FN void inherit(const mor_agent *mother, const mor_agent *daughter, uint64_t id)
{
    const mor_store_shape *store = mother->store;
    for (uint32_t column = MOR_PLANE_TYPE; column < store->columns; column++) {
        const uint64_t traits = traits_of_column(mother, column);
        const uint64_t initial = mother->requests[MOR_COLUMN_WORDS_AT(column) + 1];
        if (traits & MOR_IS_HALVED)
            put_bits(mother, column, mor_bits_of(load_real(mother, column) / 2));
        if (traits & MOR_IS_RESET_IN_BOTH)
            put_bits(mother, column, initial);
        put_bits(daughter, column,
                 traits & MOR_IS_RESET ? initial : load_bits(mother, column, column));
    }
    put_bits(daughter, MOR_PLANE_ID, id);
    if (store->mother)
        put_bits(daughter, store->mother, mor_agent_id(mother));
}

/* Does what mor_birth_divide() does. `edits` are the words of the three that describe it. */
MOR_FN void divide_pair(const mor_agent *mother, const mor_agent *daughter,
                        MOR_GLOBAL const uint64_t *edits, mor_random *random)
{
    const mor_division how = {mor_double_of(edits[1]), mor_double_of(edits[3]),
                              mor_double_of(edits[5])};
    const double diameter = load_real(mother, MOR_PLANE_DIAMETER);
    const mor_halves halves = mor_halves_draw(how, diameter, random);
    put_bits(mother, MOR_PLANE_DIAMETER,
             mor_bits_of(diameter * mor_cbrt(MOR_PORTABLE_MATHS, halves.shares[0])));
    put_bits(daughter, MOR_PLANE_DIAMETER,
             mor_bits_of(diameter * mor_cbrt(MOR_PORTABLE_MATHS, halves.shares[1])));
    put_position(mother, mor_vec3_add(load_vector(mother, MOR_PLANE_X), halves.shifts[0]));
    put_position(daughter, mor_vec3_add(load_vector(daughter, MOR_PLANE_X), halves.shifts[1]));
}

MOR_FN void apply_edits(const mor_agent *mother, const mor_agent *daughter,
                        MOR_GLOBAL const uint64_t *request, uint32_t stream)
{
    mor_random random = mor_agent_random(daughter, stream);
    for (uint64_t k = 0; k < request[MOR_BIRTH_EDITS]; k++) {
        MOR_GLOBAL const uint64_t *edit = request + MOR_BIRTH_WORDS + 2 * k;
        const uint32_t kind = (uint32_t)edit[0], column = (uint32_t)(edit[0] >> 32);
        if (kind == MOR_EDIT_DIVIDE) {
            divide_pair(mother, daughter, edit, &random);
            k += 2;
        } else if (kind == MOR_EDIT_ADD) {
            put_bits(daughter, column,
                     mor_bits_of(load_real(daughter, column) + mor_double_of(edit[1])));
        } else {
            put_bits(daughter, column, edit[1]);
        }
    }
}

/* Keeps a cell inside the walls, and says whether all its values are sound. */
MOR_FN bool settle(MOR_GLOBAL const mor_space *space, const mor_agent *agent, mor_vec3 from)
{
    put_position(agent, mor_space_place(space, from, load_vector(agent, MOR_PLANE_X)));
    bool sound = true;
    for (uint32_t column = 0; column < agent->store->columns; column++)
        sound &= is_sound(agent, column, load_bits(agent, column, column));
    return sound;
}

/* `order` lists the requests that are met. A division changes the mother, so the thread of her
 * first daughter delivers them all. */
MOR_KERNEL void deliver_births(MOR_GLOBAL const mor_space *space, MOR_GLOBAL const uint32_t *order,
                               MOR_STORE_PARAMETERS, uint64_t first_id, uint32_t births,
                               uint32_t stream)
{
    if (MOR_THREAD >= births || has_early_faults(requests))
        return;
    const mor_agent mother = MOR_AGENT_AT(mother_of(requests, &store, order[MOR_THREAD]));
    if (MOR_THREAD > 0 && mother_of(requests, &store, order[MOR_THREAD - 1]) == mother.row)
        return;
    bool sound = true;
    for (uint32_t rank = MOR_THREAD;
         rank < births && mother_of(requests, &store, order[rank]) == mother.row; rank++) {
        const mor_agent daughter = MOR_AGENT_AT(store.count + rank);
        inherit(&mother, &daughter, first_id + rank);
        const mor_vec3 before = load_vector(&mother, MOR_PLANE_X);
        const bool stays = mor_agent_is_fixed(&daughter);
        apply_edits(&mother, &daughter, requests + MOR_BIRTH_AT(store, order[rank]), stream);
        if (stays)
            put_position(&mother, before);
        for (int k = 0; k < 2; k++) {
            const mor_agent either = MOR_AGENT_AT(k ? daughter.row : mother.row);
            sound &= settle(space, &either, before);
        }
    }
    if (!sound)
        mor_report_add(requests, MOR_REPORT_FAULTS, 1);
}

#endif
