#include "host/tools/make/compiler.h"

#include "core/base/numbers.h"
#include "core/os/os.h"
#include "host/formats/text/terminal.h"
#include "host/tools/make/copies.h"

#include <errno.h>
#include <fcntl.h>
#include <omp.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

/* cmake/physicell.cmake defines these if it builds the library, but only the first two for a wheel.
 */
#ifndef MOR_CPP_LIBRARY
#define MOR_CPP_LIBRARY "libmorula-physicell.so"
#define MOR_CPP_FLAGS "" /* the sanitizers that the library was built with */
#endif
#ifndef MOR_CPP_COMPILER
#define MOR_CPP_COMPILER ""
#endif
#ifndef MOR_PUGIXML_LIBRARY
#define MOR_PUGIXML_HEADERS ""
#define MOR_PUGIXML_LIBRARY ""
#endif

/* Without -fopenmp the project's own loops run in order. With -fPIE the address of a function is
 * the same in the project and in the library. The lines of -g1 put the linker's faults in their
 * place. */
#define FLAGS "-std=c++14 -O2 -g1 -fPIE -ffp-contract=off -Wno-unknown-pragmas -Wno-unused-result"

enum { MOST_AT_ONCE = 8 };

static bool is_on_path(mor_make_job *job, const char *name)
{
    size_t length;
    for (const char *at = getenv("PATH"); at && *at; at += length + (at[length] == ':')) {
        length = strcspn(at, ":");
        if (access(mor_make_text(job, "%.*s/%s", (int)length, at, name), X_OK) == 0)
            return true;
    }
    return false;
}

static mor_status find_compiler(mor_make_job *job, mor_texts *command)
{
    static const char *const names[] = {"g++", "c++", "clang++"};
    mor_texts_add_words(job, command, getenv("CXX"));
    if (command->count == 0 && access(MOR_CPP_COMPILER, X_OK) == 0)
        mor_texts_add(job, command, MOR_CPP_COMPILER);
    for (size_t i = 0; command->count == 0 && i < MOR_COUNT_OF(names); i++)
        if (is_on_path(job, names[i]))
            mor_texts_add(job, command, names[i]);
    return command->count ? MOR_OK
                          : MOR_FAIL(&job->error, MOR_ERR_ARGUMENT,
                                     "there is no C++ compiler; install g++, or name one in CXX");
}

static void add_library(mor_make_job *job, mor_texts *list, const char *path)
{
    mor_texts_add(job, list, path);
    mor_texts_add_words(job, list, "-Xlinker -rpath -Xlinker");
    mor_texts_add(job, list,
                  mor_make_text(job, "%.*s", (int)(mor_file_name_of(path) - path), path));
}

static void add_pair(mor_make_job *job, mor_texts *list, const char *flag, const char *value)
{
    mor_texts_add(job, list, flag);
    mor_texts_add(job, list, value);
}

mor_status mor_compiler_open(mor_compiler *compiler, mor_make_job *job,
                             const mor_makefile *makefile)
{
    *compiler = (mor_compiler){.job = job, .output = ""};
    char home[PATH_MAX];
    if (!mor_os_program_path(home))
        *home = '\0';
    for (int up = 0; up < 2 && strrchr(home, '/'); up++)
        *strrchr(home, '/') = '\0';
    const char *library = mor_make_text(job, "%s/lib/" MOR_CPP_LIBRARY, home),
               *headers = mor_make_text(job, "%s/include/morula-physicell", home);
    if (!mor_is_regular_file(library))
        return MOR_FAIL(&job->error, MOR_ERR_ARGUMENT,
                        "there is no '%s'. Morula builds that library only where it finds a C++ "
                        "compiler and pugixml (libpugixml-dev)",
                        library);
    compiler->entry = mor_make_text(job, "%s/physicell/compat/entry.cpp", headers);

    mor_texts *command = &compiler->command, *libraries = &compiler->libraries;
    MOR_TRY(find_compiler(job, command));
    mor_texts_add_words(job, command, FLAGS " " MOR_CPP_FLAGS);
    add_pair(job, command, "-isystem", headers);
    add_pair(job, command, "-isystem", mor_make_text(job, "%s/physicell/compat", headers));
    if (*MOR_PUGIXML_HEADERS)
        add_pair(job, command, "-idirafter", MOR_PUGIXML_HEADERS);
    mor_texts_add_words(job, command, "-iquote . -iquote custom_modules");
    mor_texts_add_all(job, command, &makefile->flags);
    mor_texts_add_words(job, command, getenv("CXXFLAGS"));

    /* The loader finds the libraries that a wheel bundles, even where an old linker cannot. */
    mor_texts_add_words(job, libraries, "-pie -pthread -Wl,--wrap=main,--allow-shlib-undefined");
    add_library(job, libraries, library);
    if (*MOR_PUGIXML_LIBRARY && !mor_is_regular_file(MOR_PUGIXML_LIBRARY))
        return MOR_FAIL(&job->error, MOR_ERR_ARGUMENT,
                        "there is no '%s'; install pugixml (libpugixml-dev)", MOR_PUGIXML_LIBRARY);
    if (*MOR_PUGIXML_LIBRARY)
        add_library(job, libraries, MOR_PUGIXML_LIBRARY);
    mor_texts_add_all(job, libraries, &makefile->libraries);
    mor_texts_add_words(job, libraries, getenv("LDFLAGS"));
    return mor_error_status(&job->error);
}

