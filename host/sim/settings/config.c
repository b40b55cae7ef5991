/* inih is not used here: it cuts long section names silently, and its options are global. */
#include "host/sim/settings/config.h"

#include "host/formats/text/terminal.h"
#include "host/formats/text/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

typedef struct parser {
    mor_settings *settings;
    mor_text text;
    char section[MOR_LONGEST_KEY + 2]; /* with its closing dot */
} parser;

/* A comment starts with # or ; after a space, so both can occur in a value. */
static void cut_comment(char *text)
{
    for (char *at = text; *at; at++)
        if ((*at == '#' || *at == ';') && (at == text || at[-1] == ' ' || at[-1] == '\t')) {
            *at = '\0';
            return;
        }
}

/* Decodes $'...' in place, in which \xNN is any byte. Returns what follows it, or NULL. */
static char *unescape(char *text)
{
    char *to = text, *at = text + 2;
    while (*at && *at != '\'') {
        const bool escaped = strncmp(at, "\\x", 2) == 0 && isxdigit((unsigned char)at[2]) &&
                             isxdigit((unsigned char)at[3]);
        *to++ = (char)(escaped ? strtol((char[]){at[2], at[3], '\0'}, NULL, 16) : *at);
        at += escaped ? 4 : 1;
    }
    *to = '\0';
    return *at ? mor_trim(at + 1) : NULL;
}

static bool is_escaped(const char *text)
{
    return strncmp(text, "$'", 2) == 0;
}

static bool ends_line(const char *rest)
{
    return rest && (!*rest || *rest == '#' || *rest == ';');
}

/* Takes a value out of its quotes, straight or typographic. Within straight ones "" is a quote. */
static mor_status unquote(parser *in, char **value)
{
    static const char *const pairs[][2] = {
        {"\"", "\""}, {"'", "'"}, {"\u201c", "\u201d"}, {"\u2018", "\u2019"}};
    if (is_escaped(*value))
        return ends_line(unescape(*value))
                   ? MOR_OK
                   : mor_text_fail(&in->text, "a quoted value must end with its closing quote");
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        const size_t size = strlen(pairs[i][0]);
        if (strncmp(*value, pairs[i][0], size) != 0)
            continue;
        char *to = *value += size;
        char *at = to;
        for (; *at && (strncmp(at, pairs[i][1], size) != 0 || (i == 0 && at[1] == '"' && at++));
             at++)
            *to++ = *at;
        if (!ends_line(*at ? mor_trim(at + size) : NULL))
            return mor_text_fail(&in->text, "a quoted value must end with its closing quote");
        *to = '\0';
        return MOR_OK;
    }
    cut_comment(*value);
    *value = mor_trim(*value);
    return MOR_OK;
}

static mor_status read_section(parser *in, char *line)
{
    char *close = strrchr(line, ']');
    char *comment = strstr(line, "] ");
    close = comment && strchr("#;", *(comment + 1 + strspn(comment + 1, " \t"))) ? comment : close;
    const char *rest = close ? mor_trim(close + 1) : "?";
    if (*rest && *rest != '#' && *rest != ';')
        return mor_text_fail(&in->text, "'%.80s' should be a section, as in [mechanics]", line);
    *close = '\0';
    const char *name = mor_trim(line + 1);
    if (strlen(name) > MOR_LONGEST_KEY)
        return mor_text_fail(&in->text, "a section's name may have up to %d bytes",
                             MOR_LONGEST_KEY);
    snprintf(in->section, sizeof in->section, "%s%s", name, *name ? "." : "");
    return MOR_OK;
}

static void lower(char *text, const char *end)
{
    for (; text < end; text++)
        *text = (char)(*text >= 'A' && *text <= 'Z' ? *text - 'A' + 'a' : *text);
}

