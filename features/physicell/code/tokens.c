#include "features/physicell/code/tokens.h"

#include "host/formats/text/text.h"

#include <ctype.h>
#include <stdio.h>

enum { LONGEST_TOKEN = 400 };

typedef struct lexer {
    mor_pc_code *code;
    mor_text text;
    const char *name;
    char closing[24];    /* what ends the comment or raw literal that is open, or "" */
    bool in_directive;   /* The last line was one, and ended in a backslash. */
    size_t conditionals; /* how many are open */
    size_t off_from;     /* the conditional that has switched the text off, or 0 */
    size_t open[PC_MOST_NESTING], depth;
} lexer;

static bool matches_pattern(const char *text, const char *pattern, size_t length)
{
    const char *star = length > 1 ? memchr(pattern, '*', length) : NULL;
    const size_t size = strlen(text);
    if (!star || pattern[1] == '=')
        return size == length && memcmp(text, pattern, length) == 0;
    const size_t head = (size_t)(star - pattern), tail = length - head - 1;
    return size >= head + tail && memcmp(text, pattern, head) == 0 &&
           memcmp(text + size - tail, star + 1, tail) == 0;
}

bool mor_pc_matches(const mor_pc_token *token, const char *patterns)
{
    for (size_t length; token->kind != PC_TEXT; patterns += length + 1) {
        length = strcspn(patterns, "|");
        if (matches_pattern(token->text, patterns, length))
            return true;
        if (!patterns[length])
            break;
    }
    return false;
}

const mor_pc_token *mor_pc_seek(const mor_pc_token *from, const mor_pc_token *end,
                                const char *patterns)
{
    while (from < end && !mor_pc_matches(from, patterns))
        from = mor_pc_after(from);
    return from < end ? from : end;
}

static mor_status pair_bracket(lexer *in, size_t index)
{
    static const char openers[] = "([{", closers[] = ")]}";
    mor_pc_token *all = in->code->tokens.items.data;
    const char sign = *all[index].text, *closer = strchr(closers, sign);
    if (strchr(openers, sign) && in->depth == PC_MOST_NESTING)
        return mor_text_fail(&in->text, "brackets may be nested %d deep", PC_MOST_NESTING);
    if (strchr(openers, sign))
        in->open[in->depth++] = index;
    if (!closer)
        return MOR_OK;
    if (in->depth == 0 || *all[in->open[in->depth - 1]].text != openers[closer - closers])
        return mor_text_fail(&in->text, "'%c' closes no bracket", sign);
    const size_t first = in->open[--in->depth];
    all[first].partner = (ptrdiff_t)(index - first);
    all[index].partner = -all[first].partner;
    return MOR_OK;
}

static mor_status add(lexer *in, mor_pc_token_kind kind, const char *start, size_t length)
{
    mor_pc_code *code = in->code;
    char text[LONGEST_TOKEN];
    snprintf(text, sizeof text, "%.*s", (int)length, start);
    if (code->tokens.count == PC_MOST_TOKENS)
        return mor_text_fail(&in->text, "the code may have %d tokens in all", PC_MOST_TOKENS);
    const mor_pc_token token = {.text = mor_arena_copy(&code->arena, text, code->error),
                                .file = in->name,
                                .line = in->text.line,
                                .kind = kind};
    if (!token.text)
        return MOR_ERR_MEMORY;
    MOR_TRY(mor_list_append(&code->tokens, &token, 1, sizeof token, code->error));
    return kind == PC_SIGN ? pair_bracket(in, code->tokens.count - 1) : MOR_OK;
}

static bool is_letter(char byte)
{
    return isalnum((unsigned char)byte) || byte == '_' || byte & 0x80;
}

/* Gives the length of the token that starts here. That of a literal is up to its closing quote. */
static size_t measure(const char *at, mor_pc_token_kind *kind)
{
    static const char pairs[] = "->::++--<<<=>===!=&&||+=-=*=/=%=&=|=^=";
    size_t length = 1;
    if (*at == '"' || *at == '\'') {
        *kind = PC_TEXT;
        while (at[length] && at[length] != *at)
            length += at[length] == '\\' && at[length + 1] ? 2 : 1;
    } else if (isdigit((unsigned char)at[*at == '.'])) {
        *kind = PC_NUMBER;
        while (is_letter(at[length]) || at[length] == '.' || at[length] == '\'' ||
               (at[length] && strchr("+-", at[length]) && strchr("eE", at[length - 1])))
            length++;
    } else if (is_letter(*at)) {
        *kind = PC_NAME;
        while (is_letter(at[length]))
            length++;
    } else {
        *kind = PC_SIGN;
        for (const char *pair = pairs; *pair; pair += 2)
            length = strncmp(at, pair, 2) == 0 ? 2 : length;
    }
    return length;
}

