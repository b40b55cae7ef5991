#include "core/world/row_list.h"

#include "core/base/numbers.h"

enum { GRAIN = 8192 };

typedef struct selection {
    mor_row_list *list;
    const int32_t *values;
    int32_t wanted;
    const uint8_t *flags;
} selection;

static bool is_chosen(const selection *job, size_t row)
{
    return job->flags ? job->flags[row] != 0 : job->values[row] == job->wanted;
}

static void count_rows(void *context, size_t begin, size_t end, int thread)
{
    const selection job = *(const selection *)context;
    size_t count = 0;
    for (size_t row = begin; row < end; row++)
        count += is_chosen(&job, row);
    ((size_t *)job.list->counts.data)[begin / GRAIN] = count;
}

static void list_rows(void *context, size_t begin, size_t end, int thread)
{
    const selection job = *(const selection *)context;
    uint32_t rows[GRAIN];
    size_t count = 0;
    for (size_t row = begin; row < end; row++) {
        rows[count] = (uint32_t)row;
        count += is_chosen(&job, row);
    }
    const size_t before = ((const size_t *)job.list->counts.data)[begin / GRAIN];
    memcpy((uint32_t *)job.list->rows.data + before, rows, count * sizeof *rows);
}

static mor_status select_rows(selection job, mor_world *world, size_t rows)
{
    mor_row_list *list = job.list;
    const size_t spans = mor_divide_up(rows, GRAIN);
    list->count = 0;
    MOR_TRY(mor_buffer_reserve(&list->counts, spans, sizeof(size_t), &world->error));
    MOR_TRY(mor_buffer_reserve(&list->rows, rows, sizeof(uint32_t), &world->error));
    mor_team_for(&world->team, rows, GRAIN, count_rows, &job);
    size_t *counts = list->counts.data;
    for (size_t span = 0; span < spans; span++) {
        const size_t count = counts[span];
        counts[span] = list->count;
        list->count += count;
    }
    mor_team_for(&world->team, rows, GRAIN, list_rows, &job);
    return MOR_OK;
}

mor_status mor_select_equal(mor_row_list *list, mor_world *world, const int32_t *values,
                            size_t rows, int32_t wanted)
{
    return select_rows((selection){.list = list, .values = values, .wanted = wanted}, world, rows);
}

mor_status mor_select_flagged(mor_row_list *list, mor_world *world, const uint8_t *flags,
                              size_t rows)
{
    return select_rows((selection){.list = list, .flags = flags}, world, rows);
}

void mor_row_list_free(mor_row_list *list)
{
    mor_buffer_free(&list->rows);
    mor_buffer_free(&list->counts);
}
