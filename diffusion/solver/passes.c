#include "diffusion/solver/passes.h"

#include "core/base/numbers.h"
#include "core/os/widest.h"
#include "diffusion/solver/chain.h"
#include "diffusion/solver/launches.h"

#include <assert.h>

/* A row is summed in LANES partial sums. */
enum { LANES = MOR_ROW_PARTS };

typedef mor_row_pass pass;

static mor_row_layout layout_of(const mor_level *level)
{
    const int last = level->grid->dimensions - 1;
    return (mor_row_layout){level->rows, last == 2 ? level->extent[1] : 1, level->planes.first,
                            level->width[last]};
}

static void add_to_chain(const mor_level *level, const pass *job)
{
    mor_chain_add((level - level->depth)->chain.data, &level->world->team, job);
}

/* Has a pass run over the rows of a level. */
static void run(const mor_level *level, pass *job)
{
    job->level = level;
    job->layout = layout_of(level);
    job->voxels_in_row = level->size[0];
    add_to_chain(level, job);
}

static const size_t *starts_of(const mor_level *level)
{
    return level->starts.data;
}

/* This loop is inlined with constant `kind` and `solid`, so that each copy has no branch and
 * vectorises. Rows are often only a few vectors long, so those of one plane are swept as one run.
 * The ghosts between them are then set to 0 again. Nothing uses what the padding holds. */
MOR_INLINED void sweep_in(const pass *job, size_t begin, size_t end, int kind, bool solid)
{
    const mor_swept of = job->of;
    const mor_sweep by = job->by;
    const size_t *starts = starts_of(job->level), length = job->level->size[0];
    const size_t lines = job->level->extent[1];
    double *to = job->to;
    for (size_t plane_end = (begin / lines + 1) * lines; begin < end; plane_end += lines) {
        const size_t past = MOR_MIN(plane_end, end);
        const size_t first = starts[begin], last = starts[past - 1] + length;
#pragma omp simd
        for (size_t i = first; i < last; i++)
            to[i] = mor_sweep_value(kind, &by, &of, i, solid);
        for (size_t start = first + of.y; start < last; start += of.y)
            to[start - of.y + length] = to[start - 1] = 0;
        begin = past;
    }
}

