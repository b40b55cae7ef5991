#include "host/tools/make/fingerprints.h"

#include "features/physicell/code/tokens.h"
#include "host/formats/text/embed.h"

#include <ctype.h>
#include <stdio.h>
#include <zlib.h>

MOR_EMBED(mor_known_fingerprints, MOR_SOURCE_FOLDER "/host/tools/make/fingerprints.txt");

typedef struct definition {
    const char *name;
    uLong fingerprint;
    bool is_variable;
} definition;

typedef void (*visitor)(mor_make_job *job, definition found, mor_texts *names);

static bool is_known(uLong fingerprint)
{
    char word[16];
    snprintf(word, sizeof word, "%08lx", fingerprint);
    return strstr(mor_known_fingerprints, word);
}

static uLong fingerprint_of_name(const char *path)
{
    uLong sum = 0;
    for (const char *at = mor_file_name_of(path); *at; at++)
        sum = crc32(sum, &(Bytef){(Bytef)tolower((unsigned char)*at)}, 1);
    return sum;
}

bool mor_is_physicell_file(const char *path)
{
    return is_known(fingerprint_of_name(path));
}

/* These calls change nothing that a model could see. */
#define READERS                                                                                 \
    "size|length|empty|at|front|back|c_str|str|to_string|sizeof|setw|setprecision|setfill|"     \
    "precision|flush|int|double|float|abs|fabs|sqrt|pow|exp|log|round|floor|ceil|min|max|norm|" \
    "norm_squared|get_*|find_*|nearest_*|number_of_*|density_vector|model|current_phase|"       \
    "current_model|transition_rate|exit_rate|doubles|ints|bools|strings|name|value"

static bool may_act(const mor_pc_token *at)
{
    const char *text = at->text;
    if (at->kind == PC_NAME)
        return mor_pc_is(at, "delete") || (mor_pc_is(at + 1, "(") && !mor_pc_matches(at, READERS));
    /* A call may also go through a pointer, as in (*rule)(cell) or rules[0](cell). */
    if (mor_pc_is(at, "("))
        return mor_pc_is(at - 1, "]") ||
               (mor_pc_is(at - 1, ")") && mor_pc_is(at + at[-1].partner, "*"));
    return at->kind == PC_SIGN &&
           (mor_pc_matches(at, "++|--") ||
            (text[strlen(text) - 1] == '=' && !mor_pc_matches(at, "==|!=|<=|>=")));
}

/* Whether a statement starts here that prints, and neither assigns nor calls what could. */
static bool only_prints(const mor_pc_token *at, const mor_pc_token *end)
{
    const mor_pc_token *name = mor_pc_is(at, "std") && mor_pc_is(at + 1, "::") ? at + 2 : at;
    if (!mor_pc_matches(at - 1, ";|{|}") || !mor_pc_matches(name, "cout|cerr|clog|printf|puts"))
        return false;
    const mor_pc_token *stop = mor_pc_seek(at, end, ";");
    for (at = name + 1; at < stop; at++)
        if (may_act(at))
            return false;
    return true;
}

static uLong fingerprint_of(const mor_pc_token *from, const mor_pc_token *end)
{
    uLong sum = 0;
    for (const mor_pc_token *at = from; at < end; at++)
        if (only_prints(at, end))
            at = mor_pc_seek(at, end, ";");
        else
            sum = crc32(sum, (const Bytef *)at->text, (uInt)strlen(at->text) + 1);
    return sum;
}

/* The name stands before the parameters or the value, with its class if it has one. */
static const char *name_of(mor_make_job *job, const mor_pc_token *from, const mor_pc_token *end)
{
    const mor_pc_token *name = mor_pc_seek(from, end, "(|[|=|{|operator");
    name -= name > from && !mor_pc_is(name, "operator");
    const bool has_class = name - from >= 2 && mor_pc_is(name - 1, "::");
    return mor_make_text(job, "%s%s%s", has_class ? name[-2].text : "", has_class ? "::" : "",
                         name->text);
}

/* A mere declaration changes nothing, and so has no fingerprint. */
static void visit_definitions(mor_make_job *job, const mor_pc_token *from, const mor_pc_token *end,
                              visitor visit, mor_texts *names)
{
    while (from < end) {
        const mor_pc_token *stop = mor_pc_seek(from, end, "{|;");
        const bool has_body = stop < end && mor_pc_is(stop, "{"),
                   is_scope = has_body && mor_pc_seek(from, stop, "(|=") == stop &&
                              mor_pc_seek(from, stop, "namespace|class|struct") < stop;
        const mor_pc_token *next = stop < end ? mor_pc_after(stop) : end;
        if (!is_scope && (has_body || mor_pc_seek(from, stop, "=") < stop))
            visit(job,
                  (definition){name_of(job, from, next), fingerprint_of(from, next), !has_body},
                  names);
        from = is_scope ? stop + 1 : next;
        while (from < end && mor_pc_is(from, "}"))
            from++;
    }
}

/* A file that cannot be split into tokens is one edit. */
static void visit_file(mor_make_job *job, const char *path, visitor visit, mor_texts *names)
{
    mor_error error = {0};
    mor_pc_code code = {.error = &error};
    if (mor_pc_code_read(&code, path, path) == MOR_OK) {
        const mor_pc_token *all = code.tokens.items.data;
        visit_definitions(job, all + 1, all + code.tokens.count - 1, visit, names);
    } else if (names) {
        mor_texts_add(job, names, mor_make_text(job, "unreadable: %s", error.message));
    }
    mor_pc_code_free(&code);
}

static void keep_unknown(mor_make_job *job, definition found, mor_texts *names)
{
    const bool is_new = found.is_variable && !is_known(fingerprint_of_name(found.name));
    if (!is_known(found.fingerprint))
        mor_texts_add_new(job, names,
                          mor_make_text(job, "%s%s", is_new ? MOR_NEW_VARIABLE : "", found.name));
}

void mor_find_edits(mor_make_job *job, const char *path, mor_texts *names)
{
    visit_file(job, path, keep_unknown, names);
}

static void print(mor_make_job *job, definition found, mor_texts *names)
{
    printf("%08lx\n", found.fingerprint);
    if (found.is_variable)
        printf("%08lx\n", fingerprint_of_name(found.name));
}

void mor_print_fingerprints(mor_make_job *job, const char *path)
{
    printf("%08lx\n", fingerprint_of_name(path));
    if (strncmp(mor_file_name_of(path), "pugi", 4) != 0) /* A copy of pugixml is not compared. */
        visit_file(job, path, print, NULL);
}
