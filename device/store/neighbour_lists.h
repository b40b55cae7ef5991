/* Has a device list the neighbours of its resident cells, in order of id. A kernel reads the lists
 * through kernels_common/search/neighbours.h. */
#ifndef MOR_DEVICE_STORE_NEIGHBOUR_LISTS_H
#define MOR_DEVICE_STORE_NEIGHBOUR_LISTS_H

#include "device/grid.h"
#include "device/store/store.h"

typedef struct mor_list_request {
    double radius; /* It must be above 0. */
    /* Unless `filter` is 0, only cells with the value `wanted` in that column are listed. */
    mor_column filter;
    int32_t wanted;
    /* Of the cells within the radius, only those are listed whose surfaces are within `gap`. */
    bool only_contacts;
    double gap;
} mor_list_request;

/* It starts as zeros. */
typedef struct mor_device_lists {
    mor_device_array memory; /* A kernel takes `memory.on`. The twin gets only the tally. */
    /* The rest is private to neighbour_lists.c. */
    mor_device_grid grid;
    size_t room;            /* The lists may have so many entries. */
    double common_diameter; /* Larger cells than this are searched apart. */
    uint64_t waits;         /* The device had waited this often when the tally was asked for. */
    bool has_asked;
    /* The lists were last made for this request, and from columns of this version. */
    mor_list_request request;
    uint64_t version;
    bool is_whole;
} mor_device_lists;

/* Queues the making of the lists from the columns as they are, and does not wait. A launcher calls
 * this in each attempt. If there is too little room, some lists are left short and the store's
 * report asks for another attempt, in which this call makes more. Lists that are known to be whole
 * are kept until a column changes that they depend on. */
mor_status mor_device_lists_make(mor_device_lists *lists, mor_store *store,
                                 const mor_list_request *request);

/* Says whether the lists are whole. Call it after a wait. */
mor_status mor_device_lists_check(mor_device_lists *lists, bool *is_whole);

/* Frees the memory. The lists can then be made again. */
void mor_device_lists_release(mor_device_lists *lists);

#endif
