/* Fixed agents push, sense and act, but never move. A type may be fixed, and a table's column
 * `fixed` overrides that for single agents. The commit asks before it moves any. */
#ifndef MOR_CORE_AGENTS_FIXED_H
#define MOR_CORE_AGENTS_FIXED_H

#include "core/agents/columns.h"
#include "core/agents/fixed_rule.h"

#include <strings.h>

static inline bool mor_names_fixed(const char *heading)
{
    return strcasecmp(heading, "fixed") == 0;
}

static inline bool mor_is_fixed_column(const mor_column_data *column)
{
    return column->extra == MOR_EXTRA_OVERRIDE && mor_names_fixed(column->heading);
}

static inline bool mor_row_is_fixed(const mor_population *population, size_t row)
{
    if (!population->has_fixed)
        return false;
    return MOR_IS_FIXED(
        population->fixed, MOR_READ_AS(double, population, population->fixed)[row],
        mor_type_at(population, MOR_READ_AS(int32_t, population, MOR_TYPE)[row])->fixed);
}

#endif
