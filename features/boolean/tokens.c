#include "features/boolean/tokens.h"

#include "core/base/format.h"
#include "host/formats/text/formula.h"
#include "host/formats/text/number.h"
#include "host/formats/text/text.h"

#include <stdio.h>
#include <strings.h>

void mor_boolean_fail(mor_boolean_cursor *at, const char *format, ...)
{
    char reason[MOR_MESSAGE_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    mor_vformat(reason, sizeof reason, format, arguments);
    va_end(arguments);
    mor_report(at->error, MOR_ERR_ARGUMENT, "%.1000s, line %zu: %s", at->path, at->line, reason);
    at->kind = MOR_BOOLEAN_END;
}

void mor_boolean_refuse(mor_boolean_cursor *at, const char *wanted)
{
    if (at->kind == MOR_BOOLEAN_END)
        mor_boolean_fail(at, "the file ends where %s should follow", wanted);
    else
        mor_boolean_fail(at, "expected %s, but found '%s'", wanted, at->word);
}

static void move_to(mor_boolean_cursor *at, const char *place)
{
    for (; at->rest < place; at->rest++)
        at->line += *at->rest == '\n';
}

static void skip_blanks(mor_boolean_cursor *at)
{
    for (;;) {
        move_to(at, at->rest + mor_blank_length(at->rest));
        const bool is_block = strncmp(at->rest, "/*", 2) == 0;
        if (!is_block && strncmp(at->rest, "//", 2) != 0 && *at->rest != '#')
            return;
        const char *end =
            is_block ? strstr(at->rest + 2, "*/") : at->rest + strcspn(at->rest, "\n");
        if (!end) {
            mor_boolean_fail(at, "a comment is never closed");
            return;
        }
        if (strncmp(at->rest, "#cell", 5) == 0 && at->rest[5 + strspn(at->rest + 5, " ")] == '(')
            mor_boolean_fail(at, "#cell is PopMaBoSS's, and cannot be run");
        move_to(at, end + (is_block ? 2 : 0));
    }
}

static size_t string_length(const char *text)
{
    size_t length = 1;
    while (text[length] && text[length] != '"')
        length += text[length] == '\\' && text[length + 1] ? 2 : 1;
    return length + (text[length] == '"');
}

static size_t classify(mor_boolean_cursor *at)
{
    static const char *const pairs[] = {"==", "!=", "<=", ">=", "&&", "||"};
    const char *text = at->rest;
    const size_t dollar = *text == '$', name = mor_name_length(text + dollar);
    at->kind = dollar ? MOR_BOOLEAN_VARIABLE : MOR_BOOLEAN_NAME;
    if (name)
        return dollar + name;
    at->kind = MOR_BOOLEAN_NUMBER;
    if (mor_number_length(text) > (size_t)(*text == '.'))
        return mor_number_length(text);
    at->kind = *text == '"' ? MOR_BOOLEAN_STRING : MOR_BOOLEAN_SIGN;
    if (*text == '"')
        return string_length(text);
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++)
        if (strncmp(text, pairs[i], 2) == 0)
            return 2;
    size_t length = 1;
    while ((text[length] & 0xc0) == 0x80)
        length++;
    return length;
}

void mor_boolean_advance(mor_boolean_cursor *at)
{
    skip_blanks(at);
    at->kind = MOR_BOOLEAN_END;
    *at->word = '\0';
    if (!*at->rest || mor_error_status(at->error) != MOR_OK)
        return;
    const size_t length = classify(at);
    snprintf(at->word, sizeof at->word, "%.*s",
             (int)(length < sizeof at->word ? length : sizeof at->word - 1), at->rest);
    if (length > MOR_BOOLEAN_WORD && at->kind != MOR_BOOLEAN_STRING)
        mor_boolean_fail(at, "a name or a number can have %d bytes", MOR_BOOLEAN_WORD);
    if (at->kind == MOR_BOOLEAN_NUMBER && !mor_parse_real(at->word, '.', &at->number))
        mor_boolean_fail(at, "'%s' is no finite number", at->word);
    move_to(at, at->rest + length);
}

mor_boolean_cursor mor_boolean_open(const char *text, const char *path, mor_error *error)
{
    mor_boolean_cursor at = {path, text, error, .line = 1};
    mor_boolean_advance(&at);
    return at;
}

bool mor_boolean_is(const mor_boolean_cursor *at, const char *words)
{
    if (at->kind != MOR_BOOLEAN_NAME && at->kind != MOR_BOOLEAN_SIGN)
        return false;
    for (size_t length; *words; words += length + (words[length] == ' ')) {
        length = strcspn(words, " ");
        if (strlen(at->word) == length && strncasecmp(words, at->word, length) == 0)
            return true;
    }
    return false;
}

bool mor_boolean_take(mor_boolean_cursor *at, const char *words)
{
    const bool is_there = mor_boolean_is(at, words);
    if (is_there)
        mor_boolean_advance(at);
    return is_there;
}

void mor_boolean_expect(mor_boolean_cursor *at, const char *sign)
{
    char wanted[16];
    snprintf(wanted, sizeof wanted, "'%s'", sign);
    if (!mor_boolean_take(at, sign))
        mor_boolean_refuse(at, wanted);
}
