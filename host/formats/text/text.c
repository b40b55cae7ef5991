#include "host/formats/text/text.h"

#include "core/base/format.h"
#include "core/base/numbers.h"
#include "host/formats/text/reading.h"

#include <errno.h>
#include <stdio.h>
#include <strings.h>
#include <utf8proc.h>

enum { CHUNK = 1 << 16 };

/* One byte in another encoding takes up to this many in UTF-8. */
enum { MOST_GROWTH = 4 };

/* A notice quotes up to this many bytes on each side of a character. */
enum { EXCERPT = 30 };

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

/* Returns a converter to UTF-8, or NULL if iconv has none. */
static iconv_t converter_from(const char *encoding)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    return (intptr_t)converter == -1 ? NULL : converter;
}

bool mor_is_encoding(const char *name)
{
    iconv_t converter = converter_from(name);
    return converter && iconv_close(converter) == 0;
}

/* Converts `*count` bytes, and adds them to the `*used` bytes of a buffer. It stops at a character
 * that is invalid or cut short, and leaves the number of bytes from there on in `*count`. With no
 * bytes, it adds what the converter has held back, as Windows-1258 does to wait for an accent. */
static mor_status convert(mor_text *text, char *from, size_t *count, mor_buffer *into, size_t *used)
{
    if (!text->converter && !(text->converter = converter_from(text->encoding)))
        return MOR_FAIL(
            text->error, MOR_ERR_ARGUMENT,
            "%s: this system knows no encoding '%.60s'; `iconv -l` lists those it knows",
            text->path, text->encoding);
    size_t room = MOST_GROWTH * (*count + 2);
    MOR_TRY(mor_buffer_reserve(into, *used + room + 1, 1, text->error));
    char *to = (char *)into->data + *used;
    iconv(text->converter, *count ? &from : NULL, count, &to, &room);
    *to = '\0';
    *used = (size_t)(to - (char *)into->data);
    return MOR_OK;
}

static const char *remedy_for(const mor_text *text)
{
    return text->decoding.remedy ? text->decoding.remedy : "save it as UTF-8";
}

/* Gives the file's one notice of a guess. `evidence` continues its sentence. */
static void report_guess(mor_text *text, const char *evidence)
{
    char notice[MOR_MESSAGE_SIZE];
    snprintf(notice, sizeof notice, "%s is not UTF-8, so it is read as %s%s; if that is wrong, %s",
             text->path, text->encoding, evidence, remedy_for(text));
    if (text->decoding.on_guess)
        text->decoding.on_guess(text->decoding.context, notice);
    text->decoding.on_guess = NULL;
}

/* A byte-order mark decides, and then the encoding that the caller names. Without either, zero
 * bytes between the first letters mean UTF-16. Any other file is UTF-8, except that each line that
 * is not valid UTF-8 is Windows-1252. That goes line by line because a file that was joined from
 * two may have both, and such files must keep their values. */
static void choose_encoding(mor_text *text)
{
    const char *head = text->raw.data, *named = text->decoding.encoding;
    const bool big_endian = !head[0] && head[1] && !head[2] && head[3];
    const bool little_endian = head[0] && !head[1] && head[2] && !head[3];
    text->converts_all = true;
    if (memcmp(head, "\xfe\xff", 2) == 0) {
        text->encoding = "UTF-16BE";
    } else if (memcmp(head, "\xff\xfe", 2) == 0) {
        text->encoding = "UTF-16LE";
    } else if (named) {
        text->encoding = named;
        text->converts_all = memcmp(head, "\ufeff", 3) != 0;
        text->decoding.on_guess = NULL;
    } else if (big_endian || little_endian) {
        text->encoding = big_endian ? "UTF-16BE" : "UTF-16LE";
        report_guess(text, "");
    } else {
        text->encoding = "Windows-1252";
        text->converts_all = false;
    }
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

/* Moves what was read to the pending text. Bytes that cannot be converted stay in `raw`, and are
 * an error only once they come first, so that the error names their line. */
static mor_status decode_raw(mor_text *text)
{
    char *raw = text->raw.data;
    const size_t count = text->raw_count;
    if (!text->converts_all) {
        text->raw_count = 0;
        MOR_TRY(mor_buffer_reserve(&text->pending, text->end + count + 1, 1, text->error));
        return mor_buffer_append(&text->pending, &text->end, raw, count, 1, text->error);
    }
    MOR_TRY(convert(text, raw, &text->raw_count, &text->pending, &text->end));
    memmove(raw, raw + count - text->raw_count, text->raw_count);
    /* A full buffer reads nothing more, so `ended` is also set if bad bytes have filled it. */
    if (text->ended && text->raw_count > 0)
        return mor_text_fail(text, "this is not valid %.60s, or is cut short", text->encoding);
    return MOR_OK;
}

mor_status mor_text_open_as(mor_text *text, const char *path, mor_decoding decoding,
                            mor_error *error)
{
    *text =
        (mor_text){.path = path, .error = error, .file = gzopen(path, "rbe"), .decoding = decoding};
    if (!text->file)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "cannot read '%s': %s", path, strerror(errno));
    mor_reading_note(path);
    MOR_TRY(mor_buffer_reserve(&text->raw, CHUNK, 1, error));
    MOR_TRY(read_raw(text));
    const char *head = text->raw.data;
    if (memcmp(head, "PK\3\4", 4) == 0 || memcmp(head, "\xd0\xcf\x11\xe0", 4) == 0)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "%s is a spreadsheet or a zip archive, not text; save it as CSV", path);
    choose_encoding(text);
    return decode_raw(text);
}

