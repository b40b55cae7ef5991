/* The folder of each run of a sweep: what it was asked to do, and how far it came. */
#include "host/tools/sweep/sweep.h"

#include "core/base/numbers.h"
#include "core/os/os.h"
#include "host/files/claim.h"
#include "host/files/fingerprint.h"
#include "host/formats/text/json.h"
#include "host/formats/text/text.h"
#include "host/io/checkpoint/checkpoint.h"
#include "host/run/cli/signals.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define COMMAND_FILE "command.json"
#define FAILURE_FILE "failure.txt"

static bool is_file(const char *path)
{
    struct stat about;
    return stat(path, &about) == 0 && S_ISREG(about.st_mode);
}

/* Folds in the file that a text names, alone or behind an equals sign, if there is one. */
static uint64_t add_file(uint64_t checksum, const char *text)
{
    while (text && !is_file(text))
        text = strchr(text, '=') ? strchr(text, '=') + 1 : NULL;
    uint32_t folded = (uint32_t)checksum;
    if (text)
        mor_file_checksum(text, &folded);
    return folded;
}

static bool try_program(mor_sweep *sweep, int length, const char *folder, const char *prefix,
                        const char *name)
{
    return snprintf(sweep->program, PATH_MAX, "%.*s%s%s", length, folder, prefix, name) <
               PATH_MAX &&
           is_file(sweep->program) && access(sweep->program, X_OK) == 0;
}

mor_status mor_sweep_find_program(mor_sweep *sweep, const char *name)
{
    char own[PATH_MAX];
    const char *slash = mor_os_program_path(own) ? strrchr(own, '/') : NULL;
    const bool is_path = strchr(name, '/');
    bool found = try_program(sweep, 0, "", is_path ? "" : "./", name);
    if (!found && !is_path && slash)
        found = try_program(sweep, (int)(slash - own), own, "/", name) ||
                try_program(sweep, (int)(slash - own), own, "/morula-", name);
    for (const char *path = getenv("PATH"); !found && !is_path && path && *path;) {
        const size_t length = strcspn(path, ":");
        found = length && try_program(sweep, (int)length, path, "/", name);
        path += length + (path[length] == ':');
    }
    if (!found)
        return MOR_FAIL(&sweep->world.error, MOR_ERR_ARGUMENT,
                        "'%s' is no program that can be run; give a model's path, or its name",
                        name);
    sweep->checksum = add_file(0, sweep->program);
    for (const char *const *flag = sweep->flags; *flag; flag++)
        sweep->checksum = add_file(sweep->checksum, *flag);
    return MOR_OK;
}

mor_status mor_sweep_check_folder(mor_sweep *sweep)
{
    if (mor_folder_is_in_place(&sweep->folder))
        return MOR_OK;
    return MOR_FAIL(&sweep->world.error, MOR_ERR_OUTPUT,
                    "the sweep's folder '%s' was moved or removed; to go on, give the same command "
                    "with its new name",
                    sweep->folder.path);
}

const char *mor_sweep_path(const mor_sweep *sweep, size_t run, const char *name,
                           char path[PATH_MAX])
{
    if (snprintf(path, PATH_MAX, "%s/%s%s%s", sweep->folder.path, sweep->plan.runs[run].folder,
                 *name ? "/" : "", name) >= PATH_MAX)
        *path = '\0';
    return path;
}

/* What decides a run's results; or NULL. */
static json_t *describe(const mor_sweep *sweep, size_t run)
{
    json_t *flags = json_array(), *keys = json_object();
    uint64_t checksum = sweep->checksum;
    for (const char *const *flag = sweep->flags; *flag; flag++)
        mor_json_add(&flags, NULL, mor_json_text(*flag));
    for (size_t key = 0; key < sweep->plan.keys; key++) {
        const char *value = mor_plan_value(&sweep->plan, run, key);
        checksum = add_file(checksum, value);
        if (*value)
            mor_json_add(&keys, sweep->plan.varied[key].key, mor_json_text(value));
    }
    return json_pack("{so so so}", "flags", flags, "keys", keys, "checksum",
                     mor_json_count(checksum));
}

