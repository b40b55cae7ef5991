/* Splits a user's table into fields. It finds the separator and the decimal mark, and passes
 * over empty rows. Fields are trimmed, and may be quoted as in RFC 4180. Every reader of a table
 * starts here. */
#ifndef MOR_HOST_FORMATS_TEXT_TABLE_H
#define MOR_HOST_FORMATS_TEXT_TABLE_H

#include "host/formats/text/text.h"

#include <csv.h>

enum { MOR_MOST_FIELDS = 16384 };

typedef struct mor_table {
    mor_text text;
    char separator; /* ',', ';', '\t', '|' or ' '; guessed anew for each row until it is settled */
    bool settled;
    const char *comment; /* lines that start with this are passed over; or NULL */
    char mark;           /* the decimal mark, once a number has shown it */
    size_t mark_line;    /* the line of that number */
    char **fields;       /* the fields of the last row */
    size_t count;        /* their number, without the empty ones at the end */
    size_t width;        /* their number, with the empty ones */
    struct csv_parser parser;
    mor_buffer offsets;    /* where each field starts in `unquoted`, which may move as it grows */
    mor_buffer pointers;   /* the memory of `fields` */
    mor_buffer unquoted;   /* the texts of the fields, each ending in a NUL */
    size_t unquoted_bytes; /* the part of that in use */
    bool row_ended;
    bool was_quoted; /* the last row began with a quote */
} mor_table;

/* Opens a table. mor_table_close() is due even after a failure. */
mor_status mor_table_open_as(mor_table *table, const char *path, mor_decoding decoding,
                             mor_error *error);
void mor_table_close(mor_table *table);

static inline mor_status mor_table_open(mor_table *table, const char *path, mor_error *error)
{
    return mor_table_open_as(table, path, (mor_decoding){0}, error);
}

/* Reads the next row that is not empty. Returns false at the end or on failure. */
bool mor_table_next(mor_table *table);

/* Returns a field of the last row, or "" past its end. */
static inline const char *mor_table_field(const mor_table *table, size_t index)
{
    return index < table->count ? table->fields[index] : "";
}

/* Returns whether the row starts with "# ". A spreadsheet's #N/A or #REF! is no comment, but a bad
 * value. */
static inline bool mor_table_is_comment(const mor_table *table)
{
    const char *first = table->fields[0];
    return first[0] == '#' && (first[1] == ' ' || first[1] == '\0');
}

/* Returns whether a field is a number, with either decimal mark. */
bool mor_table_is_number(const mor_table *table, size_t index);

/* Reads a field as a finite number, or fails naming the line, the column and the text. */
mor_status mor_table_number(mor_table *table, size_t index, const char *column, double *value);

size_t mor_table_count_numbers(const mor_table *table);

/* Returns whether the row, which is the first after a header, starts with a name that R's
 * write.table gave it. */
bool mor_table_has_row_name(const mor_table *table, size_t header_count, size_t header_width);

#endif
