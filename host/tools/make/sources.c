#include "host/tools/make/sources.h"

#include "core/base/numbers.h"
#include "host/formats/text/text.h"
#include "host/tools/make/copies.h"
#include "host/tools/make/fingerprints.h"

#define MODULES "custom_modules/"

void mor_list_own_files(mor_make_job *job)
{
    static const char *const patterns[] = {MODULES "*", MODULES "*/*", MODULES "*/*/*", "*"};
    for (size_t i = 0; i < MOR_COUNT_OF(patterns); i++)
        mor_texts_add_files(job, &job->own_files, patterns[i],
                            MOR_SOURCE_SUFFIXES "|" MOR_HEADER_SUFFIXES);
}

mor_status mor_find_main(mor_make_job *job, const mor_makefile *makefile, const mor_texts *named,
                         const char **main)
{
    for (size_t i = 0; i < named->count; i++)
        if (!mor_is_regular_file(named->at[i]))
            return MOR_FAIL(&job->error, MOR_ERR_ARGUMENT,
                            "there is no file '%s'; start in the project's folder", named->at[i]);
    mor_texts all = {0}, likely = {0};
    mor_texts_add_files(job, &all, "main*", MOR_SOURCE_SUFFIXES);
    for (size_t i = 0; i < all.count; i++)
        if (!strstr(all.at[i], "backup"))
            mor_texts_add(job, &likely, all.at[i]);
    if (named->count)
        *main = named->at[0];
    else if (makefile->main)
        *main = makefile->main;
    else if (mor_texts_have(&likely, "main.cpp"))
        *main = "main.cpp";
    else if (likely.count == 1)
        *main = likely.at[0];
    else if (likely.count)
        return MOR_FAIL(&job->error, MOR_ERR_ARGUMENT,
                        "there is no main.cpp; name one of %s, as in `morula make %s`",
                        mor_texts_join(job, &likely, 10), likely.at[0]);
    else
        return MOR_FAIL(&job->error, MOR_ERR_ARGUMENT,
                        "there is no main.cpp here; start in the folder of a PhysiCell project. "
                        "One without C++ needs no building, and morula-physicell runs it");
    return mor_error_status(&job->error);
}

/* The file that differs from a path only by one of some suffixes, or NULL. */
static const char *sibling_of(mor_make_job *job, const char *path, const char *suffixes)
{
    const char *stem = mor_path_stem(job, path);
    for (size_t length; *suffixes; suffixes += length + (suffixes[length] == '|')) {
        length = strcspn(suffixes, "|");
        const char *sibling = mor_make_text(job, "%s%.*s", stem, (int)length, suffixes);
        if (mor_is_regular_file(sibling))
            return sibling;
    }
    return NULL;
}

typedef struct search {
    mor_make_job *job;
    mor_texts sources;
    mor_texts reached; /* the sources and all that they include */
} search;

/* A source that another includes is compiled as a part of that, and one of the core's is not. */
static void take(search *own, const char *path)
{
    const size_t before = own->reached.count;
    const mor_copy *copy =
        mor_is_physicell_file(path) ? NULL : mor_copy_of(own->job, path, &own->reached);
    if (copy && own->reached.count > before && (before == 0 || !copy->has_main))
        mor_texts_add(own->job, &own->sources, copy->original);
}

static void take_sources_of_headers(search *own)
{
    for (size_t i = 0; i < own->reached.count; i++) {
        const char *source = sibling_of(own->job, own->reached.at[i], MOR_SOURCE_SUFFIXES);
        if (source)
            take(own, source);
    }
}

static void take_modules(search *own, bool with_headers)
{
    const mor_texts *files = &own->job->own_files;
    for (size_t i = 0; i < files->count; i++)
        if (strncmp(files->at[i], MODULES, strlen(MODULES)) == 0 &&
            mor_has_suffix(files->at[i], MOR_SOURCE_SUFFIXES) &&
            (with_headers || !sibling_of(own->job, files->at[i], MOR_HEADER_SUFFIXES)))
            take(own, files->at[i]);
    take_sources_of_headers(own);
}

static void offer(mor_make_job *job, mor_source_choices *choices, const mor_texts *sources)
{
    mor_texts_add_all(job, &choices->lists[choices->count++], sources);
}

mor_status mor_choose_sources(mor_make_job *job, const mor_makefile *makefile,
                              const mor_texts *named, const char *main, mor_source_choices *choices)
{
    *choices = (mor_source_choices){0};
    if (named->count > 1) {
        offer(job, choices, named);
        return mor_error_status(&job->error);
    }
    if (makefile->modules.count && makefile->main && strcmp(makefile->main, main) == 0) {
        mor_texts listed = {0};
        mor_texts_add(job, &listed, main);
        for (size_t i = 0; i < makefile->modules.count; i++)
            if (!mor_is_physicell_file(makefile->modules.at[i]))
                mor_texts_add(job, &listed, makefile->modules.at[i]);
        offer(job, choices, &listed);
    }
    search own = {.job = job};
    take(&own, main);
    take_sources_of_headers(&own);
    take_modules(&own, false);
    offer(job, choices, &own.sources);
    take_modules(&own, true);
    offer(job, choices, &own.sources);
    return mor_error_status(&job->error);
}
