/* The two buffers through which kernels reach the fields, as the host and a device both lay them
 * out. diffusion/device/exchange.c keeps them, and exchange.h has the calls that use them.
 *
 * The first is only read. It has a mor_field_view for each field, and then the fields' values as
 * readers get them, in doubles. The second starts with a mor_exchange_list. A count of requests for
 * each kind of each field's terms follows, which is called a target. Then come the target of each
 * request, and the requests themselves. */
#ifndef MOR_KERNELS_COMMON_FIELDS_REQUESTS_H
#define MOR_KERNELS_COMMON_FIELDS_REQUESTS_H

#include "kernels_common/fields/terms.h"

/* The offsets are in bytes from the start of the second buffer. */
typedef struct mor_exchange_layout {
    uint64_t targets, requests;
    uint32_t capacity, spare;
} mor_exchange_layout;

typedef struct mor_field_view {
    mor_voxel_lattice shape;
    mor_field_noise noise;
    double voxel_volume;
    uint64_t values; /* They start so many doubles into the buffer. */
    uint32_t first_target, spare;
    mor_exchange_layout layout;
} mor_field_view;

/* What one agent has asked of a field, before it is spread over the voxels. */
typedef struct mor_exchange_request {
    mor_vec3 at;
    double diameter, amount;
} mor_exchange_request;

/* The first call that was refused. The kind MOR_TOO_WIDE means that `number` is a diameter. */
enum { MOR_TOO_WIDE = -1 };

typedef struct mor_exchange_fault {
    uint64_t id;
    double number;
    uint32_t field;
    int32_t kind;
} mor_exchange_fault;

typedef struct mor_exchange_list {
    uint32_t count; /* So many requests were made, which may be more than there was room for. */
    uint32_t faults;
    mor_exchange_fault fault;
} mor_exchange_list;

/* A request that is meant for one voxel. */
typedef struct mor_voxel_request {
    uint64_t voxel;
    double amount;
} mor_voxel_request;

#endif
