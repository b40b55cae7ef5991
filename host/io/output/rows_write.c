#include "host/io/output/rows_write.h"

#include "core/agents/columns.h"
#include "core/agents/zorder.h"
#include "core/base/numbers.h"
#include "core/cluster/cluster.h"
#include "core/step/pass.h"

/* A lone process cuts a small population into so many rounds, since fresh memory for all of its
 * records would cost more than formatting them. */
enum { FEWEST_ROWS = 64, MOST_ROWS = 4096, PIECES_A_THREAD = 4, ROUNDS = 8 };

/* On its way to the first rank, a record follows its id and its length. */
typedef struct label {
    uint64_t id, length;
} label;

/* Threads format a round of pieces at once, and the caller writes them in order. */
typedef struct writer {
    const mor_population *population;
    mor_row_format format;
    const void *context;
    const uint64_t *rows;
    mor_list *pieces; /* of bytes */
    size_t piece_rows;
    mor_sorter sorter;
    mor_buffer limits; /* for each rank, the first id that it has no room for */
    bool reads_all;
} writer;

char *mor_record_room(mor_list *out, size_t bytes, mor_error *error)
{
    return mor_buffer_reserve(&out->items, out->count + bytes, 1, error) == MOR_OK
               ? (char *)out->items.data + out->count
               : NULL;
}

/* The order of ids jumps about in memory, so each column of a large population misses the cache. */
static void prefetch_row(const mor_population *population, size_t row)
{
    for (mor_column column = 0; column < population->column_count; column++) {
        const char *values = mor_array_peek(mor_column_array((mor_population *)population, column));
        if (values)
            __builtin_prefetch(values + row * population->columns[column].width, 0, 2);
    }
}

static void format_piece(void *context, size_t begin, size_t end, int thread)
{
    const writer *job = context;
    mor_world *world = job->population->world;
    mor_list *piece = &job->pieces[begin / job->piece_rows];
    piece->count = 0;
    for (size_t i = begin; i < end && mor_record_room(piece, sizeof(label), &world->error); i++) {
        if (job->reads_all && job->population->count > MOST_ROWS && i + 2 < end)
            prefetch_row(job->population, job->rows[i + 2]);
        const size_t start = piece->count += world->cluster ? sizeof(label) : 0;
        if (job->format(job->context, job->rows[i], piece) != MOR_OK)
            return;
        if (world->cluster)
            memcpy((char *)piece->items.data + start - sizeof(label),
                   &(label){mor_ids(job->population)[job->rows[i]], piece->count - start},
                   sizeof(label));
    }
}

static mor_status merge_received(writer *job, FILE *file, mor_list *lines)
{
    mor_world *world = job->population->world;
    label about;
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        const mor_list *in = &world->cluster->peers[rank].in;
        for (size_t offset = 0; offset < in->count; offset += sizeof about + about.length) {
            const char **line = mor_list_push(lines, sizeof *line, &world->error);
            uint64_t *ids = mor_sorter_keys(&job->sorter, lines->count, &world->error);
            if (!line || !ids)
                return MOR_ERR_MEMORY;
            *line = (const char *)in->items.data + offset;
            memcpy(&about, *line, sizeof about);
            ids[lines->count - 1] = about.id;
        }
    }
    const uint64_t *order =
        lines->count ? mor_sorter_order(&job->sorter, world, lines->count) : NULL;
    for (size_t i = 0; order && i < lines->count; i++) {
        const char *line = ((const char **)lines->items.data)[order[i]];
        memcpy(&about, line, sizeof about);
        fwrite(line + sizeof about, 1, about.length, file);
    }
    return mor_error_status(&world->error);
}

/* A round takes the rows of all ranks up to the first id that one of them has no room for. */
static mor_status trim_round(writer *job, size_t left, size_t *count)
{
    mor_world *world = job->population->world;
    const uint64_t *ids = mor_ids(job->population);
    if (!world->cluster)
        return MOR_OK;
    const uint64_t own = *count < left ? ids[job->rows[*count]] : UINT64_MAX;
    mor_buffer *limits = &job->limits;
    MOR_TRY(mor_buffer_reserve(limits, (size_t)mor_ranks(world), sizeof own, &world->error));
    MOR_TRY(mor_gather(world, &own, limits->data, sizeof own, "the writing of agents"));
    for (int rank = 0; rank < mor_ranks(world); rank++)
        while (*count && ids[job->rows[*count - 1]] >= ((const uint64_t *)limits->data)[rank])
            --*count;
    return MOR_OK;
}

static mor_status write_rows(writer *job, size_t pieces, FILE *file)
{
    mor_world *world = job->population->world;
    const size_t room = MOR_MAX(pieces * job->piece_rows / (size_t)mor_ranks(world), 256);
    size_t left = job->population->count;
    for (bool more = true; more;) {
        size_t count = MOR_MIN(left, room);
        MOR_TRY(trim_round(job, left, &count));
        mor_pass_run(world, &(mor_pass){.name = "format rows"}, count, job->piece_rows,
                     format_piece, job);
        MOR_TRY(mor_error_status(&world->error));
        for (size_t i = 0; i < mor_divide_up(count, job->piece_rows); i++)
            if (world->cluster)
                mor_exchange_pack(world, 0, job->pieces[i].items.data, job->pieces[i].count);
            else
                fwrite(job->pieces[i].items.data, 1, job->pieces[i].count, file);
        job->rows += count;
        left -= count;
        more = left > 0 && (world->cluster || !ferror(file));
        if (!world->cluster)
            continue;
        MOR_TRY(mor_exchange_run(world, "the writing of agents"));
        mor_list lines = {0};
        merge_received(job, file, &lines);
        mor_buffer_free(&lines.items);
        MOR_TRY(mor_allreduce_any(world, &more, "the writing of agents"));
    }
    return MOR_OK;
}

static mor_status write_all(mor_population *population, FILE *file, mor_row_format format,
                            const void *context, bool reads_all)
{
    mor_world *world = population->world;
    const int pieces = world->team.threads * PIECES_A_THREAD;
    mor_buffer lists = {0};
    MOR_TRY(mor_buffer_reserve(&lists, (size_t)pieces, sizeof(mor_list), &world->error));
    const size_t even = world->cluster ? MOST_ROWS : population->count / ROUNDS / (size_t)pieces;
    writer job = {.population = population,
                  .format = format,
                  .context = context,
                  .reads_all = reads_all,
                  .rows = mor_rows_by_id(population),
                  .pieces = lists.data,
                  .piece_rows = MOR_MIN(MOR_MAX(even, (size_t)FEWEST_ROWS), (size_t)MOST_ROWS)};
    if (job.rows)
        write_rows(&job, (size_t)pieces, file);
    mor_zorder_release(population);
    mor_lists_free(lists.data, pieces);
    mor_buffer_free(&lists);
    mor_buffer_free(&job.limits);
    mor_sorter_free(&job.sorter);
    return mor_error_status(&world->error);
}

mor_status mor_rows_write(mor_population *population, FILE *file, mor_row_format format,
                          const void *context)
{
    return write_all(population, file, format, context, false);
}

mor_status mor_rows_write_whole(mor_population *population, FILE *file, mor_row_format format,
                                const void *context)
{
    return write_all(population, file, format, context, true);
}
