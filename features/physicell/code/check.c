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
    static const char *const deeds[PC_EFFECTS] = {"places cells",
                                                  "gives cells functions that do something",
                                                  "changes cells, substrates or settings"};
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
            char deed[80];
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
    const bool has_rules = *mor_words_at(&project->sources.rules, 0);
    const char *const omissions[] = {
        project->scattered && !found->scatters ? "place the cells of number_of_cells" : NULL,
        project->cells_path && !found->loads_cells ? "load the table of cells" : NULL,
        has_rules && !found->loads_rules ? "load the rules" : NULL,
        found->has_other_boxes ? "keep mechanics_voxel_size at 30 um" : NULL};
    for (size_t i = 0; found->sets_up_tissue && i < MOR_COUNT_OF(omissions); i++)
        if (omissions[i])
            mor_notice(project->document.sim,
                       "the project's C++ does not %s, but this run does, as PhysiCell's "
                       "template would",
                       omissions[i]);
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
    mor_pc_code_free(&code);
    const char *in = *folder ? " in " : "";
    if (*deeds && !ignore)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "the project's C++%s%.1000s %s. That code is not run here, so the "
                        "results would be another model's; " REMEDY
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
               "the C++ in %.1000smain.cpp and custom_modules is not run. With these settings it "
               "adds nothing to PhysiCell's template that changes the model",
               folder);
    notice_omissions(project, &found);
    return MOR_OK;
}