mor_status mor_compiler_write_header(mor_compiler *compiler, const mor_texts *hidden)
{
    mor_make_job *job = compiler->job;
    const char *path = mor_make_text(job, "%s/" MOR_LIBRARY_HEADER, job->scratch);
    FILE *file = fopen(path, "we");
    if (file) {
        fputs("#pragma once\n#include <physicell/compat/standard.h>\n", file);
        for (size_t i = 0; i < hidden->count; i++)
            fprintf(file, "#define %s physicell_%s\n", hidden->at[i], hidden->at[i]);
        fputs("#include <physicell/compat/library.h>\n", file);
        for (size_t i = 0; i < hidden->count; i++)
            fprintf(file, "#undef %s\n", hidden->at[i]);
    }
    return file && fclose(file) == 0 ? MOR_OK
                                     : MOR_FAIL(&job->error, MOR_ERR_OUTPUT,
                                                "cannot write '%s': %s", path, strerror(errno));
}

/* Messages are read afterwards, and so must be in English with plain quotes. This process ignores
 * Ctrl-C meanwhile, so that it can remove its files once that has ended the compiler. */
static pid_t start(mor_make_job *job, const mor_texts *command, const char *log)
{
    mor_texts environment = {0};
    mor_texts_add(job, &environment, "LC_ALL=C");
    for (char **own = environ; *own; own++)
        if (strncmp(*own, "LC_ALL=", strlen("LC_ALL=")) != 0)
            mor_texts_add(job, &environment, *own);
    if (mor_error_status(&job->error))
        return 0;
    if (job->is_verbose) {
        for (size_t i = 0; i < command->count; i++)
            fprintf(stderr, "%s%c", mor_has_controls(command->at[i]) ? "..." : command->at[i],
                    i + 1 < command->count ? ' ' : '\n');
    }
    posix_spawn_file_actions_t files;
    posix_spawnattr_t settings;
    sigset_t interrupt;
    sigemptyset(&interrupt);
    sigaddset(&interrupt, SIGINT);
    posix_spawnattr_init(&settings);
    posix_spawnattr_setsigdefault(&settings, &interrupt);
    posix_spawnattr_setflags(&settings, POSIX_SPAWN_SETSIGDEF);
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDERR_FILENO, log, O_WRONLY | O_CREAT | O_TRUNC,
                                     0600);
    posix_spawn_file_actions_adddup2(&files, STDERR_FILENO, STDOUT_FILENO);
    pid_t process = 0;
    const int failure = posix_spawnp(&process, command->at[0], &files, &settings,
                                     (char *const *)command->at, (char *const *)environment.at);
    posix_spawn_file_actions_destroy(&files);
    posix_spawnattr_destroy(&settings);
    if (failure)
        mor_report(&job->error, MOR_ERR_ARGUMENT, "cannot start the compiler '%s': %s",
                   command->at[0], strerror(failure));
    return failure ? 0 : process;
}

/* Runs the commands, several at once, until one fails. What they print is kept in their order. */
static bool run_all(mor_compiler *compiler, const mor_texts *commands, size_t count)
{
    mor_make_job *job = compiler->job;
    const size_t most = (size_t)MOR_MIN(omp_get_num_procs(), MOST_AT_ONCE);
    mor_texts logs = {0};
    bool is_sound = true;
    void (*const handler)(int) = signal(SIGINT, SIG_IGN);
    for (size_t running = 0; running || (is_sound && logs.count < count);) {
        int status = 0;
        if (is_sound && logs.count < count && running < most) {
            const char *log = mor_make_text(job, "%s/%zu.log", job->scratch, logs.count);
            is_sound = start(job, &commands[logs.count], log) != 0;
            running += is_sound;
            mor_texts_add(job, &logs, log);
            is_sound &= !mor_error_status(&job->error);
        } else if (wait(&status) > 0 || errno != EINTR) {
            running--;
            is_sound &= status == 0;
            if (WIFSIGNALED(status))
                job->signal = WTERMSIG(status);
        }
    }
    signal(SIGINT, handler);
    compiler->output = "";
    for (size_t i = 0; i < logs.count && !mor_error_status(&job->error); i++)
        compiler->output =
            mor_make_text(job, "%s%s", compiler->output, mor_make_read(job, logs.at[i]));
    return is_sound && !mor_error_status(&job->error);
}

static const char *object_of(mor_make_job *job, const mor_copy *copy)
{
    return mor_make_text(job, "%s.o", mor_path_stem(job, copy->path));
}

bool mor_compile(mor_compiler *compiler, const mor_texts *sources)
{
    mor_make_job *job = compiler->job;
    mor_texts *commands =
        mor_arena_alloc(&job->arena, sources->count * sizeof *commands, &job->error);
    size_t count = 0;
    for (size_t i = 0; commands && i < sources->count; i++) {
        const mor_copy *copy = mor_copy_of(job, sources->at[i], &(mor_texts){0});
        if (!copy || mor_is_regular_file(object_of(job, copy)))
            continue;
        mor_texts *command = &commands[count++];
        *command = (mor_texts){0};
        mor_texts_add_all(job, command, &compiler->command);
        add_pair(job, command, "-c", copy->path);
        add_pair(job, command, "-o", object_of(job, copy));
    }
    return run_all(compiler, commands, count);
}

bool mor_link(mor_compiler *compiler, const mor_texts *sources)
{
    mor_make_job *job = compiler->job;
    mor_texts command = {0};
    mor_texts_add_all(job, &command, &compiler->command);
    add_pair(job, &command, "-o", job->program);
    mor_texts_add(job, &command, compiler->entry);
    for (size_t i = 0; i < sources->count; i++) {
        const mor_copy *copy = mor_copy_of(job, sources->at[i], &(mor_texts){0});
        if (copy)
            mor_texts_add_new(job, &command, object_of(job, copy));
    }
    mor_texts_add_all(job, &command, &compiler->libraries);
    return run_all(compiler, &command, 1);
}
