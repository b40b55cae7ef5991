/* Sums the forces in one tile, and turns them into moves. This file is built once for each
 * instruction set and precision.
 *
 * A tile goes through five phases, each of which has a header. gather.h sorts its members into
 * boxes, points.h copies their positions, sweep.h lists the near pairs, sheets.h evaluates the
 * forces on those pairs, and moves.h applies the integrator. A tile that has kept its pairs skips
 * the search, and strays.h patches it. */
#include "core/base/clock.h"
#include "kernels_cpu/forces/moves.h"
#include "kernels_cpu/forces/points.h"
#include "kernels_cpu/forces/rows.h"
#include "kernels_cpu/forces/strays.h"
#include "kernels_cpu/forces/sweep.h"

#include <assert.h>

/* The stack of a tile's parts has room for this many. */
enum { MOST_SPLITS = 64 };

/* Sums the forces between an outlier and an owned agent. Each side is computed by itself, since
 * across a periodic face the two can differ in the last bit. */
static void add_outlier_forces(const tile_grid *grid, size_t outlier, size_t row, mor_force *on_row,
                               mor_force *on_outlier)
{
    const mor_force_plan *plan = grid->tile->plan;
    add_row_force(plan, &grid->law, row, plan->outliers[outlier], on_row);
    add_row_force(plan, &grid->law, plan->outliers[outlier], row, on_outlier);
}

/* Adds this tile's share to an outlier's force. Other tiles add theirs at the same time, so the
 * additions are atomic. */
static void credit_outlier(const tile_grid *grid, size_t outlier, mor_force sum)
{
    const int64_t parts[3] = {sum.x, sum.y, sum.z};
    for (int axis = 0; axis < 3; axis++)
        if (parts[axis])
            grid->tile->outlier_sums[outlier][axis] += parts[axis];
}

/* Finds the range of boxes within reach of any periodic image of an outlier. Returns false if there
 * are none. */
static bool boxes_near_outlier(const tile_grid *grid, size_t outlier, int32_t low[3],
                               int32_t high[3])
{
    const mor_force_plan *plan = grid->tile->plan;
    const size_t row = plan->outliers[outlier];
    const double reach =
        mor_force_reach(plan, mor_diameters(plan->cells)[row], plan->common_diameter) /
        plan->length_unit;
    for (int axis = 0; axis < 3; axis++) {
        const double period =
            mor_space_period(&plan->cells->world->space, axis) / plan->length_unit;
        const double centre =
            mor_positions(plan->cells, axis)[row] / plan->length_unit - grid->corner[axis];
        double from = INFINITY, to = -INFINITY;
        for (int image = -1; image <= 1; image++) {
            const double at = centre + image * period;
            if (at + reach >= 0 && at - reach <= grid->extent[axis]) {
                from = MOR_MIN(from, at - reach);
                to = MOR_MAX(to, at + reach);
            }
        }
        if (from > to)
            return false;
        low[axis] = box_along(grid, axis, (int32_t)MOR_MAX(from, 0));
        high[axis] = box_along(grid, axis, (int32_t)MOR_MIN(to, grid->extent[axis]));
    }
    return true;
}

static void add_outlier(tile_grid *grid, size_t outlier)
{
    int32_t low[3], high[3];
    if (!boxes_near_outlier(grid, outlier, low, high))
        return;
    find_member_rows(grid);
    mor_force on_outlier = {0};
    for (int32_t z = low[2]; z <= high[2]; z++)
        for (int32_t y = low[1]; y <= high[1]; y++)
            for (size_t i = grid->starts[box_index(grid, low[0], y, z)];
                 i < grid->starts[box_index(grid, high[0] + 1, y, z)]; i++) {
                mor_force force = {0};
                if (is_owned(grid->tags[i]))
                    add_outlier_forces(grid, outlier, grid->rows[i], &force, &on_outlier);
                grid->sums[i] += sum_of(force);
            }
    credit_outlier(grid, outlier, on_outlier);
}

