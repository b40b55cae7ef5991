/* A list of texts, each ending in a NUL, end to end in one buffer. A text is known by its
 * offset. Checkpoints, rules and columns of text keep theirs this way. */
#ifndef MOR_CORE_BASE_WORDS_H
#define MOR_CORE_BASE_WORDS_H

#include "core/base/memory.h"

#include <string.h>

typedef struct mor_words {
    mor_buffer text;
    size_t bytes;
} mor_words;

static inline mor_status mor_words_add(mor_words *words, const char *word, mor_error *error)
{
    return mor_buffer_append(&words->text, &words->bytes, word, strlen(word) + 1, 1, error);
}

/* The text at an offset; "" past the end. */
static inline const char *mor_words_at(const mor_words *words, size_t offset)
{
    return offset < words->bytes ? (const char *)words->text.data + offset : "";
}

/* The same, and moves the offset on to the next. */
static inline const char *mor_words_next(const mor_words *words, size_t *offset)
{
    const char *word = mor_words_at(words, *offset);
    *offset += strlen(word) + 1;
    return word;
}

/* In words that are names and values in turn, the value of a name; or NULL. */
static inline const char *mor_words_lookup(const mor_words *pairs, const char *name)
{
    for (size_t offset = 0; offset < pairs->bytes;) {
        const bool found = strcmp(mor_words_next(pairs, &offset), name) == 0;
        const char *value = mor_words_next(pairs, &offset);
        if (found)
            return value;
    }
    return NULL;
}

#endif
