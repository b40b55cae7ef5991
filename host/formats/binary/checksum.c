#include "host/formats/binary/checksum.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#define MAGIC "morula checkpoint "

/* Returns the file's length, or -1. */
static int64_t make_seal(int file, char checksum[MOR_CHECKSUM_BYTES])
{
    unsigned char piece[1 << 16];
    uLong crc = crc32(0, NULL, 0);
    int64_t length = MOR_CHECKSUM_BYTES;
    for (ssize_t got; (got = pread(file, piece, sizeof piece, length)) != 0; length += got) {
        if (got < 0)
            return -1;
        crc = crc32(crc, piece, (uInt)got);
    }
    memset(checksum, 0, MOR_CHECKSUM_BYTES);
    snprintf(checksum, MOR_CHECKSUM_BYTES, MAGIC "%" PRId64 " %08lx\n", length, crc);
    return length;
}

bool mor_checksum_write(int file)
{
    char checksum[MOR_CHECKSUM_BYTES];
    errno = ENOSPC; /* which a short write does not set */
    return make_seal(file, checksum) >= 0 &&
           pwrite(file, checksum, sizeof checksum, 0) == sizeof checksum;
}

mor_checksum_state mor_checksum_check(int file)
{
    char found[MOR_CHECKSUM_BYTES + 1] = "", expected[MOR_CHECKSUM_BYTES];
    const ssize_t got = pread(file, found, MOR_CHECKSUM_BYTES, 0);
    if (got < 0)
        return MOR_CHECKSUM_UNREADABLE;
    if (strncmp(found, MAGIC, got < (ssize_t)strlen(MAGIC) ? (size_t)got : strlen(MAGIC)) != 0)
        return MOR_CHECKSUM_MISSING;
    const int64_t length = make_seal(file, expected);
    if (length < 0)
        return MOR_CHECKSUM_UNREADABLE;
    if (got < MOR_CHECKSUM_BYTES || length < strtoll(found + strlen(MAGIC), NULL, 10))
        return MOR_CHECKSUM_CUT;
    return memcmp(found, expected, MOR_CHECKSUM_BYTES) == 0 ? MOR_CHECKSUM_WHOLE
                                                            : MOR_CHECKSUM_BROKEN;
}