/* Sums the forces on member `i` from all nine strips of boxes around it, pair by pair. */
static void sweep_around(const tile_grid *grid, size_t i)
{
    const ptrdiff_t box = grid->tags[i] >> TAG_BITS;
    const coarse_point from = {grid->coarse.x[i], grid->coarse.y[i], grid->coarse.z[i]};
    mor_force sum = {0};
    for (int strip = 0; strip < 9; strip++) {
        const member_span span = strip_around(grid, box, strip);
        for (size_t first = span.first; first < span.end; first += STRIP)
            for (uint32_t near = lanes_near(grid->coarse, from, first,
                                            MOR_MIN(span.end - first, (size_t)STRIP), STRIP);
                 near; near &= near - 1)
                add_member_force(grid, i, first + (size_t)__builtin_ctz(near), false, &sum);
    }
    grid->sums[i] = sum_of(sum);
}

/* If at most a fifth of the members are owned and awake, it is cheaper to sum their forces one by
 * one than to list the tile's pairs. Returns whether it has done so. */
TILE_PHASE bool sweep_few(tile_grid *grid)
{
    size_t owned = 0;
    for (size_t i = 0; grid->tile->plan->awake && i < grid->count; i++)
        owned += is_owned(grid->tags[i]);
    if (!grid->tile->plan->awake || owned > grid->count / 5)
        return false;
    find_member_rows(grid);
    for (size_t i = 0; i < grid->count; i++)
        if (is_owned(grid->tags[i]))
            sweep_around(grid, i);
    return true;
}

static size_t row_in_slices(const tile_grid *grid, size_t index)
{
    return grid->slices[index / LANES].first + index % LANES;
}

/* The fallback for a pile, which is a region too small to split that has more members than 16 bits
 * can number. It sums all pairs directly, in quadratic time. */
static void move_pile(const tile_grid *grid)
{
    const mor_force_plan *plan = grid->tile->plan;
    mor_tile_scratch *scratch = grid->tile->scratch;
    /* A row may be a member twice, as two periodic images, and add_row_force() finds the nearer
     * image by itself. So the rows go into a bit set, which holds each once. */
    if (mor_buffer_reserve(&scratch->present, plan->cells->count / 64 + 1, sizeof(uint64_t),
                           &plan->cells->world->error) != MOR_OK)
        return;
    uint64_t *present =
        memset(scratch->present.data, 0, (plan->cells->count / 64 + 1) * sizeof *present);
    for (size_t i = 0; i < grid->slice_count * LANES; i++)
        if (grid->slice_tags[i])
            mor_bit_set(present, row_in_slices(grid, i));
    for (size_t i = 0; i < grid->slice_count * LANES; i++) {
        const size_t row = row_in_slices(grid, i);
        if (!is_owned(grid->slice_tags[i]))
            continue;
        mor_force sum = {0};
        for (size_t word = 0; word <= plan->cells->count / 64; word++)
            for (uint64_t bits = present[word]; bits; bits &= bits - 1)
                add_row_force(plan, &grid->law, row, word * 64 + (size_t)__builtin_ctzll(bits),
                              &sum);
        for (size_t outlier = 0; outlier < plan->outlier_count; outlier++) {
            mor_force on_outlier = {0};
            add_outlier_forces(grid, outlier, row, &sum, &on_outlier);
            credit_outlier(grid, outlier, on_outlier);
        }
        move_row(plan, row, sum);
    }
}

static int longest_axis(const mor_box *region)
{
    int longest = 0;
    for (int axis = 1; axis < 3; axis++)
        if (region->max[axis] - region->min[axis] > region->max[longest] - region->min[longest])
            longest = axis;
    return longest;
}

static tile_grid empty_grid(const mor_tile *tile)
{
    return (tile_grid){
        .tile = tile, .law = mor_law_of(tile->plan), .integrator = mor_plan_integrator(tile->plan)};
}

static void count_work(const tile_grid *grid, double start, double built)
{
    mor_work *work = &grid->tile->scratch->work;
    work->gathered += grid->count;
    work->grid_seconds += built - start;
    work->force_seconds += mor_seconds() - built;
}

/* Saves the tile's slices and boxes, and the range of its sheets, so that later steps can skip the
 * search. */
