/* Kernel text: the survey of stiffness.h over all cells, and counts of the cells that the plan and
 * the notices ask about. device/backend/survey.c launches these kernels.
 *
 * The grid only finds the candidates. Their distances are computed in double, as in
 * core/neighbours/query.c, so the results are the same as the CPU's. */
#ifndef MOR_KERNELS_COMMON_FORCES_SURVEY_H
#define MOR_KERNELS_COMMON_FORCES_SURVEY_H

#include "kernels_common/forces/cell_buffers.h"
#include "kernels_common/forces/relaxation.h"
#include "kernels_common/search/grid.h"

/* The frame of the grid, the periods in um, and what is to be found. */
typedef struct mor_survey_shape {
    mor_column_frame frame;
    double period[3];
    mor_survey_plan plan;
    uint64_t one_in; /* Only an estimate reads this; see mor_is_sampled(). */
} mor_survey_shape;

/* What a search does with each neighbour. */
enum { MOR_FIND_MOBILITY, MOR_SUM_CONTACTS, MOR_SUM_SWING };

typedef struct mor_surveyor {
    mor_device_cells cells;
    MOR_GLOBAL const uint32_t *rows, *starts, *totals;
    const mor_grid_shape *grid;
    const mor_survey_shape *shape;
    uint32_t row;
    mor_vec3 at;
    double radius;
    double mobility_of_others;
    mor_contact_sum sum;
    mor_swing swing;
} mor_surveyor;

/* The boxes along one axis that a cell reaches once it is shifted by some periods. */
typedef struct mor_box_span {
    int64_t low, high;
    double shift;
} mor_box_span;

/* Returns false if the cell reaches no box. The extra 0.1% and 8 units cover the grid's rounding.
 */
MOR_FN bool find_span(const mor_surveyor *job, int axis, int periods, mor_box_span *span)
{
    const mor_column_frame *frame = &job->shape->frame;
    if (periods && job->shape->period[axis] == 0)
        return false;
    span->shift = periods * job->shape->period[axis];
    const double at =
        (mor_vec3_part(job->at, axis) - frame->corner[axis] + span->shift) * frame->per_unit;
    const double reach = job->radius * 1.001 * frame->per_unit + 8;
    const double extent = (double)job->grid->extent[axis];
    if (at + reach < 0 || at - reach > extent)
        return false;
    span->low = nearest_box(job->grid, axis, (int64_t)fmax(at - reach, 0.0));
    span->high = nearest_box(job->grid, axis, (int64_t)fmin(at + reach, extent + 8));
    return true;
}

/* Takes in the agents of a strip of boxes at (y, z); or all agents, if y is negative. */
MOR_INLINED void survey_range(mor_surveyor *job, int task, mor_range range, mor_vec3 shift,
                              int64_t y, int64_t z)
{
    const mor_grid_shape *grid = job->grid;
    const mor_survey_plan *plan = &job->shape->plan;
    for (uint32_t i = range.begin; i < range.end; i++) {
        const uint32_t other = job->rows[i < grid->agents ? i : i - grid->agents];
        const mor_vec3 there = mor_position_at(&job->cells, other);
        const mor_vec3 offset =
            mor_vec3_of(there.x - job->at.x - shift.x, there.y - job->at.y - shift.y,
                        there.z - job->at.z - shift.z);
        const double squared = mor_vec3_dot(offset, offset);
        if (!(squared < job->radius * job->radius) || other == job->row)
            continue;
        const bool is_single = job->cells.layout->is_single;
        const mor_place place = {0, units_of(&job->shape->frame, is_single, 1, there.y),
                                 units_of(&job->shape->frame, is_single, 2, there.z)};
        if (grid->hashed && y >= 0 && !lies_in_strip(grid, place, y, z))
            continue;
        if (task == MOR_FIND_MOBILITY)
            job->mobility_of_others =
                fmax(job->mobility_of_others, mor_surveyed_mobility(&job->cells.view, plan, other));
        else if (task == MOR_SUM_SWING)
            mor_swing_add(&job->swing, &job->cells.view, plan, job->row, other, offset,
                          sqrt(squared));
        else
            mor_contact_sum_add(&job->sum, &job->cells.view, plan, other, offset, sqrt(squared));
    }
}

