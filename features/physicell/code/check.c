#include "features/physicell/code/check.h"

#include "core/base/format.h"
#include "features/physicell/code/effects.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"

#include <glob.h>
#include <stdlib.h>
#include <unistd.h>

#define REMEDY "--set physicell.code=ignore, or `physicell.code = ignore` in a config,"

enum { MOST_FILES = 1000 };

static bool has_file(const char *folder, const char *name)
{
    char path[PATH_MAX];
    mor_format(path, sizeof path, "%s%s", folder, name);
    return access(path, F_OK) == 0;
}

/* The project's folder holds the settings, or their folder, or the `config` that they lie below.
 * Failing those it is the working directory, as in PhysiCell. It is given with its last slash. */
static const char *find_folder(const mor_pc_document *document)
{
    const char *path = document->path, *slash = strrchr(path, '/'), *config = NULL;
    for (const char *at = path; (at = strstr(at, "config/")); at++)
        config = at == path || at[-1] == '/' ? at : config;
    const int beside = slash ? (int)(slash + 1 - path) : 0;
    const char *const folders[] = {
        mor_key_name(document->sim, "%.*s", config ? (int)(config - path) : beside, path),
        mor_key_name(document->sim, "%.*s", beside, path),
        mor_key_name(document->sim, "%.*s../", beside, path), ""};
    for (size_t i = 0; i < MOR_COUNT_OF(folders); i++)
        if (folders[i] && (has_file(folders[i], "custom_modules") ||
                           (has_file(folders[i], "main.cpp") && has_file(folders[i], "config"))))
            return folders[i];
    return NULL;
}

/* The folder's own name may hold the signs that glob() gives a meaning. */
static void list_files(const char *folder, glob_t *files)
{
    static const char *const patterns[] = {"main.cpp", "custom_modules/*", "custom_modules/*/*",
                                           "custom_modules/*/*/*"};
    char pattern[2 * PATH_MAX + 32];
    size_t length = 0;
    for (; *folder && length < (size_t)2 * PATH_MAX; pattern[length++] = *folder++)
        if (strchr("*?[\\", *folder))
            pattern[length++] = '\\';
    for (size_t i = 0; i < MOR_COUNT_OF(patterns); i++) {
        mor_format(pattern + length, sizeof pattern - length, "%s", patterns[i]);
        glob(pattern, GLOB_MARK | (i ? GLOB_APPEND : 0), NULL, files);
    }
}

static mor_status read_files(mor_pc_code *code, const char *folder)
{
    glob_t files = {0};
    list_files(folder, &files);
    for (size_t i = 0, count = 0; i < files.gl_pathc && !mor_error_status(code->error); i++) {
        const char *path = files.gl_pathv[i];
        if (!mor_has_suffix(path, ".cpp|.cc|.cxx|.h|.hpp"))
            continue;
        if (++count > MOST_FILES)
            mor_report(code->error, MOR_ERR_ARGUMENT, "the code may have %d files", MOST_FILES);
        else
            mor_pc_code_read(code, path, path + MOR_MIN(strlen(folder), strlen(path)));
    }
    globfree(&files);
    MOR_TRY(mor_error_status(code->error));
    return mor_pc_code_index(code);
}

static int by_place(const void *first, const void *second)
{
    const mor_pc_token *a = *(const mor_pc_token *const *)first,
                       *b = *(const mor_pc_token *const *)second;
    return (a > b) - (a < b);
}

/* Writes "places cells (a.cpp, line 3, line 9; b.cpp, line 1)" and the like, or "". */
static void describe(mor_pc_effects *found, char *text, size_t size)
{
    static const char *const deeds[PC_EFFECTS] = {
        "places cells", "gives cells functions that do something",
        "changes cells, substrates or settings",
        "takes a step of the template twice, on a condition, out of order or with other values"};
    size_t length = 0;
    *text = '\0';
    for (int effect = 0; effect < PC_EFFECTS; effect++) {
        const mor_pc_token **lines = found->lines[effect];
        const size_t count = found->counts[effect];
        qsort(lines, count, sizeof(const mor_pc_token *), by_place);
        for (size_t i = 0; i < count && length < size; i++) {
            const bool is_first = i == 0, is_last = i + 1 == count,
                       opens_file = is_first || lines[i]->file != lines[i - 1]->file;
            const char *opening = opens_file ? "; " : "", *closing = is_last ? ")" : "";
            char deed[128];
            mor_format(deed, sizeof deed, "%s%s (", length ? ", and " : "", deeds[effect]);
            length += (size_t)mor_format(
                text + length, size - length, "%s%.200s, line %zu%s%s", is_first ? deed : opening,
                opens_file ? lines[i]->file : "", lines[i]->line,
                is_last && found->has_more[effect] ? ", and more" : "", closing);
        }
    }
}

