/* The whole kernel text. The OpenCL module embeds it, and the CUDA module compiles it. */
#include "kernels_common/advance.h"
#include "kernels_common/contacts.h"
#include "kernels_common/forces.h"
#include "kernels_common/giants.h"
#include "kernels_common/potential.h"
#include "kernels_common/probes.h"
#include "kernels_common/spectra.h"

/* This must come last. */
#include "kernels_common/own_law.h"
