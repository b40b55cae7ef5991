#include "core/world/row_list.h"

#include "core/base/numbers.h"

enum { GRAIN = 8192 };

typedef struct selection {
    mor_row_list *list;
    const int32_t *values;
    int32_t wanted;
    const uint8_t *flags;
} selection;

/* A bit for each of the 64 rows from `first` on, or of those before `end`. */
static inline uint64_t find_chosen(const selection *job, size_t first, size_t end)
{
    const size_t count = MOR_MIN(end - first, (size_t)64);
    uint64_t bits = 0;
    if (job->flags)
        for (uint64_t k = 0; k < count; k++)
            bits |= (uint64_t)(job->flags[first + k] != 0) << k;
    else
        for (uint64_t k = 0; k < count; k++)
            bits |= (uint64_t)(job->values[first + k] == job->wanted) << k;
    return bits;
}

MOR_WIDE static void count_rows(void *context, size_t begin, size_t end, int thread)
{
    const selection job = *(const selection *)context;
    size_t count = 0;
    for (size_t first = begin; first < end; first += 64)
        count += (size_t)__builtin_popcountll(find_chosen(&job, first, end));
    ((size_t *)job.list->counts.data)[begin / GRAIN] = count;
}

MOR_WIDE static void list_rows(void *context, size_t begin, size_t end, int thread)
{
    const selection job = *(const selection *)context;
    uint32_t *out =
        (uint32_t *)job.list->rows.data + ((const size_t *)job.list->counts.data)[begin / GRAIN];
    for (size_t first = begin; first < end; first += 64)
        for (uint64_t bits = find_chosen(&job, first, end); bits; bits &= bits - 1)
            *out++ = (uint32_t)first + (uint32_t)__builtin_ctzll(bits);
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
