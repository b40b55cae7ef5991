#include "features/one_cell/order.h"

/* What lies within a pair of brackets. Only in a list, of arguments or of initialisers, does a
 * comma leave the order open. A comma operator in round brackets is taken for such a comma. */
typedef enum group_kind { BLOCK, CONDITION, LIST } group_kind;

typedef struct reader {
    mor_text_word token, last_draw, unordered;
} reader;

/* The draws that have been read in a group. */
typedef struct draws {
    bool in_group;
    bool in_operand; /* One has come since the last &&, ||, ? or :, which would order it. */
    bool is_held;    /* One is left of an assignment or a list's comma, and nothing orders it. */
} draws;

static void count_draw(reader *text, draws *seen)
{
    if ((seen->in_operand || seen->is_held) && text->unordered.length == 0)
        text->unordered = text->last_draw;
    seen->in_group = seen->in_operand = true;
}

static void end_expression(draws *seen)
{
    seen->in_operand = seen->is_held = false;
}

/* An = assigns unless it is part of ==, !=, <= or >=. No text begins with one. */
static bool assigns(mor_text_word token)
{
    const char *c = token.start;
    if (*c != '=' || c[1] == '=' || c[-1] == '=' || c[-1] == '!')
        return false;
    return (c[-1] != '<' && c[-1] != '>') || c[-2] == c[-1];
}

static void take_operator(mor_text_word token, group_kind kind, draws *seen)
{
    const bool is_logical = token.length == 2 && (*token.start == '&' || *token.start == '|');
    if (mor_token_is(token, kind == LIST ? ";" : ";|,"))
        end_expression(seen);
    else if (*token.start == ',')
        seen->is_held = seen->in_group;
    else if (assigns(token))
        seen->is_held |= seen->in_operand;
    else if (is_logical || mor_token_is(token, "?|:"))
        seen->in_operand = false;
}

/* `before` is the token before the opening bracket, which for a group is its closing one. It has no
 * length after a condition. */
static group_kind kind_of(char bracket, mor_text_word before, group_kind outer)
{
    if (bracket == '(' && mor_token_is(before, "if|for|while|switch"))
        return CONDITION;
    return bracket == '{' && outer == BLOCK && !mor_token_is(before, "=|)") ? BLOCK : LIST;
}

/* Reads up to the group's closing bracket, and says whether it draws. A draw comes after those in
 * its own arguments, so the call counts as one. */
/* NOLINTNEXTLINE(misc-no-recursion): it goes as deep as brackets that a compiler has taken */
static bool read_group(reader *text, group_kind kind)
{
    draws seen = {0};
    mor_text_word before = {.start = ""};
    while (mor_text_next_token(&text->token) && !mor_token_is(text->token, ")|]|}")) {
        const mor_text_word token = text->token;
        bool is_after_statement = false;
        if (mor_token_is_draw(token)) {
            text->last_draw = token;
            count_draw(text, &seen);
        } else if (mor_token_is(token, "(|[|{")) {
            const group_kind inner = kind_of(*token.start, before, kind);
            const bool has_draw = read_group(text, inner);
            is_after_statement = inner != LIST;
            if (has_draw && !is_after_statement && !mor_token_is_draw(before))
                count_draw(text, &seen);
            seen.in_group |= has_draw;
        } else {
            take_operator(token, kind, &seen);
        }
        before = is_after_statement ? (mor_text_word){.start = ""} : text->token;
    }
    return seen.in_group;
}

mor_text_word mor_text_unordered_draw(const char *body)
{
    reader text = {.token = {.start = body}};
    read_group(&text, BLOCK);
    return text.unordered;
}
