/* What the parts of `morula make` share. It works in the project's folder, and names the project's
 * files as they are reached from there.
 *
 * A failure to get memory is kept in `error`, and the calls here then give "" or do nothing. So a
 * part need check only before it acts. */
#ifndef MOR_HOST_TOOLS_MAKE_JOB_H
#define MOR_HOST_TOOLS_MAKE_JOB_H

#include "core/base/dictionary.h"

#define MOR_SOURCE_SUFFIXES ".cpp|.cc|.cxx|.c"
#define MOR_HEADER_SUFFIXES ".h|.hpp|.hh|.hxx"

/* A list of texts that the job's arena owns. All zero is an empty one. */
typedef struct mor_texts {
    const char **at; /* ends in NULL, unless it is NULL itself */
    size_t count, room;
} mor_texts;

typedef struct mor_make_job {
    mor_error error;
    mor_arena arena;
    bool is_forced, is_verbose;
    const char *program;   /* which it makes */
    const char *scratch;   /* a temporary folder for copies, objects and logs */
    mor_texts own_files;   /* C++ in the project's folder and below custom_modules */
    mor_dictionary copies; /* of mor_copy, by the original's real path */
    mor_texts originals;   /* of those copies */
    int signal;            /* that ended a compiler, or 0 */
} mor_make_job;

const char *mor_make_text(mor_make_job *job, const char *format, ...) MOR_PRINTF(2, 3);

void mor_texts_add(mor_make_job *job, mor_texts *list, const char *text);
void mor_texts_add_all(mor_make_job *job, mor_texts *list, const mor_texts *more);
bool mor_texts_have(const mor_texts *list, const char *text);

/* Adds a text unless the list has it. */
void mor_texts_add_new(mor_make_job *job, mor_texts *list, const char *text);

/* Adds the words between the spaces of a text, which may be NULL. */
void mor_texts_add_words(mor_make_job *job, mor_texts *list, const char *words);

/* Adds the regular files that match a pattern and end in one of the suffixes, by name. */
void mor_texts_add_files(mor_make_job *job, mor_texts *list, const char *pattern,
                         const char *suffixes);

/* Gives "a, b, c", or after the first `most` of them "a, b and 5 more". */
const char *mor_texts_join(mor_make_job *job, const mor_texts *list, size_t most);

/* A path's last part; and the path without its suffix. */
const char *mor_file_name_of(const char *path);
const char *mor_path_stem(mor_make_job *job, const char *path);

bool mor_is_regular_file(const char *path);

/* A file's bytes with a NUL after them; or "" and a failure. */
const char *mor_make_read(mor_make_job *job, const char *path);

#endif
