/* Which of a file's pixels count in a mask, and the notices for files in which that is in doubt. */
#ifndef MOR_HOST_SIM_EXPERIMENT_MASK_VALUES_H
#define MOR_HOST_SIM_EXPERIMENT_MASK_VALUES_H

#include "host/io/input/pictures/raster.h"
#include "host/sim/sim.h"

/* These two are in the order of their keys' words. */
typedef enum mor_mask_origin { MOR_ORIGIN_AUTO, MOR_ORIGIN_TOP, MOR_ORIGIN_BOTTOM } mor_mask_origin;
typedef enum mor_palette_use { MOR_PALETTE_AUTO, MOR_BY_NUMBERS, MOR_BY_COLOURS } mor_palette_use;

typedef struct mor_mask_keys {
    const char *key, *path; /* the key that names the file, and that file */
    mor_mask_origin origin;
    double threshold; /* or NAN */
    mor_palette_use palette;
} mor_mask_keys;

/* Sets each of `pixels` to 1 if it counts, or to 0. Refuses the key if none counts. It may change
 * the raster's values. */
mor_status mor_mask_choose_pixels(const mor_mask_keys *keys, mor_sim *sim, mor_raster *raster,
                                  uint8_t *pixels);

#endif
