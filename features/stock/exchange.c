#include "features/stock/selection.h"

static void exchange_with_field(mor_batch *cells, const mor_exchange *rule, double factor,
                                void (*request)(mor_batch *, size_t, mor_field *, double))
{
    if (rule->rate == 0 && !rule->rates)
        return;
    uint16_t entries[MOR_BATCH_ROWS] = {0};
    const size_t count = mor_filter_list(mor_filter_of(cells, rule->who), cells->count, entries);
    for (const uint16_t *i = entries; i < entries + count; i++)
        request(cells, *i, rule->field, (rule->rates ? rule->rates[*i] : rule->rate) * factor);
}

void mor_secrete(mor_batch *cells, const void *exchange)
{
    exchange_with_field(cells, exchange, cells->dt, mor_batch_secrete);
}

void mor_take_up(mor_batch *cells, const void *exchange)
{
    exchange_with_field(cells, exchange, 1, mor_batch_take_up);
}
