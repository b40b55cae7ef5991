#include "host/io/agents.h"

#include "core/numbers.h"
#include "core/zorder.h"
#include "host/io/number.h"

enum { PIECE_ROWS = 4096, PIECES_A_THREAD = 4, TEXT_ROOM = 2 * MOR_LONGEST_TEXT + 4 };

/* Threads format a round of pieces at once, and the caller writes them in order. */
typedef struct writer {
    const mor_population *population;
    const uint64_t *rows;
    mor_list *pieces; /* of bytes */
} writer;

bool mor_needs_guard(const char *text)
{
    double number;
    return *text && strchr("=+-@'\t\r", *text) && !mor_parse_real(text, '.', &number);
}

static size_t format_text(char *out, const char *text)
{
    size_t length = 0;
    const bool quoted = strpbrk(text, ",;\"\t\r\n") != NULL;
    if (quoted)
        out[length++] = '"';
    if (mor_needs_guard(text))
        out[length++] = '\'';
    for (; *text; text++) {
        if (*text == '"')
            out[length++] = '"';
        out[length++] = *text;
    }
    if (quoted)
        out[length++] = '"';
    return length;
}

static size_t format_value(char *out, const mor_population *population, int index, size_t row)
{
    const mor_column_data *column = &population->columns[index];
    if (column->extra == MOR_EXTRA_TEXT)
        return format_text(out,
                           mor_words_at(&column->texts, ((const uint64_t *)column->now.data)[row]));
    if (column->extra == MOR_EXTRA_OVERRIDE && ((const double *)column->now.data)[row] == MOR_BLANK)
        return 0;
    if (column->def.kind == MOR_REAL)
        return mor_format_real(out, ((const double *)column->now.data)[row]);
    if (column->def.kind == MOR_U64 &&
        !(column->target && ((const uint64_t *)column->now.data)[row] == MOR_NOBODY))
        return mor_format_whole(out, ((const uint64_t *)column->now.data)[row]);
    const int64_t value = column->target ? -1 : ((const int32_t *)column->now.data)[row];
    if (index == MOR_TYPE)
        return format_text(out, mor_type_name(population, (int32_t)value));
    *out = '-';
    return (value < 0) +
           mor_format_whole(out + (value < 0), (uint64_t)(value < 0 ? -value : value));
}

static void format_piece(void *context, size_t begin, size_t end, int thread)
{
    const writer *job = context;
    const mor_population *population = job->population;
    mor_list *piece = &job->pieces[begin / PIECE_ROWS];
    const size_t room = (size_t)population->column_count * TEXT_ROOM;
    piece->count = 0;
    for (size_t i = begin; i < end; i++) {
        if (mor_buffer_reserve(&piece->items, piece->count + room, 1, &population->world->error) !=
            MOR_OK)
            return;
        char *text = piece->items.data;
        for (int column = 0; column < population->column_count; column++) {
            if (population->columns[column].def.hidden)
                continue;
            piece->count += format_value(text + piece->count, population, column, job->rows[i]);
            text[piece->count++] = ',';
        }
        text[piece->count - 1] = '\n';
    }
}

static void write_rows(writer *job, size_t pieces, FILE *file)
{
    mor_world *world = job->population->world;
    for (size_t left = job->population->count; left > 0 && !ferror(file);) {
        const size_t count = MOR_MIN(left, pieces * PIECE_ROWS);
        mor_team_for(&world->team, count, PIECE_ROWS, format_piece, job);
        if (mor_error_status(&world->error) != MOR_OK)
            return;
        for (size_t i = 0; i < mor_divide_up(count, PIECE_ROWS); i++)
            fwrite(job->pieces[i].items.data, 1, job->pieces[i].count, file);
        job->rows += count;
        left -= count;
    }
}

mor_status mor_agents_write(mor_population *population, FILE *file)
{
    mor_world *world = population->world;
    char heading[TEXT_ROOM];
    for (int i = 0; i < population->column_count; i++)
        if (!population->columns[i].def.hidden)
            fprintf(file, "%s%.*s", i ? "," : "",
                    (int)format_text(heading, population->columns[i].heading), heading);
    fputc('\n', file);

    const int pieces = world->team.threads * PIECES_A_THREAD;
    mor_buffer lists = {0};
    MOR_TRY(mor_buffer_reserve(&lists, (size_t)pieces, sizeof(mor_list), &world->error));
    writer job = {population, mor_rows_by_id(population), lists.data};
    if (job.rows)
        write_rows(&job, (size_t)pieces, file);
    mor_zorder_release(population);
    mor_lists_free(lists.data, pieces);
    mor_buffer_free(&lists);
    return mor_error_status(&world->error);
}
