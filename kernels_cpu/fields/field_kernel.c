/* The loops of field_kernel.h. This file is built once for each instruction set and precision.
 * Within one build, every voxel goes through the same operations in the same order, so a level
 * field stays exactly level. */
#include "kernels_cpu/fields/combine.h"

#include "kernels_cpu/fields/field_kernel.h"

#include <assert.h>

enum {
    LINE_WIDE = 6,                     /* A convolution sums this many vectors at once. */
    RING = LANES_BYTES == 64 ? 10 : 6, /* So does convolve_lanes(), with as many values at hand. */
    WIDE_KERNEL = 8 * LANES            /* From this radius on, convolve_in_pieces() is faster. */
};

/* Hides a pointer's value from the compiler. It would otherwise try to keep the values that were
 * loaded through it, for which it has no registers. */
#define HIDE(pointer) __asm__("" : "+r"(pointer))

/* Convolves `wide` vectors of consecutive voxels. The smallest taps are added first, so that they
 * are not lost against the large ones. */
LANES_FN void convolve_columns(real *to, const real *from, const real *taps, size_t radius,
                               size_t wide)
{
    lanes sums[LINE_WIDE] = {{0}};
    for (size_t k = radius; k > 0; k--) {
        const lanes tap = broadcast(taps[k]);
#pragma GCC unroll 8
        for (size_t v = 0; v < wide; v++)
            sums[v] =
                lanes_fma(tap, load(from + v * LANES - k) + load(from + v * LANES + k), sums[v]);
    }
#pragma GCC unroll 8
    for (size_t v = 0; v < wide; v++)
        store(to + v * LANES, lanes_fma(broadcast(taps[0]), load(from + v * LANES), sums[v]));
}

/* Does the same where each lane holds a line of its own. From one tap to the next the values on the
 * left shift by one vector, so they stay in registers as a ring buffer. The first loop takes the
 * odd taps, so that the main one can be unrolled by the ring's length. */
LANES_FN void convolve_lanes(lanes *to, const lanes *from, const real *taps, size_t radius)
{
    lanes sums[RING] = {{0}}, left[RING];
    size_t k = radius;
    for (; k % RING; k--) {
#pragma GCC unroll 16
        for (size_t v = 0; v < RING; v++)
            sums[v] = lanes_fma(broadcast(taps[k]), *(from + v - k) + from[v + k], sums[v]);
    }
#pragma GCC unroll 16
    for (size_t v = 0; v < RING; v++)
        left[v] = *(from + v - k);
    for (; k > 0; k -= RING) {
#pragma GCC unroll 16
        for (size_t turn = 0; turn < RING; turn++) {
            const lanes tap = broadcast(taps[k - turn]), *right = from + k - turn;
            HIDE(right);
#pragma GCC unroll 16
            for (size_t v = 0; v < RING; v++)
                sums[v] = lanes_fma(tap, left[(v + turn) % RING] + right[v], sums[v]);
            left[turn] = *(from + RING + turn - k);
        }
    }
#pragma GCC unroll 16
    for (size_t v = 0; v < RING; v++)
        to[v] = lanes_fma(broadcast(taps[0]), left[v], sums[v]);
}

/* Convolves a long line with a wide kernel. The line is cut into one piece for each lane and
 * transposed, so that all loads are aligned and half of them can be saved. `padded` starts `radius`
 * voxels before the line, and its room also holds the transposed copy. */
static void convolve_in_pieces(real *values, size_t size, real *padded, const real *taps,
                               size_t radius)
{
    const size_t piece = mor_divide_up(size, (size_t)LANES * RING) * RING;
    memset(padded + size + 2 * radius, 0, (piece * LANES - size) * sizeof(real));
    lanes *dealt = (lanes *)padded + piece + mor_divide_up(2 * radius, LANES);
    for (size_t at = 0; at < piece + 2 * radius; at++)
#pragma GCC unroll 16
        for (size_t lane = 0; lane < LANES; lane++)
            dealt[at][lane] = padded[lane * piece + at];
    lanes *made = (lanes *)padded;
    for (size_t at = 0; at < piece; at += RING)
        convolve_lanes(made + at, dealt + radius + at, taps, radius);
    real *line = (real *)dealt;
    for (size_t at = 0; at < piece; at++)
#pragma GCC unroll 16
        for (size_t lane = 0; lane < LANES; lane++)
            line[lane * piece + at] = made[at][lane];
    memcpy(values, line, size * sizeof(real));
}

