/* cuFFT's part of the test double. FFTW does the work: its advanced layout is the one cuFFT copies.
 */
#include "tests/kernels_cuda/double/double.h"

#include <cufft.h>
#include <fftw3.h>

enum { MOST_PLANS = 64 };

typedef struct record {
    bool taken;
    bool is_lent; /* its work area is the caller's */
    cufftType type;
    int rank, size[3], from[3], to[3], from_distance, to_distance, batch;
    cudaStream_t stream;

    void *work;
} record;

static record plans[MOST_PLANS];

cufftResult cufftCreate(cufftHandle *handle)
{
    if (double_fails(__func__))
        return CUFFT_INTERNAL_ERROR;
    for (*handle = 0; plans[*handle].taken;)
        ++*handle;
    plans[*handle] = (record){.taken = true};
    mor_cuda_double.live++;
    mor_cuda_double.plans++;
    return CUFFT_SUCCESS;
}

cufftResult cufftDestroy(cufftHandle plan)
{
    mor_cuda_double.live -= plans[plan].taken;
    plans[plan].taken = false;
    return CUFFT_SUCCESS;
}

/* cufft.h fixes these signatures. */
/* NOLINTBEGIN(readability-*,bugprone-macro-parentheses) */
cufftResult cufftMakePlanMany64(cufftHandle handle, int rank, long long *n, long long *inembed,
                                long long istride, long long idist, long long *onembed,
                                long long ostride, long long odist, cufftType type, long long batch,
                                size_t *workSize)
{
    if (double_fails(__func__))
        return CUFFT_ALLOC_FAILED;
    if (!plans[handle].taken || rank < 1 || rank > 3 || istride != 1 || ostride != 1 || !inembed ||
        !onembed || !workSize || batch < 1)
        return CUFFT_INVALID_VALUE;
    record *made = &plans[handle];
    *made = (record){true,
                     made->is_lent,
                     type,
                     rank,
                     .from_distance = (int)idist,
                     .to_distance = (int)odist,
                     .batch = (int)batch};
    for (int axis = 0; axis < rank; axis++) {
        made->size[axis] = (int)n[axis];
        made->from[axis] = (int)inembed[axis];
        made->to[axis] = (int)onembed[axis];
    }
    *workSize = (size_t)(idist * batch);
    return CUFFT_SUCCESS;
}

cufftResult cufftSetAutoAllocation(cufftHandle plan, int autoAllocate)
{
    plans[plan].is_lent = !autoAllocate && !plans[plan].rank;
    return double_fails(__func__) ? CUFFT_INVALID_PLAN : CUFFT_SUCCESS;
}

cufftResult cufftSetWorkArea(cufftHandle plan, void *workArea)
{
    plans[plan].work = workArea;
    return double_fails(__func__) ? CUFFT_INVALID_PLAN : CUFFT_SUCCESS;
}

cufftResult cufftSetStream(cufftHandle handle, cudaStream_t stream)
{
    plans[handle].stream = stream;
    return double_fails(__func__) ? CUFFT_INVALID_PLAN : CUFFT_SUCCESS;
}

static cufftResult check(const record *made, cufftType type, const void *from, size_t from_size,
                         const void *to, size_t to_size, const char *call)
{
    if (double_fails(call))
        return CUFFT_EXEC_FAILED;
    const size_t from_bytes = (size_t)made->from_distance * from_size,
                 to_bytes = (size_t)made->to_distance * to_size;
    /* On the default stream a transform would not wait for the kernels before it. */
    if (!made->taken || made->type != type || !made->stream || !made->is_lent ||
        !double_holds(made->work, (size_t)made->from_distance * (size_t)made->batch, false) ||
        (from == to && from_bytes != to_bytes) ||
        !double_holds(from, from_bytes * (size_t)made->batch, false) ||
        !double_holds(to, to_bytes * (size_t)made->batch, false))
        return CUFFT_INVALID_VALUE;
    double_flush(made->stream);
    mor_cuda_double.transforms++;
    return CUFFT_SUCCESS;
}

/* cufft.h fixes these signatures. */
/* NOLINTBEGIN(readability-*,bugprone-macro-parentheses) */
#define EXEC(kind, from_type, to_type, fftw, direction)                                         \
    cufftResult cufftExec##kind(cufftHandle handle, from_type *idata, to_type *odata)           \
    {                                                                                           \
        const record *made = &plans[handle];                                                    \
        const cufftResult code =                                                                \
            check(made, CUFFT_##kind, idata, sizeof *idata, odata, sizeof *odata, __func__);    \
        if (code != CUFFT_SUCCESS)                                                              \
            return code;                                                                        \
        fftw##_plan work = fftw##_plan_many_dft_##direction(                                    \
            made->rank, made->size, made->batch, (void *)idata, made->from, 1,                  \
            made->from_distance, (void *)odata, made->to, 1, made->to_distance, FFTW_ESTIMATE); \
        fftw##_execute(work);                                                                   \
        fftw##_destroy_plan(work);                                                              \
        if (double_miscomputes(#direction[0] == 'r' ? "forward" : "inverse"))                   \
            ((fftw##_complex *)odata)[1][0] *= 1.01F;                                           \
        return CUFFT_SUCCESS;                                                                   \
    }

EXEC(R2C, cufftReal, cufftComplex, fftwf, r2c)
EXEC(C2R, cufftComplex, cufftReal, fftwf, c2r)
EXEC(D2Z, cufftDoubleReal, cufftDoubleComplex, fftw, r2c)
EXEC(Z2D, cufftDoubleComplex, cufftDoubleReal, fftw, c2r)
/* NOLINTEND(readability-*,bugprone-macro-parentheses) */
/* NOLINTEND(readability-*,bugprone-macro-parentheses) */
