/* "Did you mean": finds the name that a mistyped one most likely stands for. Keys, flags, rules and
 * tables call it. */
#ifndef MOR_HOST_FORMATS_TEXT_HINTS_H
#define MOR_HOST_FORMATS_TEXT_HINTS_H

#include <stdbool.h>
#include <stddef.h>

enum { MOR_HINT_SIZE = 480 };

/* Start from {typed}. */
typedef struct mor_hint {
    const char *typed;
    size_t distance;
    char text[MOR_HINT_SIZE]; /* as in "; did you mean 'x'?", or "" while no name is likely */
} mor_hint;

/* Whether few letters differ, and no digit or sign does: M1 is no slip for M2, nor CD8- for CD8. */
bool mor_is_likely_slip(const char *typed, const char *name);

/* Whether two names are the same but for their case, or the way in which Unicode composes them. */
bool mor_differ_only_in_form(const char *a, const char *b);

void mor_hint_offer(mor_hint *hint, const char *name);

/* Takes a name that the caller knows to be likely, if it is the nearest so far. */
void mor_hint_take(mor_hint *hint, const char *name, size_t distance);

/* The edits that turn one word into the other, whatever their case; a swap counts as one. */
size_t mor_edit_distance(const char *a, const char *b);

#endif