#define SWEEP(name, kind)                                                  \
    MOR_WIDEST static void name(const pass *job, size_t begin, size_t end) \
    {                                                                      \
        if (job->of.z)                                                     \
            sweep_in(job, begin, end, kind, true);                         \
        else                                                               \
            sweep_in(job, begin, end, kind, false);                        \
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
    static void (*const rows[])(const pass *, size_t,
                                size_t) = {blend_rows,      mix_rows,   fill_rows,  clamp_rows,
                                           relax_zero_rows, relax_rows, recur_rows, rate_rows};
    by.link = level->link;
    if (level->device) {
        mor_launch_sweep(level, kind, to, from, other, by);
        return;
    }
    double *written = mor_level_vector(level, to);
    const mor_swept of = {written,
                          mor_level_vector(level, from),
                          mor_level_vector(level, other),
                          mor_level_vector(level, MOR_DIAGONAL),
                          mor_level_vector(level, MOR_BASE),
                          level->stride[1],
                          level->stride[2]};
    const bool is_stencil =
        kind == MOR_SWEEP_BLEND || kind == MOR_SWEEP_RELAX || kind == MOR_SWEEP_RATE;
    run(level, &(pass){rows[kind], .to = written, .of = of, .reads_around = is_stencil, .by = by});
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

static void add_to_row(double *row, size_t length, double term)
{
    for (size_t x = 0; term != 0 && x < length; x++)
        row[x] += term;
}

/* The terms are added in the order of the faces, as on a device. */
static void add_to_faces(const pass *job, size_t begin, size_t end)
{
    const mor_level *level = job->level;
    const size_t length = level->size[0];
    double terms[3][2];
    mor_level_face_terms(level, job->by.self, terms);
    for (size_t row = begin; row < end; row++) {
        double *diagonal = job->to + starts_of(level)[row];
        const size_t at[3] = {0, row % level->extent[1], row / level->extent[1]};
        add_to_row(diagonal, 1, terms[0][0]);
        add_to_row(diagonal + length - 1, 1, terms[0][1]);
        for (int axis = 1; axis < 3; axis++) {
            if (at[axis] == 0)
                add_to_row(diagonal, length, terms[axis][0]);
            if (at[axis] + 1 == level->extent[axis])
                add_to_row(diagonal, length, terms[axis][1]);
        }
    }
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
    run(level,
        &(pass){add_to_faces, .to = mor_level_vector(level, MOR_DIAGONAL), .by.self = spread});
}

/* Returns the index in the field of a row's first voxel. */
static size_t first_voxel(const mor_level *level, size_t row)
{
    return level->planes.first * mor_grid_slabs(level->grid).pitch + row * level->size[0];
}

/* Returns the first of a pass's terms whose voxel is this one or a later one. */
static size_t first_term_from(const pass *job, size_t voxel)
{
    size_t low = 0;
    for (size_t high = job->term_count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (job->voxels[middle] < voxel)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The terms are in rising order of voxel. Each is added with the cap `by.self` if `by.keep` is 1,
 * and otherwise its voxel is set to `by.self`. */
static void put_terms(const pass *job, size_t begin, size_t end)
{
    const mor_level *level = job->level;
    const size_t length = level->size[0];
    size_t first = first_voxel(level, begin), term = first_term_from(job, first);
    for (size_t row = begin; row < end && term < job->term_count; row++, first += length)
        for (; term < job->term_count && job->voxels[term] < first + length; term++) {
            double *at = &job->to[starts_of(level)[row] + job->voxels[term] - first];
            if (job->by.keep == 0)
                *at = job->by.self;
            else
                *at += fmin(mor_real_load(job->values, level->precision, term), job->by.self);
        }
}

static void put(const mor_level *level, mor_vector vector, mor_voxel_terms terms, double value,
                bool adds)
{
    assert(level->depth == 0);
    if (terms.count == 0)
        return;
    if (level->device)
        mor_launch_terms(level, vector, terms, value, adds);
    else
        run(level, &(pass){put_terms, .to = mor_level_vector(level, vector),
                           .by = {.keep = adds, .self = value}, .values = (void *)terms.values,
                           .voxels = terms.voxels, .term_count = terms.count});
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

/* A row's sum is that of u, or of u * v for a dot product. The order of its additions is written
 * out, so that it is the same for every instruction set and on a device. Each row's sum is stored
 * apart, and mor_extremes_total() then adds them exactly, so the total does not depend on how
 * threads or ranks share the rows. The extremes of all the rows go with the first. */
MOR_INLINED void measure_in(const pass *job, size_t begin, size_t end, bool is_dot)
{
    const size_t *starts = starts_of(job->level), length = job->level->size[0];
    mor_extremes *pieces = job->level->pieces.data;
    double lows[LANES] = {INFINITY, INFINITY, INFINITY, INFINITY};
    double highs[LANES] = {-INFINITY, -INFINITY, -INFINITY, -INFINITY};
    double min = INFINITY, max = -INFINITY;
    for (size_t row = begin; row < end; row++) {
        const double *u = job->of.from + starts[row], *v = is_dot ? job->of.other + starts[row] : u;
        lanes sums = {0}, first, second;
        size_t x = 0;
        for (; x + LANES <= length; x += LANES) {
            memcpy(&first, u + x, sizeof first);
            memcpy(&second, v + x, sizeof second);
            sums += is_dot ? first * second : first;
#pragma omp simd
            for (size_t lane = 0; lane < LANES; lane++) {
                lows[lane] = MOR_MIN(lows[lane], u[x + lane]);
                highs[lane] = MOR_MAX(highs[lane], u[x + lane]);
            }
        }
        double sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        for (; x < length; x++) {
            sum += is_dot ? u[x] * v[x] : u[x];
            min = MOR_MIN(min, u[x]);
            max = MOR_MAX(max, u[x]);
        }
        pieces[row] = (mor_extremes){sum, INFINITY, -INFINITY};
    }
    for (int lane = 0; lane < LANES; lane++) {
        min = MOR_MIN(min, lows[lane]);
        max = MOR_MAX(max, highs[lane]);
    }
    pieces[begin].min = min;
    pieces[begin].max = max;
}

MOR_WIDE static void measure_rows(const pass *job, size_t begin, size_t end)
{
    if (job->of.other)
        measure_in(job, begin, end, true);
    else
        measure_in(job, begin, end, false);
}

/* `other` is MOR_VECTORS for a plain sum, and otherwise the second factor of a dot product. */
static mor_status measure(mor_level *level, mor_vector vector, mor_vector other,
                          mor_extremes *found)
{
    if (level->device)
        return mor_launch_measure(level, vector, other, found);
    run(level,
        &(pass){measure_rows,
                .of = {.from = mor_level_vector(level, vector),
                       .other = other == MOR_VECTORS ? NULL : mor_level_vector(level, other)}});
    mor_level_catch_up(level);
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

/* Returns the coarse row that covers this rank's first fine row. */
static size_t first_row_above(const mor_level *fine, const mor_level *coarse)
{
    return (fine->planes.first / 2 - coarse->planes.first) * layout_of(coarse).rows_in_plane;
}

/* Sums the voxels of one, two or four fine rows in pairs. Where an axis has an odd size, the last
 * coarse voxel also covers a ghost, which is left out since it may hold anything. */
MOR_INLINED void sum_pairs(double *restrict to, const double *const from[4], int rows,
                           size_t length)
{
    const size_t pairs = length / 2;
#pragma omp simd
    for (size_t x = 0; x < pairs; x++) {
        double sum = 0;
        for (int k = 0; k < rows; k++)
            sum += from[k][2 * x] + from[k][2 * x + 1];
        to[x] = sum;
    }
    if (length % 2 == 0)
        return;
    to[pairs] = 0;
    for (int k = 0; k < rows; k++)
        to[pairs] += from[k][2 * pairs];
}

/* The rows of this pass are the coarse ones above this rank's fine rows. */
MOR_WIDE static void restrict_rows(const pass *job, size_t begin, size_t end)
{
    const mor_level *fine = job->level;
    const size_t *starts = starts_of(job->coarse) + first_row_above(fine, job->coarse);
    const size_t length = fine->size[0], along_y = fine->stride[1], along_z = fine->stride[2];
    const size_t lines = mor_divide_up(fine->extent[1], 2);
    size_t y = begin % lines * 2, z = begin / lines * 2;
    for (size_t row = begin; row < end; row++) {
        const double *from = job->of.from + starts_of(fine)[y + z * fine->extent[1]];
        const bool two_lines = y + 1 < fine->extent[1], two_planes = z + 1 < fine->extent[2];
        const double *const all[4] = {from, from + (two_lines ? along_y : along_z), from + along_z,
                                      from + along_y + along_z};
        if (two_lines && two_planes)
            sum_pairs(job->to + starts[row], all, 4, length);
        else if (two_lines || two_planes)
            sum_pairs(job->to + starts[row], all, 2, length);
        else
            sum_pairs(job->to + starts[row], all, 1, length);
        y += 2;
        if (y >= fine->extent[1]) {
            y = 0;
            z += 2;
        }
    }
}

static void launch_transfer(mor_kernel_id kernel, const mor_level *fine, mor_vector of_fine,
                            const mor_level *coarse, mor_vector of_coarse)
{
    if (fine->rows)
        mor_launch_transfer(kernel, fine, of_fine, coarse, of_coarse,
                            starts_of(coarse)[first_row_above(fine, coarse)]);
}

mor_status mor_level_restrict(mor_level *coarse, mor_vector to, mor_level *fine, mor_vector from)
{
    assert(coarse->depth == fine->depth + 1);
    if (fine->device) {
        launch_transfer(MOR_KERNEL_restrict_level, fine, from, coarse, to);
        return mor_level_gather(coarse, to);
    }
    mor_row_layout above = layout_of(coarse);
    above.rows = mor_divide_up(fine->extent[1], 2) * mor_divide_up(fine->extent[2], 2);
    above.first_plane = fine->planes.first / 2;
    const size_t rows_below = fine->grid->dimensions == 3 ? 4 : 2;
    add_to_chain(fine, &(pass){restrict_rows, above, rows_below * fine->size[0],
                               .to = mor_level_vector(coarse, to),
                               .of.from = mor_level_vector(fine, from), .reads_around = true,
                               .level = fine, .coarse = coarse});
    return mor_level_gather(coarse, to);
}

MOR_WIDE static void prolong_rows(const pass *job, size_t begin, size_t end)
{
    const mor_level *fine = job->level;
    const size_t *above = starts_of(job->coarse) + first_row_above(fine, job->coarse);
    const size_t length = fine->size[0], pairs = length / 2, lines = fine->extent[1];
    size_t y = begin % lines, z = begin / lines;
    for (size_t row = begin; row < end; row++) {
        const double *from = job->of.from + above[y / 2 + z / 2 * job->coarse->extent[1]];
        double *restrict to = job->to + starts_of(fine)[row];
#pragma omp simd
        for (size_t x = 0; x < pairs; x++) {
            to[2 * x] += from[x];
            to[2 * x + 1] += from[x];
        }
        if (length % 2)
            to[2 * pairs] += from[pairs];
        if (++y == lines) {
            y = 0;
            z++;
        }
    }
}

void mor_level_prolong(mor_level *fine, mor_vector to, mor_level *coarse, mor_vector from)
{
    assert(coarse->depth == fine->depth + 1);
    if (fine->device)
        launch_transfer(MOR_KERNEL_prolong_level, fine, to, coarse, from);
    else
        run(fine, &(pass){prolong_rows, .to = mor_level_vector(fine, to),
                          .of.from = mor_level_vector(coarse, from), .reads_around = true,
                          .coarse = coarse});
}

MOR_WIDE static void load_rows(const pass *given, size_t begin, size_t end)
{
    const pass job = *given;
    const mor_precision precision = job.level->precision;
    for (size_t row = begin; row < end; row++) {
        double *restrict to = job.to + starts_of(job.level)[row];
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
        run(level, &(pass){load_rows, .to = mor_level_vector(level, to), .by.keep = keep,
                           .values = (void *)values});
}

/* Values of less than this magnitude are stored as 0, since subnormal numbers are slow. In float it
 * is the least normal number. In double it is so high that the product of two values is still
 * normal. */
static double least_stored(const mor_level *level)
{
    return level->precision == MOR_FLOAT ? 0x1p-126 : 1e-140;
}

MOR_WIDE static void store_rows(const pass *given, size_t begin, size_t end)
{
    const pass job = *given;
    const mor_precision precision = job.level->precision;
    const double least = least_stored(job.level);
    for (size_t row = begin; row < end; row++) {
        const double *from = job.of.from + starts_of(job.level)[row];
        const size_t first = first_voxel(job.level, row), length = job.level->size[0];
        for (size_t x = 0; x < length; x++)
            mor_real_store(job.values, precision, first + x,
                           fabs(from[x]) < least ? 0 : job.by.self * from[x]);
    }
}

void mor_level_store(mor_level *level, mor_vector from, double scale, void *values)
{
    if (level->device) {
        mor_launch_store(level, from, scale, least_stored(level), values);
        return;
    }
    run(level, &(pass){store_rows, .of.from = mor_level_vector(level, from), .by.self = scale,
                       .values = values});
    mor_level_catch_up(level);
}
