#include "host/tools/make/copies.h"

#include "core/base/numbers.h"
#include "host/formats/text/text.h"
#include "host/tools/make/fingerprints.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

enum { MOST_COPIES = 5000 };

/* These work only with hooks in PhysiCell's core. Another add-on is code like the project's own. */
#define HOOKED_ADD_ONS "PhysiBoSS|PhysiMeSS|dFBA|libRoadrunner|physigym"

/* The library has what these headers of PhysiBoSS and libRoadrunner declare. */
#define ADD_ON_HEADERS \
    "maboss_intracellular.h|maboss_network.h|librr_intracellular.h|rrc_api.h|rrc_types.h"

typedef struct copying {
    mor_make_job *job;
    mor_texts *reached;
    mor_texts pending; /* the real paths of copies that have a name, but are not written yet */
} copying;

const char *mor_add_on_in(mor_make_job *job, const char *path)
{
    const char *found = strstr(mor_make_text(job, "/%s", path), "/addons/");
    const char *name = found ? found + strlen("/addons/") : NULL;
    return name ? mor_make_text(job, "%.*s", (int)strcspn(name, "/"), name) : NULL;
}

static mor_copy *name_copy(copying *work, const char *path)
{
    mor_make_job *job = work->job;
    char real[PATH_MAX], here[PATH_MAX];
    if (!realpath(path, real) || !realpath(".", here)) {
        mor_report(&job->error, MOR_ERR_ARGUMENT, "cannot read '%s': %s", path, strerror(errno));
        return NULL;
    }
    mor_copy *copy = mor_dictionary_get(&job->copies, real);
    if (copy)
        return copy;
    if (job->copies.count == MOST_COPIES)
        mor_report(&job->error, MOR_ERR_ARGUMENT, "the code may have %d files", MOST_COPIES);
    if (mor_error_status(&job->error) ||
        !(copy = mor_arena_alloc(&job->arena, sizeof *copy, &job->error)))
        return NULL;
    const char *key = mor_make_text(job, "%s", real);
    const bool is_within = strncmp(key, here, strlen(here)) == 0 && key[strlen(here)] == '/';
    *copy =
        (mor_copy){.original = is_within ? key + strlen(here) + 1 : mor_make_text(job, "%s", path),
                   .path = mor_make_text(job, "%s/%zu.cpp", job->scratch, job->copies.count)};
    mor_dictionary_put(&job->copies, key, copy, &job->error);
    mor_texts_add(job, &work->pending, key);
    mor_texts_add(job, &job->originals, copy->original);
    mor_texts_add(job, work->reached, copy->original);
    return copy;
}

/* Looks beside the including file first. A path that holds only on its author's machine, by its
 * start or its case, is matched by the file's name. */
static const char *find_own_file(mor_make_job *job, const char *includer, const char *name)
{
    const int folder = (int)(mor_file_name_of(includer) - includer);
    const char *const places[] = {
        mor_make_text(job, "%.*s%s", *name == '/' ? 0 : folder, includer, name), name,
        mor_make_text(job, "custom_modules/%s", name)};
    for (size_t i = 0; i < MOR_COUNT_OF(places); i++)
        if (mor_is_regular_file(places[i]))
            return places[i];
    for (size_t i = 0; (*name == '/' || *name == '.' || strstr(name, "custom_modules/")) &&
                       i < job->own_files.count;
         i++)
        if (strcasecmp(mor_file_name_of(job->own_files.at[i]), mor_file_name_of(name)) == 0)
            return job->own_files.at[i];
    return NULL;
}

/* Whether a path leads straight into core, modules or BioFVM, or does so after its last "..". */
static bool lies_in_core(const char *path)
{
    for (const char *up; (up = strstr(path, "../"));)
        path = up + strlen("../");
    path += strspn(path, "./");
    return mor_word_index("core|modules|BioFVM", path, strcspn(path, "/")) >= 0 &&
           strchr(path, '/');
}

