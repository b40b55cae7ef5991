#include "features/one_cell/spelling.h"

#include "features/one_cell/words.h"

#include <string.h>

_Static_assert(sizeof(long) == sizeof(int64_t) && sizeof(long long) == sizeof(int64_t),
               "a device's long stands for both");

static bool keeps_its_name(mor_text_word word)
{
    static const char *const of_c =
        "if|else|for|while|do|switch|case|default|break|continue|goto|return|sizeof|const|static|"
        "volatile|typedef|struct|union|enum|void|char|short|int|long|signed|unsigned|float|double|"
        "bool|true|false|uint8_t|int32_t|uint32_t|int64_t|uint64_t";
    static const char *const of_morula =
        "self|cell|k|mor_self|mor_vec3|mor_random|mor_division|mor_other|x|y|z|id|position|step|"
        "dt|time|dimensions|offset|distance|spread|share|square";
    return mor_token_is(word, of_c) || mor_token_is(word, of_morula) ||
           mor_token_is_known_call(word);
}

static void spell_word(FILE *file, mor_text_word word)
{
    static const char *const synonyms[][2] = {
        {"_Bool", "bool"}, {"__null", "0"}, {"size_t", "uint64_t"}};
    for (size_t i = 0; i < sizeof synonyms / sizeof *synonyms; i++)
        if (mor_token_is(word, synonyms[i][0])) {
            fputs(synonyms[i][1], file);
            return;
        }
    fprintf(file, "%s%.*s", keeps_its_name(word) ? "" : MOR_USER_PREFIX, (int)word.length,
            word.start);
}

static bool has_any(mor_text_word token, const char *characters)
{
    return strcspn(token.start, characters) < token.length;
}

/* Gives the last character of a floating constant, and 0 for any other token. */
static int floating_suffix(mor_text_word token)
{
    if (!mor_token_is_number(token) || !has_any(token, has_any(token, "xX") ? "pP" : ".eE"))
        return 0;
    return token.start[token.length - 1];
}

static bool is_long_double_constant(mor_text_word token)
{
    return floating_suffix(token) == 'l' || floating_suffix(token) == 'L';
}

/* OpenCL's long long has 128 bits, so LL becomes L. A floating constant loses its L. */
static void spell_number(FILE *file, mor_text_word number)
{
    const size_t length = number.length - is_long_double_constant(number);
    for (const char *c = number.start; c < number.start + length; c++)
        if ((*c != 'l' && *c != 'L') || c[-1] != *c)
            fputc(*c, file);
}

void mor_text_spell(FILE *file, const char *text)
{
    bool has_long = false; /* The run of words that ends here has had a `long`. */
    const char *written = text;
    for (mor_text_word token = {.start = text}; mor_text_next_token(&token);) {
        fwrite(written, 1, (size_t)(token.start - written), file);
        written = token.start + token.length;
        const bool is_long = mor_token_is(token, "long");
        if (mor_token_is_number(token))
            spell_number(file, token);
        else if (!mor_token_is_word(token))
            fwrite(token.start, 1, token.length, file);
        else if (!is_long || !has_long)
            spell_word(file, token);
        has_long = mor_token_is_word(token) && (has_long || is_long);
    }
}

/* GCC's DBL_MAX and DBL_EPSILON are long double constants of this form, with a double's value. */
static bool is_cast_to_double(const char *text, mor_text_word constant)
{
    static const char cast[] = "((double)";
    const size_t length = strlen(cast);
    return (size_t)(constant.start - text) >= length && constant.after == ')' &&
           memcmp(constant.start - length, cast, length) == 0;
}

/* Says whether the run of words that begins after this token has `word`. */
static bool is_followed_by(mor_text_word token, const char *word)
{
    while (mor_text_next_token(&token) && mor_token_is_word(token))
        if (mor_token_is(token, word))
            return true;
    return false;
}

const char *mor_text_unspellable(const char *text, bool device_rounds_floats)
{
    for (mor_text_word token = {.start = text}; mor_text_next_token(&token);) {
        const int suffix = floating_suffix(token);
        if ((mor_token_is(token, "long") && is_followed_by(token, "double")) ||
            (mor_token_is(token, "double") && is_followed_by(token, "long")) ||
            (is_long_double_constant(token) && !is_cast_to_double(text, token)))
            return "long double, which a device does not have; use double";
        if (mor_token_is(token, "static") && !is_followed_by(token, "const"))
            return "a static variable, which a device cannot share with the host; use a column";
        if (!device_rounds_floats &&
            (mor_token_is(token, "float") || suffix == 'f' || suffix == 'F'))
            return "float, which this device does not round as the CPU does; use double";
    }
    return NULL;
}
