#include "features/rules/lookup.h"

#include "host/formats/text/heading.h"
#include "host/formats/text/number.h"
#include "host/formats/text/text.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

enum { NAME_SIZE = MOR_MAX_TYPE_NAME + 100 };

/* PhysiCell lets a signal or a behaviour give a type by its number, after these words. */
#define NUMBERED_TYPE "cell type "

typedef struct search {
    const mor_vocabulary *known;
    mor_word_role role;
    const char *text;
    mor_hint *hint;
    mor_word_ref exact, loose;
    size_t loose_count; /* above 1 if the text fits several words loosely */
} search;

static const char *subject_name(const search *job, mor_subject of, size_t index)
{
    if (of == MOR_OF_NOTHING || of == MOR_OF_NOTHING_ELSE)
        return index == 0 ? "" : NULL;
    if (of == MOR_OF_ADDED)
        return mor_added_name(mor_added_words_of(job->known->sim), job->role, index);
    return job->known->subject_name(job->known->context, of, index);
}

/* Looks at the first of `names`, which the model knows as `word`. */
typedef void (*name_visitor)(search *job, const char *names, mor_subject of, int word);

/* Visits the model's names whose subjects lie in a range, until one fits exactly. */
static void visit_names(search *job, mor_subject first, mor_subject last, name_visitor visit)
{
    const mor_cell_model model = job->known->model;
    for (mor_subject of = first; of <= last; of++)
        for (const mor_word_row *row = mor_word_rows(job->role); row->names; row++) {
            if (row->of != of || row->words[model] == MOR_NO_WORD ||
                (row->is_obsolete && model == MOR_PHYSICELL))
                continue;
            for (const char *name = row->names; name && job->exact.word == MOR_NO_WORD;
                 name = mor_next_name(name))
                visit(job, name, of, row->words[model]);
        }
}

static void match_loosely(search *job, const char *names, mor_subject of, int word)
{
    for (int k = 0; job->exact.word == MOR_NO_WORD && subject_name(job, of, (size_t)k); k++) {
        char name[NAME_SIZE];
        mor_name_spell(names, subject_name(job, of, (size_t)k), name, sizeof name);
        if (strcmp(name, job->text) == 0)
            job->exact = (mor_word_ref){word, k};
        if (mor_same_name(name, job->text) &&
            (job->loose.word != word || job->loose.subject != k)) {
            job->loose = (mor_word_ref){word, k};
            job->loose_count++;
        }
    }
}

/* The subject that has this name, or else this number; or -1. */
static int find_subject(const search *job, mor_subject of, const char *text)
{
    size_t count = 0;
    for (; subject_name(job, of, count); count++)
        if (strcmp(subject_name(job, of, count), text) == 0)
            return (int)count;
    const char *number = of == MOR_OF_VARIABLE ? text : "";
    if (of == MOR_OF_TYPE && job->role != MOR_AS_TYPE &&
        strncmp(text, NUMBERED_TYPE, strlen(NUMBERED_TYPE)) == 0)
        number = text + strlen(NUMBERED_TYPE);
    const size_t index = mor_is_digits(number) ? strtoul(number, NULL, 10) : count;
    return index < count ? (int)index : -1;
}

static void match_exactly(search *job, const char *names, mor_subject of, int word)
{
    const size_t length = strcspn(names, "|"), before = strcspn(names, "*|");
    const size_t whole = strlen(job->text);
    if (whole < length || strncmp(names, job->text, before) != 0)
        return;
    int subject = whole == length ? 0 : -1;
    if (before < length) {
        const size_t after = length - before - 1;
        char name[NAME_SIZE];
        snprintf(name, sizeof name, "%.*s", (int)(whole - before - after), job->text + before);
        const bool ends_alike = memcmp(names + before + 1, job->text + whole - after, after) == 0;
        subject = ends_alike ? find_subject(job, of, name) : -1;
    }
    if (subject >= 0)
        job->exact = (mor_word_ref){word, subject};
}

static void offer_hints(search *job, const char *names, mor_subject of, int word)
{
    for (size_t k = 0; subject_name(job, of, k); k++) {
        char name[NAME_SIZE];
        mor_name_spell(names, subject_name(job, of, k), name, sizeof name);
        mor_hint_offer(job->hint, name);
    }
}

