#include "diffusion/solver/passes.h"

#include "core/base/numbers.h"
#include "diffusion/solver/launches.h"

#include <assert.h>

/* A thread takes about TASK_VOXELS voxels at a time. A row is summed in LANES partial sums. */
enum { TASK_VOXELS = 16384, LANES = MOR_ROW_PARTS };

typedef struct pass {
    const mor_level *level, *coarse;
    double *to;
    const double *from, *other;
    mor_sweep by;
    void *values;
} pass;

static void run(const mor_level *level, mor_span_fn rows, pass job)
{
    job.level = level;
    mor_team_for(&level->world->team, level->rows, mor_divide_up(TASK_VOXELS, level->size[0]), rows,
                 &job);
}

/* This loop is inlined with constant `kind` and `solid`, so that each copy has no branch and
 * vectorises. */
MOR_INLINED void sweep_in(const pass job, size_t begin, size_t end, int kind, bool solid)
{
    const mor_level *level = job.level;
    const mor_swept of = {job.to,
                          job.from,
                          job.other,
                          mor_level_vector(level, MOR_DIAGONAL),
                          mor_level_vector(level, MOR_BASE),
                          level->stride[1],
                          level->stride[2]};
    for (size_t row = begin; row < end; row++) {
        const size_t first = ((const size_t *)level->starts.data)[row],
                     last = first + level->size[0];
#pragma omp simd
        for (size_t i = first; i < last; i++)
            job.to[i] = mor_sweep_value(kind, &job.by, &of, i, solid);
    }
}

#define SWEEP(name, kind)                                                          \
    MOR_WIDE static void name(void *context, size_t begin, size_t end, int thread) \
    {                                                                              \
        const pass *job = context;                                                 \
        if (job->level->stride[2])                                                 \
            sweep_in(*job, begin, end, kind, true);                                \
        else                                                                       \
            sweep_in(*job, begin, end, kind, false);                               \
    }

SWEEP(blend_rows, MOR_SWEEP_BLEND)
SWEEP(mix_rows, MOR_SWEEP_MIX)
SWEEP(fill_rows, MOR_SWEEP_FILL)
SWEEP(clamp_rows, MOR_SWEEP_CLAMP)
SWEEP(relax_zero_rows, MOR_SWEEP_RELAX_ZERO)
SWEEP(relax_rows, MOR_SWEEP_RELAX)
SWEEP(recur_rows, MOR_SWEEP_RECUR)
SWEEP(rate_rows, MOR_SWEEP_RATE)

static void sweep(const mor_level *level, int kind, mor_vector to, mor_vector from,
                  mor_vector other, mor_sweep by)
{
    /* The entries are in the order of the MOR_SWEEP_ constants. */
    static const mor_span_fn rows[] = {blend_rows,      mix_rows,   fill_rows,  clamp_rows,
                                       relax_zero_rows, relax_rows, recur_rows, rate_rows};
    by.link = level->link;
    if (level->device)
        mor_launch_sweep(level, kind, to, from, other, by);
    else
        run(level, rows[kind],
            (pass){.to = mor_level_vector(level, to),
                   .from = mor_level_vector(level, from),
                   .other = mor_level_vector(level, other),
                   .by = by});
}

mor_status mor_level_blend(mor_level *level, mor_blending blend)
{
    assert(blend.to != blend.from && blend.to != blend.other);
    MOR_TRY(mor_level_share(level, blend.from));
    sweep(level, MOR_SWEEP_BLEND, blend.to, blend.from, blend.other,
          (mor_sweep){blend.keep, blend.self, blend.product, .add = blend.add});
    return MOR_OK;
}

void mor_level_mix(mor_level *level, mor_vector to, double keep, mor_vector from, double self,
                   double constant)
{
    sweep(level, MOR_SWEEP_MIX, to, from, from, (mor_sweep){keep, self, .add = constant});
}

void mor_level_fill(mor_level *level, mor_vector to, double value)
{
    sweep(level, MOR_SWEEP_FILL, to, to, to, (mor_sweep){.self = value});
}

