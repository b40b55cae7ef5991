#include "host/files/claim.h"

#include "core/base/numbers.h"
#include "core/os/os.h"
#include "host/formats/text/json.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define SERIES "series.csv"

static const char *const run_files[] = {SERIES,         "agents.csv",     "trace.json",
                                        "steering.csv", "founders.jsonl", "run.pvd",
                                        "run.json",     "checkpoint.h5"};
enum { KEPT_ON_RESUME = 3 }; /* the last of those */

/* Without locks, a run on another machine counts as ended once its series has rested this long. */
enum { RESTING_SECONDS = 60 };

static json_t *load_record(const mor_folder *folder)
{
    char path[MOR_FILE_PATH_SIZE];
    return json_load_file(mor_folder_reach(folder, "run.json", path), 0, NULL);
}

/* Removes what the earlier run wrote, so that none of it passes for a result of the new one. The
 * record goes first, since it may say that the run is done. */
static void remove_run(const mor_folder *folder, mor_takeover takeover)
{
    char path[MOR_FILE_PATH_SIZE];
    json_t *record = load_record(folder);
    if (takeover == MOR_REPLACE_RUN)
        unlink(mor_folder_reach(folder, "run.json", path));
    const json_t *files = json_object_get(record, "files");
    for (size_t i = 0; i < json_array_size(files); i++) {
        const char *name = json_string_value(json_array_get(files, i));
        if (name && !strchr(name, '/') && strcmp(name, SERIES) != 0 &&
            strcmp(name, "run.json") != 0)
            unlink(mor_folder_reach(folder, name, path));
    }
    json_decref(record);
    const size_t kept = takeover == MOR_CONTINUE_RUN ? KEPT_ON_RESUME : 0;
    for (size_t i = 1; i < MOR_COUNT_OF(run_files) - kept; i++)
        unlink(mor_folder_reach(folder, run_files[i], path));
    if (takeover != MOR_REPLACE_RUN)
        return;
    mor_folder_sweep(folder, MOR_SNAPSHOT_FOLDER, "*_[0-9]*[0-9].*vt[ip]", NULL);
    mor_folder_sweep(folder, MOR_FRAME_FOLDER, "frame_[0-9]*.png", NULL);
    mor_folder_sweep(folder, MOR_PART_FOLDER, "*" MOR_COPY_SUFFIX, NULL);
    mor_folder_sweep(folder, MOR_PART_FOLDER, MOR_PART_PATTERN, NULL);
}

/* An empty series alone is no run: a full disk leaves one. */
mor_status mor_folder_expect_no_run(const mor_folder *folder)
{
    char path[MOR_FILE_PATH_SIZE];
    struct stat about;
    for (size_t i = 0; i < MOR_COUNT_OF(run_files); i++)
        if (stat(mor_folder_reach(folder, run_files[i], path), &about) == 0 &&
            (i > 0 || about.st_size > 0))
            return MOR_FAIL(
                folder->error, MOR_ERR_ARGUMENT,
                "'%s' already holds a run (%s); choose another --out, or add --force to replace it",
                folder->path, run_files[i]);
    return MOR_OK;
}

static const char *host_name(char name[HOST_NAME_MAX + 1])
{
    return gethostname(name, HOST_NAME_MAX + 1) == 0 ? name : "";
}

json_t *mor_claim_holder(void)
{
    char host[HOST_NAME_MAX + 1];
    return json_pack("{so si so}", "host", mor_json_text(host_name(host)), "pid", (int)getpid(),
                     "started", mor_json_count(mor_os_process_start(getpid())));
}

/* Whether the run that the record names is still going, as far as that can be told without locks.
 */
static bool seems_held(const mor_folder *folder, int series)
{
    char own_host[HOST_NAME_MAX + 1];
    const char *status, *host;
    json_int_t process, started;
    struct stat about;
    json_t *record = load_record(folder);
    bool held = json_unpack(record, "{ss s{ss sI sI}}", "status", &status, "process", "host", &host,
                            "pid", &process, "started", &started) == 0 &&
                strcmp(status, "running") == 0;
    if (held && started && strcmp(host, host_name(own_host)) == 0)
        held = mor_os_process_start((long)process) == (uint64_t)started;
    else if (held)
        held = fstat(series, &about) == 0 && time(NULL) - about.st_mtime < RESTING_SECONDS;
    json_decref(record);
    return held;
}

static mor_status take_over(mor_folder *folder, int series, bool made, mor_takeover takeover)
{
    const bool locked = flock(series, LOCK_EX | LOCK_NB) == 0;
    if (!locked && (errno == EWOULDBLOCK || seems_held(folder, series) ||
                    (!made && takeover == MOR_REFUSE_RUN)))
        return MOR_FAIL(folder->error, MOR_ERR_ARGUMENT,
                        "another run is writing to '%s'; choose another --out", folder->path);
    if (takeover == MOR_REFUSE_RUN)
        MOR_TRY(mor_folder_expect_no_run(folder));
    else
        remove_run(folder, takeover);
    folder->series = ftruncate(series, 0) == 0 || errno == EINVAL ? fdopen(series, "w") : NULL;
    return folder->series ? MOR_OK : mor_folder_fail(folder, SERIES);
}

mor_status mor_folder_claim(mor_folder *folder, mor_takeover takeover)
{
    mor_folder_pin(folder);
    if (takeover == MOR_REFUSE_RUN)
        MOR_TRY(mor_folder_expect_no_run(folder));
    char path[MOR_FILE_PATH_SIZE];
    mor_folder_reach(folder, SERIES, path);
    int series = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    const bool made = series >= 0;
    if (!made && errno == EEXIST)
        series = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (series < 0)
        return MOR_FAIL(folder->error, errno == ENOTDIR ? MOR_ERR_ARGUMENT : MOR_ERR_OUTPUT,
                        "cannot write '%s/" SERIES "': %s", folder->path, strerror(errno));
    const mor_status status = take_over(folder, series, made, takeover);
    if (status != MOR_OK)
        close(series);
    return status;
}

/* Gives the length that is left, or -1. */
static off_t drop_torn_row(int series)
{
    const off_t length = lseek(series, 0, SEEK_END);
    off_t whole = length;
    for (char last; whole > 0 && pread(series, &last, 1, whole - 1) == 1 && last != '\n';)
        whole--;
    return whole == length || ftruncate(series, whole) == 0 ? whole : -1;
}

mor_status mor_folder_release(mor_folder *folder)
{
    mor_status status = MOR_OK;
    if (folder->series) {
        char path[MOR_FILE_PATH_SIZE];
        const int series = fcntl(fileno(folder->series), F_DUPFD_CLOEXEC, 0); /* keeps the lock */
        if (fclose(folder->series) != 0)
            status = mor_folder_fail(folder, SERIES);
        if (series >= 0 && drop_torn_row(series) == 0 &&
            access(mor_folder_reach(folder, "run.json", path), F_OK) != 0)
            unlink(mor_folder_reach(folder, SERIES, path));
        if (series >= 0)
            close(series);
    }
    folder->series = NULL;
    mor_folder_unpin(folder);
    return status;
}
