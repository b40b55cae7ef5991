/* Learns what each pass asks of a neighbourhood, and has that ready before it next runs: a device's
 * answers, the host's grid, or nothing. A pass that asks for more builds the grid on the spot. */
#include "core/neighbours/neighbourhood.h"

#include "core/base/scaling.h"

static mor_query_cache *find_cache(mor_neighbourhood *near, mor_pass_id pass)
{
    mor_query_cache *caches = near->caches.items.data;
    for (size_t i = 0; i < near->caches.count; i++)
        if (caches[i].pass == pass)
            return &caches[i];
    return NULL;
}

mor_status mor_query_cache_begin(mor_neighbourhood *near, bool *needs_grid)
{
    mor_world *world = near->population->world;
    mor_query_cache *cache = near->cache = find_cache(near, world->pass->id);
    *needs_grid = true;
    if (!cache) {
        near->cache = mor_list_push(&near->caches, sizeof *cache, &world->error);
        if (near->cache)
            *near->cache = (mor_query_cache){.pass = world->pass->id};
        return mor_error_status(&world->error);
    }
    mor_searcher *searcher = world->searcher && world->searcher->ask ? world->searcher : NULL;
    const int count = cache->count;
    world->searches |= count > 0;
    *needs_grid = cache->lists || (count > 0 && !searcher);
    for (int i = 0; i < count; i++) {
        cache->answers[i] = NULL;
        if (searcher)
            MOR_TRY(searcher->ask(searcher, near->population, near->radius, &cache->queries[i],
                                  &cache->answers[i]));
    }
    return MOR_OK;
}

static int find_query(const mor_query_cache *cache, const mor_neighbour_query *query)
{
    const int count = atomic_load_explicit(&cache->count, memory_order_acquire);
    for (int i = 0; i < count; i++)
        if (mor_is_same_query(&cache->queries[i], query))
            return i;
    return -1;
}

static void learn(mor_query_cache *cache, const mor_neighbour_query *query)
{
    MOR_CRITICAL(mor_query_cache, {
        if (cache->count == MOR_MOST_QUERIES) {
            cache->lists = true;
        } else if (find_query(cache, query) < 0) {
            cache->queries[cache->count] = *query;
            cache->answers[cache->count] = NULL;
            cache->count++;
        }
    });
}

const void *mor_neighbourhood_answers(const mor_neighbourhood *near,
                                      const mor_neighbour_query *query)
{
    mor_query_cache *cache = near->cache;
    const int known = cache ? find_query(cache, query) : -1;
    if (known >= 0)
        return cache->answers[known];
    if (cache && cache->count < MOR_MOST_QUERIES)
        learn(cache, query);
    else
        mor_neighbourhood_note_list(near);
    return NULL;
}
