#include "host/files/folder.h"

#include "core/base/format.h"
#include "core/base/numbers.h"
#include "core/os/os.h"
#include "host/files/disk.h"

#include <assert.h>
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

enum { PARTIAL_SIZE = MOR_FILE_PATH_SIZE + 8 };

/* A file has this path until it is whole. */
static const char *partial_path(const mor_folder *folder, const char *name,
                                char partial[PARTIAL_SIZE])
{
    char path[MOR_FILE_PATH_SIZE];
    snprintf(partial, PARTIAL_SIZE, "%s.part", mor_folder_reach(folder, name, path));
    return partial;
}

static mor_status write_partial(mor_folder *folder, const char *name, mor_file_writer write,
                                void *context, FILE **file)
{
    char partial[PARTIAL_SIZE];
    *file = fopen(partial_path(folder, name, partial), "we");
    if (!*file)
        return mor_folder_fail(folder, name);
    const locale_t before = uselocale(mor_plain_locale());
    const mor_status status = write(context, *file);
    uselocale(before);
    if (status == MOR_OK && (fflush(*file) != 0 || ferror(*file)))
        return mor_folder_fail(folder, name);
    return status;
}

mor_status mor_folder_write_group(mor_folder *folder, const char *const *names, size_t count,
                                  mor_file_writer write, void *context)
{
    assert(count <= MOR_MOST_GROUPED);
    FILE *files[MOR_MOST_GROUPED] = {NULL};
    mor_status status = MOR_OK;
    for (size_t i = 0; status == MOR_OK && i < count; i++) {
        status = write_partial(folder, names[i], write, context, &files[i]);
        if (status == MOR_OK && count > 1)
            mor_os_start_writing(fileno(files[i]));
    }
    for (size_t i = 0; status == MOR_OK && i < count; i++)
        if (!mor_disk_sync_stream(files[i]))
            status = mor_folder_fail(folder, names[i]);
    for (size_t i = 0; i < count && files[i]; i++) {
        char path[MOR_FILE_PATH_SIZE], partial[PARTIAL_SIZE];
        partial_path(folder, names[i], partial);
        mor_folder_reach(folder, names[i], path);
        const bool is_closed = fclose(files[i]) == 0;
        if (status == MOR_OK && (!is_closed || rename(partial, path) != 0))
            status = mor_folder_fail(folder, names[i]);
        if (status != MOR_OK)
            unlink(partial);
    }
    return status;
}

mor_status mor_folder_write(mor_folder *folder, const char *name, mor_file_writer write,
                            void *context)
{
    return mor_folder_write_group(folder, &name, 1, write, context);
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
