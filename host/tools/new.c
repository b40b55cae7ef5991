/* The command `morula new`: a copy of examples/own_model under the user's name for it. */
#include "host/tools/commands.h"

#include "core/base/numbers.h"
#include "core/os/os.h"
#include "host/files/folder.h"
#include "host/formats/text/embed.h"
#include "host/formats/text/terminal.h"
#include "host/run/cli/flags.h"

#include <ctype.h>
#include <dirent.h>
#include <stdlib.h>

MOR_EMBED(mor_template_source, MOR_SOURCE_FOLDER "/examples/own_model/model.c");
MOR_EMBED(mor_template_build, MOR_SOURCE_FOLDER "/examples/own_model/CMakeLists.txt");

#define PLACEHOLDER "own_model"
#define FIND_PACKAGE "REQUIRED"

enum { LONGEST_NAME = 64 };

typedef struct copy {
    const char *text, *name;
} copy;

/* So that the model finds this very morula, wherever it lies. */
static void write_hint(FILE *file)
{
    char own[PATH_MAX];
    char *bin = mor_os_program_path(own) ? strrchr(own, '/') : NULL;
    bin = bin ? memrchr(own, '/', (size_t)(bin - own)) : NULL;
    if (!bin)
        return;
    fputs(" HINTS \"", file);
    for (const char *at = own; at < bin; at++)
        fprintf(file, strchr("\\\"$;", *at) ? "\\%c" : "%c", *at);
    fputc('"', file);
}

static mor_status write_copy(void *context, FILE *file)
{
    const copy *wanted = context;
    for (const char *at = wanted->text; *at;)
        if (strncmp(at, PLACEHOLDER, strlen(PLACEHOLDER)) == 0) {
            fputs(wanted->name, file);
            at += strlen(PLACEHOLDER);
        } else if (strncmp(at, FIND_PACKAGE, strlen(FIND_PACKAGE)) == 0) {
            fputs(FIND_PACKAGE, file);
            write_hint(file);
            at += strlen(FIND_PACKAGE);
        } else {
            fputc(*at++, file);
        }
    return MOR_OK;
}

static bool is_name(const char *name)
{
    size_t length = 0;
    while (isalnum((unsigned char)name[length]) || name[length] == '_' ||
           (length > 0 && name[length] == '-'))
        length++;
    return length > 0 && length <= LONGEST_NAME && !name[length];
}

static bool holds_files(const char *path)
{
    DIR *folder = opendir(path);
    size_t entries = 0;
    while (folder && readdir(folder))
        entries++;
    if (folder)
        closedir(folder);
    return entries > 2;
}

static mor_status make_model(const char *given, mor_error *error)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s", given);
    for (size_t end = strlen(path); end > 0 && path[end - 1] == '/'; end--)
        path[end - 1] = '\0';
    const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    if (!is_name(name))
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "'%.80s' cannot name a model; use up to %d letters, digits, _ and -", name,
                        LONGEST_NAME);
    if (holds_files(path))
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "'%.200s' holds files already; choose another name", path);
    mor_folder folder;
    MOR_TRY(mor_folder_make(&folder, path, error));
    MOR_TRY(mor_folder_write(&folder, "model.c", write_copy, &(copy){mor_template_source, name}));
    MOR_TRY(
        mor_folder_write(&folder, "CMakeLists.txt", write_copy, &(copy){mor_template_build, name}));
    mor_print_line(stderr, "Wrote %s/model.c. In its folder, build and run it with:", path);
    mor_print_line(stderr, "  cmake -B build && cmake --build build && build/%s", name);
    return MOR_OK;
}

int mor_command_new(int argc, const char **argv)
{
    const bool asked = argc == 2 && (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h"));
    if (argc != 2 || asked) {
        fputs("Usage: morula new NAME\nMakes the folder NAME, with a small model to change.\n",
              asked ? stdout : stderr);
        return asked ? 0 : MOR_EXIT_USAGE;
    }
    mor_error error = {0};
    make_model(argv[1], &error);
    return mor_exit_status("morula", &error);
}
