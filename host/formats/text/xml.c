#include "host/formats/text/xml.h"

#include "core/base/numbers.h"
#include "host/formats/text/markup.h"

#include <expat.h>

/* Expat copies what it is given, so a large file goes to it in pieces of this size. */
enum { CHUNK = 1 << 20 };

mor_status mor_xml_load(const char *path, mor_decoding decoding, mor_words *words, mor_error *error)
{
    return mor_text_load(path, decoding, MOR_XML_MOST_BYTES, "an XML file", words, error);
}

typedef struct reader {
    XML_Parser parser;
    const char *path;
    mor_arena *arena;
    mor_error *error;
    mor_xml *root, *open;
    mor_xml *previous; /* the child of `open` that closed last */
    mor_words text;
    size_t elements, most_elements, depth, skipped_lines;
    const char *last_tag; /* parsing stops once an element with this tag opens; or NULL */
    size_t stopped_at;    /* the offset after that tag, or 0 */
} reader;

static size_t line_of(const reader *in)
{
    return XML_GetCurrentLineNumber(in->parser) + in->skipped_lines;
}

static bool has_failed(const reader *in)
{
    if (mor_error_status(in->error) != MOR_OK)
        XML_StopParser(in->parser, XML_FALSE);
    return mor_error_status(in->error) != MOR_OK;
}

static void copy_attributes(reader *in, mor_xml *element, const char **given)
{
    size_t count = 0;
    while (given[2 * count])
        count++;
    element->attributes =
        mor_arena_alloc(in->arena, (count + 1) * sizeof *element->attributes, in->error);
    for (size_t i = 0; element->attributes && i < count; i++)
        element->attributes[i] =
            (mor_element_attribute){mor_arena_copy(in->arena, given[2 * i], in->error),
                                    mor_arena_copy(in->arena, given[2 * i + 1], in->error)};
}

static void open_element(void *context, const char *tag, const char **attributes)
{
    reader *in = context;
    if (++in->elements > in->most_elements || ++in->depth > MOR_XML_MOST_DEPTH)
        mor_report(in->error, MOR_ERR_ARGUMENT,
                   "%s, line %zu: <%.80s> is past the limits of %d elements, nested %d deep",
                   in->path, line_of(in), tag, MOR_XML_MOST_ELEMENTS, MOR_XML_MOST_DEPTH);
    mor_xml *element =
        has_failed(in) ? NULL : mor_arena_alloc(in->arena, sizeof *element, in->error);
    if (!element)
        return;
    *element = (mor_xml){.tag = mor_arena_copy(in->arena, tag, in->error),
                         .text = "",
                         .line = line_of(in),
                         .parent = in->open};
    copy_attributes(in, element, attributes);
    *(in->previous ? &in->previous->next : in->open ? &in->open->children : &in->root) = element;
    in->open = element;
    in->previous = NULL;
    in->text.bytes = 0;
    if (in->last_tag && strcmp(tag, in->last_tag) == 0) {
        in->stopped_at =
            (size_t)(XML_GetCurrentByteIndex(in->parser) + XML_GetCurrentByteCount(in->parser));
        XML_StopParser(in->parser, XML_FALSE);
    }
}

static void add_text(void *context, const char *text, int length)
{
    reader *in = context;
    if (!has_failed(in))
        mor_buffer_append(&in->text.text, &in->text.bytes, text, (size_t)length, 1, in->error);
}

static void close_element(void *context, const char *tag)
{
    reader *in = context;
    mor_words_add(&in->text, "", in->error);
    if (has_failed(in))
        return;
    for (char *at = in->text.text.data; (at = strchr(at, '\n'));)
        *at = ' ';
    if (!in->open->children)
        in->open->text = mor_arena_copy(in->arena, mor_trim(in->text.text.data), in->error);
    in->previous = in->open;
    in->open = in->open->parent;
    in->depth--;
    in->text.bytes = 0;
}

static void refuse_doctype(void *context, const char *name, const char *system, const char *public,
                           int has_subset)
{
    reader *in = context;
    if (has_subset || system)
        mor_report(in->error, MOR_ERR_ARGUMENT,
                   "%s, line %zu: a DOCTYPE that declares entities or names a file is not read",
                   in->path, line_of(in));
    has_failed(in);
}