MOR_INLINED void survey_boxes(mor_surveyor *job, int task, mor_box_span x, mor_box_span y,
                              mor_box_span z)
{
    const mor_place low = {x.low, y.low, z.low}, high = {x.high, y.high, z.high};
    const bool takes_all = reaches_too_many_boxes(job->grid, low, high);
    const uint32_t strips_y = takes_all ? 1 : (uint32_t)(y.high - y.low) + 1;
    const uint32_t strips_z = takes_all ? 1 : (uint32_t)(z.high - z.low) + 1;
    for (uint32_t k = 0; k < strips_z; k++)
        for (uint32_t j = 0; j < strips_y; j++) {
            mor_range range = {0, job->grid->agents};
            if (!takes_all)
                range = range_of(job->grid, job->starts, job->totals, x.low, x.high, y.low + j,
                                 z.low + k);
            survey_range(job, task, range, mor_vec3_of(x.shift, y.shift, z.shift),
                         takes_all ? -1 : y.low + j, z.low + k);
        }
}

/* Searches the space itself, and those of its 26 periodic images that are in reach. */
MOR_INLINED void survey_images(mor_surveyor *job, int task)
{
    const double *period = job->shape->period;
    const bool is_periodic = period[0] > 0 || period[1] > 0 || period[2] > 0;
    const int own_image = 13, end = is_periodic ? 27 : own_image + 1;
    for (int image = is_periodic ? 0 : own_image; image < end; image++) {
        mor_box_span x, y, z;
        if (find_span(job, 2, image / 9 - 1, &z) && find_span(job, 1, image / 3 % 3 - 1, &y) &&
            find_span(job, 0, image % 3 - 1, &x))
            survey_boxes(job, task, x, y, z);
    }
}

/* Readies the search round the cell in `job->row`. */
MOR_INLINED void survey_start(mor_surveyor *job, MOR_GLOBAL const uint32_t *rows,
                              MOR_GLOBAL const uint32_t *starts, MOR_GLOBAL const uint32_t *totals,
                              const mor_grid_shape *grid, const mor_survey_shape *shape)
{
    const bool is_outlier = job->cells.view.diameters[job->row] > shape->plan.outlier_diameter;
    job->rows = rows;
    job->starts = starts;
    job->totals = totals;
    job->grid = grid;
    job->shape = shape;
    job->at = mor_position_at(&job->cells, job->row);
    job->radius = is_outlier ? shape->plan.outlier_radius : shape->plan.common_radius;
}

MOR_INLINED double contact_rate(mor_surveyor *job)
{
    const mor_cell_view *cells = &job->cells.view;
    const mor_survey_plan *plan = &job->shape->plan;
    job->mobility_of_others = 0;
    if (mor_mobilities_differ(cells->rules))
        survey_images(job, MOR_FIND_MOBILITY);
    job->sum = mor_contact_sum_start(cells, plan, job->row, job->mobility_of_others);
    survey_images(job, MOR_SUM_CONTACTS);
    return mor_contact_sum_rate(&job->sum, cells->rules, (int)job->cells.layout->dimensions);
}

/* Each lane has its results in `maxima`, a group's width apart. This writes the group's. */
MOR_FN void join_maxima(MOR_LOCAL double *maxima, MOR_GLOBAL double *joined)
{
    const uint32_t lane = MOR_LANE;
    MOR_BARRIER();
    for (uint32_t span = MOR_GROUP_SIZE / 2; span > 0; span /= 2) {
        for (uint32_t k = 0; lane < span && k < MOR_SURVEY_RESULTS; k++) {
            const uint32_t own = k * MOR_GROUP_SIZE + lane;
            maxima[own] = fmax(maxima[own], maxima[own + span]);
        }
        MOR_BARRIER();
    }
    if (lane < MOR_SURVEY_RESULTS)
        joined[lane] = maxima[(uint64_t)lane * MOR_GROUP_SIZE];
}

/* Each thread takes a cell, in the grid's order if there is a search. Each group writes its results
 * to `shares`. */
MOR_KERNEL void survey_cells(MOR_CELL_BUFFERS, MOR_GLOBAL const uint32_t *rows,
                             MOR_GLOBAL const uint32_t *starts, MOR_GLOBAL const uint32_t *totals,
                             MOR_GLOBAL double *shares, mor_cell_layout layout, mor_grid_shape grid,
                             mor_survey_shape shape)
{
    MOR_SHARED double maxima[MOR_SURVEY_RESULTS * MOR_GROUP_SIZE];
    const bool exists = MOR_THREAD < layout.count;
    const bool searches = exists && shape.plan.common_radius > 0;
    mor_surveyor job;
    job.cells = MOR_DEVICE_CELLS;
    job.row = searches ? rows[MOR_THREAD] : MOR_THREAD;
    double rate = 0;
    if (searches) {
        survey_start(&job, rows, starts, totals, &grid, &shape);
        rate = contact_rate(&job);
    }
    maxima[MOR_FASTEST_CONTACTS * MOR_GROUP_SIZE + MOR_LANE] = rate;
    maxima[MOR_FASTEST_TWIN * MOR_GROUP_SIZE + MOR_LANE] =
        exists && shape.plan.wants_twins ? mor_twin_rate(&job.cells.view, &shape.plan, job.row) : 0;
    maxima[MOR_INVERSE_RADIUS * MOR_GROUP_SIZE + MOR_LANE] =
        exists && shape.plan.wants_radii ? mor_inverse_radius(&job.cells.view, &shape.plan, job.row)
                                         : 0;
    join_maxima(maxima, shares + (uint64_t)MOR_GROUP * MOR_SURVEY_RESULTS);
}

