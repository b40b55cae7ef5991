/* The command `morula make`: builds a PhysiCell project's own C++ with morula's library. */
#include "host/tools/commands.h"

#include "host/files/folder.h"
#include "host/formats/text/terminal.h"
#include "host/formats/text/text.h"
#include "host/run/cli/flags.h"
#include "host/tools/make/checks.h"
#include "host/tools/make/compiler.h"
#include "host/tools/make/copies.h"
#include "host/tools/make/diagnosis.h"
#include "host/tools/make/fingerprints.h"
#include "host/tools/make/sources.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>

enum { OUT = 1, FORCE, VERBOSE, FINGERPRINTS, HELP, MOST_LISTED = 20 };

static const struct poptOption options[] = {
    MOR_FLAG("out", OUT, "PROGRAM", "the program to make, instead of ./morula-project"),
    MOR_SWITCH("force", '\0', FORCE, "build in spite of a refusal, as of an edited core"),
    MOR_SWITCH("verbose", '\0', VERBOSE, "show the compiler's commands and all its messages"),
    MOR_SWITCH("fingerprints", '\0', FINGERPRINTS,
               "only print the fingerprints of the named files"),
    MOR_SWITCH("help", 'h', HELP, "show this help"),
    POPT_TABLEEND};

/* An old project may define a name that PhysiCell has since taken, such as dot_product. The
 * library's is then hidden from it. If that does not help, the first faults are the ones shown. */
static bool compile_all(mor_compiler *compiler, const mor_texts *sources, mor_texts *hidden)
{
    mor_make_job *job = compiler->job;
    const size_t known = hidden->count;
    const char *first_faults = NULL;
    while (mor_compiler_write_header(compiler, hidden) == MOR_OK &&
           !mor_compile(compiler, sources)) {
        first_faults = first_faults ? first_faults : compiler->output;
        if (job->signal || !mor_find_ambiguous_names(job, compiler->output, hidden)) {
            compiler->output = first_faults;
            return false;
        }
    }
    if (hidden->count > known)
        mor_print_line(stderr,
                       "morula: notice: both the project and PhysiCell 1.14.2 declare %s; the "
                       "project's own is used",
                       mor_texts_join(job, hidden, MOST_LISTED));
    return !mor_error_status(&job->error);
}

static void report(mor_make_job *job, const mor_texts *sources, const mor_texts *all)
{
    mor_texts left_out = {0};
    for (size_t i = 0; i < all->count; i++)
        if (!mor_texts_have(sources, all->at[i]))
            mor_texts_add(job, &left_out, all->at[i]);
    mor_print_line(stderr, "Made %s from %s", job->program,
                   mor_texts_join(job, sources, MOST_LISTED));
    if (left_out.count)
        mor_print_line(stderr, "Left out %s, which the program does not call",
                       mor_texts_join(job, &left_out, MOST_LISTED));
}

/* The files that are only included are checked with the first choice of sources. */
static mor_status check_regions(mor_make_job *job, const mor_source_choices *choices, size_t choice,
                                mor_texts *passed)
{
    mor_texts files = {0};
    for (size_t i = 0; i < choices->lists[choice].count; i++) {
        const mor_copy *copy = mor_copy_of(job, choices->lists[choice].at[i], &(mor_texts){0});
        if (copy)
            mor_texts_add(job, &files, copy->original);
    }
    for (size_t i = 0; i < job->originals.count; i++)
        if (!mor_texts_have(&choices->lists[choices->count - 1], job->originals.at[i]))
            mor_texts_add(job, &files, job->originals.at[i]);
    return mor_make_check_regions(job, &files, passed);
}

