#include "features/phenotypes/events/crawling.h"

#include "core/agents/grain.h"
#include "features/phenotypes/events/walk.h"

static bool is_in_substeps(const mor_phenotypes *all)
{
    return all->mechanics->crawlers.speed > 0;
}

double mor_top_speed_of(const mor_phenotypes *all, size_t row)
{
    const mor_column column = mor_channel_at(all, MOR_SPEED)->override;
    const double own = column ? MOR_READ_AS(double, all->cells, column)[row] : MOR_BLANK;
    const mor_response *response =
        &mor_phenotype_of(all, MOR_READ_AS(int32_t, all->cells, MOR_TYPE)[row])
             ->responses[MOR_SPEED];
    return mor_highest_from(own == MOR_BLANK ? *response->base : own, response->rules);
}

/* Without forces a walk needs no substeps, except to go round the corners of a mask. */
static double top_speed(void *state)
{
    const mor_phenotypes *all = state;
    if (!all->mechanics->crawls_in_substeps ||
        (!all->mechanics->enabled && all->cells->world->space.wall.shape != MOR_SHAPE_MASK))
        return 0;
    const mor_column own = mor_channel_at(all, MOR_SPEED)->override;
    double top = own ? fmax(mor_column_reduce(all->cells, own).max, 0) : 0;
    for (int32_t type = 0; (size_t)type < all->types.count; type++) {
        top = fmax(top, mor_channel_highest(all, type, MOR_SPEED));
    }
    return top;
}

static mor_vec3 advance(void *state, size_t row, double time, mor_vec3 push)
{
    const mor_phenotypes *all = state;
    mor_walker *walker = (mor_walker *)all->walkers.data + row;
    if (walker->speed == 0)
        return mor_vec3_scale(walker->drift, time);
    const mor_vec3 forced = {mor_moves_along(all->cells, 0)[row],
                             mor_moves_along(all->cells, 1)[row],
                             mor_moves_along(all->cells, 2)[row]};
    const mor_space *walls = mor_tables_of(all)->has_walls ? &all->cells->world->space : NULL;
    return mor_walker_substep(walker, all->turns_if_blocked, forced, push, walls,
                              mor_vec3_at(all->cells, MOR_X, row), time);
}

void mor_crawling_open(mor_phenotypes *all, mor_mechanics *mechanics)
{
    all->mechanics = mechanics;
    mechanics->crawlers = (mor_crawlers){.state = all, .top_speed = top_speed, .advance = advance};
}

mor_status mor_crawling_prepare(mor_phenotypes *all)
{
    all->has_crawled = is_in_substeps(all);
    return all->has_crawled ? mor_buffer_reserve(&all->walkers, all->cells->count,
                                                 sizeof(mor_walker), &all->cells->world->error)
                            : MOR_OK;
}

static void store_headings(void *state, size_t begin, size_t end, int thread)
{
    const mor_phenotypes *all = state;
    const mor_walker *walkers = all->walkers.data;
    for (size_t row = begin; row < end; row++)
        if (walkers[row].speed > 0)
            mor_vec3_put(all->cells, all->heading, row, mor_kept_heading(&walkers[row]));
}

void mor_crawling_finish(mor_phenotypes *all)
{
    if (all->heading && all->has_crawled)
        mor_team_for(&all->cells->world->team, all->cells->count, mor_rows_in_span(all->cells),
                     store_headings, all);
    all->has_crawled = false;
}

/* Gives the walker that waits for the substeps, or NULL if they do not move the cells. */
static mor_walker *waiting_at(const mor_batch_view *view, size_t i)
{
    return view->tissue->crawls_in_substeps
               ? (mor_walker *)view->all->walkers.data + view->cells->first + i
               : NULL;
}

static void walk_singly(const mor_batch_view *view, const double *speeds)
{
    const mor_column heading = view->tissue->heading;
    mor_walker *waiting = waiting_at(view, 0);
    for (int axis = 0; heading && axis < 3; axis++)
        memset(mor_batch_edit_real(view->cells, heading + axis), 0, view->count * sizeof(double));
    mor_entry me = mor_entry_at(view, 0);
    for (size_t i = 0; i < view->count; i++) {
        if (speeds[i] > 0) {
            me.agent.i = i;
            mor_walk_singly(&me, speeds[i], waiting ? waiting + i : NULL);
        } else if (waiting) {
            mor_walker_rest(waiting + i);
        }
    }
}

void mor_crawl(const mor_batch_view *view, const double *speeds, const mor_paths *paths,
               mor_draws *draws)
{
    if (view->tissue->walks_singly)
        walk_singly(view, speeds);
    else if (draws)
        mor_walk_batch(view, speeds, draws);
    for (size_t k = 0; k < paths->count; k++) {
        const mor_entry me = mor_entry_at(view, paths->entries[k]);
        mor_follow_path(&me, &paths->at[k], waiting_at(view, paths->entries[k]));
    }
}
