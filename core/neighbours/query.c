/* Answers the neighbour queries of behaviours and terms, for one agent at a time. */
#include "core/base/numbers.h"
#include "core/domains/domains.h"
#include "core/neighbours/neighbourhood.h"
#include "core/os/widest.h"
#include "core/step/batch.h"

#include <stdlib.h>

/* Lists of up to these lengths are sorted by insertion, and by ranks. */
enum { SHORT_LIST = 4, MOST_RANKED = 256 };

/* Members that pass the rough test wait in a list of this length for the exact one. */
enum { MOST_CANDIDATES = 256, LANES = MOR_ROUGH_LANES };

/* Each kind of query gets its own copy of the loops. */
#define SPECIALISED static inline __attribute__((always_inline))
typedef enum goal { LIST, CONTACTS, NEAREST } goal;

typedef struct search {
    const mor_neighbourhood *near;
    double centre[3], shift[3];
    double radius;
    size_t self; /* a row to leave out */
    size_t count;
    mor_list *found;
    mor_neighbour nearest; /* with its distance squared */
    /* These serve a count of contacts. */
    double diameter, gap;
    const mor_test *tests;
} search;

/* Lists those of some members that are within the radius. Every one is written, and only a hit is
 * kept, so the loop has no branch to mispredict. */
SPECIALISED void list_members(search *ask, const uint32_t *candidates, size_t count)
{
    mor_list *found = ask->found;
    const size_t most = found->count + count;
    if (most * sizeof(mor_neighbour) > found->items.bytes &&
        mor_buffer_reserve(&found->items, most, sizeof(mor_neighbour),
                           &ask->near->population->world->error) != MOR_OK)
        return;
    const double centre[3] = {ask->centre[0], ask->centre[1], ask->centre[2]};
    const double shift[3] = {ask->shift[0], ask->shift[1], ask->shift[2]};
    const double limit = ask->radius * ask->radius;
    const size_t self = ask->self;
    const mor_grid_member *members = ask->near->grid.members.data;
    const uint64_t *ids = mor_ids(ask->near->population);
    mor_neighbour *listed = found->items.data;
    size_t hits = found->count;
    for (size_t k = 0; k < count; k++) {
        const mor_grid_member *other = &members[candidates[k]];
        const mor_vec3 offset = mor_member_offset(other, centre, shift);
        const double squared = mor_vec3_dot(offset, offset);
        listed[hits] = (mor_neighbour){ids[other->row], other->row, offset, sqrt(squared)};
        hits += (squared < limit) & (other->row != self);
    }
    found->count = hits;
}

SPECIALISED bool passes(const mor_population *population, size_t row, const mor_test *test)
{
    const int32_t value = test->column ? MOR_READ_AS(int32_t, population, test->column)[row] : 0;
    return (value == test->value) != test->negates;
}

/* Counts those of some members that are in contact and pass the tests, without a branch on that. */
SPECIALISED void count_contacts(search *ask, const uint32_t *candidates, size_t count)
{
    const mor_population *population = ask->near->population;
    const mor_grid_member *members = ask->near->grid.members.data;
    const double *diameters = mor_diameters(population);
    size_t contacts = 0;
    for (size_t k = 0; k < count; k++) {
        const mor_grid_member *other = &members[candidates[k]];
        const mor_vec3 offset = mor_member_offset(other, ask->centre, ask->shift);
        const double squared = mor_vec3_dot(offset, offset);
        const bool is_near = (squared < ask->radius * ask->radius) & (other->row != ask->self);
        const bool touches =
            MOR_IS_IN_CONTACT(sqrt(squared), ask->diameter + diameters[other->row], ask->gap);
        const bool passes_first = passes(population, other->row, &ask->tests[0]);
        const bool passes_second = passes(population, other->row, &ask->tests[1]);
        contacts += is_near & touches & passes_first & passes_second;
    }
    ask->count += contacts;
}

SPECIALISED void take_candidates(search *ask, const uint32_t *begin, const uint32_t *end,
                                 goal wanted)
{
    if (wanted == LIST)
        list_members(ask, begin, (size_t)(end - begin));
    else
        count_contacts(ask, begin, (size_t)(end - begin));
}

/* places_of[m] has the places of the bits that are set in the four bits m. */
static const mor_four places_of[16] = {{0},    {0},       {1},       {0, 1},      {2},    {0, 2},
                                       {1, 2}, {0, 1, 2}, {3},       {0, 3},      {1, 3}, {0, 1, 3},
                                       {2, 3}, {0, 2, 3}, {1, 2, 3}, {0, 1, 2, 3}};

/* Appends `first` plus the place of each of four bits that is set. It always stores four entries.
 */
