/* Neighbour queries from behaviours and terms. */
#include "core/batch.h"
#include "core/neighbourhood.h"
#include "core/numbers.h"

#include <stdlib.h>

enum { SHORT_LIST = 48 };

typedef struct query {
    const mor_neighbourhood *grid;
    double centre[3], shift[3];
    size_t self; /* a row to leave out */
    mor_list *found;
} query;

static void scan_slots(const query *ask, uint64_t first, uint64_t end)
{
    const mor_neighbourhood *grid = ask->grid;
    const uint32_t *starts = grid->starts.data;
    const mor_grid_member *members = grid->members.data;
    for (size_t i = starts[first], last = starts[end]; i < last; i++) {
        /* The shift comes last, so that two agents see exactly opposite offsets. */
        const mor_vec3 offset = {members[i].at[0] - ask->centre[0] - ask->shift[0],
                                 members[i].at[1] - ask->centre[1] - ask->shift[1],
                                 members[i].at[2] - ask->centre[2] - ask->shift[2]};
        const double squared = offset.x * offset.x + offset.y * offset.y + offset.z * offset.z;
        if (squared >= grid->radius * grid->radius || members[i].row == ask->self)
            continue;
        mor_neighbour *hit =
            mor_list_push(ask->found, sizeof *hit, &grid->population->world->error);
        if (hit)
            *hit = (mor_neighbour){mor_ids(grid->population)[members[i].row], members[i].row,
                                   offset, sqrt(squared)};
    }
}

static void scan_image(const query *ask)
{
    const mor_neighbourhood *grid = ask->grid;
    const double reach = grid->radius * 1.0004;
    int64_t low[3], high[3];
    for (int axis = 0; axis < 3; axis++) {
        const double at = ask->centre[axis] + ask->shift[axis];
        low[axis] = mor_neighbourhood_box(grid, axis, at - reach);
        high[axis] = mor_neighbourhood_box(grid, axis, at + reach);
    }
    const uint64_t slots = grid->boxes.slots;
    for (int64_t z = low[2]; z <= high[2]; z++)
        for (int64_t y = low[1]; y <= high[1]; y++) {
            const uint64_t first = mor_boxes_slot(&grid->boxes, low[0], y, z);
            const uint64_t end = first + (uint64_t)(high[0] - low[0]) + 1;
            scan_slots(ask, first, MOR_MIN(end, slots));
            if (end > slots)
                scan_slots(ask, 0, end - slots);
        }
}

static int compare_ids(const void *a, const void *b)
{
    const uint64_t first = ((const mor_neighbour *)a)->id;
    const uint64_t second = ((const mor_neighbour *)b)->id;
    return (first > second) - (first < second);
}

static void sort_by_id(mor_neighbour *found, size_t count)
{
    if (count > SHORT_LIST) {
        qsort(found, count, sizeof *found, compare_ids);
        return;
    }
    for (size_t i = 1; i < count; i++) {
        const mor_neighbour next = found[i];
        size_t place = i;
        for (; place > 0 && found[place - 1].id > next.id; place--)
            found[place] = found[place - 1];
        found[place] = next;
    }
}

static mor_neighbours answer(mor_batch *batch, query ask)
{
    if (!ask.grid || ask.grid->population->count == 0)
        return (mor_neighbours){0};
    const mor_space *space = &ask.grid->population->world->space;
    ask.found = &mor_batch_data_of(batch)->worker->neighbours;
    ask.found->count = 0;
    int8_t images[MOR_MAX_IMAGES][3];
    const mor_box point = mor_box_around(ask.centre, 0);
    const int count = mor_space_images(space, &point, ask.grid->radius * 1.0004, images);
    for (int image = 0; image < count; image++) {
        for (int axis = 0; axis < 3; axis++)
            ask.shift[axis] = images[image][axis] * mor_space_period(space, axis);
        scan_image(&ask);
    }
    sort_by_id(ask.found->items.data, ask.found->count);
    return (mor_neighbours){ask.found->count, ask.found->items.data};
}

mor_neighbours mor_batch_neighbours(mor_batch *batch, size_t i,
                                    const mor_neighbourhood *neighbourhood)
{
    mor_population *population = mor_batch_data_of(batch)->population;
    if (!mor_column_check(population, MOR_X, MOR_REAL, __func__))
        return (mor_neighbours){0};
    const bool own = neighbourhood && neighbourhood->population == population;
    return answer(batch, (query){.grid = neighbourhood,
                                 .centre = {batch->x[i], batch->y[i], batch->z[i]},
                                 .self = own ? batch->first + i : SIZE_MAX});
}

mor_neighbours mor_batch_around(mor_batch *batch, mor_vec3 centre,
                                const mor_neighbourhood *neighbourhood)
{
    const mor_space *space = &mor_batch_data_of(batch)->population->world->space;
    query ask = {.grid = neighbourhood, .centre = {centre.x, centre.y, centre.z}, .self = SIZE_MAX};
    for (int axis = 0; axis < 3; axis++) {
        if (!isfinite(ask.centre[axis]))
            return (mor_neighbours){0};
        if (space->boundary[axis] == MOR_PERIODIC)
            mor_space_confine(space, axis, &ask.centre[axis], 1);
    }
    return answer(batch, ask);
}