static bool is_same_command(const mor_sweep *sweep, size_t run)
{
    char path[PATH_MAX];
    json_t *saved = json_load_file(mor_sweep_path(sweep, run, COMMAND_FILE, path), 0, NULL);
    json_t *wanted = saved ? describe(sweep, run) : NULL;
    const bool same = json_equal(saved, wanted);
    json_decref(saved);
    json_decref(wanted);
    return same;
}

/* Whether the files that a run read, which a config may have named, are as they were. `known` has
 * the fingerprints of files that were looked at for other runs. */
static bool has_same_inputs(const mor_sweep *sweep, size_t run, json_t *known)
{
    char path[PATH_MAX], now[MOR_FINGERPRINT_SIZE];
    json_t *record = json_load_file(mor_sweep_path(sweep, run, "run.json", path), 0, NULL), *input;
    const char *key, *file, *contents;
    bool same = true;
    json_object_foreach(json_object_get(record, "inputs"), key, input)
    {
        if (json_unpack(input, "{ss ss}", "path", &file, "contents", &contents) != 0)
            continue;
        if (!json_object_get(known, file) && mor_fingerprint(file, now))
            json_object_set_new(known, file, json_string(now));
        const char *found = json_string_value(json_object_get(known, file));
        same &= !found || strcmp(found, contents) == 0;
    }
    json_decref(record);
    return same;
}

static mor_run_state state_of(const mor_sweep *sweep, size_t run)
{
    char path[PATH_MAX];
    if (is_file(mor_sweep_path(sweep, run, FAILURE_FILE, path)))
        return MOR_RUN_FAILED;
    json_t *record = json_load_file(mor_sweep_path(sweep, run, "run.json", path), 0, NULL);
    const char *status = json_string_value(json_object_get(record, "status"));
    const bool done = status && strcmp(status, "done") == 0;
    json_decref(record);
    return done && is_file(mor_sweep_path(sweep, run, "series.csv", path))  ? MOR_RUN_DONE
           : is_file(mor_sweep_path(sweep, run, MOR_CHECKPOINT_NAME, path)) ? MOR_RUN_STOPPED
                                                                            : MOR_RUN_WAITING;
}

mor_status mor_sweep_survey(mor_sweep *sweep, bool strict)
{
    json_t *known = json_object();
    mor_status status = mor_sweep_check_folder(sweep);
    for (size_t run = 0; run < sweep->plan.count && status == MOR_OK; run++) {
        const mor_run_state state = state_of(sweep, run);
        const bool foreign = state != MOR_RUN_WAITING &&
                             !(is_same_command(sweep, run) && has_same_inputs(sweep, run, known));
        if (foreign && strict && state != MOR_RUN_FAILED)
            status =
                MOR_FAIL(&sweep->world.error, MOR_ERR_ARGUMENT,
                         "'%s/%s' holds a run with other flags, input files or program; choose "
                         "another --out, or add --force to replace such runs",
                         sweep->folder.path, sweep->plan.runs[run].folder);
        sweep->states[run] = (uint8_t)(foreign ? MOR_RUN_WAITING : state);
    }
    json_decref(known);
    return status;
}

static mor_status write_command(void *context, FILE *file)
{
    json_dumpf(context, file, JSON_INDENT(2));
    fputc('\n', file);
    return MOR_OK;
}

/* Empties the folder first, so that no earlier result passes for one of the new command. */
static mor_status start_afresh(mor_sweep *sweep, size_t run, mor_error *error)
{
    char path[PATH_MAX];
    mor_folder folder;
    MOR_TRY(mor_folder_make(&folder, mor_sweep_path(sweep, run, "", path), error));
    json_t *command = describe(sweep, run);
    if (!command) {
        mor_report(error, MOR_ERR_MEMORY, "not enough memory for " COMMAND_FILE);
    } else if (mor_folder_claim(&folder, MOR_REPLACE_RUN) == MOR_OK) {
        unlink(mor_sweep_path(sweep, run, MOR_RUN_LOG, path));
        mor_folder_write(&folder, COMMAND_FILE, write_command, command);
    }
    json_decref(command);
    mor_folder_release(&folder);
    return mor_error_status(error);
}

