/* The list of a device's programs, and the arguments that the host and a device lay out alike. The
 * drivers and the code that launches kernels include this file. */
#ifndef MOR_KERNELS_COMMON_KERNEL_LIST_H
#define MOR_KERNELS_COMMON_KERNEL_LIST_H

#if !defined(__OPENCL_VERSION__) && !defined(__CUDACC_RTC__)
#include <stdint.h>
#endif

/* Each program has its text in kernels_common/program, and names its kernels in
 * kernels_common/lists. `base` is compiled when the device is opened, and the others when they are
 * first needed. Those of MOR_PROGRAMS_ALSO_IN_FLOAT have the run's precision, and the rest are in
 * double. */
/* clang-format off */
#define MOR_FURTHER_PROGRAMS(X) \
    X(wide_fields, WIDE_FIELDS) X(store, STORE) X(tissue, TISSUE) X(exchange, EXCHANGE) \
    X(contacts, CONTACTS) X(substeps, SUBSTEPS) X(solver, SOLVER) X(own_cell, OWN_CELL) \
    X(sweeps, SWEEPS) X(physicell, PHYSICELL)
#define MOR_PROGRAMS(X) X(base, BASE) MOR_FURTHER_PROGRAMS(X)
#define MOR_PROGRAMS_ALSO_IN_FLOAT(X) X(base) X(physicell)
/* clang-format on */

#define MOR_PROGRAM_ID(name, NAME) MOR_PROGRAM_##name,
enum { MOR_PROGRAMS(MOR_PROGRAM_ID) MOR_PROGRAM_COUNT };

/* A kernel's number tells its program, and its place in that program's list. */
enum { MOR_MOST_KERNELS = 128 };
#define MOR_FIRST_KERNEL(program) (MOR_PROGRAM_##program * MOR_MOST_KERNELS)
#define MOR_KERNEL_ID(name) MOR_KERNEL_##name,

enum {
    MOR_GROUP_SIZE = 128, /* Every kernel runs in groups of this many threads. */
    MOR_SCAN_ITEMS = 8,   /* Each thread of the prefix sum takes this many slots. */
    MOR_SCAN_BLOCK = MOR_GROUP_SIZE * MOR_SCAN_ITEMS,
    MOR_PROBE_READS = 16,
    MOR_PROBE_CHAINS = 8,
    MOR_PROBE_ROUNDS = 32,
    MOR_BLOCK_ROWS = 4,       /* This many rows of the direct method share their sources. */
    MOR_BRICK_VOXELS = 8,     /* See diffusion/voxels/bricks.h. */
    MOR_PIECE_VOXELS = 16384, /* One group measures this many voxels. */
    MOR_TEAM_SIZE = 8         /* This many threads share an agent in forces_by_team(). */
};

/* The grid of core/space/boxes.h. A box's edge is a whole number of length units. */
typedef struct mor_grid_shape {
    int64_t count[3];  /* The number of boxes. */
    int64_t period[3]; /* In length units, or 0 where space is not periodic. */
    int64_t extent[3]; /* In length units, from the corner to the far corner. */
    int64_t reach;     /* An agent within this many units of a periodic face sees an image. */
    uint64_t stride_y, stride_z;
    uint64_t edge, per_edge; /* per_edge is 2^32 / edge, rounded down; see box_of(). */
    uint32_t slots, agents;
    uint32_t hashed;
    uint32_t wide; /* In float, the coordinates need more than 32 bits. */
    uint32_t has_ids, has_awake, has_outliers;
    uint32_t spare; /* The padding is explicit, since not every driver counts it otherwise. */
} mor_grid_shape;

/* A query of core/step/searcher.h. Positions come as three arrays, of x, y and z, and a pitch is
 * the distance from one array to the next. */
typedef struct mor_query_shape {
    uint32_t askers, asker_pitch, member_pitch;
    uint32_t is_own; /* The askers are the members, so each must skip itself. */
    uint32_t has_column[2], negates[2];
    int32_t values[2];
} mor_query_shape;

/* A batch of fields of one shape, and their padded copies, which are transformed in place. A padded
 * row has room for padded[0] / 2 + 1 complex numbers. */
typedef struct mor_batch_shape {
    uint32_t size[3], padded[3];
    uint32_t fields;
} mor_batch_shape;

/* What a device knows of each field of a batch. */
typedef struct mor_batch_member {
    int32_t signs[3][2]; /* See fields/images.h. */
    uint32_t index, has_response;
} mor_batch_member;

/* A field is measured in pieces. Every block of planes, which has `block` voxels, is cut into
 * `cuts` pieces in the same way, so the sum does not depend on how ranks share the blocks. */
typedef struct mor_piece_shape {
    uint32_t voxels, block, cuts;
} mor_piece_shape;

/* A pass of the direct method treats a field as slabs of rows, each of which has `pitch` reals. */
typedef struct mor_band_shape {
    uint32_t pitch, from_rows, to_rows;
    uint32_t first_row; /* The first row of the matrix that this rank computes. */
    uint32_t slabs, has_response;
} mor_band_shape;

typedef struct mor_line_shape {
    uint32_t voxels, size, radius;
    uint32_t has_taps, has_response;
} mor_line_shape;

#endif
