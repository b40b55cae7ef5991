/* The bulk of a checkpoint: columns and voxels. A lone process puts them in checkpoint.h5, and
 * ranks each in a file of their own. Any number of ranks can read either. Only checkpoint.c
 * calls this. */
#ifndef MOR_HOST_IO_CHECKPOINT_PARTS_H
#define MOR_HOST_IO_CHECKPOINT_PARTS_H

#include "host/files/folder.h"
#include "host/formats/binary/archive.h"
#include "host/sim/sim.h"

typedef struct mor_checkpoint_parts {
    char stem[64];     /* of the files' names; "" in a lone process */
    mor_buffer counts; /* for each part, the items of each population and then of each field */
} mor_checkpoint_parts;

/* Each rank writes its file, under a name that no earlier checkpoint has. */
mor_status mor_checkpoint_parts_write(mor_sim *sim, const mor_folder *folder,
                                      mor_checkpoint_parts *parts);

/* Puts the bulk, or else the list of parts, in checkpoint.h5. */
void mor_checkpoint_parts_describe(mor_archive *archive, mor_sim *sim, mor_checkpoint_parts *parts);

/* Reads this rank's share. */
void mor_checkpoint_parts_read(mor_archive *archive, mor_sim *sim);

#endif