/* Gives the estimate of relaxation.h in place of the bound. The cells must be resident, so that
 * `positions` is their store, whose first plane holds the ids. */
MOR_LARGE_KERNEL(3)
void estimate_cells(MOR_CELL_BUFFERS, MOR_GLOBAL const uint32_t *rows,
                    MOR_GLOBAL const uint32_t *starts, MOR_GLOBAL const uint32_t *totals,
                    MOR_GLOBAL double *shares, mor_cell_layout layout, mor_grid_shape grid,
                    mor_survey_shape shape)
{
    MOR_SHARED double maxima[MOR_SURVEY_RESULTS * MOR_GROUP_SIZE];
    MOR_GLOBAL const uint64_t *ids = (MOR_GLOBAL const uint64_t *)positions;
    const bool exists = MOR_THREAD < layout.count;
    mor_surveyor job;
    job.cells = MOR_DEVICE_CELLS;
    job.row = exists ? rows[MOR_THREAD] : 0;
    double rate = 0;
    if (exists && mor_is_sampled(&shape.plan, shape.one_in, ids[job.row],
                                 job.cells.view.diameters[job.row])) {
        survey_start(&job, rows, starts, totals, &grid, &shape);
        job.swing = mor_swing_start();
        survey_images(&job, MOR_SUM_SWING);
        rate = mor_swing_rate(&job.swing, (int)layout.dimensions);
    }
    for (uint32_t k = 0; k < MOR_SURVEY_RESULTS; k++)
        maxima[k * MOR_GROUP_SIZE + MOR_LANE] = k == MOR_FASTEST_CONTACTS ? rate : 0;
    join_maxima(maxima, shares + (uint64_t)MOR_GROUP * MOR_SURVEY_RESULTS);
}

/* Joins the results of so many groups. It is launched as a single group. */
MOR_KERNEL void join_surveys(MOR_GLOBAL const double *shares, MOR_GLOBAL double *results,
                             uint32_t groups)
{
    MOR_SHARED double maxima[MOR_SURVEY_RESULTS * MOR_GROUP_SIZE];
    for (uint32_t k = 0; k < MOR_SURVEY_RESULTS; k++) {
        double most = 0;
        for (uint32_t group = MOR_LANE; group < groups; group += MOR_GROUP_SIZE)
            most = fmax(most, shares[(uint64_t)group * MOR_SURVEY_RESULTS + k]);
        maxima[k * MOR_GROUP_SIZE + MOR_LANE] = most;
    }
    join_maxima(maxima, results);
}

MOR_FN bool is_counted(const mor_device_cells *cells, MOR_GLOBAL const mor_space *space,
                       uint32_t row, uint32_t kind, double limit)
{
    const double diameter = cells->view.diameters[row];
    if (kind == MOR_COUNT_LARGER)
        return diameter > limit;
    if (kind == MOR_COUNT_SMALL_LIVING)
        return diameter < limit && !mor_is_body(&cells->view, row);
    if (kind == MOR_COUNT_ADHERING)
        return mor_adheres_beyond(&cells->view, row, limit);
    return mor_centre_is_in_wall(space, mor_position_at(cells, row), diameter) &&
           !mor_is_fixed_at(cells, row);
}

/* Counts the cells of a kind, for each of so many limits that double in turn. `counts` must be zero
 * beforehand. */
MOR_KERNEL void count_cells(MOR_CELL_BUFFERS, MOR_GLOBAL const mor_space *space,
                            MOR_GLOBAL uint32_t *counts, mor_cell_layout layout, double limit,
                            uint32_t kind, uint32_t limits)
{
    const mor_device_cells cells = MOR_DEVICE_CELLS;
    for (uint32_t k = 0; MOR_THREAD < layout.count && k < limits; k++) {
        if (is_counted(&cells, space, MOR_THREAD, kind, limit))
            MOR_ATOMIC_INCREMENT(&counts[k]);
        limit *= 2;
    }
}

#endif
