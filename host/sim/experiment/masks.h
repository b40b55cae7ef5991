/* A mask that a key names: a PNG, a TIFF or a .npy file, or the copy in a checkpoint. Walls and
 * held voxels each own some. */
#ifndef MOR_HOST_SIM_EXPERIMENT_MASKS_H
#define MOR_HOST_SIM_EXPERIMENT_MASKS_H

#include "host/formats/binary/archive.h"
#include "host/io/input/pictures/tiff_read.h"
#include "host/sim/experiment/mask_values.h"

#define MOR_MASK_SUFFIXES ".png|.npy|" MOR_TIFF_SUFFIXES

typedef struct mor_mask_file {
    mor_mask mask;
    mor_buffer pixels;
    mor_mask_keys keys;
    bool may_be_mirrored; /* its y runs up by default, and it would differ the other way round */
} mor_mask_file;

/* Declares KEY_origin, KEY_threshold and KEY_palette, which say how the mask of `key` is read.
 * `path` is NULL if that key names no mask. */
void mor_mask_declare(mor_mask_keys *keys, mor_sim *sim, const char *key, const char *path);

/* Reads the file of its keys, and refuses the key if it cannot, or if no pixel counts. */
mor_status mor_mask_read(mor_mask_file *file, mor_sim *sim);

/* Says if the mask may be upside down against a table of cells that has been read. */
void mor_mask_compare_with_table(const mor_mask_file *file, mor_sim *sim);

/* Saves or loads it, in the archive's group. */
void mor_mask_transfer(mor_mask_file *file, mor_archive *archive);

#endif
