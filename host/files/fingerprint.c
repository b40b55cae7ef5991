#include "host/files/fingerprint.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <zlib.h>

int64_t mor_file_checksum(const char *path, uint32_t *checksum)
{
    struct stat about;
    FILE *file = stat(path, &about) == 0 && S_ISREG(about.st_mode) ? fopen(path, "re") : NULL;
    if (!file)
        return -1;
    unsigned char chunk[1 << 16];
    int64_t length = 0;
    for (size_t bytes = sizeof chunk; bytes == sizeof chunk; length += (int64_t)bytes) {
        bytes = fread(chunk, 1, sizeof chunk, file);
        *checksum = (uint32_t)crc32_z(*checksum, chunk, bytes);
    }
    fclose(file);
    return length;
}

bool mor_fingerprint(const char *path, char text[MOR_FINGERPRINT_SIZE])
{
    uint32_t checksum = 0;
    const int64_t length = mor_file_checksum(path, &checksum);
    *text = '\0';
    if (length >= 0)
        snprintf(text, MOR_FINGERPRINT_SIZE, "%" PRId64 " bytes, CRC-32 %08" PRIx32, length,
                 checksum);
    return length >= 0;
}
