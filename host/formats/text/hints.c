#include "host/formats/text/hints.h"

#include "core/base/numbers.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <utf8proc.h>

enum { LONGEST_WORD = 255, MOST_EDITS = 3 };

size_t mor_edit_distance(const char *a, const char *b)
{
    const size_t width = strnlen(b, LONGEST_WORD);
    const size_t height = strnlen(a, LONGEST_WORD);
    size_t rows[3][LONGEST_WORD + 1] = {{0}};
    for (size_t j = 0; j <= width; j++)
        rows[0][j] = j;
    for (size_t i = 1; i <= height; i++) {
        size_t *row = rows[i % 3];
        const size_t *above = rows[(i + 2) % 3];
        row[0] = i;
        for (size_t j = 1; j <= width; j++) {
            const bool differ =
                tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
            row[j] = MOR_MIN(MOR_MIN(row[j - 1], above[j]) + 1, above[j - 1] + differ);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                row[j] = MOR_MIN(row[j], rows[(i + 1) % 3][j - 2] + 1);
        }
    }
    return rows[height % 3][width];
}

/* A hyphen before a letter is only punctuation. */
static const char *next_mark(const char *text)
{
    while (*text && !isdigit((unsigned char)*text) && *text != '+' &&
           !(*text == '-' && !isalnum((unsigned char)text[1])))
        text++;
    return text;
}

static bool has_same_marks(const char *a, const char *b)
{
    for (;; a++, b++) {
        a = next_mark(a);
        b = next_mark(b);
        if (*a != *b || !*a)
            return *a == *b;
    }
}

bool mor_is_likely_slip(const char *typed, const char *name)
{
    const size_t longer = MOR_MAX(strlen(typed), strlen(name)),
                 shorter = MOR_MIN(strlen(typed), strlen(name));
    const size_t most = MOR_MIN(MOR_MAX((longer + 1) / 4, 1), MOST_EDITS);
    return shorter > 0 && longer - shorter <= most && has_same_marks(typed, name) &&
           mor_edit_distance(typed, name) <= most;
}

void mor_hint_take(mor_hint *hint, const char *name, size_t distance)
{
    if (*hint->text && distance >= hint->distance)
        return;
    hint->distance = distance;
    snprintf(hint->text, sizeof hint->text, "; did you mean '%.440s'?", name);
}

void mor_hint_offer(mor_hint *hint, const char *name)
{
    if (mor_is_likely_slip(hint->typed, name))
        mor_hint_take(hint, name, mor_edit_distance(hint->typed, name));
}

bool mor_differ_only_in_form(const char *a, const char *b)
{
    char *first = (char *)utf8proc_NFKC_Casefold((const utf8proc_uint8_t *)a);
    char *second = (char *)utf8proc_NFKC_Casefold((const utf8proc_uint8_t *)b);
    const bool alike = first && second && strcmp(first, second) == 0;
    free(first);
    free(second);
    return alike;
}