static void match_obsolete(search *job)
{
    for (const mor_word_row *row = mor_word_rows(job->role); row->names; row++)
        if (row->is_obsolete && mor_is_one_of(row->names, job->text))
            job->exact = (mor_word_ref){row->words[MOR_PHYSICELL], 0};
}

mor_word_ref mor_word_find(const mor_vocabulary *known, mor_word_role role, const char *text,
                           mor_hint *hint)
{
    search job = {known, role, text, hint, .exact = {MOR_NO_WORD, 0}, .loose = {MOR_NO_WORD, 0}};
    const name_visitor match = known->model == MOR_TISSUE ? match_loosely : match_exactly;
    visit_names(&job, MOR_OF_NOTHING, MOR_OF_PHASE, match);
    if (job.exact.word == MOR_NO_WORD && known->model == MOR_PHYSICELL)
        match_obsolete(&job);
    /* Added words come last, so that they change the meaning of no text that fits another. */
    if (job.loose_count == 0)
        visit_names(&job, MOR_OF_ADDED, MOR_OF_NOTHING_ELSE, match);
    const mor_word_ref found =
        job.exact.word == MOR_NO_WORD && job.loose_count == 1 ? job.loose : job.exact;
    if (hint)
        *hint = (mor_hint){.typed = text};
    /* Edit distances are slow, so they are taken only for a name that is not there. */
    if (hint && found.word == MOR_NO_WORD)
        visit_names(&job, MOR_OF_NOTHING, MOR_OF_NOTHING_ELSE, offer_hints);
    return found;
}

/* Whether a normalised text fits one of a row's names, with a shell pattern for the subject. */
static bool fits_pattern(const mor_word_row *row, const char *subject, const char *text)
{
    for (const char *names = row->names; names; names = mor_next_name(names)) {
        char name[NAME_SIZE], normalised[MOR_HEADING_SIZE], pattern[NAME_SIZE];
        mor_name_spell(names, "*", name, sizeof name);
        mor_name_normalise(name, normalised);
        mor_name_spell(normalised, subject, pattern, sizeof pattern);
        if (fnmatch(pattern, text, 0) == 0)
            return true;
    }
    return false;
}

bool mor_is_other_models_word(mor_cell_model model, mor_word_role role, const char *text)
{
    char normalised[MOR_HEADING_SIZE];
    mor_name_normalise(text, normalised);
    if (role == MOR_AS_TYPE)
        return false;
    for (const mor_word_row *row = mor_word_rows(role); row->names; row++) {
        if (row->is_obsolete || row->of == MOR_OF_ADDED ||
            (model == MOR_PHYSICELL && row->of == MOR_OF_PHASE))
            continue;
        if (row->words[model] == MOR_NO_WORD && fits_pattern(row, "*", normalised))
            return true;
        if (model == MOR_TISSUE && row->of == MOR_OF_TYPE &&
            fits_pattern(row, "cell_type_[0-9]*", normalised))
            return true;
    }
    return false;
}

bool mor_looks_like_word_of(mor_subject of, mor_word_role role, const char *text)
{
    char normalised[MOR_HEADING_SIZE];
    mor_name_normalise(text, normalised);
    for (const mor_word_row *row = mor_word_rows(role); row->names; row++)
        if (row->of == of && fits_pattern(row, "*", normalised))
            return true;
    return false;
}

const char *mor_type_in_behaviour(mor_cell_model model, const char *text, int *word)
{
    for (const mor_word_row *row = mor_word_rows(MOR_AS_BEHAVIOUR); row->names; row++) {
        if (row->of != MOR_OF_TYPE || row->words[model] == MOR_NO_WORD)
            continue;
        for (const char *names = row->names; names; names = mor_next_name(names)) {
            const size_t before = strcspn(names, "*");
            assert(before + 1 == strcspn(names, "|")); /* The type ends the name. */
            if (strncasecmp(text, names, before) == 0) {
                *word = row->words[model];
                return text + before;
            }
        }
    }
    return NULL;
}