static void report_syntax(const reader *in)
{
    const enum XML_Error code = XML_GetErrorCode(in->parser);
    const mor_status status = code == XML_ERROR_NO_MEMORY ? MOR_ERR_MEMORY : MOR_ERR_ARGUMENT;
    if (in->open)
        mor_report(in->error, status, "%s, line %zu: %s, within the <%.80s> of line %zu", in->path,
                   line_of(in),
                   code == XML_ERROR_NO_ELEMENTS ? "the file ends" : XML_ErrorString(code),
                   in->open->tag, in->open->line);
    else
        mor_report(in->error, status, "%s, line %zu: this is not XML: %s", in->path, line_of(in),
                   XML_ErrorString(code));
}

/* XML allows nothing before its declaration, but people put blank lines and comments there. The
 * text is UTF-8 by now, whatever the declaration says, so that is passed over with them. */
static const char *skip_declaration(reader *in, const char *text)
{
    const char *at = text + strspn(text, " \t\n"), *end;
    while (strncmp(at, "<!--", 4) == 0 && (end = strstr(at, "-->")))
        at = end + 3 + strspn(end + 3, " \t\n");
    if (strncmp(at, "<?xml ", 6) == 0 && (end = strstr(at, "?>")))
        at = end + 2;
    for (; text < at; text++)
        in->skipped_lines += *text == '\n';
    return at;
}

/* With no `encoding`, expat takes it from the declaration. */
static mor_xml *parse(reader *in, const char *encoding, const char *data, size_t bytes)
{
    in->parser = XML_ParserCreate(encoding);
    if (!in->parser) {
        mor_report(in->error, MOR_ERR_MEMORY, "not enough memory to read %s", in->path);
        return NULL;
    }
    XML_SetUserData(in->parser, in);
    XML_SetElementHandler(in->parser, open_element, close_element);
    XML_SetCharacterDataHandler(in->parser, add_text);
    XML_SetStartDoctypeDeclHandler(in->parser, refuse_doctype);
    bool parsed = true;
    for (size_t done = 0; parsed && done <= bytes; done += CHUNK) {
        const size_t length = MOR_MIN(bytes - done, (size_t)CHUNK);
        parsed = XML_Parse(in->parser, data + done, (int)length, length < CHUNK) == XML_STATUS_OK;
    }
    if (!parsed && !in->stopped_at && mor_error_status(in->error) == MOR_OK)
        report_syntax(in);
    XML_ParserFree(in->parser);
    mor_buffer_free(&in->text.text);
    return mor_error_status(in->error) == MOR_OK ? in->root : NULL;
}

mor_xml *mor_xml_parse(const char *text, const char *path, mor_arena *arena, mor_error *error)
{
    reader in = {
        .path = path, .arena = arena, .error = error, .most_elements = MOR_XML_MOST_ELEMENTS};
    text = skip_declaration(&in, text);
    return parse(&in, "UTF-8", text, strnlen(text, 2 * (size_t)MOR_XML_MOST_BYTES));
}

mor_xml *mor_xml_parse_until(const char *data, size_t *bytes, const char *last, const char *path,
                             mor_arena *arena, mor_error *error)
{
    reader in = {
        .path = path, .arena = arena, .error = error, .most_elements = SIZE_MAX, .last_tag = last};
    mor_xml *root = parse(&in, NULL, data, *bytes);
    if (in.stopped_at)
        *bytes = in.stopped_at;
    return root;
}

const char *mor_xml_attribute(const mor_xml *element, const char *name)
{
    for (const mor_element_attribute *at = element ? element->attributes : NULL; at && at->name;
         at++)
        if (strcmp(at->name, name) == 0)
            return at->value;
    return NULL;
}

mor_xml *mor_xml_following(const mor_xml *element, bool skip)
{
    if (element->children && !skip)
        return element->children;
    while (element && !element->next)
        element = element->parent;
    return element ? element->next : NULL;
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the tree, which has a limit */
static void write_element(FILE *file, const mor_xml *element, int depth)
{
    fprintf(file, "%*s<%s", 4 * depth, "", element->tag);
    for (const mor_element_attribute *at = element->attributes; at->name; at++) {
        fprintf(file, " %s=\"", at->name);
        mor_markup_write(file, at->value);
        fputc('"', file);
    }
    fputs(element->children ? ">\n" : ">", file);
    mor_markup_write(file, element->text);
    for (const mor_xml *child = element->children; child; child = child->next)
        write_element(file, child, depth + 1);
    fprintf(file, "%*s</%s>\n", element->children ? 4 * depth : 0, "", element->tag);
}

void mor_xml_write(FILE *file, const mor_xml *root)
{
    write_element(file, root, 0);
}
