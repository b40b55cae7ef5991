#include "host/files/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <unistd.h>

bool mor_disk_sync(int file)
{
    return fsync(file) == 0 || errno == EINVAL || errno == ENOTSUP || errno == ENOSYS;
}

bool mor_disk_sync_stream(FILE *file)
{
    return fflush(file) == 0 && !ferror(file) && mor_disk_sync(fileno(file));
}

bool mor_disk_sync_folder(const char *path)
{
    const int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return true;
    const bool synced = mor_disk_sync(folder);
    const int cause = errno;
    close(folder);
    errno = cause;
    return synced;
}

bool mor_disk_sync_name(const char *path)
{
    char copy[2 * PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    return mor_disk_sync_folder(dirname(copy));
}