/* Convolves a line with consecutive voxels in the lanes. The end of the line goes through the
 * vector code too, by way of a buffer, so that it is rounded like the rest. */
static void convolve_whole(real *values, size_t size, const real *from, const real *taps,
                           size_t radius)
{
    size_t at = 0;
    for (; at + (size_t)LINE_WIDE * LANES <= size; at += (size_t)LINE_WIDE * LANES)
        convolve_columns(values + at, from + at, taps, radius, LINE_WIDE);
    for (; at < size; at += (size_t)2 * LANES) {
        real last[2 * LANES];
        convolve_columns(last, from + at, taps, radius, 2);
        memcpy(values + at, last, MOR_MIN(size - at, (size_t)2 * LANES) * sizeof(real));
    }
}

static void convolve(void *line, size_t size, const void *taps, size_t radius,
                     const mor_image *images, void *scratch)
{
    const unsigned old_mode = mor_flush_denormals();
    real *values = line;
    real *padded = (real *)scratch + radius;
    memcpy(padded, values, size * sizeof(real));
    for (size_t k = 0; k < radius; k++) {
        *(padded - radius + k) = (real)images[k].sign * values[images[k].index];
        padded[size + k] = (real)images[radius + k].sign * values[images[radius + k].index];
    }
    if (radius >= WIDE_KERNEL && size >= (size_t)8 * LINE_WIDE * LANES)
        convolve_in_pieces(values, size, scratch, taps, radius);
    else
        convolve_whole(values, size, padded, taps, radius);
    mor_restore_denormals(old_mode);
}

/* Returns a voxel's value after one explicit step. `along` is the sum of its two neighbours along
 * x. */
LANES_FN real stencil_voxel(const mor_stencil *stencil, const real *row, size_t at, real along,
                            int row_count)
{
    real sum = along + (real)stencil->constant;
    for (int k = 0; k < row_count; k++)
        sum += (real)stencil->signs[k] * ((const real *)stencil->rows[k])[at];
    return (real)stencil->centre * row[at] + (real)stencil->side * sum;
}

LANES_FN void stencil_inside(real *restrict to, const real *row, size_t size, mor_stencil stencil,
                             int row_count)
{
#pragma omp simd
    for (size_t at = 1; at < size - 1; at++)
        to[at] = stencil_voxel(&stencil, row, at, row[at - 1] + row[at + 1], row_count);
}

static void stencil_row(void *out, const void *in, size_t size, const mor_stencil *stencil)
{
    assert(stencil->row_count == 2 || stencil->row_count == 4);
    const unsigned old_mode = mor_flush_denormals();
    real *to = out;
    const real *row = in;
    real ends[2];
    for (int side = 0; side < 2; side++)
        ends[side] = (real)stencil->ends[side].sign * row[stencil->ends[side].index] +
                     (real)stencil->end_constants[side];
    to[0] =
        stencil_voxel(stencil, row, 0, ends[0] + (size > 1 ? row[1] : ends[1]), stencil->row_count);
    if (size > 1)
        to[size - 1] =
            stencil_voxel(stencil, row, size - 1, row[size - 2] + ends[1], stencil->row_count);
    if (stencil->row_count == 2)
        stencil_inside(to, row, size, *stencil, 2);
    else
        stencil_inside(to, row, size, *stencil, 4);
    mor_restore_denormals(old_mode);
}

