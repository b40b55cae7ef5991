#include "features/neurites/swc_trees.h"

#include "host/sim/notices.h"

#include <stdlib.h>

enum { SOMA_TYPE = 1 };

typedef struct forest {
    mor_sim *sim;
    const char *path;
    const mor_list *list;
    mor_swc_point *points, *end;
} forest;

static bool is_root(const forest *all, const mor_swc_point *point)
{
    return &all->points[point->parent] == point;
}

/* Turns the path from a tree's first soma point to its root round. */
static void root_at_somata(const forest *all)
{
    mor_swc_point *points = all->points;
    for (size_t i = 0; i < all->list->count; i++) {
        const mor_swc_point *root = &points[points[i].root];
        if (points[i].type != SOMA_TYPE || root->type == SOMA_TYPE || !is_root(all, root))
            continue;
        for (size_t below = i, index = i;;) {
            const size_t above = points[index].parent;
            points[index].parent = below;
            if (above == index)
                break;
            below = index;
            index = above;
        }
    }
    mor_swc_find_roots(all->list);
}

/* A soma of several points becomes one sphere at their mean. Its radius is the greater of their
 * mean radius and their mean distance from there, which suits three points, a chain and a contour.
 */
static mor_status shape_somata(const forest *all)
{
    mor_buffer buffer = {0};
    MOR_TRY(mor_buffer_reserve(&buffer, all->list->count, sizeof(double), &all->sim->world.error));
    double *spreads = buffer.data;
    size_t merged = 0, strays = 0;
    for (const mor_swc_point *point = all->points; point < all->end; point++)
        all->points[point->root].soma_points += point->in_soma;
    for (int pass = 0; pass < 2; pass++)
        for (const mor_swc_point *point = all->points; point < all->end; point++) {
            mor_swc_point *root = &all->points[point->root];
            const double share = point->in_soma / root->soma_points;
            if (pass == 0) {
                root->centre = mor_vec3_add(root->centre, mor_vec3_scale(point->at, share));
                root->soma_radius += point->radius * share;
                merged += point->in_soma && root->soma_points > 1;
                strays += point->type == SOMA_TYPE && !point->in_soma;
            } else {
                spreads[point->root] +=
                    mor_vec3_length(mor_vec3_subtract(point->at, root->centre)) * share;
            }
        }
    for (size_t i = 0; i < all->list->count; i++)
        all->points[i].soma_radius = fmax(all->points[i].soma_radius, spreads[i]);
    mor_buffer_free(&buffer);
    if (merged)
        mor_notice(all->sim, "%s: %zu soma points are merged, into one sphere for each neuron",
                   all->path, merged);
    if (strays)
        mor_notice(all->sim, "%s: %zu soma points lie beyond a neurite, and become part of it",
                   all->path, strays);
    return MOR_OK;
}

typedef struct soma {
    double x;
    size_t index;
} soma;

static int compare_somata(const void *first, const void *second)
{
    const soma *a = first, *b = second;
    return a->x != b->x ? (a->x > b->x) - (a->x < b->x)
                        : (a->index > b->index) - (a->index < b->index);
}

/* The soma that a loose root touches, or MOR_NONE. The somata are in order of x. */
static size_t soma_touched(const forest *all, const mor_list *somata, double widest,
                           const mor_swc_point *root)
{
    const soma *sorted = somata->items.data;
    const double reach = widest + root->radius;
    size_t low = 0, nearest = MOR_NONE;
    for (size_t high = somata->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        low = sorted[middle].x < root->at.x - reach ? middle + 1 : low;
        high = low > middle ? high : middle;
    }
    double least = root->radius;
    for (; low < somata->count && sorted[low].x <= root->at.x + reach; low++) {
        const mor_swc_point *other = &all->points[sorted[low].index];
        const double gap =
            mor_vec3_length(mor_vec3_subtract(root->at, other->centre)) - other->soma_radius;
        nearest = gap <= least ? sorted[low].index : nearest;
        least = fmin(least, gap);
    }
    return nearest;
}

static void join_loose_trees(const forest *all, const mor_list *somata, double widest)
{
    size_t loose = 0, joined = 0;
    for (mor_swc_point *point = all->points; point < all->end; point++) {
        if (!is_root(all, point) || point->type == SOMA_TYPE)
            continue;
        const size_t touched = soma_touched(all, somata, widest, point);
        point->parent = touched == MOR_NONE ? point->parent : touched;
        joined += touched != MOR_NONE;
        loose++;
    }
    mor_swc_find_roots(all->list);
    for (mor_swc_point *point = all->points; somata->count && point < all->end; point++)
        point->left_out = all->points[point->root].type != SOMA_TYPE;
    if (loose && somata->count == 0)
        mor_notice(all->sim, "%s: %zu tree%s no soma point (type 1), so each root becomes a cell",
                   all->path, loose, loose > 1 ? "s have" : " has");
    else if (loose)
        mor_notice(all->sim,
                   "%s: %zu tree%s no soma point (type 1): %zu joined to a soma that it starts at, "
                   "and %zu left out",
                   all->path, loose, loose > 1 ? "s have" : " has", joined, loose - joined);
}

static mor_status find_somata(const forest *all, mor_list *somata, double *widest)
{
    for (const mor_swc_point *point = all->points; point < all->end; point++) {
        if (!is_root(all, point) || point->type != SOMA_TYPE)
            continue;
        MOR_TRY(mor_list_append(somata, &(soma){point->centre.x, point->parent}, 1, sizeof(soma),
                                &all->sim->world.error));
        *widest = fmax(*widest, point->soma_radius);
    }
    if (somata->count)
        qsort(somata->items.data, somata->count, sizeof(soma), compare_somata);
    return MOR_OK;
}

/* A segment without length would make its neighbours touch, and push each other aside. */
static void drop_repeats(const forest *all)
{
    mor_swc_point *points = all->points;
    const double depth = all->sim->world.space.dimensions == 3;
    size_t repeats = 0;
    for (mor_swc_point *point = points; point < all->end; point++) {
        const mor_vec3 way = mor_vec3_subtract(point->at, points[point->parent].at);
        const bool repeated =
            !point->in_soma && !point->left_out && way.x == 0 && way.y == 0 && way.z * depth == 0;
        point->left_out |= repeated;
        repeats += repeated;
    }
    for (size_t i = 0; i < all->list->count; i++) {
        size_t kept = points[i].parent;
        while (points[kept].left_out && points[kept].parent != kept)
            kept = points[kept].parent;
        for (size_t index = i, above; index != kept; index = above) {
            above = points[index].parent;
            points[index].parent = kept;
        }
    }
    if (repeats)
        mor_notice(all->sim, "%s: %zu points that lie on their parents are left out", all->path,
                   repeats);
}

mor_status mor_swc_trees_mend(const mor_list *points, mor_sim *sim, const char *path)
{
    mor_swc_point *first = points->items.data;
    const forest all = {sim, path, points, first, first + points->count};
    mor_list somata = {0};
    double widest = 0;
    root_at_somata(&all);
    if (shape_somata(&all) == MOR_OK && find_somata(&all, &somata, &widest) == MOR_OK) {
        join_loose_trees(&all, &somata, widest);
        drop_repeats(&all);
    }
    mor_buffer_free(&somata.items);
    return mor_error_status(&sim->world.error);
}
