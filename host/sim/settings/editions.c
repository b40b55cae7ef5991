#include "host/sim/settings/editions.h"

#include "core/base/numbers.h"

#include <fnmatch.h>

/* Users' results depend on these values, so those of a released edition never change. A later
 * edition adds its rows at the end. docs/running.md has the same table. */
static const struct {
    int64_t since;
    const char *pattern, *value;
} changes[] = {
    /* clang-format off */
    {2, "run.maths", "portable"},
    {2, "mechanics.law", "quadratic"},
    {2, "mechanics.substeps", "auto"},
    {2, "mechanics.tolerance", "0.02"},
    {2, "mechanics.crawling", "velocity"},
    {2, "mechanics.blocked", "turn"},
    {2, "space.walls", "push"},
    {2, "time.substeps", "auto"},
    {2, "time.cut_at_changes", "true"},
    {2, "time.cut_for_fields", "true"},
    {2, "rules.clock", "middle"},
    {2, "field.*.exchange", "volume"},
    {2, "field.*.precision", "auto"},
    {2, "division.regrowth", "true"},
    {2, "division.settling_time", "15"},
    {2, "division.follows_type", "true"},
    /* clang-format on */
};

const char *mor_edition_default(int64_t edition, const char *name)
{
    const char *value = NULL;
    for (size_t i = 0; i < MOR_COUNT_OF(changes); i++)
        if (changes[i].since <= edition && fnmatch(changes[i].pattern, name, 0) == 0)
            value = changes[i].value;
    return value;
}