SPECIALISED uint32_t *append_four(uint32_t bits, uint32_t first, uint32_t *out)
{
    const mor_four members = places_of[bits] + first;
    memcpy(out, &members, sizeof members);
    return out + __builtin_popcount(bits);
}

/* Lists or counts the neighbours in a range of boxes. A test in float, of a vector of members at a
 * time, first leaves out most of those that are too far. */
SPECIALISED void scan_boxes(search *ask, const mor_box_range *boxes, goal wanted)
{
    const mor_point_grid *grid = &ask->near->grid;
    const double reach = ask->radius * grid->per_edge + mor_rough_margin(grid, ask->radius);
    const float limit = (float)(reach * reach);
    float from[3];
    for (int axis = 0; axis < 3; axis++)
        from[axis] = mor_rough_place(grid, axis, ask->centre[axis], ask->shift[axis]);
    uint32_t candidates[MOST_CANDIDATES + LANES], *out = candidates;
    MOR_FOR_STRIPS (walk, grid, boxes) {
        const mor_strip strip = mor_point_grid_strip(grid, boxes, &walk);
        size_t next = strip.begin;
        do {
            /* A strip of a hashed grid may go round the end of the members. */
            const size_t first = next < grid->count ? next : next - grid->count;
            const size_t taken = MOR_MIN(MOR_MIN(strip.end - next, grid->count - first), LANES);
            mor_rough_lanes squared;
            mor_rough_squares(grid, first, from, &squared);
            const mor_rough_mask near = squared < limit;
            const uint32_t bits = mor_rough_bits(&near) & ((1U << taken) - 1);
            out = append_four(bits & 15, (uint32_t)first, out);
            out = append_four(bits >> 4, (uint32_t)first + 4, out);
            if (out >= candidates + MOST_CANDIDATES) {
                take_candidates(ask, candidates, out, wanted);
                out = candidates;
            }
            next += taken;
        } while (next < strip.end);
    }
    take_candidates(ask, candidates, out, wanted);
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
    if (wanted != NEAREST) {
        scan_boxes(ask, &boxes, wanted);
        return;
    }
    MOR_FOR_STRIPS (walk, grid, &boxes)
        search_strip(ask, mor_point_grid_strip(grid, &boxes, &walk));
}

/* Tells whether a query may reach across a periodic face. */
SPECIALISED bool is_near_face(const mor_space *space, const search *ask)
{
    const double reach = ask->radius * MOR_QUERY_SLACK;
    for (int axis = 0; axis < 3; axis++)
        if (space->boundary[axis] == MOR_PERIODIC &&
            (ask->centre[axis] + reach >= space->box.max[axis] ||
             ask->centre[axis] - reach <= space->box.min[axis]))
            return true;
    return false;
}

SPECIALISED void scan(search *ask, goal wanted)
{
    if (!ask->near || !mor_neighbourhood_has_grid(ask->near))
        return;
    const mor_space *space = &ask->near->population->world->space;
    int8_t images[MOR_MAX_IMAGES][3];
    memset(images[0], 0, sizeof images[0]);
    int count = 1;
    if (is_near_face(space, ask)) {
        const mor_box point = mor_box_around(ask->centre, 0);
        count = mor_space_images(space, &point, ask->radius * MOR_QUERY_SLACK, images);
    }
    for (int image = 0; image < count; image++) {
        for (int axis = 0; axis < 3; axis++)
            ask->shift[axis] = images[image][axis] * mor_space_period(space, axis);
        scan_image(ask, wanted);
    }
}

/* Sorts a short list by insertion. */
static void sort_few(mor_neighbour *found, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        const mor_neighbour next = found[i];
        size_t place = i;
        for (; place > 0 && found[place - 1].id > next.id; place--)
            found[place] = found[place - 1];
        found[place] = next;
    }
}

/* A neighbour's place is the number of those with a lower id, which is counted in vectors and
 * without a branch. Two periodic images of one agent keep their order. */
MOR_WIDEST static void sort_by_ranks(mor_neighbour *found, size_t count)
{
    enum { RANKED = 8 };
    mor_neighbour unsorted[MOST_RANKED];
    int64_t ids[MOST_RANKED + RANKED];
    uint8_t taken[MOST_RANKED] = {0};
    memcpy(unsorted, found, count * sizeof *found);
    for (size_t k = 0; k < count + RANKED; k++)
        ids[k] = k < count ? (int64_t)(found[k].id ^ UINT64_C(1) << 63) : 0;
    for (size_t first = 0; first < count; first += RANKED) {
        int64_t places[RANKED] = {0};
        for (size_t other = 0; other < count; other++)
#pragma omp simd
            for (size_t k = 0; k < RANKED; k++)
                places[k] += ids[other] < ids[first + k];
        for (size_t k = 0; k < RANKED && first + k < count; k++)
            found[places[k] + taken[places[k]]++] = unsorted[first + k];
    }
}

