#include "host/tools/make/regions.h"

#include "core/base/numbers.h"
#include "host/formats/text/text.h"
#include "host/tools/make/copies.h"

static bool is_one_of(const char *at, const char *words)
{
    return *at && mor_word_index(words, at, mor_measure_piece(at)) >= 0;
}

/* The next piece of a directive's line, which a backslash may continue. */
static const char *next_in_line(const char *at)
{
    at += *at ? mor_measure_piece(at) : 0;
    while (*(at += strspn(at, " \t")) == '\\')
        at += 1 + strspn(at + 1, "\r\n");
    return at;
}

/* Gives what follows "#pragma omp", if that starts here; or "". */
static const char *directive_at(const char *at)
{
    if (*at == '#' && is_one_of(at = next_in_line(at), "pragma") &&
        is_one_of(at = next_in_line(at), "omp"))
        return next_in_line(at);
    return "";
}

typedef struct region {
    bool asks_number, asks_count; /* of the threads */
    bool shares_work, picks_one_thread;
} region;

/* A region is the one block or statement that follows its directive. */
static region survey(const char *at)
{
    region found = {0};
    for (int depth = 0; *at; at += mor_measure_piece(at)) {
        found.asks_number |= is_one_of(at, "omp_get_thread_num");
        found.asks_count |= is_one_of(at, "omp_get_num_threads|omp_get_max_threads");
        found.shares_work |= is_one_of(directive_at(at), "for|sections");
        found.picks_one_thread |= is_one_of(directive_at(at), "single|master");
        depth += (*at == '{' || *at == '(') - (*at == '}' || *at == ')');
        if (depth <= 0 && (*at == '}' || *at == ';'))
            break;
    }
    return found;
}

void mor_find_split_regions(mor_make_job *job, const char *path, mor_texts *split,
                            mor_texts *doubtful)
{
    const char *text = mor_make_read(job, path);
    for (const char *at = text; *at; at += mor_measure_piece(at)) {
        const char *directive = directive_at(at);
        if (!is_one_of(directive, "parallel") ||
            is_one_of(next_in_line(directive), "for|sections|loop"))
            continue;
        while (*directive && *directive != '\n')
            directive = next_in_line(directive);
        const region found = survey(directive);
        if (found.asks_count ||
            (!found.asks_number && (found.shares_work || found.picks_one_thread)))
            continue;
        size_t line = 1;
        for (const char *before = text; before < at; before++)
            line += *before == '\n';
        mor_texts_add_new(job, found.shares_work ? doubtful : split,
                          mor_make_text(job, "%s, line %zu", path, line));
    }
}