void mor_key_normalise(char *name)
{
    char *dot = name + strcspn(name, ".");
    const int family =
        mor_word_index("type|field|run|time|space|mechanics|input|output|rules|checkpoint|snapshot|"
                       "render|view|cluster|steering",
                       name, (size_t)(dot - name));
    if (family < 0 || !*dot)
        return;
    lower(name, family < 2 ? dot : name + strlen(name));
    char *last = strrchr(name, '.');
    char *group = memrchr(dot + 1, '.', last > dot ? (size_t)(last - dot - 1) : 0);
    if (group && mor_word_index(mor_type_key_groups, group + 1, (size_t)(last - group - 1)) >= 0)
        lower(group, last);
    else if (last > dot)
        lower(last, last + strlen(last));
}

static mor_status read_key(parser *in, char *line)
{
    char *rest = is_escaped(line) ? unescape(line) : line;
    char *equals = !rest ? NULL : strchr(rest, '=') ? strchr(rest, '=') : strchr(rest, ':');
    if (!equals || equals == line)
        return mor_text_fail(&in->text,
                             "'%.80s' should be a key, as in step = 0.01, or a [section]", line);
    *equals = '\0';
    char *value = mor_trim(equals + 1);
    MOR_TRY(unquote(in, &value));
    char name[2 * MOR_LONGEST_KEY + 4];
    snprintf(name, sizeof name, "%s%s", in->section, rest == line ? mor_trim(line) : line);
    mor_key_normalise(name);
    return mor_settings_put(in->settings, name, value,
                            (mor_origin){MOR_FROM_CONFIG, in->text.path, in->text.line});
}

static mor_status refuse_xml(parser *in, const char *line)
{
    const size_t first = in->text.line;
    size_t length;
    while (line && !strstr(line, "<PhysiCell_settings") && in->text.line < first + 200)
        line = mor_text_line(&in->text, &length);
    if (line && strstr(line, "<PhysiCell_settings"))
        return MOR_FAIL(in->settings->error, MOR_ERR_ARGUMENT,
                        "%s is a PhysiCell settings file, which --config cannot read; run it with "
                        "morula-physicell",
                        in->text.path);
    return MOR_FAIL(in->settings->error, MOR_ERR_ARGUMENT,
                    "%s is XML, but a config is INI, as --print-config prints it", in->text.path);
}

/* Configs are read before a process knows its rank, so their notices wait for the start. */
static void keep_notice(void *context, const char *notice)
{
    mor_settings *settings = context;
    mor_words_add(&settings->notices, notice, settings->error);
}

static mor_status read_lines(parser *in, const char *path)
{
    const mor_decoding decoding = {.on_guess = keep_notice, .context = in->settings};
    MOR_TRY(mor_text_open_as(&in->text, path, decoding, in->settings->error));
    const size_t keys_before = in->settings->all.count;
    size_t length;
    for (char *line; (line = mor_text_line(&in->text, &length));) {
        line = mor_trim(line);
        if (*line == '<' && in->settings->all.count == keys_before && !*in->section)
            return refuse_xml(in, line);
        if (*line && *line != '#' && *line != ';')
            MOR_TRY(*line == '[' ? read_section(in, line) : read_key(in, line));
    }
    return mor_error_status(in->settings->error);
}

mor_status mor_config_read(mor_settings *settings, const char *path)
{
    parser in = {.settings = settings};
    path = mor_arena_copy(settings->arena, path, settings->error);
    const mor_status status = path ? read_lines(&in, path) : MOR_ERR_MEMORY;
    mor_text_close(&in.text);
    return status;
}

/* Whether a section or a key would be read back as something else, or lose a space at an end. */
static bool is_misread(const char *part, size_t length)
{
    char copy[MOR_LONGEST_KEY + 1];
    snprintf(copy, sizeof copy, "%.*s", (int)length, part);
    return length == 0 || strlen(mor_trim(copy)) != length || *part == '[' || is_escaped(part);
}