/* The sum is blocked. Each lane adds up MOR_SUM_RUN values in `real`, and then moves its sum into a
 * double, so the error of float does not grow with the count. The lanes fill `wide` vectors. */
LANES_FN mor_extremes measure(const real *values, size_t count, size_t wide)
{
    enum { MOST_WIDE = MOR_SUM_BYTES / LANES_BYTES };
    const size_t width = wide * LANES;
    lanes min = broadcast(values[0]), max = min;
    double sums[MOST_WIDE][LANES] = {{0}};
    size_t at = 0;
    while (at + width <= count) {
        lanes sum[MOST_WIDE] = {{0}};
        for (const size_t end = MOR_MIN(at + MOR_SUM_RUN * width, count); at + width <= end;
             at += width)
#pragma GCC unroll 4
            for (size_t v = 0; v < wide; v++) {
                const lanes value = load(values + at + v * LANES);
                min = lanes_min(value, min);
                max = lanes_max(value, max);
                sum[v] += value;
            }
        for (size_t v = 0; v < wide; v++)
            for (size_t lane = 0; lane < LANES; lane++)
                sums[v][lane] += sum[v][lane];
    }
    mor_extremes found = {0, values[0], values[0]};
    for (size_t lane = 0; lane < LANES; lane++)
        found = (mor_extremes){found.sum + sums[0][lane], MOR_MIN(found.min, min[lane]),
                               MOR_MAX(found.max, max[lane])};
    for (size_t v = 1; v < wide; v++)
        for (size_t lane = 0; lane < LANES; lane++)
            found.sum += sums[v][lane];
    for (; at < count; at++)
        found = (mor_extremes){found.sum + values[at], MOR_MIN(found.min, values[at]),
                               MOR_MAX(found.max, values[at])};
    return found;
}

static mor_extremes finish(void *data, const void *response, double scale, size_t count,
                           bool is_portable)
{
    assert(count > 0);
    real *values = data;
    for (size_t at = 0; scale != 1 && at < count; at++)
        values[at] = (real)(values[at] * scale);
    for (size_t at = 0; response && at < count; at++)
        values[at] += ((const real *)response)[at];
    if (is_portable && LANES_BYTES < MOR_SUM_BYTES)
        return measure(values, count, MOR_SUM_BYTES / LANES_BYTES);
    return measure(values, count, 1);
}

/* Copies lines into a buffer in which their voxels are interleaved, and pads them with their
 * images. Zeros stand in for any lines that the batch lacks. */
static void load_lines(const mor_lines *lines, void *work)
{
    real *to = work;
    for (size_t place = 0; place < lines->padded; place++, to += MOR_FFT_LINES) {
        const real *from =
            (const real *)lines->first + (size_t)lines->images[place].index * lines->stride;
        const real sign = (real)lines->images[place].sign;
        for (size_t line = 0; line < lines->count; line++)
            to[line] = sign * from[line * lines->gap];
        for (size_t line = lines->count; line < MOR_FFT_LINES; line++)
            to[line] = 0;
    }
}

static void damp_lines(void *work, const void *gains, size_t padded)
{
    const unsigned old_mode = mor_flush_denormals();
    real *modes = work;
    for (size_t mode = 0; mode < padded; mode++, modes += MOR_FFT_LINES) {
        const real gain = ((const real *)gains)[mode];
        for (size_t line = 0; line < MOR_FFT_LINES; line++)
            modes[line] *= gain;
    }
    mor_restore_denormals(old_mode);
}

static void store_lines(const mor_lines *lines, const void *work)
{
    const real *from = work;
    for (size_t place = 0; place < lines->size; place++, from += MOR_FFT_LINES) {
        real *to = (real *)lines->first + place * lines->stride;
        for (size_t line = 0; line < lines->count; line++)
            to[line * lines->gap] = from[line];
    }
}

const mor_field_kernel MOR_FIELD_KERNEL_NAME = {combine,    convolve,   stencil_row, finish,
                                                load_lines, damp_lines, store_lines};
