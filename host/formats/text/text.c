#include "host/formats/text/text.h"

#include "core/base/format.h"
#include "core/base/numbers.h"

#include <errno.h>
#include <stdio.h>
#include <strings.h>

enum { CHUNK = 1 << 16 };

mor_status mor_text_fail(mor_text *text, const char *format, ...)
{
    char reason[MOR_MESSAGE_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    mor_vformat(reason, sizeof reason, format, arguments);
    va_end(arguments);
    return MOR_FAIL(text->error, MOR_ERR_ARGUMENT, "%s, line %zu: %s", text->path, text->line,
                    reason);
}

static mor_status open_converter(mor_text *text, const char *encoding, iconv_t *out)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return MOR_FAIL(text->error, MOR_ERR_ARGUMENT,
                        "%s: this system cannot read %s; save it as UTF-8", text->path, encoding);
    *out = converter;
    return MOR_OK;
}

static mor_status read_raw(mor_text *text)
{
    const int count = gzread(text->file, (char *)text->raw.data + text->raw_count,
                             (unsigned)(CHUNK - text->raw_count));
    int code = Z_OK;
    gzerror(text->file, &code);
    if (count < 0 || code != Z_OK)
        return MOR_FAIL(text->error, MOR_ERR_ARGUMENT, "%s: %s", text->path,
                        code == Z_ERRNO ? strerror(errno)
                                        : "the gzip data are damaged or cut short");
    const z_off_t packed = gzoffset(text->file); /* a pipe has none */
    if (packed >= 0 && gztell(text->file) > MOR_MOST_EXPANSION * packed + MOR_FREE_EXPANSION)
        return MOR_FAIL(text->error, MOR_ERR_ARGUMENT,
                        "%s unpacks to over %d times its size; if that is meant, unpack it first",
                        text->path, MOR_MOST_EXPANSION);
    text->raw_count += (size_t)count;
    text->ended = count == 0;
    return MOR_OK;
}

/* Moves what was read to the pending text. */
static mor_status decode_raw(mor_text *text)
{
    MOR_TRY(mor_buffer_reserve(&text->pending, text->end + (size_t)2 * CHUNK + 1, 1, text->error));
    char *from = text->raw.data;
    char *to = (char *)text->pending.data + text->end;
    if (!text->from_utf16) {
        memcpy(to, from, text->raw_count);
        text->end += text->raw_count;
        text->raw_count = 0;
        return MOR_OK;
    }
    size_t room = (size_t)2 * CHUNK;
    const bool failed = iconv(text->from_utf16, &from, &text->raw_count, &to, &room) == (size_t)-1;
    if (failed && (errno != EINVAL || text->ended))
        return MOR_FAIL(text->error, MOR_ERR_ARGUMENT,
                        "%s: its UTF-16 is damaged or cut short after line %zu", text->path,
                        text->line);
    memmove(text->raw.data, from, text->raw_count);
    text->end = (size_t)(to - (char *)text->pending.data);
    return MOR_OK;
}

mor_status mor_text_open(mor_text *text, const char *path, mor_error *error)
{
    *text = (mor_text){.path = path, .error = error, .file = gzopen(path, "rbe")};
    if (!text->file)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "cannot read '%s': %s", path, strerror(errno));
    MOR_TRY(mor_buffer_reserve(&text->raw, CHUNK, 1, error));
    MOR_TRY(read_raw(text));
    const unsigned char *head = text->raw.data;
    if (memcmp(head, "PK\3\4", 4) == 0 || memcmp(head, "\xd0\xcf\x11\xe0", 4) == 0)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "%s is a spreadsheet or a zip archive, not text; save it as CSV", path);
    const bool big =
        (head[0] == 0xfe && head[1] == 0xff) || (!head[0] && head[1] && !head[2] && head[3]);
    const bool little =
        (head[0] == 0xff && head[1] == 0xfe) || (head[0] && !head[1] && head[2] && !head[3]);
    if (big || little)
        MOR_TRY(open_converter(text, big ? "UTF-16BE" : "UTF-16LE", &text->from_utf16));
    return decode_raw(text);
}

void mor_text_close(mor_text *text)
{
    if (text->file)
        gzclose(text->file);
    if (text->from_utf16)
        iconv_close(text->from_utf16);
    if (text->from_1252)
        iconv_close(text->from_1252);
    text->file = NULL;
    text->from_utf16 = text->from_1252 = NULL;
    mor_buffer_free(&text->raw);
    mor_buffer_free(&text->pending);
    mor_buffer_free(&text->converted);
}

