/* Answers the neighbour queries of behaviours and terms, for one agent at a time. */
#include "core/base/numbers.h"
#include "core/domains/domains.h"
#include "core/neighbours/neighbourhood.h"
#include "core/step/batch.h"

#include <stdlib.h>

enum { SHORT_LIST = 48 };

/* Each kind of query gets its own copy of the loops. */
#define SPECIALISED static inline __attribute__((always_inline))
typedef enum goal { LIST, NEAREST } goal;

typedef struct search {
    const mor_neighbourhood *near;
    double centre[3], shift[3];
    double radius;
    size_t self; /* a row to leave out */
    size_t count;
    mor_list *found;
    mor_neighbour nearest; /* with its distance squared */
} search;

/* Every member is written, and only a hit is kept, so the loop has no branch to mispredict. Ids and
 * distances are filled in later. */
SPECIALISED void list_strip(search *ask, mor_strip strip)
{
    mor_list *found = ask->found;
    const size_t most = found->count + (strip.end - strip.begin);
    if (most * sizeof(mor_neighbour) > found->items.bytes &&
        mor_buffer_reserve(&found->items, most, sizeof(mor_neighbour),
                           &ask->near->population->world->error) != MOR_OK)
        return;
    const search own = *ask;
    const mor_point_grid grid = {.count = own.near->grid.count, .members = own.near->grid.members};
    mor_neighbour *listed = found->items.data;
    size_t count = found->count;
    for (size_t i = strip.begin; i < strip.end; i++) {
        const mor_grid_member *other = mor_point_grid_member(&grid, i);
        const mor_vec3 offset = mor_member_offset(other, own.centre, own.shift);
        const double squared = mor_vec3_dot(offset, offset);
        listed[count].row = other->row;
        listed[count].offset = offset;
        listed[count].distance = squared;
        count += (squared < own.radius * own.radius) & (other->row != own.self);
    }
    found->count = count;
}

SPECIALISED void search_strip(search *ask, mor_strip strip)
{
    size_t count = 0;
    for (size_t i = strip.begin; i < strip.end; i++) {
        const mor_grid_member *other = mor_point_grid_member(&ask->near->grid, i);
        const mor_vec3 offset = mor_member_offset(other, ask->centre, ask->shift);
        const double squared = mor_vec3_dot(offset, offset);
        const bool hit = (squared < ask->radius * ask->radius) & (other->row != ask->self);
        count += hit;
        if (!hit || squared > ask->nearest.distance)
            continue;
        const uint64_t id = mor_ids(ask->near->population)[other->row];
        if (squared < ask->nearest.distance || id < ask->nearest.id)
            ask->nearest = (mor_neighbour){id, other->row, offset, squared};
    }
    ask->count += count;
}

SPECIALISED void scan_image(search *ask, goal wanted)
{
    const mor_point_grid *grid = &ask->near->grid;
    const mor_box_range boxes =
        mor_point_grid_near(grid, ask->centre, ask->shift, ask->radius * MOR_QUERY_SLACK);
    MOR_FOR_STRIPS (walk, grid, &boxes) {
        const mor_strip strip = mor_point_grid_strip(grid, &boxes, &walk);
        if (wanted == LIST)
            list_strip(ask, strip);
        else
            search_strip(ask, strip);
    }
}

SPECIALISED void scan(search *ask, goal wanted)
{
    if (!ask->near || !mor_neighbourhood_has_grid(ask->near))
        return;
    const mor_space *space = &ask->near->population->world->space;
    const mor_box point = mor_box_around(ask->centre, 0);
    int8_t images[MOR_MAX_IMAGES][3];
    const int count = mor_space_images(space, &point, ask->radius * MOR_QUERY_SLACK, images);
    for (int image = 0; image < count; image++) {
        for (int axis = 0; axis < 3; axis++)
            ask->shift[axis] = images[image][axis] * mor_space_period(space, axis);
        scan_image(ask, wanted);
    }
}

