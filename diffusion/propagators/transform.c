#include "diffusion/propagators/transform.h"

#ifdef MOR_HAVE_FFTW

#include <fftw3.h>
#include <pthread.h>

/* FFTW's planner is shared by the whole process, and is not thread-safe. */
static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;

bool mor_has_transforms(void)
{
    return true;
}

mor_status mor_transform_plan(mor_transform *transform, mor_precision precision, int length,
                              int lines, void *work, mor_error *error)
{
    transform->precision = precision;
    pthread_mutex_lock(&planner);
    for (int i = 0; i < 2; i++) {
        const int sign = i ? FFTW_BACKWARD : FFTW_FORWARD;
        if (precision == MOR_FLOAT)
            transform->plans[i] = fftwf_plan_many_dft(1, &length, lines, work, NULL, lines, 1, work,
                                                      NULL, lines, 1, sign, FFTW_ESTIMATE);
        else
            transform->plans[i] = fftw_plan_many_dft(1, &length, lines, work, NULL, lines, 1, work,
                                                     NULL, lines, 1, sign, FFTW_ESTIMATE);
    }
    pthread_mutex_unlock(&planner);
    return transform->plans[0] && transform->plans[1]
               ? MOR_OK
               : MOR_FAIL(error, MOR_ERR_MEMORY, "FFTW cannot plan a transform of length %d",
                          length);
}

void mor_transform_free(mor_transform *transform)
{
    pthread_mutex_lock(&planner);
    for (int i = 0; i < 2; i++) {
        if (transform->plans[i] && transform->precision == MOR_FLOAT)
            fftwf_destroy_plan(transform->plans[i]);
        else if (transform->plans[i])
            fftw_destroy_plan(transform->plans[i]);
    }
    pthread_mutex_unlock(&planner);
}

void mor_transform_run(const mor_transform *transform, bool backward, void *work)
{
    if (transform->precision == MOR_FLOAT)
        fftwf_execute_dft(transform->plans[backward], work, work);
    else
        fftw_execute_dft(transform->plans[backward], work, work);
}

#else

bool mor_has_transforms(void)
{
    return false;
}

mor_status mor_transform_plan(mor_transform *transform, mor_precision precision, int length,
                              int lines, void *work, mor_error *error)
{
    return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                    "a field's method = 'fft' needs FFTW on the CPU, and this build has none; "
                    "'auto' gives the same field");
}

void mor_transform_free(mor_transform *transform)
{
}

void mor_transform_run(const mor_transform *transform, bool backward, void *work)
{
}

#endif
