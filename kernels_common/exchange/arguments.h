/* The arguments of the kernels in gathering.h, which the host and a device lay out alike. */
#ifndef MOR_KERNELS_COMMON_EXCHANGE_ARGUMENTS_H
#define MOR_KERNELS_COMMON_EXCHANGE_ARGUMENTS_H

#include "kernels_common/fields/requests.h"
#include "kernels_common/lists/exchange.h"

typedef struct mor_publish_shape {
    double floor, lowest;
    uint64_t start; /* The values go so many doubles into the buffer. */
    uint32_t voxels, is_single;
} mor_publish_shape;

/* A round sums up to this many kinds of one field's terms, whose numbers follow each other. The
 * first round has the three kinds that a hold can make. */
enum { MOR_ROUND_KINDS = 3 };

typedef struct mor_round_shape {
    mor_voxel_lattice shape;
    mor_exchange_layout layout;
    double diffusion, surface_diffusion, dt;
    uint32_t voxels, is_single;
    uint32_t first_kind, first_target;
    uint32_t taken;         /* Bit k is set if the kind first_kind + k is summed. */
    uint32_t first_outcome; /* The kinds that are summed have their outcomes from here on. */
} mor_round_shape;

/* What the host learns of one kind of a field's terms. The misfits are the bits of doubles. */
typedef struct mor_terms_outcome {
    double total;
    uint64_t count, misfits[MOR_MISFITS];
} mor_terms_outcome;

/* A voxel's sum under way has this many 64-bit words; see gathering.h. */
enum { MOR_VOXEL_SUM_WORDS = 3 };

#endif
