/* A mask that a key names: a PNG or a .npy file, or the copy in a checkpoint. Walls and held voxels
 * each own some. */
#ifndef MOR_HOST_SIM_EXPERIMENT_MASKS_H
#define MOR_HOST_SIM_EXPERIMENT_MASKS_H

#include "host/formats/binary/archive.h"
#include "host/sim/sim.h"

#define MOR_MASK_SUFFIXES ".png|.npy"

typedef struct mor_mask_file {
    mor_mask mask;
    mor_buffer pixels;
} mor_mask_file;

/* Reads the file, and refuses the key if it cannot, or if no pixel counts. */
mor_status mor_mask_read(mor_mask_file *file, mor_sim *sim, const char *key, const char *path);

/* Saves or loads it, in the archive's group. */
void mor_mask_transfer(mor_mask_file *file, mor_archive *archive);

#endif
