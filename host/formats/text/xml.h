/* Reads XML into a tree, with expat. Nothing outside the text is ever fetched, and a text that
 * declares entities is refused. PhysiCell's settings and VTK's files are read through it. */
#ifndef MOR_HOST_FORMATS_TEXT_XML_H
#define MOR_HOST_FORMATS_TEXT_XML_H

#include "core/base/words.h"
#include "host/formats/text/text.h"

#include <stdio.h>

enum { MOR_XML_MOST_BYTES = 64 << 20, MOR_XML_MOST_ELEMENTS = 600000, MOR_XML_MOST_DEPTH = 32 };

typedef struct mor_element_attribute {
    const char *name, *value;
} mor_element_attribute;

typedef struct mor_xml {
    const char *tag;
    const char *text;                  /* trimmed; "" if the element has children */
    mor_element_attribute *attributes; /* the last has no name */
    size_t line;
    struct mor_xml *parent, *children, *next;
    /* These two are for the reader of the tree. */
    const char *key;
    bool used;
} mor_xml;

/* Adds a user's file to `words` as one word of UTF-8. It is decoded like any other text, and not by
 * its declaration. Editors change the encoding and leave the declaration, so heeding it would
 * refuse some files and change the names in others, which must match those in the project's tables.
 */
mor_status mor_xml_load(const char *path, mor_decoding decoding, mor_words *words,
                        mor_error *error);

/* Parses what mor_xml_load() gave, and returns the root, or NULL. Errors name `path`. */
mor_xml *mor_xml_parse(const char *text, const char *path, mor_arena *arena, mor_error *error);

/* Parses a file that a program wrote, which expat decodes by its declaration, and which may have
 * any number of elements. If an element has the tag `last`, what follows its opening tag is not
 * XML: `*bytes` is then lowered to where that starts. Returns the root, or NULL. */
mor_xml *mor_xml_parse_until(const char *data, size_t *bytes, const char *last, const char *path,
                             mor_arena *arena, mor_error *error);

/* Returns the value of an attribute, or NULL. `element` may be NULL. */
const char *mor_xml_attribute(const mor_xml *element, const char *name);

/* Returns the next element in the order of the text, or NULL. With `skip`, it passes over this
 * element's children. */
mor_xml *mor_xml_following(const mor_xml *element, bool skip);

void mor_xml_write(FILE *file, const mor_xml *root);

#endif
