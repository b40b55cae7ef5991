/* What tells one content of a file from another. Runs record it for their inputs, and resumed runs
 * and sweeps compare it. */
#ifndef MOR_HOST_FILES_FINGERPRINT_H
#define MOR_HOST_FILES_FINGERPRINT_H

#include <stdbool.h>
#include <stdint.h>

enum { MOR_FINGERPRINT_SIZE = 48 };

/* Folds a file into a CRC-32 and gives its length; or -1 if it is no regular file that can be read.
 * A pipe is left unread. */
int64_t mor_file_checksum(const char *path, uint32_t *checksum);

/* The same as text, such as "12 bytes, CRC-32 0a1b2c3d". False, with "", for no such file. */
bool mor_fingerprint(const char *path, char text[MOR_FINGERPRINT_SIZE]);

#endif
