#include "features/one_cell/words.h"

#include "host/formats/text/text.h"

#include <string.h>

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static bool is_in_word(char c)
{
    return is_digit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

bool mor_text_next_word(mor_text_word *word)
{
    const char *end = word->start + word->length;
    do {
        const char *start = end;
        while (*start && !is_in_word(*start))
            start++;
        for (end = start; is_in_word(*end);)
            end++;
        *word = (mor_text_word){start, (size_t)(end - start), end[strspn(end, " ")]};
    } while (is_digit(*word->start));
    return word->length > 0;
}

static bool starts_with(mor_text_word word, const char *start)
{
    return word.length >= strlen(start) && memcmp(word.start, start, strlen(start)) == 0;
}

/* A device's own tanh() or erf() would compile, but round in another way than the host's. So a text
 * may call only what kernels_common/own_cell gives the host's meaning. */
static bool may_precede_bracket(mor_text_word word)
{
    static const char *const known =
        "if|else|for|while|do|switch|case|return|sizeof|exp|expm1|log|log1p|pow|cbrt|sin|cos|sqrt|"
        "fabs|fmin|fmax|floor|ceil|round|mor_division_default|__builtin_inff";
    return mor_word_index(known, word.start, word.length) >= 0 || starts_with(word, "mor_self_") ||
           starts_with(word, "mor_random_") || starts_with(word, "mor_vec3_") ||
           starts_with(word, "mor_sphere_");
}

mor_text_word mor_text_foreign_call(const mor_cell_text *text)
{
    mor_text_word word = {.start = text->body};
    while (mor_text_next_word(&word))
        if (word.after == '(' && !may_precede_bracket(word))
            break;
    return word;
}

unsigned mor_text_requests(const mor_cell_text *text)
{
    static const char *const calls = "mor_self_move|mor_self_divide|mor_self_remove|"
                                     "mor_self_secrete|mor_self_take_up|mor_self_hold";
    static const unsigned requests[] = {MOR_MAY_MOVE,     MOR_MAY_SPAWN,    MOR_MAY_REMOVE,
                                        MOR_MAY_EXCHANGE, MOR_MAY_EXCHANGE, MOR_MAY_EXCHANGE};
    unsigned found = 0;
    for (mor_text_word word = {.start = text->body}; mor_text_next_word(&word);) {
        const int call = mor_word_index(calls, word.start, word.length);
        found |= call >= 0 ? requests[call] : 0;
    }
    return found;
}