/* An older or shortened template leaves out steps that the run here takes all the same. */
static void notice_omissions(const mor_pc_project *project, const mor_pc_effects *found)
{
    const bool *taken = found->steps.taken, setup = found->has_setup, loop = found->has_main;
    const struct {
        bool is_left_out;
        const char *step;
    } omissions[] = {
        {setup && !taken[PC_STEP_SUBSTRATES], "set up the substrates"},
        {setup && !taken[PC_STEP_TYPES], "read the cell definitions"},
        {setup && project->scattered && !found->scatters, "place the cells of number_of_cells"},
        {setup && project->cells_path && !taken[PC_STEP_TABLE], "load the table of cells"},
        {setup && mor_pc_step_has_work(project, PC_STEP_RULES) && !taken[PC_STEP_RULES],
         "load the rules"},
        {setup && mor_pc_step_has_work(project, PC_STEP_DISTRIBUTIONS) &&
             !taken[PC_STEP_DISTRIBUTIONS],
         "draw parameters from their distributions"},
        {found->has_other_boxes, "keep mechanics_voxel_size at 30 um"},
        {loop && !taken[PC_STEP_DIFFUSION], "let the substrates diffuse and decay"},
        {loop && !taken[PC_STEP_CELLS], "update the cells"},
        {loop && !taken[PC_STEP_CLOCK], "advance the time"}};
    for (size_t i = 0; i < MOR_COUNT_OF(omissions); i++)
        if (omissions[i].is_left_out)
            mor_notice(project->document.sim,
                       "the project's C++ does not %s, but this run does, as PhysiCell's "
                       "template would",
                       omissions[i].step);
}

mor_status mor_pc_code_check(const mor_pc_project *project, bool ignore)
{
    mor_sim *sim = project->document.sim;
    const char *folder = find_folder(&project->document);
    if (!folder)
        return mor_error_status(&sim->world.error);
    mor_error error = {0};
    mor_pc_code code = {.error = &error};
    mor_pc_effects found = {0};
    char deeds[MOR_MESSAGE_SIZE / 2];
    if (read_files(&code, folder) == MOR_OK &&
        mor_pc_effects_find(&code, project, &found) == MOR_OK)
        describe(&found, deeds, sizeof deeds);
    else
        mor_format(deeds, sizeof deeds, "cannot be told from the template's (%.1000s)",
                   error.message);
    char stop[256] = "";
    if (found.stop)
        mor_format(stop, sizeof stop, "%.200s, line %zu", found.stop->file, found.stop->line);
    mor_pc_code_free(&code);
    const char *in = *folder ? " in " : "";
    if (*deeds && !ignore)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "the project's C++%s%.1000s %s. That code is not run here, so the "
                        "results would be another model's. `morula make` builds the project with "
                        "its code, as ./morula-project; " REMEDY
                        " runs the settings, cells and rules without it",
                        in, folder, deeds);
    if (*deeds) {
        mor_notice(sim,
                   "the project's C++%s%.1000s %s. As physicell.code is ignore, these results are "
                   "those of the settings, cells and rules WITHOUT that code",
                   in, folder, deeds);
        return MOR_OK;
    }
    mor_notice(sim,
               "the C++ in %.1000smain.cpp and custom_modules is not run. It was read, not "
               "compiled, and no addition to PhysiCell's template was found "
               "that changes the model with these settings",
               folder);
    notice_omissions(project, &found);
    if (*stop)
        mor_notice(
            sim,
            "the project's C++ may stop at another time than max_time (%s), but this run does not",
            stop);
    return MOR_OK;
}
