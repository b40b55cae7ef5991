#include "behaviors/selection.h"

static void exchange_with_field(mor_batch *cells, const mor_exchange *rule, double value,
                                void (*request)(mor_batch *, size_t, mor_field *, double))
{
    if (value == 0)
        return;
    const mor_filter filter = mor_filter_of(cells, rule->who);
    for (size_t i = 0; i < cells->count; i++)
        if (mor_filter_takes(&filter, i))
            request(cells, i, rule->field, value);
}

void mor_secrete(mor_batch *cells, const void *exchange)
{
    const mor_exchange *rule = exchange;
    exchange_with_field(cells, rule, rule->rate * cells->dt, mor_batch_secrete);
}

void mor_take_up(mor_batch *cells, const void *exchange)
{
    const mor_exchange *rule = exchange;
    exchange_with_field(cells, rule, rule->rate, mor_batch_take_up);
}
