/* A line at the start of a checkpoint, in HDF5's user block, with the length and CRC-32 of the
 * rest. Only archive.c calls it. */
#ifndef MOR_HOST_FORMATS_BINARY_CHECKSUM_H
#define MOR_HOST_FORMATS_BINARY_CHECKSUM_H

#include <stdbool.h>

enum { MOR_CHECKSUM_BYTES = 512 };

typedef enum mor_checksum_state {
    MOR_CHECKSUM_WHOLE,
    MOR_CHECKSUM_MISSING,
    MOR_CHECKSUM_CUT,
    MOR_CHECKSUM_BROKEN,
    MOR_CHECKSUM_UNREADABLE
} mor_checksum_state;

/* Returns false, with errno set, on failure. */
bool mor_checksum_write(int file);

/* With MOR_SEAL_UNREADABLE, errno is set. */
mor_checksum_state mor_checksum_check(int file);

#endif