char *const *mor_sweep_prepare(mor_sweep *sweep, size_t run, mor_error *error)
{
    enum { SETTING_SIZE = MOR_LONGEST_KEY + MOR_LONGEST_VALUE + 16 };
    const mor_plan *plan = &sweep->plan;
    char path[PATH_MAX];
    /* A run that was killed for want of memory, say, may have a checkpoint too. */
    const bool resumes = sweep->states[run] != MOR_RUN_WAITING &&
                         is_file(mor_sweep_path(sweep, run, MOR_CHECKPOINT_NAME, path));
    size_t words = plan->keys + 5;
    for (const char *const *flag = sweep->flags; *flag; flag++)
        words++;
    if ((!resumes && start_afresh(sweep, run, error) != MOR_OK) ||
        mor_buffer_reserve(&sweep->command,
                           words * sizeof(char *) + plan->keys * SETTING_SIZE + PATH_MAX, 1,
                           error) != MOR_OK)
        return NULL;
    unlink(mor_sweep_path(sweep, run, FAILURE_FILE, path));
    const char **word = sweep->command.data;
    char *text = (char *)(word + words);
    *word++ = sweep->program;
    *word++ = "--quiet";
    *word++ = resumes ? "--resume" : "--out";
    *word++ = mor_sweep_path(sweep, run, "", text);
    text += PATH_MAX;
    for (const char *const *flag = sweep->flags; !resumes && *flag; flag++)
        *word++ = *flag;
    for (size_t key = 0; !resumes && key < plan->keys; key++)
        if (*mor_plan_value(plan, run, key)) {
            *word++ = text;
            text += 1 + snprintf(text, SETTING_SIZE, "--set=%s=%s", plan->varied[key].key,
                                 mor_plan_value(plan, run, key));
        }
    *word = NULL;
    return sweep->command.data;
}

static void read_last_line(const char *path, char line[MOR_FAILURE_SIZE])
{
    mor_error ignored = {0};
    mor_text text;
    size_t length;
    *line = '\0';
    if (mor_text_open(&text, path, &ignored) == MOR_OK)
        for (const char *next; (next = mor_text_line(&text, &length));)
            if (length)
                snprintf(line, MOR_FAILURE_SIZE, "%s", next);
    mor_text_close(&text);
}

void mor_sweep_read_reason(const mor_sweep *sweep, size_t run, char reason[MOR_FAILURE_SIZE])
{
    char path[PATH_MAX];
    read_last_line(mor_sweep_path(sweep, run, FAILURE_FILE, path), reason);
}

mor_run_state mor_sweep_conclude(mor_sweep *sweep, size_t run, int status,
                                 char reason[MOR_FAILURE_SIZE])
{
    char path[PATH_MAX];
    const mor_run_state state = state_of(sweep, run);
    const int code = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
    const bool stopped = mor_is_stop_signal(code - 128);
    *reason = '\0';
    if (mor_sweep_check_folder(sweep) != MOR_OK)
        return MOR_RUN_STOPPED;
    if (stopped || (code == 0 && state == MOR_RUN_DONE))
        return state;
    if (WIFSIGNALED(status))
        snprintf(reason, MOR_FAILURE_SIZE, "ended by signal %d (%s)", WTERMSIG(status),
                 strsignal(WTERMSIG(status)));
    else if (code)
        read_last_line(mor_sweep_path(sweep, run, MOR_RUN_LOG, path), reason);
    if (!*reason)
        snprintf(reason, MOR_FAILURE_SIZE, "ended with status %d, and no results", code);
    FILE *file = fopen(mor_sweep_path(sweep, run, FAILURE_FILE, path), "we");
    if (file) {
        fprintf(file, "%s\n", reason);
        fclose(file);
    }
    return MOR_RUN_FAILED;
}
