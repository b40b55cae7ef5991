#include "features/phenotypes/events/crawling.h"

#include "core/agents/fixed.h"
#include "core/space/wall.h"
#include "features/phenotypes/events/walk.h"
#include "features/phenotypes/events/walker.h"

/* The walls that reflect a walk, or NULL. */
static const mor_space *walls_of(const mor_phenotypes *all)
{
    const mor_space *space = &all->cells->world->space;
    return all->mechanics->walls_push && mor_space_has_walls(space) ? space : NULL;
}

bool mor_walks_singly(const mor_phenotypes *all)
{
    return all->mechanics->crawls_in_substeps || walls_of(all);
}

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

static void top_speeds(mor_batch *cells, double *values, const void *all)
{
    for (size_t i = 0; i < cells->count; i++)
        values[i] = mor_top_speed_of(all, cells->first + i);
}

/* Without forces a walk needs no substeps, except to go round the corners of a mask. */
static double top_speed(void *state)
{
    const mor_phenotypes *all = state;
    if (!all->mechanics->crawls_in_substeps ||
        (!all->mechanics->enabled && all->cells->world->space.wall.shape != MOR_SHAPE_MASK))
        return 0;
    double top = mor_channel_at(all, MOR_SPEED)->override
                     ? mor_population_reduce(all->cells, top_speeds, all).max
                     : 0;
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
    if (all->turns_if_blocked) {
        const mor_vec3 forced = {mor_moves_along(all->cells, 0)[row],
                                 mor_moves_along(all->cells, 1)[row],
                                 mor_moves_along(all->cells, 2)[row]};
        mor_walker_give_way(walker, mor_vec3_scale(forced, 1 / time));
    }
    const double pushed = mor_vec3_length(push);
    if (pushed > 0)
        mor_walker_reflect(walker, mor_vec3_scale(push, -1 / pushed));
    return mor_walker_advance(walker, walls_of(all), mor_vec3_at(all->cells, MOR_X, row), time);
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

static mor_vec3 heading_of(const mor_walker *walker)
{
    return walker->keeps_heading ? walker->heading : (mor_vec3){0};
}

static void store_headings(void *state, size_t begin, size_t end, int thread)
{
    const mor_phenotypes *all = state;
    const mor_walker *walkers = all->walkers.data;
    for (size_t row = begin; row < end; row++)
        if (walkers[row].speed > 0)
            mor_vec3_put(all->cells, all->heading, row, heading_of(&walkers[row]));
}

void mor_crawling_finish(mor_phenotypes *all)
{
    if (all->heading && all->has_crawled)
        mor_team_for(&all->cells->world->team, all->cells->count, (size_t)4 * MOR_BATCH_ROWS,
                     store_headings, all);
    all->has_crawled = false;
}

static mor_vec3 last_heading(const mor_cell *cell)
{
    const mor_phenotypes *all = cell->all;
    return all->heading ? mor_vec3_at(all->cells, all->heading, mor_cell_row(cell)) : (mor_vec3){0};
}

typedef struct family_walk {
    mor_path *paths;
    bool has_rested; /* Some member has been of a type that has no speed, but can leave it. */
} family_walk;

static bool can_wake(const mor_phenotypes *all, int32_t type)
{
    bool changes = mor_phenotype_of(all, type)->divides_into;
    MOR_FOR_CHANNELS (channel, all, MOR_TRANSFORM)
        changes |= mor_channel_is_active(all, type, channel);
    return changes && !mor_channel_is_active(all, type, MOR_SPEED);
}

/* The walk is added to the member's offset, which her daughters inherit. */
static void walk_span(mor_family *family, mor_member *member, double end)
{
    family_walk *job = family->context;
    const mor_cell *cell = &member->cell;
    mor_vec3 *heading = &job->paths[member - family->members].heading;
    const double speed = mor_cell_value(cell, MOR_SPEED), time = end - member->time;
    job->has_rested |= can_wake(cell->all, cell->type);
    if (!(speed > 0)) {
        *heading = (mor_vec3){0};
        return;
    }
    mor_walker walker = mor_walker_start(cell, speed, *heading, time,
                                         member->subject + mor_scramble(member->spans));
    const mor_vec3 from =
        mor_vec3_add(mor_vec3_at(cell->all->cells, MOR_X, mor_cell_row(cell)), member->offset);
    member->offset =
        mor_vec3_add(member->offset, mor_walker_advance(&walker, walls_of(cell->all), from, time));
    *heading = heading_of(&walker);
}

bool mor_family_walk(mor_family *family, size_t i, double draw, mor_paths *paths)
{
    const mor_phenotypes *all = family->members->cell.all;
    const mor_cell cell = mor_cell_at(all, family->members->cell.cells, i);
    const bool is_exact = all->mechanics->crawls_in_substeps;
    bool walks = false, changes = is_exact && !is_in_substeps(all) && family->count > 1;
    for (size_t k = 0; k < family->count; k++) {
        const mor_member *member = &family->members[k];
        walks |= member->path > 0;
        changes |= member->cell.transformed || (is_exact && member->cell.life != cell.life);
    }
    if (!walks || !changes || mor_row_is_fixed(all->cells, mor_cell_row(&cell)))
        return false;
    /* The events come out as they did before, since they have the same random numbers. */
    family_walk job = {.paths = paths->of_family};
    memset(job.paths, 0, family->count * sizeof *job.paths);
    job.paths[0].heading = last_heading(&cell);
    mor_family again;
    again.visit = walk_span;
    again.context = &job;
    again.may_be_eaten = family->may_be_eaten;
    mor_family_follow(&again, cell, draw);
    assert(again.count == family->count);
    if (!is_exact && !job.has_rested)
        return false;
    /* Each daughter goes her own way. But within the substeps she has no row yet, and would jump
     * over other cells, so there she stays beside the cell that keeps the row. */
    for (size_t k = 0; k < family->count; k++) {
        if (family->count > 1 && !is_in_substeps(all))
            family->members[k].offset = again.members[k].offset;
        job.paths[k].i = cell.i;
        job.paths[k].move = mor_vec3_subtract(again.members[k].offset, family->members[k].offset);
    }
    return true;
}

static void walk_singly(const mor_batch_view *view, const double *speeds)
{
    const mor_phenotypes *all = view->all;
    mor_batch *cells = view->cells;
    mor_walker *waiting =
        is_in_substeps(all) ? (mor_walker *)all->walkers.data + cells->first : NULL;
    for (int axis = 0; all->heading && axis < 3; axis++)
        memset(mor_batch_edit_real(cells, all->heading + axis), 0, view->count * sizeof(double));
    for (size_t i = 0; i < view->count; i++) {
        if (!(speeds[i] > 0)) {
            if (waiting) {
                waiting[i].speed = 0;
                waiting[i].drift = (mor_vec3){0};
            }
            continue;
        }
        const mor_cell cell = mor_cell_at(all, cells, i);
        mor_walker walker =
            mor_walker_start(&cell, speeds[i], last_heading(&cell), cells->dt, cells->id[i]);
        if (waiting) {
            waiting[i] = walker;
            continue;
        }
        const mor_vec3 from = {cells->x[i], cells->y[i], cells->z[i]};
        mor_batch_move(cells, i, mor_walker_advance(&walker, walls_of(all), from, cells->dt));
        mor_keep_heading(view, i, heading_of(&walker));
    }
}

void mor_crawl(const mor_batch_view *view, const double *speeds, const mor_paths *paths,
               mor_draws *draws)
{
    const mor_phenotypes *all = view->all;
    mor_batch *cells = view->cells;
    if (mor_walks_singly(all))
        walk_singly(view, speeds);
    else if (draws)
        mor_walk_batch(view, speeds, draws);
    /* Within the substeps, a cell that has a path goes straight to its end at an even speed. */
    for (const mor_path *path = paths->of_batch; path < paths->of_batch + paths->count; path++) {
        if (is_in_substeps(all))
            ((mor_walker *)all->walkers.data)[cells->first + path->i].drift =
                mor_vec3_scale(path->move, 1 / cells->dt);
        else
            mor_batch_move(cells, path->i, path->move);
        mor_keep_heading(view, path->i, path->heading);
    }
}
