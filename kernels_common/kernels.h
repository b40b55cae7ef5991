/* The whole kernel text. The OpenCL module embeds it, and the CUDA module compiles it. */
#include "kernels_common/advance.h"
#include "kernels_common/answers.h"
#include "kernels_common/bands.h"
#include "kernels_common/contacts.h"
#include "kernels_common/forces.h"
#include "kernels_common/giants.h"
#include "kernels_common/matching.h"
#include "kernels_common/potential.h"
#include "kernels_common/probes.h"
#include "kernels_common/solver.h"
#include "kernels_common/spectra.h"
#include "kernels_common/voxels.h"

/* This must come last. */
#include "kernels_common/own_law.h"
