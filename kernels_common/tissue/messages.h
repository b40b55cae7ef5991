/* Kernel text: what one cell gives another in a step, which is damage to a victim, or its volume to
 * the cell that eats it. A cell may write only its own row, so it sends a message, and the commit
 * delivers that. Each cell takes its messages in order of amount, which fixes the rounding of their
 * sum whichever threads and ranks sent them. */
#ifndef MOR_KERNELS_COMMON_TISSUE_MESSAGES_H
#define MOR_KERNELS_COMMON_TISSUE_MESSAGES_H

#include "kernels_common/tissue/tables.h"

typedef enum mor_message_kind { MOR_MESSAGE_OF_DAMAGE, MOR_MESSAGE_OF_VOLUME } mor_message_kind;

/* A meal for a cell that is itself eaten later in the step goes on to the cell that ate it. That
 * one is eaten later still, if at all, so a chain ends long before it has this many links. */
enum { MOR_MOST_MEAL_HOPS = 1000 };

MOR_FN int32_t mor_message_column(MOR_GLOBAL const mor_tissue *tissue, mor_message_kind kind)
{
    return kind == MOR_MESSAGE_OF_DAMAGE ? tissue->damage : (int32_t)MOR_DIAMETER;
}

/* Gives the value in that column once a message has been taken. */
MOR_FN double mor_after_message(mor_maths maths, mor_message_kind kind, double value, double amount)
{
    if (kind == MOR_MESSAGE_OF_DAMAGE)
        return value + amount;
    return mor_diameter_of(maths, mor_sphere_volume(value) + amount);
}

#endif
