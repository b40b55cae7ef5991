#include "host/tools/make/job.h"

#include "core/base/numbers.h"
#include "host/formats/text/text.h"

#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <sys/stat.h>

#define SPACES " \t\r\n"

enum { MOST_FILE_BYTES = 256 << 20 };

const char *mor_make_text(mor_make_job *job, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *text = mor_arena_vprint(&job->arena, &job->error, format, arguments);
    va_end(arguments);
    return text ? text : "";
}

void mor_texts_add(mor_make_job *job, mor_texts *list, const char *text)
{
    if (list->count + 1 >= list->room) {
        const size_t room = 2 * list->room + 16;
        const char **larger = mor_arena_alloc(&job->arena, room * sizeof *larger, &job->error);
        if (!larger)
            return;
        for (size_t i = 0; i < list->count; i++)
            larger[i] = list->at[i];
        *list = (mor_texts){larger, list->count, room};
    }
    list->at[list->count++] = text;
    list->at[list->count] = NULL;
}

void mor_texts_add_all(mor_make_job *job, mor_texts *list, const mor_texts *more)
{
    for (size_t i = 0; i < more->count; i++)
        mor_texts_add(job, list, more->at[i]);
}

bool mor_texts_have(const mor_texts *list, const char *text)
{
    for (size_t i = 0; i < list->count; i++)
        if (strcmp(list->at[i], text) == 0)
            return true;
    return false;
}

void mor_texts_add_new(mor_make_job *job, mor_texts *list, const char *text)
{
    if (!mor_texts_have(list, text))
        mor_texts_add(job, list, text);
}

void mor_texts_add_words(mor_make_job *job, mor_texts *list, const char *words)
{
    while (words && *(words += strspn(words, SPACES))) {
        const size_t length = strcspn(words, SPACES);
        mor_texts_add(job, list, mor_make_text(job, "%.*s", (int)length, words));
        words += length;
    }
}

void mor_texts_add_files(mor_make_job *job, mor_texts *list, const char *pattern,
                         const char *suffixes)
{
    glob_t found = {0};
    glob(pattern, 0, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++)
        if (mor_has_suffix(found.gl_pathv[i], suffixes) && mor_is_regular_file(found.gl_pathv[i]))
            mor_texts_add(job, list, mor_make_text(job, "%s", found.gl_pathv[i]));
    globfree(&found);
}

const char *mor_texts_join(mor_make_job *job, const mor_texts *list, size_t most)
{
    const char *joined = "";
    for (size_t i = 0; i < MOR_MIN(list->count, most); i++)
        joined = mor_make_text(job, "%s%s%s", joined, i ? ", " : "", list->at[i]);
    return list->count > most ? mor_make_text(job, "%s and %zu more", joined, list->count - most)
                              : joined;
}

const char *mor_file_name_of(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *mor_path_stem(mor_make_job *job, const char *path)
{
    const char *dot = strrchr(mor_file_name_of(path), '.');
    return dot ? mor_make_text(job, "%.*s", (int)(dot - path), path) : path;
}

bool mor_is_regular_file(const char *path)
{
    struct stat about;
    return stat(path, &about) == 0 && S_ISREG(about.st_mode);
}

const char *mor_make_read(mor_make_job *job, const char *path)
{
    struct stat about;
    FILE *file = fopen(path, "rbe");
    char *text = NULL;
    if (!file || fstat(fileno(file), &about) != 0)
        mor_report(&job->error, MOR_ERR_ARGUMENT, "cannot read '%s': %s", path, strerror(errno));
    else if (about.st_size > MOST_FILE_BYTES)
        mor_report(&job->error, MOR_ERR_ARGUMENT, "'%s' has more than %d MB", path,
                   MOST_FILE_BYTES >> 20);
    else if ((text = mor_arena_alloc(&job->arena, (size_t)about.st_size + 1, &job->error)))
        text[fread(text, 1, (size_t)about.st_size, file)] = '\0';
    if (file)
        fclose(file);
    return text ? text : "";
}
