#include "host/files/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <jansson.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum { FILE_PATH_SIZE = PATH_MAX + NAME_MAX + 16 };

static const char *const run_files[] = {"series.csv", "agents.csv", "trace.json",   "steering.csv",
                                        "run.pvd",    "run.json",   "checkpoint.h5"};
enum { KEPT_ON_RESUME = 3 }; /* the last of those */

static const char *path_of(const mor_folder *folder, const char *name, char path[FILE_PATH_SIZE])
{
    snprintf(path, FILE_PATH_SIZE, "%s/%.255s", folder->path, name);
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

static mor_status make_new(mor_folder *folder, const char *model)
{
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

static mor_status refuse(mor_folder *folder, const char *name)
{
    return MOR_FAIL(
        folder->error, MOR_ERR_ARGUMENT,
        "'%s' already holds a run (%s); choose another --out, or add --force to replace it",
        folder->path, name);
}

void mor_folder_sweep(const mor_folder *folder, const char *name, const char *pattern,
                      const char *kept)
{
    char path[FILE_PATH_SIZE];
    DIR *files = opendir(path_of(folder, name, path));
    if (!files)
        return;
    for (const struct dirent *entry; (entry = readdir(files));)
        if (fnmatch(pattern, entry->d_name, 0) == 0 &&
            !(kept && strncmp(entry->d_name, kept, strlen(kept)) == 0))
            unlinkat(dirfd(files), entry->d_name, 0);
    closedir(files);
    rmdir(path);
}

/* Removes what the earlier run wrote, so that none of it passes for a result of the new one. */
static void remove_run(const mor_folder *folder, mor_takeover takeover)
{
    char path[FILE_PATH_SIZE];
    json_t *record = json_load_file(path_of(folder, "run.json", path), 0, NULL);
    const json_t *files = json_object_get(record, "files");
    for (size_t i = 0; i < json_array_size(files); i++) {
        const char *name = json_string_value(json_array_get(files, i));
        if (name && !strchr(name, '/') && strcmp(name, run_files[0]) != 0 &&
            strcmp(name, "run.json") != 0)
            unlink(path_of(folder, name, path));
    }
    json_decref(record);
    const size_t count = sizeof run_files / sizeof *run_files;
    for (size_t i = 1; i < count - (takeover == MOR_CONTINUE_RUN ? KEPT_ON_RESUME : 0); i++)
        unlink(path_of(folder, run_files[i], path));
    if (takeover != MOR_REPLACE_RUN)
        return;
    mor_folder_sweep(folder, MOR_SNAPSHOT_FOLDER, "*_[0-9]*[0-9].*vt[ip]", NULL);
    mor_folder_sweep(folder, MOR_FRAME_FOLDER, "frame_[0-9]*.png", NULL);
    mor_folder_sweep(folder, MOR_PART_FOLDER, MOR_PART_PATTERN, NULL);
}

static mor_status claim(mor_folder *folder, mor_takeover takeover)
{
    const bool force = takeover != MOR_REFUSE_RUN;
    char path[FILE_PATH_SIZE];
    for (size_t i = 0; !force && i < sizeof run_files / sizeof *run_files; i++)
        if (access(path_of(folder, run_files[i], path), F_OK) == 0)
            return refuse(folder, run_files[i]);
    const int file = open(path_of(folder, run_files[0], path),
                          O_RDWR | O_CREAT | O_CLOEXEC | (force ? 0 : O_EXCL), 0666);
    if (file < 0 && errno == EEXIST)
        return refuse(folder, run_files[0]);
    if (file < 0)
        return MOR_FAIL(folder->error, errno == ENOTDIR ? MOR_ERR_ARGUMENT : MOR_ERR_OUTPUT,
                        "cannot write '%s': %s", path, strerror(errno));
    if (flock(file, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        close(file);
        return MOR_FAIL(folder->error, MOR_ERR_ARGUMENT,
                        "another run is writing to '%s'; choose another --out", folder->path);
    }
    if (force)
        remove_run(folder, takeover);
    folder->series = ftruncate(file, 0) == 0 || errno == EINVAL ? fdopen(file, "w") : NULL;
    if (folder->series)
        return MOR_OK;
    mor_report(folder->error, MOR_ERR_OUTPUT, "cannot write '%s': %s", path, strerror(errno));
    close(file);
    return MOR_ERR_OUTPUT;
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
    char path[FILE_PATH_SIZE];
    mkdir(path_of(folder, name, path), 0777);
}

mor_status mor_folder_open(mor_folder *folder, const char *path, const char *model,
                           mor_takeover takeover, mor_error *error)
{
    *folder = (mor_folder){.error = error};
    MOR_TRY(path ? mor_folder_make(folder, path, error) : make_new(folder, model));
    return claim(folder, takeover);
}

static mor_status fail_to_write(mor_folder *folder, const char *name)
{
    return MOR_FAIL(folder->error, MOR_ERR_OUTPUT, "cannot write '%s/%s': %s", folder->path, name,
                    strerror(errno));
}

mor_status mor_folder_check(mor_folder *folder, FILE *file, const char *name)
{
    return ferror(file) ? fail_to_write(folder, name) : MOR_OK;
}

FILE *mor_folder_append(mor_folder *folder, const char *name)
{
    char path[FILE_PATH_SIZE];
    FILE *file = fopen(path_of(folder, name, path), "ae");
    if (!file)
        fail_to_write(folder, name);
    return file;
}

mor_status mor_folder_close(mor_folder *folder)
{
    FILE *series = folder->series;
    folder->series = NULL;
    return series && fclose(series) != 0 ? fail_to_write(folder, run_files[0]) : MOR_OK;
}

mor_status mor_folder_write(mor_folder *folder, const char *name, mor_file_writer write,
                            void *context)
{
    char path[FILE_PATH_SIZE], partial[FILE_PATH_SIZE + 8];
    snprintf(partial, sizeof partial, "%s.part", path_of(folder, name, path));
    FILE *file = fopen(partial, "we");
    if (!file)
        return fail_to_write(folder, name);
    mor_status status = write(context, file);
    if (status == MOR_OK)
        status = mor_folder_check(folder, file, name);
    if ((fclose(file) != 0 || (status == MOR_OK && rename(partial, path) != 0)) && status == MOR_OK)
        status = fail_to_write(folder, name);
    if (status != MOR_OK)
        unlink(partial);
    return status;
}