void mor_level_clamp(mor_level *level, mor_vector vector, double least)
{
    sweep(level, MOR_SWEEP_CLAMP, vector, vector, vector, (mor_sweep){.self = least});
}

void mor_level_relax_zero(mor_level *level, mor_vector to, double weight)
{
    sweep(level, MOR_SWEEP_RELAX_ZERO, to, to, MOR_RIGHT, (mor_sweep){.self = weight});
}

mor_status mor_level_relax(mor_level *level, mor_vector to, mor_vector from, double weight)
{
    assert(to != from);
    MOR_TRY(mor_level_share(level, from));
    sweep(level, MOR_SWEEP_RELAX, to, from, MOR_RIGHT, (mor_sweep){.self = weight});
    return MOR_OK;
}

void mor_level_recur(mor_level *level, int k, double scale, double coefficient)
{
    sweep(level, MOR_SWEEP_RECUR, MOR_LAST_TERM, MOR_SOLUTION, MOR_TERM,
          mor_recurrence(k, scale, coefficient));
}

mor_status mor_level_rate(mor_level *level, mor_vector to, mor_vector from, double spread)
{
    assert(to != from);
    MOR_TRY(mor_level_share(level, from));
    mor_level_reflect(level, from);
    sweep(level, MOR_SWEEP_RATE, to, from, from, (mor_sweep){.self = spread});
    return MOR_OK;
}

void mor_level_add_diffusion(mor_level *level, double spread)
{
    mor_diagonal_terms terms = {.inner = mor_level_link(level, spread)};
    mor_level_face_terms(level, spread, terms.faces);
    if (level->device) {
        mor_launch_diffusion(level, terms);
        return;
    }
    mor_level_mix(level, MOR_DIAGONAL, 1, MOR_DIAGONAL, 0, terms.inner);
    mor_level_add_to_faces(level, terms.faces);
}

typedef struct put_job {
    const mor_level *level;
    double *vector, value;
    mor_voxel_terms terms;
    bool adds;
} put_job;

static void put_span(void *context, size_t begin, size_t end, int thread)
{
    const put_job *job = context;
    const uint32_t *voxels = job->terms.voxels;
    for (size_t i = begin; i < end; i++) {
        double *at = &job->vector[mor_level_place(job->level, voxels[i])];
        *at = !job->adds ? job->value
                         : *at + fmin(mor_real_load(job->terms.values, job->level->precision, i),
                                      job->value);
    }
}

static void put(const mor_level *level, mor_vector vector, mor_voxel_terms terms, double value,
                bool adds)
{
    assert(level->depth == 0);
    if (level->device && terms.count)
        mor_launch_terms(level, vector, terms, value, adds);
    else
        mor_team_for(&level->world->team, terms.count, TASK_VOXELS / 2, put_span,
                     &(put_job){level, mor_level_vector(level, vector), value, terms, adds});
}

void mor_level_add_terms(const mor_level *level, mor_vector vector, mor_voxel_terms terms,
                         double most)
{
    put(level, vector, terms, most, true);
}

void mor_level_set_at(const mor_level *level, mor_vector vector, mor_voxel_terms terms,
                      double value)
{
    put(level, vector, terms, value, false);
}

typedef double lanes __attribute__((vector_size(LANES * sizeof(double))));

/* Returns the sum of u, or of u * v if v is not NULL. The order of the additions is written out, so
 * that it is the same for every instruction set and on a device. */
MOR_INLINED double sum_row(const double *u, const double *v, size_t length)
{
    lanes sums = {0}, first, second = {1, 1, 1, 1};
    size_t x = 0;
    for (; x + LANES <= length; x += LANES) {
        memcpy(&first, u + x, sizeof first);
        if (v)
            memcpy(&second, v + x, sizeof second);
        sums += first * second;
    }
    double sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (; x < length; x++)
        sum += v ? u[x] * v[x] : u[x];
    return sum;
}