/* Gives what an include's name becomes, or NULL if it stays. */
static const char *redirect(copying *work, const char *includer, const char *written,
                            bool is_quoted)
{
    mor_make_job *job = work->job;
    char name[PATH_MAX];
    snprintf(name, sizeof name, "%s", written);
    for (char *at = name; (at = strchr(at, '\\'));)
        *at = '/';
    if (mor_is_physicell_file(name) || mor_is_one_of(ADD_ON_HEADERS, mor_file_name_of(name)))
        return MOR_LIBRARY_HEADER;
    const char *add_on = mor_add_on_in(job, name);
    const char *own = is_quoted ? find_own_file(job, includer, name) : NULL;
    if (add_on && (!own || mor_is_one_of(HOOKED_ADD_ONS, add_on)))
        return mor_is_one_of("PhysiBoSS|libRoadrunner", add_on)
                   ? mor_make_text(job, MOR_LACKS_HEADER "%s", name + strspn(name, "./"))
                   : mor_make_text(job, MOR_LACKS_ADD_ON "%s", add_on);
    if (is_quoted && (own ? lies_in_core(own) : *name == '.' && lies_in_core(name)))
        return mor_make_text(job, MOR_LACKS_HEADER "%s", name + strspn(name, "./"));
    const mor_copy *copy = own ? name_copy(work, own) : NULL;
    return copy ? mor_file_name_of(copy->path) : NULL;
}

/* If a directive is an include, this writes it up to the end of its name. It gives what is left. */
static const char *copy_directive(copying *work, const mor_copy *copy, const char *at, FILE *file)
{
    const char *word = at + 1 + strspn(at + 1, " \t");
    if (strncmp(word, "include", strlen("include")) != 0)
        return at;
    const char *open = word + strlen("include") + strspn(word + strlen("include"), " \t");
    if (*open != '"' && *open != '<')
        return at;
    const char *close = open + 1 + strcspn(open + 1, *open == '"' ? "\"\r\n" : ">\r\n");
    if (*close != '"' && *close != '>')
        return at;
    const char *name = mor_make_text(work->job, "%.*s", (int)(close - open - 1), open + 1);
    const char *target = redirect(work, copy->original, name, *open == '"');
    if (target)
        fprintf(file, "%.*s\"%s\"", (int)(open - at), at, target);
    else
        fwrite(at, 1, (size_t)(close + 1 - at), file);
    return close + 1;
}

size_t mor_measure_piece(const char *at)
{
    if (strncmp(at, "//", 2) == 0)
        return strcspn(at, "\r\n");
    if (strncmp(at, "/*", 2) == 0) {
        const char *end = strstr(at + 2, "*/");
        return end ? (size_t)(end + 2 - at) : strlen(at);
    }
    size_t length = 1;
    if (*at == '"' || *at == '\'') {
        while (at[length] && at[length] != *at && at[length] != '\n')
            length += at[length] == '\\' && at[length + 1] ? 2 : 1;
        return length + (at[length] == *at);
    }
    while ((isalnum((unsigned char)*at) || *at == '_') &&
           (isalnum((unsigned char)at[length]) || at[length] == '_'))
        length++;
    return length;
}

static void write_copy(copying *work, mor_copy *copy, FILE *file)
{
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    fputs("#line 1 \"", file);
    for (const unsigned char *at = (const unsigned char *)copy->original; *at; at++)
        fprintf(file, *at < ' ' || strchr("\"\\?", *at) ? "\\%03o" : "%c", *at);
    fputs("\"\n", file);
    const char *at = mor_make_read(work->job, copy->original), *last_word = "";
    at += strncmp(at, byte_order_mark, 3) == 0 ? 3 : 0;
    while (*at) {
        const char *rest = *at == '#' ? copy_directive(work, copy, at, file) : at;
        if (rest == at) {
            rest += fwrite(at, 1, mor_measure_piece(at), file);
            copy->has_main |= rest - at == 4 && strncmp(at, "main", 4) == 0 &&
                              strncmp(last_word, "int", 3) == 0 &&
                              rest[strspn(rest, " \t\r\n")] == '(';
            last_word = isspace((unsigned char)*at) ? last_word : at;
        }
        if (ferror(file))
            return;
        at = rest;
    }
    fputc('\n', file);
}

mor_copy *mor_copy_of(mor_make_job *job, const char *path, mor_texts *reached)
{
    copying work = {.job = job, .reached = reached};
    mor_copy *first = name_copy(&work, path);
    for (size_t i = 0; i < work.pending.count && !mor_error_status(&job->error); i++) {
        mor_copy *copy = mor_dictionary_get(&job->copies, work.pending.at[i]);
        FILE *file = fopen(copy->path, "we");
        if (file)
            write_copy(&work, copy, file);
        const bool has_failed = !file || ferror(file);
        if ((file && fclose(file) != 0) || has_failed)
            mor_report(&job->error, MOR_ERR_OUTPUT, "cannot write '%s': %s", copy->path,
                       strerror(errno));
    }
    return mor_error_status(&job->error) ? NULL : first;
}
