#include "features/stock/selection.h"

void mor_grow(mor_batch *cells, const void *growth)
{
    const mor_growth *rule = growth;
    if (rule->rate == 0 && !(rule->division_diameter > 0) && rule->division_rate == 0 &&
        !rule->division_rates)
        return;
    const mor_filter filter = mor_filter_of(cells, rule->who);
    const double *diameter = mor_batch_real(cells, MOR_DIAMETER);
    double *grown = NULL;
    for (size_t i = 0; i < cells->count; i++) {
        if (!mor_filter_takes(&filter, i))
            continue;
        if (rule->rate != 0) {
            diameter = grown = grown ? grown : mor_batch_edit_real(cells, MOR_DIAMETER);
            grown[i] = mor_diameter_of(mor_batch_maths(cells),
                                       mor_sphere_volume(grown[i]) + rule->rate * cells->dt);
        }
        const double rate = rule->division_rates ? rule->division_rates[i] : rule->division_rate;
        if (rule->division_diameter > 0 && diameter[i] >= rule->division_diameter) {
            mor_batch_divide(cells, i, NULL);
        } else if (mor_happens(cells, i, rate)) {
            mor_batch_divide(cells, i, NULL);
            mor_worker *own = mor_batch_data_of(cells)->worker;
            own->most_divisions = fmax(own->most_divisions, rate * cells->dt);
        }
    }
}
