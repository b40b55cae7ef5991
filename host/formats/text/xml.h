/* Reads a user's XML into a tree, with expat. Nothing outside the text is ever fetched, and a text
 * that declares entities is refused. */
#ifndef MOR_HOST_FORMATS_TEXT_XML_H
#define MOR_HOST_FORMATS_TEXT_XML_H

#include "core/base/words.h"

#include <stdio.h>

enum { MOR_XML_MOST_BYTES = 16 << 20, MOR_XML_MOST_ELEMENTS = 100000, MOR_XML_MOST_DEPTH = 32 };

typedef struct mor_element_attribute {
    const char *name, *value;
} mor_element_attribute;

typedef struct mor_xml {
    const char *tag;
    const char *text;                  /* trimmed; "" if the element has children */
    mor_element_attribute *attributes; /* up to one without a name */
    size_t line;
    struct mor_xml *parent, *children, *next;
    /* These two are for the reader of the tree. */
    const char *key;
    bool used;
} mor_xml;

/* Adds a file to `words` as one word of UTF-8, however it was saved. */
mor_status mor_xml_load(const char *path, mor_words *words, mor_error *error);

/* Gives the root, or NULL. Errors name `path`. */
mor_xml *mor_xml_parse(const char *text, const char *path, mor_arena *arena, mor_error *error);

/* The value of an attribute, or NULL. `element` may be NULL. */
const char *mor_xml_attribute(const mor_xml *element, const char *name);

/* The element after this one in the text, but for its own children if `skip`; or NULL. */
mor_xml *mor_xml_following(const mor_xml *element, bool skip);

void mor_xml_write(FILE *file, const mor_xml *root);

#endif
