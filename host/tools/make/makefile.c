#include "host/tools/make/makefile.h"

#include "host/formats/text/text.h"

typedef struct reading {
    mor_make_job *job;
    mor_makefile found;
    mor_texts objects;
    mor_dictionary sources; /* of the objects that have a rule */
    int depth;              /* of conditionals */
} reading;

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static const char *first_source(const mor_texts *words)
{
    for (size_t i = 0; i < words->count; i++)
        if (mor_has_suffix(words->at[i], MOR_SOURCE_SUFFIXES) && mor_is_regular_file(words->at[i]))
            return words->at[i] + (starts_with(words->at[i], "./") ? 2 : 0);
    return NULL;
}

/* Morula's library takes the place of OpenMP's, and of those of the add-ons. */
static bool is_replaced(const char *library)
{
    return strstr(library, "omp") || starts_with(library, "-lMaBoSS") ||
           starts_with(library, "-lroadrunner");
}

/* A word with a variable or a quote has a meaning that only make and the shell know. */
static void take_flags(reading *in, const mor_texts *words)
{
    for (size_t i = 0; i < words->count; i++) {
        const char *word = words->at[i];
        if (mor_is_one_of("-D|-I|-L", word) && i + 1 < words->count)
            word = mor_make_text(in->job, "%s%s", word, words->at[++i]);
        if (strpbrk(word, "$`'\"\\") || strlen(word) < 3)
            continue;
        if (starts_with(word, "-D") || starts_with(word, "-I") || starts_with(word, "-std="))
            mor_texts_add(in->job, &in->found.flags, word);
        else if ((starts_with(word, "-L") || starts_with(word, "-l")) && !is_replaced(word))
            mor_texts_add(in->job, &in->found.libraries, word);
    }
}

static void read_line(reading *in, const char *line)
{
    mor_make_job *job = in->job;
    const char *start = line + strspn(line, " \t");
    const size_t length = strcspn(start, " \t:+?=(");
    const char *name = mor_make_text(job, "%.*s", (int)length, start);
    const char *sign = start + length + strspn(start + length, " \t");
    in->depth += mor_is_one_of("ifeq|ifneq|ifdef|ifndef", name) - mor_is_one_of("endif", name);
    if (in->depth > 0 || *line == '\t')
        return;
    mor_texts words = {0};
    const size_t signs = strspn(sign, ":+?=");
    mor_texts_add_words(job, &words, sign + signs);
    if (signs == 1 && *sign == ':') {
        if (strcmp(name, "all") == 0)
            in->found.main = first_source(&words);
        else if (mor_has_suffix(name, ".o"))
            mor_dictionary_put(&in->sources, name, (void *)first_source(&words), &job->error);
    } else if (strcmp(name, "PhysiCell_custom_module_OBJECTS") == 0) {
        in->objects = *sign == '+' ? in->objects : (mor_texts){0};
        mor_texts_add_all(job, &in->objects, &words);
    } else if (mor_is_one_of("CFLAGS|CXXFLAGS|CPPFLAGS|EXTRA_FLAGS|COMPILE_COMMAND|INC|LDFLAGS|"
                             "LDLIBS|LIBS",
                             name)) {
        take_flags(in, &words);
    }
}

/* Gives the next line, joined with those that continue it and without its comment. */
static const char *next_line(mor_make_job *job, const char **at)
{
    const char *line = "";
    for (bool goes_on = true; goes_on && **at;) {
        const size_t length = strcspn(*at, "\r\n");
        goes_on = length > 0 && (*at)[length - 1] == '\\';
        line = mor_make_text(job, "%s%.*s ", line, (int)length - goes_on, *at);
        *at += length;
        *at += **at == '\r';
        *at += **at == '\n';
    }
    return mor_make_text(job, "%.*s", (int)strcspn(line, "#"), line);
}

static const char *source_of(const reading *in, const char *object)
{
    mor_make_job *job = in->job;
    const char *source = mor_dictionary_get(&in->sources, object);
    const char *stem = mor_path_stem(job, mor_file_name_of(object));
    for (size_t i = 0; !source && i < job->own_files.count; i++) {
        const char *path = job->own_files.at[i];
        if (mor_has_suffix(path, MOR_SOURCE_SUFFIXES) &&
            strcmp(mor_path_stem(job, mor_file_name_of(path)), stem) == 0)
            source = path;
    }
    return source;
}

mor_makefile mor_makefile_read(mor_make_job *job)
{
    reading in = {.job = job};
    const char *at = mor_is_regular_file("Makefile") ? mor_make_read(job, "Makefile") : "";
    while (*at)
        read_line(&in, next_line(job, &at));
    for (size_t i = 0; i < in.objects.count; i++) {
        const char *source = source_of(&in, in.objects.at[i]);
        if (source)
            mor_texts_add_new(job, &in.found.modules, source);
    }
    mor_dictionary_free(&in.sources);
    return in.found;
}