/* Such a name cannot stand in a section, nor before an equals sign. */
static bool is_odd(const char *name)
{
    const char *dot = strrchr(name, '.'), *leaf = dot ? dot + 1 : name;
    return mor_has_controls(name) || strpbrk(name, "=]#;") || is_misread(leaf, strlen(leaf)) ||
           (dot && is_misread(name, (size_t)(dot - name)));
}

static int section_length(const char *name)
{
    const char *dot = is_odd(name) ? NULL : strrchr(name, '.');
    return dot ? (int)(dot - name) : 0;
}

static void print_escaped(const char *text, FILE *file)
{
    fputs("$'", file);
    for (const unsigned char *at = (const unsigned char *)text; *at; at++)
        fprintf(file, *at < ' ' || *at > '~' || *at == '\'' || *at == '\\' ? "\\x%02x" : "%c", *at);
    fputc('\'', file);
}

static void print_value(const char *value, FILE *file)
{
    if (mor_has_controls(value)) {
        print_escaped(value, file);
    } else if (!strpbrk(value, "#;\"'") && *value != ' ') {
        fputs(value, file);
    } else {
        fputc('"', file);
        for (; *value; value++)
            fprintf(file, *value == '"' ? "\"%c" : "%c", *value);
        fputc('"', file);
    }
}

static void print_key(const mor_setting *key, FILE *file)
{
    const int section = section_length(key->name);
    mor_print_line(file, "# %s%s%s%s%s", key->help, *key->unit ? " [" : "", key->unit,
                   *key->unit ? "]" : "", mor_is_schedulable(key) ? " (can be scheduled)" : "");
    fputs(*key->value ? "" : "# ", file);
    if (is_odd(key->name))
        print_escaped(key->name, file);
    else
        fputs(key->name + section + (section > 0), file);
    fputs(*key->value ? " = " : " =", file);
    print_value(key->value, file);
    fputc('\n', file);
}

/* A key, with its section's length and its place among the declared keys. */
typedef struct listed_key {
    const mor_setting *key;
    int section;
    size_t place, section_place; /* The second is that of the first key in its section, or 0. */
} listed_key;

static int compare_sections(const listed_key *a, const listed_key *b)
{
    return a->section != b->section ? a->section - b->section
                                    : strncmp(a->key->name, b->key->name, (size_t)a->section);
}

static int by_section_and_place(const void *first, const void *second)
{
    const listed_key *a = first, *b = second;
    if (a->section_place != b->section_place)
        return a->section_place < b->section_place ? -1 : 1;
    const int order = compare_sections(a, b);
    return order ? order : (a->place > b->place) - (a->place < b->place);
}

/* Keys without a section come first. The sections follow in the order of their first keys: one
 * sort brings each section together, and a second puts them in that order. */
void mor_config_print(const mor_settings *settings, FILE *file)
{
    mor_setting *const *keys = settings->declared.items.data;
    mor_buffer room = {0};
    if (mor_buffer_reserve(&room, settings->declared.count + 1, sizeof(listed_key),
                           settings->error))
        return;
    listed_key *all = room.data;
    size_t count = 0;
    for (size_t i = 0; i < settings->declared.count; i++)
        if (!(keys[i]->flags & MOR_KEY_DERIVED))
            all[count++] = (listed_key){keys[i], section_length(keys[i]->name), .place = i + 1};
    qsort(all, count, sizeof *all, by_section_and_place);
    for (size_t i = 0; i < count; i++) {
        const bool opens = i == 0 || compare_sections(&all[i - 1], &all[i]) != 0;
        if (all[i].section)
            all[i].section_place = opens ? all[i].place : all[i - 1].section_place;
    }
    qsort(all, count, sizeof *all, by_section_and_place);
    for (size_t i = 0; i < count; i++) {
        if (all[i].section_place == all[i].place)
            fprintf(file, "\n[%.*s]\n", all[i].section, all[i].key->name);
        print_key(all[i].key, file);
    }
    mor_buffer_free(&room);
}