/* Each row's result is stored apart. mor_extremes_total() then sums the rows exactly, so the total
 * does not depend on how threads or ranks share them. */
MOR_WIDE static void measure_rows(void *context, size_t begin, size_t end, int thread)
{
    const pass job = *(const pass *)context;
    const size_t *starts = job.level->starts.data, length = job.level->size[0];
    for (size_t row = begin; row < end; row++) {
        const double *u = job.from + starts[row];
        double min = INFINITY, max = -INFINITY;
#pragma omp simd reduction(min : min) reduction(max : max)
        for (size_t x = 0; x < length; x++) {
            min = MOR_MIN(min, u[x]);
            max = MOR_MAX(max, u[x]);
        }
        ((mor_extremes *)job.level->pieces.data)[row] = (mor_extremes){
            job.other ? sum_row(u, job.other + starts[row], length) : sum_row(u, NULL, length), min,
            max};
    }
}

/* `other` is MOR_VECTORS for a plain sum, and otherwise the second factor of a dot product. */
static mor_status measure(mor_level *level, mor_vector vector, mor_vector other,
                          mor_extremes *found)
{
    if (level->device)
        return mor_launch_measure(level, vector, other, found);
    run(level, measure_rows,
        (pass){.from = mor_level_vector(level, vector),
               .other = other == MOR_VECTORS ? NULL : mor_level_vector(level, other)});
    return mor_extremes_total(level->world, level->pieces.data, level->rows, found);
}

mor_status mor_level_measure(mor_level *level, mor_vector vector, mor_extremes *found)
{
    return measure(level, vector, MOR_VECTORS, found);
}

mor_status mor_level_dot(mor_level *level, mor_vector vector, mor_vector other, mor_extremes *found)
{
    return measure(level, vector, other, found);
}

/* Returns the start of the coarse row that covers a fine row. `*first` tells whether the fine row
 * is the first of those that the coarse row covers. */
static size_t row_above(const mor_level *fine, const mor_level *coarse, size_t row, bool *first)
{
    const int last = fine->grid->dimensions - 1;
    size_t at[3] = {0, row % fine->extent[1], row / fine->extent[1]};
    *first = at[1] % 2 == 0 && at[2] % 2 == 0;
    at[last] += fine->planes.first - 2 * coarse->planes.first;
    return ((const size_t *)coarse->starts.data)[at[1] / 2 + at[2] / 2 * coarse->extent[1]];
}

/* The task that has the first fine row under a coarse row sums all of them, so no two threads write
 * one voxel, and the order is fixed. Where an axis has an odd size, the last coarse voxel also
 * covers a ghost, which is left out since it may hold anything. */
MOR_WIDE static void restrict_rows(void *context, size_t begin, size_t end, int thread)
{
    const pass job = *(const pass *)context;
    const mor_level *fine = job.level;
    const size_t pairs = fine->size[0] / 2;
    for (size_t row = begin; row < end; row++) {
        bool first;
        double *restrict to = job.to + row_above(fine, job.coarse, row, &first);
        if (!first)
            continue;
        const size_t lines = 1 + (row % fine->extent[1] + 1 < fine->extent[1]);
        const size_t planes = 1 + (row / fine->extent[1] + 1 < fine->extent[2]);
        memset(to, 0, job.coarse->size[0] * sizeof *to);
        for (size_t k = 0; k < lines * planes; k++) {
            const double *from = job.from + ((const size_t *)fine->starts.data)[row] +
                                 k % lines * fine->stride[1] + k / lines * fine->stride[2];
            for (size_t x = 0; x < pairs; x++)
                to[x] += from[2 * x] + from[2 * x + 1];
            if (fine->size[0] % 2)
                to[pairs] += from[2 * pairs];
        }
    }
}

static void launch_transfer(mor_kernel_id kernel, const mor_level *fine, mor_vector of_fine,
                            const mor_level *coarse, mor_vector of_coarse)
{
    bool first;
    if (fine->rows)
        mor_launch_transfer(kernel, fine, of_fine, coarse, of_coarse,
                            row_above(fine, coarse, 0, &first));
}