static mor_status build(mor_compiler *compiler, const mor_source_choices *choices)
{
    mor_make_job *job = compiler->job;
    mor_texts hidden = {0}, passed = {0};
    const char *warnings = "", *first_faults = NULL;
    for (size_t i = 0; i < choices->count && !job->signal; i++) {
        MOR_TRY(check_regions(job, choices, i, &passed));
        const bool is_compiled = compile_all(compiler, &choices->lists[i], &hidden);
        if (is_compiled)
            warnings = mor_make_text(job, "%s%s", warnings, compiler->output);
        if (is_compiled && mor_link(compiler, &choices->lists[i])) {
            mor_show_output(job, mor_make_text(job, "%s%s", warnings, compiler->output));
            report(job, &choices->lists[i], &choices->lists[choices->count - 1]);
            return MOR_OK;
        }
        first_faults = first_faults ? first_faults : compiler->output;
        if (!is_compiled)
            break;
    }
    MOR_TRY(mor_error_status(&job->error));
    if (job->signal)
        return MOR_FAIL(&job->error, MOR_ERR_OUTPUT, "the compiler was ended by a signal: %s",
                        strsignal(job->signal));
    return mor_explain_failure(job, first_faults ? first_faults : "");
}

static mor_status make(mor_make_job *job, const mor_texts *named)
{
    mor_list_own_files(job);
    mor_makefile makefile = mor_makefile_read(job);
    const char *main, *temporary = getenv("TMPDIR");
    mor_compiler compiler;
    if (mor_has_suffix(job->program, MOR_SOURCE_SUFFIXES "|" MOR_HEADER_SUFFIXES "|.xml|.csv"))
        return MOR_FAIL(&job->error, MOR_ERR_ARGUMENT,
                        "--out names the program to make, and '%s' is no name for one",
                        job->program);
    MOR_TRY(mor_find_main(job, &makefile, named, &main));
    MOR_TRY(mor_make_check_settings(job, &makefile.flags));
    MOR_TRY(mor_make_check_core(job));
    MOR_TRY(mor_compiler_open(&compiler, job, &makefile));

    mor_folder scratch = {.error = &job->error};
    temporary = temporary && *temporary == '/' ? temporary : "/tmp";
    snprintf(scratch.path, sizeof scratch.path, "%s/morula-make-XXXXXX", temporary);
    if (!mkdtemp(scratch.path))
        return MOR_FAIL(&job->error, MOR_ERR_OUTPUT, "cannot make a folder in '%s': %s", temporary,
                        strerror(errno));
    job->scratch = mor_make_text(job, "%s", scratch.path);
    mor_source_choices choices;
    if (mor_choose_sources(job, &makefile, named, main, &choices) == MOR_OK)
        build(&compiler, &choices);
    mor_folder_sweep(&scratch, "", "*", NULL);
    return mor_error_status(&job->error);
}

static mor_status obey(mor_make_job *job, poptContext parser)
{
    bool wants_fingerprints = false;
    int code;
    while ((code = poptGetNextOpt(parser)) > 0 && code != HELP) {
        char *value = poptGetOptArg(parser);
        if (code == OUT)
            job->program = mor_make_text(job, "%s%s", strchr(value, '/') ? "" : "./", value);
        free(value);
        job->is_forced |= code == FORCE;
        job->is_verbose |= code == VERBOSE;
        wants_fingerprints |= code == FINGERPRINTS;
    }
    if (code == HELP) {
        poptSetOtherOptionHelp(parser, "[OPTION...] [MAIN.cpp [SOURCE...]]");
        poptPrintHelp(parser, stdout, 0);
        puts("\nIn a PhysiCell project's folder, this compiles main.cpp and custom_modules with "
             "morula.\nIt heeds CXX, CXXFLAGS and LDFLAGS.");
        return MOR_OK;
    }
    mor_texts named = {0};
    while (code == -1 && poptPeekArg(parser))
        mor_texts_add(job, &named, mor_make_text(job, "%s", poptGetArg(parser)));
    MOR_TRY(mor_flags_check(parser, code, options, &job->error));
    for (size_t i = 0; wants_fingerprints && i < named.count; i++)
        mor_print_fingerprints(job, named.at[i]);
    return wants_fingerprints ? mor_error_status(&job->error) : make(job, &named);
}

int mor_command_make(int argc, const char **argv)
{
    mor_make_job job = {.program = "./morula-project"};
    poptContext parser = mor_flags_open(argc, argv, options, &job.error);
    if (parser)
        obey(&job, parser);
    poptFreeContext(parser);
    mor_dictionary_free(&job.copies);
    mor_arena_free(&job.arena);
    const int status = mor_exit_status("morula", &job.error);
    return job.signal == SIGINT ? MOR_EXIT_SIGNAL + SIGINT : status;
}
