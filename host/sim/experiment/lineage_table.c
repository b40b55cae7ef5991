/* The lineage as a table: in lineage.csv, and for the calls of morula/lineage.h. */
#include "host/sim/experiment/lineage.h"

#include "core/agents/columns.h"
#include "core/base/numbers.h"
#include "host/formats/text/csv_text.h"
#include "host/formats/text/number.h"

#include <stdlib.h>

const char *mor_fate_name(int32_t fate)
{
    static const char *const names[MOR_FATES] = {"alive", "died",   "apoptosis", "necrosis",
                                                 "eaten", "killed", "fused"};
    return fate >= 0 && fate < MOR_FATES ? names[fate] : NULL;
}

static double minutes_at(const mor_world *world, uint64_t step)
{
    return mor_round_to_decimal((double)step * mor_substep_length(world));
}

static mor_lineage_row row_of(const mor_world *world, const mor_life *life)
{
    return (mor_lineage_row){.id = life->id,
                             .mother = life->mother,
                             .born = minutes_at(world, life->born),
                             .ended = minutes_at(world, life->ended),
                             .type = (int32_t)life->type,
                             .fate = (int32_t)(life->fate % MOR_FATES)};
}

static void write_time(FILE *file, double minutes)
{
    char text[MOR_NUMBER_SIZE];
    mor_format_real(text, minutes);
    fputs(text, file);
}

typedef struct table {
    const mor_sim *sim;
    mor_list lives;
} table;

static mor_status write_table(void *context, FILE *file)
{
    const table *all = context;
    fputs("id,mother,type,born,ended,fate\n", file);
    for (size_t i = 0; i < all->lives.count; i++) {
        const mor_lineage_row row =
            row_of(&all->sim->world, (const mor_life *)all->lives.items.data + i);
        const char *type = mor_type_name(all->sim->cells, row.type);
        fprintf(file, "%llu,%lld,", (unsigned long long)row.id, (long long)row.mother);
        mor_csv_write(file, type ? type : "");
        fputc(',', file);
        write_time(file, row.born);
        fputc(',', file);
        if (row.fate != MOR_FATE_ALIVE)
            write_time(file, row.ended);
        fprintf(file, ",%s\n", mor_fate_name(row.fate));
    }
    return MOR_OK;
}

mor_status mor_lineage_write(void *state, mor_results *results)
{
    const mor_lineage *own = state;
    if (!own->is_written)
        return MOR_OK;
    table all = {.sim = own->sim};
    mor_status status = mor_lineage_list(own, &all.lives);
    if (status == MOR_OK)
        status = mor_results_write(results, "lineage.csv", write_table, &all, false);
    mor_buffer_free(&all.lives.items);
    return status;
}

static mor_status list_on_all_ranks(const mor_lineage *own, mor_list *lives)
{
    MOR_TRY(mor_lineage_list(own, lives));
    return mor_list_share(&own->sim->world, lives, sizeof(mor_life), "the lineage");
}

static mor_status copy_rows(mor_world *world, const mor_list *lives, mor_lineage_row **rows)
{
    *rows = malloc((lives->count + 1) * sizeof **rows);
    if (!*rows)
        return MOR_FAIL(&world->error, MOR_ERR_MEMORY,
                        "not enough memory for the lineage of %zu cells", lives->count);
    for (size_t i = 0; i < lives->count; i++)
        (*rows)[i] = row_of(world, (const mor_life *)lives->items.data + i);
    return MOR_OK;
}

mor_status mor_lineage_copy(mor_sim *sim, mor_lineage_row **rows, size_t *count)
{
    if (!sim || !rows || !count)
        return MOR_ERR_ARGUMENT;
    mor_world *world = &sim->world;
    *rows = NULL;
    *count = 0;
    MOR_TRY(mor_world_expect(world, MOR_BETWEEN_STEPS, __func__));
    const mor_lineage *own = mor_lineage_of(world);
    if (!own)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                        "this run keeps no lineage; set output.lineage = true from its start");
    size_t given_up = own->gaps.is_given_up;
    MOR_TRY(mor_allreduce_sum(world, &given_up, "the lineage"));
    if (given_up)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                        "the lineage was given up to save memory, since more than %d cells are "
                        "gone; to keep all of it, set output.lineage = true from the start",
                        MOR_MOST_GONE);
    mor_list lives = {0};
    mor_status status = list_on_all_ranks(own, &lives);
    if (status == MOR_OK)
        status = copy_rows(world, &lives, rows);
    if (status == MOR_OK)
        *count = lives.count;
    mor_buffer_free(&lives.items);
    return status;
}

/* Gives the word `mother` of the entry with an id, or else the id itself. */
static uint64_t mother_word_of(const mor_list *lives, uint64_t id)
{
    const mor_life *found =
        bsearch(&id, lives->items.data, lives->count, sizeof *found, mor_compare_leading_ids);
    return found ? found->mother : id;
}

mor_status mor_lineage_trace_clones(const mor_lineage *own)
{
    mor_population *cells = own->sim->cells;
    mor_list lives = {0};
    const mor_status status = list_on_all_ranks(own, &lives);
    /* A mother has a lower id than her daughters. So one pass in order of id can put each cell's
     * founder in place of its mother. */
    for (size_t i = 0; status == MOR_OK && i < lives.count; i++) {
        mor_life *life = (mor_life *)lives.items.data + i;
        life->mother = life->mother == MOR_NOBODY ? life->id : mother_word_of(&lives, life->mother);
    }
    uint64_t *clones = mor_column_edit(cells, cells->clone);
    for (size_t row = 0; status == MOR_OK && row < cells->count; row++)
        clones[row] = mother_word_of(&lives, mor_ids(cells)[row]);
    mor_buffer_free(&lives.items);
    return status;
}

mor_column mor_clone_column(const mor_population *population)
{
    return population && population->clone ? population->clone : -1;
}

double mor_lineage_start(const mor_population *cells)
{
    const mor_lineage *own = cells ? mor_lineage_of(cells->world) : NULL;
    return own ? minutes_at(cells->world, own->gaps.first_step) : 0;
}