mor_status mor_level_restrict(mor_level *coarse, mor_vector to, mor_level *fine, mor_vector from)
{
    assert(coarse->depth == fine->depth + 1);
    if (fine->device)
        launch_transfer(MOR_KERNEL_restrict_level, fine, from, coarse, to);
    else
        run(fine, restrict_rows,
            (pass){.coarse = coarse,
                   .to = mor_level_vector(coarse, to),
                   .from = mor_level_vector(fine, from)});
    return mor_level_gather(coarse, to);
}

MOR_WIDE static void prolong_rows(void *context, size_t begin, size_t end, int thread)
{
    const pass job = *(const pass *)context;
    const size_t pairs = job.level->size[0] / 2;
    for (size_t row = begin; row < end; row++) {
        bool first;
        const double *from = job.from + row_above(job.level, job.coarse, row, &first);
        double *restrict to = job.to + ((const size_t *)job.level->starts.data)[row];
        for (size_t x = 0; x < pairs; x++) {
            to[2 * x] += from[x];
            to[2 * x + 1] += from[x];
        }
        if (job.level->size[0] % 2)
            to[2 * pairs] += from[pairs];
    }
}

void mor_level_prolong(mor_level *fine, mor_vector to, mor_level *coarse, mor_vector from)
{
    assert(coarse->depth == fine->depth + 1);
    if (fine->device)
        launch_transfer(MOR_KERNEL_prolong_level, fine, to, coarse, from);
    else
        run(fine, prolong_rows,
            (pass){.coarse = coarse,
                   .to = mor_level_vector(fine, to),
                   .from = mor_level_vector(coarse, from)});
}

/* Returns the index in the field of a row's first voxel. */
static size_t first_voxel(const mor_level *level, size_t row)
{
    return level->planes.first * mor_grid_slabs(level->grid).pitch + row * level->size[0];
}

MOR_WIDE static void load_rows(void *context, size_t begin, size_t end, int thread)
{
    const pass job = *(const pass *)context;
    const mor_precision precision = job.level->precision;
    for (size_t row = begin; row < end; row++) {
        double *restrict to = job.to + ((const size_t *)job.level->starts.data)[row];
        const size_t first = first_voxel(job.level, row), length = job.level->size[0];
        for (size_t x = 0; x < length; x++)
            to[x] = job.by.keep * to[x] + mor_real_load(job.values, precision, first + x);
    }
}

void mor_level_load(mor_level *level, mor_vector to, double keep, const void *values)
{
    if (level->device)
        mor_launch_load(level, to, keep, values);
    else
        run(level, load_rows,
            (pass){.to = mor_level_vector(level, to), .by.keep = keep, .values = (void *)values});
}

/* Values of less than this magnitude are stored as 0, since subnormal numbers are slow. In float it
 * is the least normal number. In double it is so high that the product of two values is still
 * normal. */
static double least_stored(const mor_level *level)
{
    return level->precision == MOR_FLOAT ? 0x1p-126 : 1e-140;
}

MOR_WIDE static void store_rows(void *context, size_t begin, size_t end, int thread)
{
    const pass job = *(const pass *)context;
    const mor_precision precision = job.level->precision;
    const double least = least_stored(job.level);
    for (size_t row = begin; row < end; row++) {
        const double *from = job.from + ((const size_t *)job.level->starts.data)[row];
        const size_t first = first_voxel(job.level, row), length = job.level->size[0];
        for (size_t x = 0; x < length; x++)
            mor_real_store(job.values, precision, first + x,
                           fabs(from[x]) < least ? 0 : job.by.self * from[x]);
    }
}

void mor_level_store(mor_level *level, mor_vector from, double scale, void *values)
{
    if (level->device)
        mor_launch_store(level, from, scale, least_stored(level), values);
    else
        run(level, store_rows,
            (pass){.from = mor_level_vector(level, from), .by = {.self = scale}, .values = values});
}