static void sort_by_id(mor_neighbour *found, size_t count)
{
    if (count > SHORT_LIST) {
        qsort(found, count, sizeof *found, mor_compare_leading_ids);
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

static mor_neighbours list(mor_batch *batch, search ask, bool sorted)
{
    ask.found = &mor_batch_data_of(batch)->worker->neighbours;
    ask.found->count = 0;
    scan(&ask, LIST);
    mor_neighbour *found = ask.found->items.data;
    const size_t count = ask.found->count;
    const uint64_t *ids = count ? mor_ids(ask.near->population) : NULL;
    for (size_t k = 0; k < count; k++) {
        found[k].id = ids[found[k].row];
        found[k].distance = sqrt(found[k].distance);
    }
    if (sorted)
        sort_by_id(found, count);
    return (mor_neighbours){count, found};
}

SPECIALISED search search_of(mor_batch *batch, size_t i, const mor_neighbourhood *near,
                             const char *call)
{
    mor_population *population = mor_batch_data_of(batch)->population;
    if (!batch->x)
        mor_column_check(population, MOR_X, MOR_REAL, call); /* which fails */
    if (!near || !batch->x || !mor_batch_may_query(mor_batch_data_of(batch), near, call))
        return (search){0};
    return (search){.near = near,
                    .centre = {batch->x[i], batch->y[i], batch->z[i]},
                    .radius = near->radius,
                    .self = near->population == population ? batch->first + i : MOR_NONE};
}

static mor_neighbours list_for_model(mor_batch *batch, search ask, bool sorted)
{
    if (ask.near)
        mor_neighbourhood_note_list(ask.near);
    return list(batch, ask, sorted);
}

mor_neighbours mor_batch_neighbours(mor_batch *batch, size_t i,
                                    const mor_neighbourhood *neighbourhood)
{
    return list_for_model(batch, search_of(batch, i, neighbourhood, __func__), true);
}

mor_neighbours mor_batch_neighbours_unsorted(mor_batch *batch, size_t i,
                                             const mor_neighbourhood *neighbourhood)
{
    return list_for_model(batch, search_of(batch, i, neighbourhood, __func__), false);
}

double mor_batch_pressure(mor_batch *batch, size_t i, const mor_neighbourhood *near)
{
    const mor_neighbour_query query = {MOR_ASK_PRESSURE, .askers = near->population};
    const double *answers = mor_neighbourhood_answers(near, &query);
    if (answers)
        return answers[batch->first + i];
    const mor_neighbours all = list(batch, search_of(batch, i, near, __func__), true);
    const double *diameters = mor_diameters(near->population);
    double sum = 0;
    for (const mor_neighbour *other = all.at; other < all.at + all.count; other++) {
        const double squeeze =
            MOR_SQUEEZE(other->distance, batch->diameter[i] + diameters[other->row]);
        sum += squeeze > 0 ? MOR_PRESSURE_OF(squeeze) : 0;
    }
    return sum;
}

static bool passes(const mor_population *population, size_t row, mor_test test)
{
    return ((test.column ? MOR_READ_AS(int32_t, population, test.column)[row] : 0) == test.value) !=
           test.negates;
}

double mor_batch_contacts(mor_batch *batch, size_t i, const mor_neighbourhood *near, double gap,
                          const mor_test tests[2])
{
    const mor_neighbour_query query = {
        MOR_ASK_CONTACTS, near->population, {tests[0], tests[1]}, gap};
    const uint32_t *answers = mor_neighbourhood_answers(near, &query);
    if (answers)
        return answers[batch->first + i];
    const mor_neighbours all = list(batch, search_of(batch, i, near, __func__), false);
    const double *diameters = mor_diameters(near->population);
    double sum = 0;
    for (const mor_neighbour *other = all.at; other < all.at + all.count; other++)
        sum +=
            MOR_IS_IN_CONTACT(other->distance, batch->diameter[i] + diameters[other->row], gap) &&
            passes(near->population, other->row, tests[0]) &&
            passes(near->population, other->row, tests[1]);
    return sum;
}

mor_neighbours mor_batch_touching(mor_batch *batch, size_t i, const mor_neighbourhood *near,
                                  double gap)
{
    const size_t listed = list_for_model(batch, search_of(batch, i, near, __func__), false).count;
    mor_neighbour *found = mor_batch_data_of(batch)->worker->neighbours.items.data;
    const double *diameters = mor_diameters(near->population);
    size_t count = 0;
    for (size_t k = 0; k < listed; k++)
        if (MOR_IS_IN_CONTACT(found[k].distance, batch->diameter[i] + diameters[found[k].row], gap))
            found[count++] = found[k];
    sort_by_id(found, count);
    return (mor_neighbours){count, found};
}

static mor_neighbour nearest_from(search *ask, mor_nearest_answer answer)
{
    if (!answer.row)
        return ask->nearest;
    const mor_population *members = ask->near->population;
    mor_grid_member other = {.row = answer.row - 1};
    for (int axis = 0; axis < 3; axis++) {
        other.at[axis] = mor_positions(members, axis)[other.row];
        ask->shift[axis] = ((int)(answer.image >> 2 * axis & 3) - 1) *
                           mor_space_period(&members->world->space, axis);
    }
    const mor_vec3 offset = mor_member_offset(&other, ask->centre, ask->shift);
    return (mor_neighbour){mor_ids(members)[other.row], other.row, offset,
                           sqrt(mor_vec3_dot(offset, offset))};
}

mor_neighbour mor_batch_nearest(mor_batch *batch, size_t i, const mor_neighbourhood *neighbourhood)
{
    search ask = search_of(batch, i, neighbourhood, __func__);
    ask.nearest = (mor_neighbour){.id = MOR_NOBODY, .row = MOR_NONE, .distance = INFINITY};
    if (!ask.near)
        return ask.nearest;
    const mor_neighbour_query query =
        mor_query_of(ask.near, MOR_ASK_NEAREST, mor_batch_data_of(batch)->population);
    const mor_nearest_answer *answers = mor_neighbourhood_answers(ask.near, &query);
    if (answers)
        return nearest_from(&ask, answers[batch->first + i]);
    if (!mor_neighbourhood_has_grid(ask.near))
        return ask.nearest;
    const double whole = ask.radius;
    ask.radius = ask.near->grid.boxes.edge < whole ? ask.near->grid.boxes.edge / 4 : whole;
    do {
        ask.radius = MOR_MIN(2 * ask.radius, whole);
        scan(&ask, NEAREST);
    } while (ask.count == 0 && ask.radius < whole);
    ask.nearest.distance = sqrt(ask.nearest.distance);
    return ask.nearest;
}

mor_neighbours mor_batch_around(mor_batch *batch, mor_vec3 centre,
                                const mor_neighbourhood *neighbourhood)
{
    if (neighbourhood && !mor_batch_may_query(mor_batch_data_of(batch), neighbourhood, __func__))
        return (mor_neighbours){0};
    const mor_space *space = &mor_batch_data_of(batch)->population->world->space;
    search ask = {.near = neighbourhood,
                  .centre = {centre.x, centre.y, centre.z},
                  .radius = neighbourhood ? neighbourhood->radius : 0,
                  .self = MOR_NONE};
    for (int axis = 0; axis < 3; axis++) {
        if (!isfinite(ask.centre[axis]))
            return (mor_neighbours){0};
        if (space->boundary[axis] == MOR_PERIODIC)
            mor_space_confine(space, axis, &ask.centre[axis], 1);
    }
    mor_world *world = mor_batch_data_of(batch)->population->world;
    const mor_box point = mor_box_around(ask.centre, 0);
    if (world->cluster && neighbourhood &&
        !mor_is_near_domain(world, &point,
                            neighbourhood->population->ghosts.depth - ask.radius * MOR_QUERY_SLACK))
        mor_report(
            &world->error, MOR_ERR_ARGUMENT,
            "%s: the point lies beyond what the agent's rank holds; set cluster.reach to its "
            "distance from the agent",
            __func__);
    return list_for_model(batch, ask, true);
}
