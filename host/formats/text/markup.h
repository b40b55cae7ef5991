/* Escapes users' text for XML, SVG and HTML. Snapshots, plots and the report call it. */
#ifndef MOR_HOST_FORMATS_TEXT_MARKUP_H
#define MOR_HOST_FORMATS_TEXT_MARKUP_H

#include <stdio.h>

/* Writes text so that it stays text, in an element or in a quoted attribute. */
void mor_markup_write(FILE *file, const char *text);

/* The same into a buffer, which needs MOR_MARKUP_GROWTH bytes for each of the text's, and one more.
 * It returns the length. */
enum { MOR_MARKUP_GROWTH = 5 };
size_t mor_markup_format(char *markup, const char *text);

#endif