static mor_status keep_tile(const tile_grid *grid, size_t first_sheet)
{
    const mor_tile *tile = grid->tile;
    mor_tile_scratch *home = tile->scratch;
    mor_error *error = &tile->plan->cells->world->error;
    mor_kept_tile kept = {.home = home,
                          .region = tile->region,
                          .range = tile->plan->common_range,
                          .run_rows = grid->run_rows,
                          .count = grid->count,
                          .room = MOST_PLACES - grid->places,
                          .first_slice = home->kept_slices.count,
                          .slice_count = grid->slice_count,
                          .first_start = home->kept_starts.count,
                          .first_sheet = first_sheet,
                          .sheet_size = home->kept_sheets.count - first_sheet};
    memcpy(kept.tile, tile->runs[0]->tile, sizeof kept.tile);
    MOR_TRY(
        mor_list_append(&home->kept_slices, grid->slices, kept.slice_count, sizeof(slice), error));
    MOR_TRY(mor_list_append(&home->kept_starts, grid->starts, grid->box_count + 1,
                            sizeof *grid->starts, error));
    return mor_list_append(&home->kept, &kept, 1, sizeof kept, error);
}

/* Sums a tile's forces from the pairs that an earlier step kept, and from those of its strays. */
static void kept_forces(const mor_tile *tile, const mor_kept_tile *kept)
{
    const double start = mor_seconds();
    tile_grid grid = empty_grid(tile);
    plan_boxes(&grid, kept->run_rows, kept->range);
    grid.count = kept->count;
    grid.places = spare_place(&grid) + 1;
    grid.slices = (slice *)kept->home->kept_slices.items.data + kept->first_slice;
    grid.slice_count = kept->slice_count;
    grid.starts = (const uint32_t *)kept->home->kept_starts.items.data + kept->first_start;
    tile_strays strays = {0};
    if (tile->strays && vacate_places(&grid, &strays) != MOR_OK)
        return;
    if ((tile->run_count && place_strays(&grid, &strays) != MOR_OK) || load_points(&grid) != MOR_OK)
        return;
    fill_vacated(&grid, &strays);
    const double built = mor_seconds();
    evaluate(&grid, (const uint16_t *)kept->home->kept_sheets.items.data + kept->first_sheet,
             kept->sheet_size);
    if (strays.count)
        sweep_strays(&grid, &strays);
    move_owned(&grid);
    count_work(&grid, start, built);
}

/* Sums the forces of a tile. It returns false, having done nothing, if the tile has too many
 * members and should be split. A failure to allocate is left in the world's error, and returns
 * true. */
static bool try_tile(const mor_tile *tile)
{
    const double start = mor_seconds();
    tile_grid grid = empty_grid(tile);
    if (list_slices(&grid) != MOR_OK || grid.slice_count == 0 || count_members(&grid) != MOR_OK)
        return true;
    if (grid.count > MOST_MEMBERS) {
        const int axis = longest_axis(&tile->region);
        /* A part that is narrower than half its halo would keep most of the members. */
        if (tile->region.max[axis] - tile->region.min[axis] > grid.own_low[axis] / 2.0)
            return false;
        move_pile(&grid);
        *tile->spoiled = true;
        return true;
    }
    assert(grid.count > 0);
    if (place_members(&grid) != MOR_OK || load_points(&grid) != MOR_OK ||
        coarsen_points(&grid) != MOR_OK)
        return true;
    const size_t first_sheet = tile->scratch->kept_sheets.count;
    const double built = mor_seconds();
    if (!sweep_few(&grid))
        sweep(&grid);
    for (size_t outlier = 0; outlier < tile->plan->outlier_count; outlier++)
        add_outlier(&grid, outlier);
    move_owned(&grid);
    if (tile->keep)
        keep_tile(&grid, first_sheet);
    count_work(&grid, start, built);
    return true;
}

/* Sums the forces of a tile. A region with too many members is bisected along its longest axis, and
 * its halves wait on a stack. */
static void tile_forces(const mor_tile *whole)
{
    mor_box waiting[MOST_SPLITS];
    waiting[0] = whole->region;
    mor_tile part = *whole;
    for (int count = 1; count > 0;) {
        part.region = waiting[--count];
        if (try_tile(&part))
            continue;
        assert(count + 2 <= MOST_SPLITS);
        const int axis = longest_axis(&part.region);
        const double middle = floor((part.region.min[axis] + part.region.max[axis]) / 2);
        waiting[count + 1] = waiting[count];
        waiting[count++].max[axis] = middle;
        waiting[count++].min[axis] = middle;
    }
}

const mor_tile_kernel MOR_KERNEL_NAME = {tile_forces, kept_forces, finish_outlier, reference_row};
