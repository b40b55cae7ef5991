/* Values for JSON. */
#ifndef MOR_IO_JSON_H
#define MOR_IO_JSON_H

#include <jansson.h>
#include <stdint.h>

/* JSON must be UTF-8, and a path need not be. NULL gives null. */
json_t *mor_json_text(const char *text);

static inline json_t *mor_json_count(uint64_t count)
{
    return json_integer((json_int_t)count);
}

/* Returns text to free(), or NULL, and lets go of the value. */
char *mor_json_finish(json_t *value);

#endif
