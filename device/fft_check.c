/* The signal is a product of chirps, one along each axis. For an even length n, the chirp
 * cos(pi (j - 1)^2 / n) has the transform sqrt(n) cos(pi k^2 / n - pi / 4) exp(-2 pi i k / n),
 * which follows from the quadratic Gauss sum. Both are spread over all their entries, so every
 * twiddle factor takes part in both directions, as it would not for an impulse or a single wave.
 * The shift by 1 makes the spectrum complex, and each field of the batch has an amplitude of its
 * own. */
#include "device/fft_check.h"

#include "device/array.h"

#include <assert.h>
#include <complex.h>

/* The lines cross the bus in pieces of about this size, so that little pinned memory is needed. */
enum { PIECE_BYTES = 1 << 22 };

/* The error that rounding may leave, as a share of the amplitude. */
#define FLOAT_TOLERANCE 2e-5
#define DOUBLE_TOLERANCE 1e-12

typedef enum domain { SIGNAL, SPECTRUM, DOMAINS } domain;

typedef struct trial {
    mor_device *device;
    const mor_batch_shape *shape;
    const mor_device_memory *memory;
    mor_buffer factors[DOMAINS][3]; /* double complex, along each axis, with an amplitude of 1 */
    mor_buffer piece;
    size_t lines, line_reals, piece_lines;
} trial;

/* Gives pi j^2 / n, reduced in integers so that the angle stays accurate for long axes. */
static double chirp_angle(uint64_t j, uint64_t n)
{
    return MOR_PI * (double)(j * j % (2 * n)) / (double)n;
}

static mor_status make_factors(trial *self, int axis)
{
    const size_t n = self->shape->padded[axis];
    assert(n == 1 || n % 2 == 0);
    for (domain kind = SIGNAL; kind < DOMAINS; kind++)
        MOR_TRY(mor_buffer_reserve(&self->factors[kind][axis], n, sizeof(double complex),
                                   self->device->error));
    double complex *signal = self->factors[SIGNAL][axis].data;
    double complex *spectrum = self->factors[SPECTRUM][axis].data;
    signal[0] = spectrum[0] = 1; /* An axis of length 1 has only this entry. */
    for (size_t j = 0; n > 1 && j < n; j++) {
        const double shift = -2 * MOR_PI * (double)j / (double)n;
        signal[j] = cos(chirp_angle((j + n - 1) % n, n));
        spectrum[j] = cos(chirp_angle(j, n) - MOR_PI / 4) * (cos(shift) + I * sin(shift));
    }
    return MOR_OK;
}

/* Gives the factor that is common to one line along x. */
static double complex line_factor(const trial *self, domain kind, size_t line)
{
    const uint32_t *padded = self->shape->padded;
    const double complex *along_y = self->factors[kind][1].data;
    const double complex *along_z = self->factors[kind][2].data;
    const size_t plane = line / padded[1], field = plane / padded[2];
    const double amplitude = 1 - 0.5 * (double)field / self->shape->fields;
    return amplitude * along_y[line % padded[1]] * along_z[plane % padded[2]];
}

/* A line of the signal ends in two unused reals. One of the spectrum is all complex numbers. */
static double expected_real(const trial *self, domain kind, double complex factor, size_t place)
{
    const double complex *along_x = self->factors[kind][0].data;
    if (kind == SIGNAL)
        return place < self->shape->padded[0] ? creal(factor) * creal(along_x[place]) : 0;
    const double complex mode = factor * along_x[place / 2];
    return place % 2 ? cimag(mode) : creal(mode);
}

static mor_status send_signal(trial *self)
{
    const mor_precision precision = self->device->precision;
    const size_t line_bytes = self->line_reals * mor_real_size(precision);
    for (size_t first = 0; first < self->lines; first += self->piece_lines) {
        const size_t count = MOR_MIN(self->piece_lines, self->lines - first);
        for (size_t line = 0; line < count; line++) {
            const double complex factor = line_factor(self, SIGNAL, first + line);
            for (size_t place = 0; place < self->line_reals; place++)
                mor_real_store(self->piece.data, precision, line * self->line_reals + place,
                               expected_real(self, SIGNAL, factor, place));
        }
        MOR_TRY(mor_device_send(self->device, self->memory, first * line_bytes, self->piece.data,
                                count * line_bytes));
    }
    return MOR_OK;
}

/* The device's numbers should be `scale` times the expected ones, since it never normalises. */
static mor_status compare(trial *self, domain kind, double scale)
{
    const mor_precision precision = self->device->precision;
    const size_t line_bytes = self->line_reals * mor_real_size(precision);
    const size_t used = kind == SIGNAL ? self->shape->padded[0] : self->line_reals;
    const double tolerance = precision == MOR_FLOAT ? FLOAT_TOLERANCE : DOUBLE_TOLERANCE;
    for (size_t line = 0; line < self->lines; line++) {
        const size_t within = line % self->piece_lines;
        if (within == 0)
            MOR_TRY(mor_device_fetch(self->device, self->piece.data, self->memory,
                                     line * line_bytes,
                                     MOR_MIN(self->piece_lines, self->lines - line) * line_bytes));
        const double complex factor = line_factor(self, kind, line);
        for (size_t place = 0; place < used; place++) {
            const double wanted = expected_real(self, kind, factor, place);
            const double got =
                mor_real_load(self->piece.data, precision, within * self->line_reals + place) /
                scale;
            if (!(fabs(got - wanted) <= tolerance))
                return MOR_FAIL(self->device->error, MOR_ERR_DEVICE,
                                "its %s transform of a known signal gave %.13g for %.13g",
                                kind == SPECTRUM ? "forward" : "inverse", got, wanted);
        }
    }
    return MOR_OK;
}

static mor_status try_plan(trial *self, mor_fft *fft)
{
    mor_device *device = self->device;
    const uint32_t *padded = self->shape->padded;
    const double points = (double)padded[0] * padded[1] * padded[2];
    for (int axis = 0; axis < 3; axis++)
        MOR_TRY(make_factors(self, axis));
    MOR_TRY(mor_buffer_reserve(&self->piece, self->piece_lines * self->line_reals,
                               mor_real_size(device->precision), device->error));
    MOR_TRY(send_signal(self));
    mor_device_transform(device, fft, true);
    MOR_TRY(compare(self, SPECTRUM, sqrt(points)));
    mor_device_transform(device, fft, false);
    return compare(self, SIGNAL, points);
}

mor_status mor_device_check_fft(mor_device *device, mor_fft *fft, const mor_batch_shape *shape,
                                const mor_device_memory *memory)
{
    trial self = {.device = device,
                  .shape = shape,
                  .memory = memory,
                  .lines = (size_t)shape->padded[1] * shape->padded[2] * shape->fields,
                  .line_reals = (size_t)shape->padded[0] + 2};
    const size_t line_bytes = self.line_reals * mor_real_size(device->precision);
    self.piece_lines = MOR_MIN(mor_divide_up(PIECE_BYTES, line_bytes), self.lines);
    mor_device_choose_queue(device, MOR_FIELD_QUEUE);
    const mor_status status = try_plan(&self, fft);
    mor_device_choose_queue(device, MOR_AGENT_QUEUE);
    for (int axis = 0; axis < 3; axis++)
        for (domain kind = SIGNAL; kind < DOMAINS; kind++)
            mor_buffer_free(&self.factors[kind][axis]);
    mor_buffer_free(&self.piece);
    return status;
}