void mor_text_close(mor_text *text)
{
    if (text->file)
        gzclose(text->file);
    if (text->converter)
        iconv_close(text->converter);
    text->file = NULL;
    text->converter = NULL;
    mor_buffer_free(&text->raw);
    mor_buffer_free(&text->pending);
    mor_buffer_free(&text->converted);
}

/* The compiler vectorises this loop, and most lines of a table need no other check. */
static bool is_ascii(const char *text, size_t length)
{
    unsigned char bits = 0;
    for (size_t i = 0; i < length; i++)
        bits |= (unsigned char)text[i];
    return bits < 0x80;
}

bool mor_is_utf8(const char *text, size_t length)
{
    if (is_ascii(text, length))
        return true;
    const utf8proc_uint8_t *at = (const utf8proc_uint8_t *)text, *end = at + length;
    for (utf8proc_int32_t code; at < end;) {
        const utf8proc_ssize_t size = utf8proc_iterate(at, end - at, &code);
        if (size < 0)
            return false;
        at += size;
    }
    return true;
}

/* Quotes the field or word around a converted line's first character that is not ASCII, so that the
 * user can see whether the guess is right. */
static void report_guessed_line(mor_text *text, const char *line)
{
    static const char borders[] = ",;\t|\"<>=";
    const char *first = line;
    while (*first && (unsigned char)*first < 0x80)
        first++;
    const char *start = first, *end = first + MOR_MIN(strcspn(first, borders), (size_t)EXCERPT);
    while (start > line && first - start < EXCERPT && !strchr(borders, start[-1]))
        start--;
    while (!mor_is_utf8(first, (size_t)(end - first)))
        end--;
    char evidence[4 * EXCERPT];
    snprintf(evidence, sizeof evidence, ", which gives '%.*s' in line %zu", (int)(end - start),
             start, text->line);
    report_guess(text, evidence);
}

/* Converts a line that is not UTF-8. The second call takes what the converter has held back. */
static char *convert_line(mor_text *text, char *line, size_t *length)
{
    size_t left = *length;
    *length = 0;
    if (convert(text, line, &left, &text->converted, length) != MOR_OK ||
        convert(text, NULL, &(size_t){0}, &text->converted, length) != MOR_OK)
        return NULL;
    if (left > 0) {
        mor_text_fail(text, "this is neither UTF-8 nor %.60s; %s", text->encoding,
                      remedy_for(text));
        return NULL;
    }
    if (text->decoding.on_guess)
        report_guessed_line(text, text->converted.data);
    return text->converted.data;
}

/* Finds the length of the first pending line, and reads on until its end is there. */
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
    return mor_is_utf8(line, *length) ? line : convert_line(text, line, length);
}

/* Returns the length of the space that a text starts with, or 0. */
static size_t space_at(const char *text)
{
    static const char *const wide[] = {"\u00a0", "\u202f", "\u200b", "\u2009", "\ufeff"};
    if ((unsigned char)*text < 0x80)
        return *text == ' ' || *text == '\t';
    for (size_t i = 0; i < MOR_COUNT_OF(wide); i++)
        if (strncmp(text, wide[i], strlen(wide[i])) == 0)
            return strlen(wide[i]);
    return 0;
}

/* Returns the length of the space that a text ends with, or 0. */
static size_t space_before(const char *text, size_t length)
{
    size_t size = 1;
    while (size < length && (text[length - size] & 0xc0) == 0x80) /* a continuation byte */
        size++;
    return length > 0 && space_at(text + length - size) == size ? size : 0;
}

char *mor_trim_known(char *text, size_t length)
{
    for (size_t size; (size = space_at(text)); length -= size)
        text += size;
    for (size_t size; (size = space_before(text, length));)
        length -= size;
    text[length] = '\0';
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

mor_status mor_text_load(const char *path, mor_decoding decoding, size_t most, const char *kind,
                         mor_words *words, mor_error *error)
{
    const size_t first = words->bytes;
    mor_text text;
    size_t length;
    const bool is_open = mor_text_open_as(&text, path, decoding, error) == MOR_OK;
    for (char *line;
         is_open && mor_error_status(error) == MOR_OK && (line = mor_text_line(&text, &length));) {
        if (words->bytes - first + length > most)
            mor_text_fail(&text, "the limit of %s is %zu MiB", kind, most >> 20);
        mor_buffer_append(&words->text, &words->bytes, line, length, 1, error);
        mor_buffer_append(&words->text, &words->bytes, "\n", 1, 1, error);
    }
    mor_text_close(&text);
    mor_words_add(words, "", error);
    return mor_error_status(error);
}
