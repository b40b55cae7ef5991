/* Drives the kernels of matching.h, for the calls of core/step/searcher.h that have their names. */
#ifndef MOR_DEVICE_MATCHING_H
#define MOR_DEVICE_MATCHING_H

#include "core/step/searcher.h"
#include "device/copies.h"

typedef struct mor_device_matching {
    mor_device *device;
    mor_device_array arrays[8];
} mor_device_matching;

mor_status mor_device_shuffle(mor_device_matching *self, mor_population *population, uint64_t salt,
                              int side, const uint64_t **order);
mor_status mor_device_contest(mor_device_matching *self, mor_team *team, size_t suitors,
                              size_t targets, mor_offer_maker make, const void *context,
                              const uint32_t **best);

#endif
