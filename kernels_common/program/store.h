/* The program of the kernels that keep cells on a device. */
#include "kernels_common/dialect.h"

#include "kernels_common/cells/births.h"
#include "kernels_common/cells/buckets.h"
#include "kernels_common/cells/deaths.h"
#include "kernels_common/cells/host_requests.h"
#include "kernels_common/cells/links.h"
#include "kernels_common/cells/reductions.h"
#include "kernels_common/cells/values.h"
#include "kernels_common/cells/zorder.h"

#define MOR_PROGRAM_KERNELS MOR_STORE_KERNELS
