#include "host/io/output/agents_write.h"

#include "core/agents/columns.h"
#include "host/formats/text/csv_text.h"
#include "host/formats/text/number.h"
#include "host/io/output/rows_write.h"

enum { TEXT_ROOM = 2 * MOR_LONGEST_TEXT + 4 };

static size_t format_value(char *out, const mor_population *population, int index, size_t row)
{
    const mor_column_data *column = &population->columns[index];
    const void *values = mor_column_read(population, index);
    if (column->extra == MOR_EXTRA_TEXT)
        return mor_csv_format(out, mor_words_at(&column->texts, ((const uint64_t *)values)[row]));
    if (column->extra == MOR_EXTRA_OVERRIDE && ((const double *)values)[row] == MOR_BLANK)
        return 0;
    if (column->labels) {
        const char *label = mor_label_of(column, ((const int32_t *)values)[row]);
        return label ? mor_csv_format(out, label) : 0;
    }
    if (column->def.kind == MOR_REAL)
        return mor_format_real(out, ((const double *)values)[row]);
    if (column->def.kind == MOR_U64 &&
        !(column->holds_ids && ((const uint64_t *)values)[row] == MOR_NOBODY))
        return mor_format_whole(out, ((const uint64_t *)values)[row]);
    const int64_t value = column->holds_ids ? -1 : ((const int32_t *)values)[row];
    if (index == MOR_TYPE)
        return mor_csv_format(out, mor_type_name(population, (int32_t)value));
    *out = '-';
    return (value < 0) +
           mor_format_whole(out + (value < 0), (uint64_t)(value < 0 ? -value : value));
}

static mor_status format_line(const void *context, size_t row, mor_list *out)
{
    const mor_population *population = context;
    char *text = mor_record_room(out, (size_t)population->column_count * TEXT_ROOM,
                                 &population->world->error);
    if (!text)
        return MOR_ERR_MEMORY;
    size_t length = 0;
    for (int column = 0; column < population->column_count; column++) {
        if (population->columns[column].def.hidden)
            continue;
        length += format_value(text + length, population, column, row);
        text[length++] = ',';
    }
    text[length - 1] = '\n';
    out->count += length;
    return MOR_OK;
}

mor_status mor_agents_write(mor_population *population, FILE *file)
{
    char heading[TEXT_ROOM];
    for (int i = 0; file && i < population->column_count; i++)
        if (!population->columns[i].def.hidden)
            fprintf(file, "%s%.*s", i ? "," : "",
                    (int)mor_csv_format(heading, population->columns[i].heading), heading);
    if (file)
        fputc('\n', file);
    return mor_rows_write_whole(population, file, format_line, population);
}

bool mor_has_own_clone_column(const mor_population *population)
{
    for (int i = 0; i < population->column_count; i++) {
        const mor_column_data *column = &population->columns[i];
        if (i != population->clone && !column->def.hidden && column->width &&
            strcmp(column->heading, "clone") == 0)
            return true;
    }
    return false;
}