/* Only `#if 0` is decided. Both branches of any other conditional count as code. */
static void follow_directive(lexer *in, const char *text)
{
    char word[8] = "", value[8] = "";
    sscanf(text, " # %7[a-z] %7[^ \t/]", word, value);
    if (strncmp(word, "if", 2) == 0) {
        in->conditionals++;
        if (!in->off_from && strcmp(word, "if") == 0 && mor_is_one_of("0|false", value))
            in->off_from = in->conditionals;
    } else if (mor_is_one_of("else|elif|endif", word)) {
        in->off_from = in->off_from == in->conditionals ? 0 : in->off_from;
        in->conditionals -= in->conditionals && strcmp(word, "endif") == 0;
    }
}

static mor_status read_line(lexer *in, const char *at, size_t length)
{
    const bool is_continued = length && at[length - 1] == '\\';
    if (!*in->closing && !in->in_directive && at[strspn(at, " \t")] == '#') {
        follow_directive(in, at);
        in->in_directive = true;
    }
    const bool counts = !in->in_directive && !in->off_from;
    in->in_directive &= is_continued;
    while (*at) {
        if (*in->closing) {
            const char *end = strstr(at, in->closing);
            if (!end)
                break;
            at = end + strlen(in->closing);
            *in->closing = '\0';
        } else if (strncmp(at, "//", 2) == 0) {
            break;
        } else if (strncmp(at, "/*", 2) == 0) {
            snprintf(in->closing, sizeof in->closing, "*/");
            at += 2;
        } else if (strncmp(at, "R\"", 2) == 0) {
            at += 2;
            snprintf(in->closing, sizeof in->closing, ")%.*s\"", (int)strcspn(at, "("), at);
        } else if (isspace((unsigned char)*at) || *at == '\\') {
            at++;
        } else {
            mor_pc_token_kind kind;
            const size_t size = measure(at, &kind);
            if (counts)
                MOR_TRY(add(in, kind, at, size));
            at += size + (kind == PC_TEXT && at[size]);
        }
    }
    return MOR_OK;
}

static mor_status read_lines(lexer *in, const char *path)
{
    MOR_TRY(mor_text_open(&in->text, path, in->code->error));
    MOR_TRY(add(in, PC_EMPTY, "", 0));
    size_t length;
    for (const char *line; (line = mor_text_line(&in->text, &length));)
        MOR_TRY(read_line(in, line, length));
    MOR_TRY(mor_error_status(in->code->error));
    const mor_pc_token *all = in->code->tokens.items.data;
    if (in->depth)
        return mor_text_fail(&in->text, "a bracket of line %zu is never closed",
                             all[in->open[in->depth - 1]].line);
    return add(in, PC_EMPTY, "", 0);
}

mor_status mor_pc_code_read(mor_pc_code *code, const char *path, const char *name)
{
    lexer in = {.code = code, .name = mor_arena_copy(&code->arena, name, code->error)};
    const mor_status status = in.name ? read_lines(&in, path) : MOR_ERR_MEMORY;
    mor_text_close(&in.text);
    return status;
}

/* A function is a name with parameters, and then braces before any semicolon. Other braces belong
 * to a namespace or a class, whose functions count too. */
mor_status mor_pc_code_index(mor_pc_code *code)
{
    const mor_pc_token *all = code->tokens.items.data, *name = NULL;
    for (size_t i = 0; i < code->tokens.count; i++) {
        const mor_pc_token *at = &all[i];
        if (mor_pc_is(at, "(")) {
            name = !name && at[-1].kind == PC_NAME ? at - 1 : name;
            i += (size_t)at->partner;
        } else if (name && mor_pc_is(at, "{")) {
            mor_pc_function *function =
                mor_arena_alloc(&code->arena, sizeof *function, code->error);
            if (!function)
                return MOR_ERR_MEMORY;
            *function =
                (mor_pc_function){.name = name,
                                  .body = at,
                                  .namesake = mor_dictionary_get(&code->functions, name->text)};
            MOR_TRY(mor_dictionary_put(&code->functions, name->text, function, code->error));
            i += (size_t)at->partner;
            name = NULL;
        } else if (at->kind == PC_EMPTY || mor_pc_matches(at, ";|}")) {
            name = NULL;
        }
    }
    return MOR_OK;
}

void mor_pc_code_free(mor_pc_code *code)
{
    mor_dictionary_free(&code->functions);
    mor_buffer_free(&code->tokens.items);
    mor_arena_free(&code->arena);
}