bool mor_is_utf8(const char *text, size_t length)
{
    const unsigned char *bytes = (const unsigned char *)text;
    for (size_t i = 0; i < length;) {
        const unsigned lead = bytes[i++];
        if (lead < 0x80)
            continue;
        const size_t more = lead >= 0xf0 ? 3 : lead >= 0xe0 ? 2 : 1;
        if (lead < 0xc2 || lead > 0xf4 || length - i < more)
            return false;
        unsigned code = lead & (0x3fU >> more);
        for (size_t k = 0; k < more; k++, i++) {
            if ((bytes[i] & 0xc0) != 0x80)
                return false;
            code = code << 6 | (bytes[i] & 0x3f);
        }
        if ((more == 2 && (code < 0x800 || code >> 11 == 0x1b)) ||
            (more == 3 && (code < 0x10000 || code > 0x10ffff)))
            return false;
    }
    return true;
}

static char *from_1252(mor_text *text, char *line, size_t *length)
{
    size_t room = 3 * *length;
    if ((!text->from_1252 && open_converter(text, "WINDOWS-1252", &text->from_1252) != MOR_OK) ||
        mor_buffer_reserve(&text->converted, room + 1, 1, text->error) != MOR_OK)
        return NULL;
    char *to = text->converted.data;
    if (iconv(text->from_1252, &line, length, &to, &room) == (size_t)-1) {
        mor_text_fail(text, "this is neither UTF-8 nor Windows-1252; save the file as UTF-8");
        return NULL;
    }
    *to = '\0';
    *length = (size_t)(to - (char *)text->converted.data);
    return text->converted.data;
}

/* The length of the pending line, reading on until its end is in. */
static mor_status find_line(mor_text *text, size_t *length)
{
    for (;;) {
        char *pending = text->pending.data;
        pending[text->end] = '\0';
        if (text->after_cr && text->begin < text->end) {
            text->begin += pending[text->begin] == '\n';
            text->after_cr = false;
        }
        *length = strcspn(pending + text->begin, "\r\n");
        const bool stopped = text->begin + *length < text->end;
        if (stopped && pending[text->begin + *length] == '\0')
            return mor_text_fail(text, "a zero byte: this is not text in UTF-8 or UTF-16");
        if (*length > MOR_LONGEST_LINE)
            return mor_text_fail(text, "a line may have up to %d bytes", MOR_LONGEST_LINE);
        if (stopped || text->ended)
            return MOR_OK;
        memmove(pending, pending + text->begin, *length);
        text->begin = 0;
        text->end = *length;
        MOR_TRY(read_raw(text));
        MOR_TRY(decode_raw(text));
    }
}

char *mor_text_line(mor_text *text, size_t *length)
{
    text->line++;
    if (find_line(text, length) != MOR_OK || text->begin == text->end) {
        text->line--;
        return NULL;
    }
    char *line = (char *)text->pending.data + text->begin;
    text->after_cr = line[*length] == '\r';
    text->begin = MOR_MIN(text->begin + *length + 1, text->end);
    line[*length] = '\0';
    /* Files that were joined have a mark at each joint, and DOS ends one with Ctrl-Z. */
    for (; line[0] == '\xef' && strncmp(line, "\ufeff", 3) == 0; line += 3)
        *length -= 3;
    if (*length > 0 && line[*length - 1] == '\x1a')
        line[--*length] = '\0';
    text->blank_lines = *length ? 0 : text->blank_lines + 1;
    if (text->blank_lines > MOR_MOST_BLANK_LINES) {
        mor_text_fail(text, "a file may have up to %d empty lines in a row", MOR_MOST_BLANK_LINES);
        return NULL;
    }
    return mor_is_utf8(line, *length) ? line : from_1252(text, line, length);
}

static size_t space_at(const char *text)
{
    static const char *const wide[] = {"\u00a0", "\u202f", "\u200b", "\u2009", "\ufeff"};
    if (*text == ' ' || *text == '\t')
        return 1;
    for (size_t i = 0; (unsigned char)*text >= 0xc2 && i < MOR_COUNT_OF(wide); i++)
        if (strncmp(text, wide[i], strlen(wide[i])) == 0)
            return strlen(wide[i]);
    return 0;
}

char *mor_trim(char *text)
{
    while (space_at(text))
        text += space_at(text);
    char *end = text;
    for (char *at = text; *at;) {
        const size_t space = space_at(at);
        at += space ? space : 1;
        end = space ? end : at;
    }
    *end = '\0';
    return text;
}

int mor_word_index(const char *words, const char *text, size_t length)
{
    for (int index = 0; *words; index++) {
        const size_t size = strcspn(words, "|");
        if (size == length && strncasecmp(words, text, length) == 0)
            return index;
        words += size + (words[size] == '|');
    }
    return -1;
}

bool mor_has_suffix(const char *name, const char *suffixes)
{
    for (const char *dot = strchr(name, '.'); dot; dot = strchr(dot + 1, '.'))
        if (mor_word_index(suffixes, dot, strlen(dot)) >= 0)
            return true;
    return false;
}
