/* Kernel text: what the store's own kernels do to whole rows. */
#ifndef MOR_KERNELS_COMMON_CELLS_ROWS_H
#define MOR_KERNELS_COMMON_CELLS_ROWS_H

#include "kernels_common/cells/agent.h"
#include "kernels_common/lists/store.h"

/* Gives the bits MOR_IS_NARROW and so on. */
MOR_FN uint64_t traits_of_column(const mor_agent *agent, uint32_t column)
{
    return agent->requests[MOR_COLUMN_WORDS_AT(column)];
}

/* These two reach the bits of a value of either width, in a plane that holds that column. */
MOR_FN uint64_t load_bits(const mor_agent *agent, uint32_t column, uint32_t plane)
{
    if (traits_of_column(agent, column) & MOR_IS_NARROW)
        return (uint32_t)*mor_int_place(agent, plane);
    return *mor_u64_place(agent, plane);
}

MOR_FN void store_bits(const mor_agent *agent, uint32_t column, uint32_t plane, uint64_t bits)
{
    if (traits_of_column(agent, column) & MOR_IS_NARROW)
        *mor_int_place(agent, plane) = (int32_t)(uint32_t)bits;
    else
        *mor_u64_place(agent, plane) = bits;
}

/* Writes a column and its second copy. */
MOR_FN void put_bits(const mor_agent *agent, uint32_t column, uint64_t bits)
{
    store_bits(agent, column, column, bits);
    if (mor_has_second_copy(column))
        store_bits(agent, column, agent->store->columns + column, bits);
}

/* Coordinates are always reached as words here, as the other columns are, so that no compiler may
 * reorder two accesses for their types. */
MOR_FN double load_real(const mor_agent *agent, uint32_t plane)
{
    return mor_double_of(*mor_u64_place(agent, plane));
}

MOR_FN mor_vec3 load_vector(const mor_agent *agent, uint32_t plane)
{
    return mor_vec3_of(load_real(agent, plane), load_real(agent, plane + 1),
                       load_real(agent, plane + 2));
}

MOR_FN void put_position(const mor_agent *agent, mor_vec3 at)
{
    *mor_u64_place(agent, MOR_PLANE_X) = mor_bits_of(at.x);
    *mor_u64_place(agent, MOR_PLANE_Y) = mor_bits_of(at.y);
    *mor_u64_place(agent, MOR_PLANE_Z) = mor_bits_of(at.z);
}

MOR_FN bool is_finite_real(double value)
{
    return fabs(value) < MOR_INFINITY;
}

/* Says whether a column may hold a value, as mor_column_is_sound() does. */
MOR_FN bool is_sound(const mor_agent *agent, uint32_t column, uint64_t bits)
{
    if (column == MOR_PLANE_TYPE)
        return bits < agent->store->types;
    const double value = mor_double_of(bits);
    return !(traits_of_column(agent, column) & MOR_IS_CHECKED) ||
           (is_finite_real(value) && (column != MOR_PLANE_DIAMETER || value >= 0));
}

/* The host names the cell at fault by looking at the rows, so then none may come or go. */
MOR_FN bool has_early_faults(MOR_GLOBAL const uint64_t *requests)
{
    return requests[MOR_REPORT_EARLY_FAULTS] != 0;
}

#endif