static void sort_by_id(mor_neighbour *found, size_t count)
{
    if (count <= SHORT_LIST)
        sort_few(found, count);
    else if (count <= MOST_RANKED)
        sort_by_ranks(found, count);
    else
        qsort(found, count, sizeof *found, mor_compare_leading_ids);
}

MOR_WIDE static mor_neighbours list_unsorted(mor_batch *batch, search *ask)
{
    ask->found = &mor_batch_data_of(batch)->worker->neighbours;
    ask->found->count = 0;
    scan(ask, LIST);
    return (mor_neighbours){ask->found->count, ask->found->items.data};
}

SPECIALISED mor_neighbours list(mor_batch *batch, search *ask, bool sorted)
{
    const mor_neighbours all = list_unsorted(batch, ask);
    if (sorted)
        sort_by_id(ask->found->items.data, all.count);
    return all;
}

/* Starts a search around an agent. The members are set one by one, since clearing or copying the
 * whole struct would take a good part of a short query's time. */
SPECIALISED search *aim(search *ask, mor_batch *batch, size_t i, const mor_neighbourhood *near,
                        const char *call)
{
    mor_population *population = mor_batch_data_of(batch)->population;
    ask->near = NULL;
    ask->count = 0;
    if (!batch->x)
        mor_column_check(population, MOR_X, MOR_REAL, call); /* which fails */
    if (!near || !batch->x || !mor_batch_may_query(mor_batch_data_of(batch), near, call))
        return ask;
    ask->near = near;
    ask->centre[0] = batch->x[i];
    ask->centre[1] = batch->y[i];
    ask->centre[2] = batch->z[i];
    ask->radius = near->radius;
    ask->self = near->population == population ? batch->first + i : MOR_NONE;
    return ask;
}

SPECIALISED mor_neighbours list_for_model(mor_batch *batch, search *ask, bool sorted)
{
    if (ask->near)
        mor_neighbourhood_note_list(ask->near);
    return list(batch, ask, sorted);
}

mor_neighbours mor_batch_neighbours(mor_batch *batch, size_t i,
                                    const mor_neighbourhood *neighbourhood)
{
    search ask;
    return list_for_model(batch, aim(&ask, batch, i, neighbourhood, __func__), true);
}

mor_neighbours mor_batch_neighbours_unsorted(mor_batch *batch, size_t i,
                                             const mor_neighbourhood *neighbourhood)
{
    search ask;
    return list_for_model(batch, aim(&ask, batch, i, neighbourhood, __func__), false);
}

double mor_batch_pressure(mor_batch *batch, size_t i, const mor_neighbourhood *near)
{
    const mor_neighbour_query query = {MOR_ASK_PRESSURE, .askers = near->population};
    const double *answers = mor_neighbourhood_answers(near, &query);
    if (answers)
        return answers[batch->first + i];
    search ask;
    const mor_neighbours all = list(batch, aim(&ask, batch, i, near, __func__), true);
    const double *diameters = mor_diameters(near->population);
    double sum = 0;
    for (const mor_neighbour *other = all.at; other < all.at + all.count; other++) {
        const double squeeze =
            MOR_SQUEEZE(other->distance, batch->diameter[i] + diameters[other->row]);
        sum += squeeze > 0 ? MOR_PRESSURE_OF(squeeze) : 0;
    }
    return sum;
}

MOR_WIDE static double count_all_contacts(search *ask)
{
    scan(ask, CONTACTS);
    return (double)ask->count;
}

double mor_batch_contacts(mor_batch *batch, size_t i, const mor_neighbourhood *near, double gap,
                          const mor_test tests[2])
{
    const mor_neighbour_query query = {
        MOR_ASK_CONTACTS, near->population, {tests[0], tests[1]}, gap};
    const uint32_t *answers = mor_neighbourhood_answers(near, &query);
    if (answers)
        return answers[batch->first + i];
    search ask;
    aim(&ask, batch, i, near, __func__);
    ask.diameter = batch->diameter[i];
    ask.gap = gap;
    ask.tests = tests;
    return count_all_contacts(&ask);
}

mor_neighbours mor_batch_touching(mor_batch *batch, size_t i, const mor_neighbourhood *near,
                                  double gap)
{
    search ask;
    const size_t listed = list_for_model(batch, aim(&ask, batch, i, near, __func__), false).count;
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
    search ask;
    aim(&ask, batch, i, neighbourhood, __func__);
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
    return list_for_model(batch, &ask, true);
}
