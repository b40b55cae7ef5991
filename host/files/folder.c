#include "host/files/folder.h"

#include "core/base/format.h"
#include "core/base/numbers.h"
#include "core/os/os.h"
#include "host/files/disk.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

const char *mor_folder_reach(const mor_folder *folder, const char *name,
                             char path[MOR_FILE_PATH_SIZE])
{
    snprintf(path, MOR_FILE_PATH_SIZE, "%s/%.255s", *folder->route ? folder->route : folder->path,
             name);
    return path;
}

static bool make_folders(char *path)
{
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0777);
        *slash = '/';
    }
    return mkdir(path, 0777) == 0;
}

mor_status mor_folder_make_new(mor_folder *folder, const char *model, mor_error *error)
{
    *folder = (mor_folder){.error = error};
    char stamp[32];
    struct tm now;
    strftime(stamp, sizeof stamp, "%Y%m%d-%H%M%S", localtime_r(&(time_t){time(NULL)}, &now));
    for (int attempt = 1;; attempt++) {
        const int length =
            snprintf(folder->path, sizeof folder->path, "runs/%.64s-%s", model, stamp);
        if (attempt > 1)
            snprintf(folder->path + length, sizeof folder->path - (size_t)length, "-%d", attempt);
        if (make_folders(folder->path))
            return MOR_OK;
        if (errno != EEXIST)
            return MOR_FAIL(folder->error, MOR_ERR_OUTPUT,
                            "cannot make '%s': %s; choose a folder with --out", folder->path,
                            strerror(errno));
    }
}

void mor_folder_sweep(const mor_folder *folder, const char *name, const char *pattern,
                      const char *kept)
{
    char path[MOR_FILE_PATH_SIZE];
    DIR *files = opendir(mor_folder_reach(folder, name, path));
    if (!files)
        return;
    for (const struct dirent *entry; (entry = readdir(files));)
        if (fnmatch(pattern, entry->d_name, 0) == 0 &&
            !(kept && strncmp(entry->d_name, kept, strlen(kept)) == 0))
            unlinkat(dirfd(files), entry->d_name, 0);
    closedir(files);
    rmdir(path);
}

mor_status mor_folder_make(mor_folder *folder, const char *path, mor_error *error)
{
    *folder = (mor_folder){.error = error};
    if (!*path || strlen(path) >= sizeof folder->path)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "--out needs a folder's name of 1 to %d bytes",
                        PATH_MAX - 1);
    snprintf(folder->path, sizeof folder->path, "%s", path);
    for (size_t end = strlen(path); end > 1 && folder->path[end - 1] == '/'; end--)
        folder->path[end - 1] = '\0';
    if (!make_folders(folder->path) && errno != EEXIST)
        return MOR_FAIL(error, errno == ENOTDIR ? MOR_ERR_ARGUMENT : MOR_ERR_OUTPUT,
                        "cannot make '%s': %s", path, strerror(errno));
    return MOR_OK;
}

void mor_folder_make_within(const mor_folder *folder, const char *name)
{
    char path[MOR_FILE_PATH_SIZE];
    mkdir(mor_folder_reach(folder, name, path), 0777);
}

void mor_folder_pin(mor_folder *folder)
{
    folder->handle = open(folder->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    folder->pinned = folder->handle >= 0;
    if (!folder->pinned || !mor_os_handle_path(folder->handle, folder->route, sizeof folder->route))
        *folder->route = '\0';
}

void mor_folder_unpin(mor_folder *folder)
{
    if (folder->pinned)
        close(folder->handle);
    folder->pinned = false;
    *folder->route = '\0';
}

bool mor_folder_is_in_place(const mor_folder *folder)
{
    struct stat named, held;
    return !folder->pinned ||
           (stat(folder->path, &named) == 0 && fstat(folder->handle, &held) == 0 &&
            named.st_dev == held.st_dev && named.st_ino == held.st_ino);
}

mor_status mor_folder_expect_kept(const mor_folder *folder)
{
    struct stat about;
    if (folder->pinned && fstat(folder->handle, &about) == 0 && about.st_nlink == 0 &&
        !mor_folder_is_in_place(folder))
        return MOR_FAIL(folder->error, MOR_ERR_OUTPUT, "the run's folder '%s' was removed",
                        folder->path);
    return MOR_OK;
}

void mor_folder_follow(mor_folder *folder)
{
    char path[PATH_MAX];
    if (!mor_folder_is_in_place(folder) && realpath(folder->route, path))
        snprintf(folder->path, sizeof folder->path, "%s", path);
}

mor_status mor_folder_fail(const mor_folder *folder, const char *name)
{
    const int cause = errno;
    MOR_TRY(mor_folder_expect_kept(folder));
    return MOR_FAIL(folder->error, MOR_ERR_OUTPUT, "cannot write '%s/%s': %s", folder->path, name,
                    strerror(cause));
}

mor_status mor_folder_check(mor_folder *folder, FILE *file, const char *name)
{
    return ferror(file) ? mor_folder_fail(folder, name) : MOR_OK;
}

FILE *mor_folder_append(mor_folder *folder, const char *name)
{
    char path[MOR_FILE_PATH_SIZE];
    FILE *file = fopen(mor_folder_reach(folder, name, path), "ae");
    if (!file)
        mor_folder_fail(folder, name);
    return file;
}

mor_status mor_folder_write(mor_folder *folder, const char *name, mor_file_writer write,
                            void *context)
{
    char path[MOR_FILE_PATH_SIZE], partial[MOR_FILE_PATH_SIZE + 8];
    snprintf(partial, sizeof partial, "%s.part", mor_folder_reach(folder, name, path));
    FILE *file = fopen(partial, "we");
    if (!file)
        return mor_folder_fail(folder, name);
    const locale_t before = uselocale(mor_plain_locale());
    mor_status status = write(context, file);
    uselocale(before);
    if (status == MOR_OK && !mor_disk_sync_stream(file))
        status = mor_folder_fail(folder, name);
    if ((fclose(file) != 0 || (status == MOR_OK && rename(partial, path) != 0)) && status == MOR_OK)
        status = mor_folder_fail(folder, name);
    if (status != MOR_OK)
        unlink(partial);
    return status;
}

mor_status mor_folder_write_at(mor_folder *folder, const char *name, size_t offset,
                               const void *data, size_t bytes)
{
    char path[MOR_FILE_PATH_SIZE];
    const int file =
        open(mor_folder_reach(folder, name, path), O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0)
        return mor_folder_fail(folder, name);
    size_t done = 0;
    for (ssize_t put; done < bytes; done += (size_t)put)
        if ((put = pwrite(file, (const char *)data + done, bytes - done, (off_t)(offset + done))) <=
            0)
            break;
    const mor_status status =
        done == bytes && mor_disk_sync(file) ? MOR_OK : mor_folder_fail(folder, name);
    close(file);
    return status;
}

mor_status mor_folder_sync(mor_folder *folder)
{
    static const char *const names[] = {MOR_SNAPSHOT_FOLDER, MOR_FRAME_FOLDER, MOR_PART_FOLDER, ".",
                                        ".."};
    if (folder->series && !mor_disk_sync_stream(folder->series))
        return mor_folder_fail(folder, "series.csv");
    char path[MOR_FILE_PATH_SIZE];
    for (size_t i = 0; i < MOR_COUNT_OF(names); i++)
        if (!mor_disk_sync_folder(mor_folder_reach(folder, names[i], path)))
            return mor_folder_fail(folder, names[i]);
    return MOR_OK;
}
