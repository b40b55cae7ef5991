#include "host/tools/playback/clones.h"

#include "core/agents/columns.h"
#include "core/base/numbers.h"
#include "host/formats/text/table.h"

#include <stdlib.h>

/* The list is in order of id, as the file is. */
typedef struct descent {
    uint64_t id, founder;
} descent;

static uint64_t founder_of(const mor_list *founders, uint64_t id)
{
    const descent *found = founders->count ? bsearch(&id, founders->items.data, founders->count,
                                                     sizeof *found, mor_compare_leading_ids)
                                           : NULL;
    return found ? found->founder : MOR_NOBODY;
}

static bool is_id(double number)
{
    return number >= 0 && number < 0x1p53 && number == floor(number);
}

/* A mother has a lower id than her daughters, so her founder is known before theirs. */
static mor_status read_rows(mor_list *founders, mor_table *table, const char *path,
                            mor_error *error)
{
    if (!mor_table_next(table) || strcmp(mor_table_field(table, 0), "id") != 0 ||
        strcmp(mor_table_field(table, 1), "mother") != 0)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "'%s' is damaged: its first columns are not id and mother", path);
    table->settled = true;
    double last = -1;
    while (mor_table_next(table)) {
        double id, mother;
        MOR_TRY(mor_table_number(table, 0, "id", &id));
        MOR_TRY(mor_table_number(table, 1, "mother", &mother));
        descent own = {.founder = MOR_NOBODY};
        if (is_id(id) && id > last && (is_id(mother) || mother == -1)) {
            own.id = (uint64_t)id;
            own.founder = mother == -1 ? own.id : founder_of(founders, (uint64_t)mother);
        }
        if (own.founder == MOR_NOBODY)
            return MOR_FAIL(
                error, MOR_ERR_ARGUMENT,
                "'%s' is damaged: cell %.17g is out of order, or its mother is no earlier cell",
                path, id);
        MOR_TRY(mor_list_append(founders, &own, 1, sizeof own, error));
        last = id;
    }
    return mor_error_status(error);
}

mor_status mor_founders_read(mor_list *founders, const char *path, mor_error *error)
{
    mor_table table = {0};
    mor_status status = mor_table_open(&table, path, error);
    if (status == MOR_OK)
        status = read_rows(founders, &table, path, error);
    mor_table_close(&table);
    if (status != MOR_OK)
        founders->count = 0;
    return status;
}

void mor_founders_put(const mor_list *founders, mor_population *cells)
{
    uint64_t *clones = mor_column_edit(cells, cells->clone);
    for (size_t row = 0; row < cells->count; row++)
        clones[row] = founder_of(founders, mor_ids(cells)[row]);
}
