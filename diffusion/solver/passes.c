#include "diffusion/solver/passes.h"

#include "core/base/numbers.h"

enum { TASK_VOXELS = 16384, LANES = 4 };

typedef struct pass {
    const mor_level *level, *coarse;
    double *to;
    const double *from, *other;
    double keep, self, product, add;
    void *values;
} pass;

static void run(const mor_level *level, mor_span_fn rows, pass job)
{
    job.level = level;
    mor_team_for(&level->world->team, level->rows, mor_divide_up(TASK_VOXELS, level->size[0]), rows,
                 &job);
}

/* Loops over the places in a vector of some rows' voxels. */
/* NOLINTBEGIN(bugprone-macro-parentheses): OpenMP takes no brackets round a loop's variable. */
#define FOR_PLACES(i, level, begin, end)                                              \
    for (size_t row_ = (begin), length_ = (level)->size[0]; row_ < (end); row_++)     \
    _Pragma("omp simd") for (size_t i = ((const size_t *)(level)->starts.data)[row_]; \
                             i < ((const size_t *)(level)->starts.data)[row_] + length_; i++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* A loop that calls one of these with a constant `solid` is built for 2D and for 3D. */
#define INLINED __attribute__((always_inline)) static inline

INLINED double around(const double *u, size_t i, size_t y, size_t z, bool solid)
{
    const double flat = (u[i - 1] + u[i + 1]) + (u[i - y] + u[i + y]);
    return solid ? flat + (u[i - z] + u[i + z]) : flat;
}

INLINED void blend_in(const pass job, size_t begin, size_t end, bool solid)
{
    const size_t y = job.level->stride[1], z = job.level->stride[2];
    const double *diagonal = mor_level_vector(job.level, MOR_DIAGONAL);
    const double side = job.product * job.level->link;
    FOR_PLACES (i, job.level, begin, end)
        job.to[i] = ((job.self + job.product * diagonal[i]) * job.from[i] -
                     side * around(job.from, i, y, z, solid)) +
                    (job.keep * job.to[i] + job.add * job.other[i]);
}

MOR_WIDE static void blend_rows(void *context, size_t begin, size_t end, int thread)
{
    const pass *job = context;
    if (job->level->stride[2])
        blend_in(*job, begin, end, true);
    else
        blend_in(*job, begin, end, false);
}

mor_status mor_level_blend(mor_level *level, mor_blend blend)
{
    MOR_TRY(mor_level_share(level, blend.from));
    run(level, blend_rows,
        (pass){.to = mor_level_vector(level, blend.to),
               .from = mor_level_vector(level, blend.from),
               .other = mor_level_vector(level, blend.other),
               .keep = blend.keep,
               .self = blend.self,
               .product = blend.product,
               .add = blend.add});
    return MOR_OK;
}

static pass between(const mor_level *level, mor_vector to, mor_vector from, double self)
{
    return (pass){
        .to = mor_level_vector(level, to), .from = mor_level_vector(level, from), .self = self};
}

MOR_WIDE static void mix_rows(void *context, size_t begin, size_t end, int thread)
{
    const pass job = *(const pass *)context;
    FOR_PLACES (i, job.level, begin, end)
        job.to[i] = job.keep * job.to[i] + job.self * job.from[i] + job.add;
}

void mor_level_mix(mor_level *level, mor_vector to, double keep, mor_vector from, double self,
                   double constant)
{
    pass job = between(level, to, from, self);
    job.keep = keep;
    job.add = constant;
    run(level, mix_rows, job);
}

MOR_WIDE static void fill_rows(void *context, size_t begin, size_t end, int thread)
{
    const pass job = *(const pass *)context;
    FOR_PLACES (i, job.level, begin, end)
        job.to[i] = job.self;
}

void mor_level_fill(mor_level *level, mor_vector to, double value)
{
    run(level, fill_rows, between(level, to, to, value));
}

MOR_WIDE static void clamp_rows(void *context, size_t begin, size_t end, int thread)
{
    const pass job = *(const pass *)context;
    FOR_PLACES (i, job.level, begin, end)
        job.to[i] = job.to[i] < job.self ? job.self : job.to[i];
}

void mor_level_clamp(mor_level *level, mor_vector vector, double least)
{
    run(level, clamp_rows, between(level, vector, vector, least));
}

MOR_WIDE static void relax_zero_rows(void *context, size_t begin, size_t end, int thread)
{
    const pass job = *(const pass *)context;
    const double *diagonal = mor_level_vector(job.level, MOR_DIAGONAL);
    FOR_PLACES (i, job.level, begin, end)
        job.to[i] = job.self * job.from[i] / diagonal[i];
}

void mor_level_relax_zero(mor_level *level, mor_vector to, double weight)
{
    run(level, relax_zero_rows, between(level, to, MOR_RIGHT, weight));
}

INLINED void relax_in(const pass job, size_t begin, size_t end, bool solid)
{
    const size_t y = job.level->stride[1], z = job.level->stride[2];
    const double *diagonal = mor_level_vector(job.level, MOR_DIAGONAL);
    const double *right = mor_level_vector(job.level, MOR_RIGHT), link = job.level->link;
    FOR_PLACES (i, job.level, begin, end)
        job.to[i] = (1 - job.self) * job.from[i] +
                    job.self * (right[i] + link * around(job.from, i, y, z, solid)) / diagonal[i];
}

MOR_WIDE static void relax_rows(void *context, size_t begin, size_t end, int thread)
{
    const pass *job = context;
    if (job->level->stride[2])
        relax_in(*job, begin, end, true);
    else
        relax_in(*job, begin, end, false);
}

mor_status mor_level_relax(mor_level *level, mor_vector to, mor_vector from, double weight)
{
    MOR_TRY(mor_level_share(level, from));
    run(level, relax_rows, between(level, to, from, weight));
    return MOR_OK;
}

static inline double bend(const double *u, size_t i, size_t stride)
{
    return (u[i - stride] - u[i]) + (u[i + stride] - u[i]);
}

MOR_WIDE static void rate_rows(void *context, size_t begin, size_t end, int thread)
{
    const pass job = *(const pass *)context;
    const size_t y = job.level->stride[1], z = job.level->stride[2];
    const double *losses = mor_level_vector(job.level, MOR_DIAGONAL), *u = job.from;
    FOR_PLACES (i, job.level, begin, end)
        job.to[i] = job.self * (bend(u, i, 1) + bend(u, i, y) + bend(u, i, z)) - losses[i] * u[i];
}

mor_status mor_level_rate(mor_level *level, mor_vector to, mor_vector from, double spread)
{
    MOR_TRY(mor_level_share(level, from));
    mor_level_reflect(level, from);
    run(level, rate_rows, between(level, to, from, spread));
    return MOR_OK;
}

typedef double lanes __attribute__((vector_size(LANES * sizeof(double))));

/* The order of the sum is written out, so that no instruction set changes it. */
INLINED double sum_row(const double *u, const double *v, size_t length)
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

static mor_status measure(mor_level *level, mor_vector vector, const double *other,
                          mor_extremes *found)
{
    run(level, measure_rows, (pass){.from = mor_level_vector(level, vector), .other = other});
    return mor_extremes_total(level->world, level->pieces.data, level->rows, found);
}

mor_status mor_level_measure(mor_level *level, mor_vector vector, mor_extremes *found)
{
    return measure(level, vector, NULL, found);
}

mor_status mor_level_dot(mor_level *level, mor_vector vector, mor_vector other, mor_extremes *found)
{
    return measure(level, vector, mor_level_vector(level, other), found);
}

/* Where the coarse row starts that covers a fine one; and whether that is the first it covers. */
static size_t row_above(const mor_level *fine, const mor_level *coarse, size_t row, bool *first)
{
    const int last = fine->grid->dimensions - 1;
    size_t at[3] = {0, row % fine->extent[1], row / fine->extent[1]};
    *first = at[1] % 2 == 0 && at[2] % 2 == 0;
    at[last] += fine->planes.first - 2 * coarse->planes.first;
    return ((const size_t *)coarse->starts.data)[at[1] / 2 + at[2] / 2 * coarse->extent[1]];
}

/* The first fine row of each block does all of its rows, in a fixed order. A ghost past an odd
 * edge may hold anything, and is left out. */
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

mor_status mor_level_restrict(mor_level *coarse, mor_vector to, mor_level *fine, mor_vector from)
{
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
    run(fine, prolong_rows,
        (pass){.coarse = coarse,
               .to = mor_level_vector(fine, to),
               .from = mor_level_vector(coarse, from)});
}

static size_t first_voxel(const mor_level *level, size_t row)
{
    return level->planes.first * mor_grid_slabs(level->grid).pitch + row * level->size[0];
}

MOR_WIDE static void load_rows(void *context, size_t begin, size_t end, int thread)
{
    const pass job = *(const pass *)context;
    const mor_precision precision = job.level->world->precision;
    for (size_t row = begin; row < end; row++) {
        double *restrict to = job.to + ((const size_t *)job.level->starts.data)[row];
        const size_t first = first_voxel(job.level, row), length = job.level->size[0];
        for (size_t x = 0; x < length; x++)
            to[x] = job.keep * to[x] + mor_real_load(job.values, precision, first + x);
    }
}

void mor_level_load(mor_level *level, mor_vector to, double keep, const void *values)
{
    run(level, load_rows,
        (pass){.to = mor_level_vector(level, to), .keep = keep, .values = (void *)values});
}

/* A value that has all but vanished becomes 0, since subnormal numbers are slow. */
MOR_WIDE static void store_rows(void *context, size_t begin, size_t end, int thread)
{
    const pass job = *(const pass *)context;
    const mor_precision precision = job.level->world->precision;
    const double least = precision == MOR_FLOAT ? 0x1p-126 : 1e-140;
    for (size_t row = begin; row < end; row++) {
        const double *from = job.from + ((const size_t *)job.level->starts.data)[row];
        const size_t first = first_voxel(job.level, row), length = job.level->size[0];
        for (size_t x = 0; x < length; x++)
            mor_real_store(job.values, precision, first + x,
                           fabs(from[x]) < least ? 0 : job.self * from[x]);
    }
}

void mor_level_store(mor_level *level, mor_vector from, double scale, void *values)
{
    run(level, store_rows,
        (pass){.from = mor_level_vector(level, from), .self = scale, .values = values});
}
