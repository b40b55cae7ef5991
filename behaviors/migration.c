#include "behaviors/selection.h"

void mor_migrate(mor_batch *cells, const void *migration)
{
    const mor_migration *rule = migration;
    if (rule->speed == 0)
        return;
    const mor_filter filter = mor_filter_of(cells, rule->who);
    for (size_t i = 0; i < cells->count; i++) {
        if (!mor_filter_takes(&filter, i))
            continue;
        mor_random random = mor_batch_random(cells, i);
        mor_batch_move(cells, i,
                       mor_vec3_scale(mor_random_direction(&random), rule->speed * cells->dt));
    }
}
