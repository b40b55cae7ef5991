#include "features/one_cell/words.h"

#include "host/formats/text/text.h"

#include <string.h>

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* A name may have letters beyond ASCII, in UTF-8 or as escapes. */
static bool is_in_word(char c)
{
    return is_digit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') ||
           c == '$' || c == '\\' || (unsigned char)c >= 0x80;
}

bool mor_token_is_number(mor_text_word token)
{
    return is_digit(token.start[token.start[0] == '.']);
}

bool mor_token_is_word(mor_text_word token)
{
    return is_in_word(*token.start) && !is_digit(*token.start);
}

static const char *end_of_token(const char *start)
{
    const mor_text_word token = {.start = start};
    const char *end = start + 1;
    if (mor_token_is_number(token)) {
        while (is_in_word(*end) || *end == '.' ||
               ((*end == '+' || *end == '-') && strchr("eEpP", end[-1])))
            end++;
    } else if (mor_token_is_word(token)) {
        while (is_in_word(*end))
            end++;
    } else if (*start == '"' || *start == '\'') {
        while (*end && *end != *start)
            end += *end == '\\' && end[1] ? 2 : 1;
        end += *end != '\0';
    } else if ((*start == '&' || *start == '|') && *end == *start) {
        end++;
    }
    return end;
}

bool mor_text_next_token(mor_text_word *token)
{
    const char *start = token->start + token->length;
    start += strspn(start, " ");
    const char *end = *start ? end_of_token(start) : start;
    *token = (mor_text_word){start, (size_t)(end - start), end[strspn(end, " ")]};
    return token->length > 0;
}

bool mor_text_next_word(mor_text_word *word)
{
    while (mor_text_next_token(word))
        if (mor_token_is_word(*word))
            return true;
    return false;
}

bool mor_token_is(mor_text_word token, const char *list)
{
    while (*list) {
        const size_t length = strcspn(list, "|");
        if (length == token.length && memcmp(list, token.start, length) == 0)
            return true;
        list += length + (list[length] == '|');
    }
    return false;
}

bool mor_token_is_draw(mor_text_word word)
{
    return mor_token_is(word,
                        "mor_random_bits|mor_random_uniform|mor_random_integer|mor_random_chance|"
                        "mor_random_normal|mor_random_direction|mor_random_in_cube");
}

/* A device's own tanh() or erf() would compile, but round in another way than the host's. So a text
 * may call only what kernels_common/own_cell gives the host's meaning. */
bool mor_token_is_known_call(mor_text_word word)
{
    static const char *const known =
        "exp|expm1|log|log1p|pow|cbrt|sin|cos|sqrt|fabs|fmin|fmax|floor|ceil|round|"
        "mor_division_default|mor_sphere_volume|mor_sphere_diameter|mor_vec3_scale|mor_vec3_add|"
        "mor_vec3_subtract|mor_vec3_dot|mor_vec3_length|mor_vec3_unit|mor_self_random|"
        "mor_self_draw|mor_self_move|mor_self_divide|mor_self_remove|mor_self_sense|"
        "mor_self_sense_gradient|mor_self_secrete|mor_self_take_up|mor_self_hold|"
        "mor_self_count_neighbours|mor_self_visit";
    return mor_token_is(word, known) || mor_token_is_draw(word);
}

/* The host's <math.h> has turned NAN, isnan() and the like into the compiler's built-in calls. */
static bool may_precede_bracket(mor_text_word word)
{
    static const char *const others =
        "if|else|for|while|do|switch|case|return|sizeof|__builtin_inff|__builtin_huge_val|"
        "__builtin_nanf|__builtin_isnan|__builtin_isfinite|__builtin_isinf_sign";
    return mor_token_is(word, others) || mor_token_is_known_call(word);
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
