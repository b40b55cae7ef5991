/* A line at the start of a checkpoint, in HDF5's user block, with the length and CRC-32 of the
 * rest. */
#ifndef MOR_HOST_FILES_CHECKSUM_H
#define MOR_HOST_FILES_CHECKSUM_H

#include <stdbool.h>

enum { MOR_SEAL_BYTES = 512 };

typedef enum mor_seal_state {
    MOR_SEAL_WHOLE,
    MOR_SEAL_MISSING,
    MOR_SEAL_CUT,
    MOR_SEAL_BROKEN,
    MOR_SEAL_UNREADABLE
} mor_seal_state;

/* Returns false, with errno set, on failure. */
bool mor_seal_write(int file);

/* With MOR_SEAL_UNREADABLE, errno is set. */
mor_seal_state mor_seal_check(int file);

#endif
