/* Makes JSON values of users' text and of large counts, for run.json, sweeps and the viewer. */
#ifndef MOR_HOST_FORMATS_TEXT_JSON_H
#define MOR_HOST_FORMATS_TEXT_JSON_H

#include <jansson.h>
#include <stdint.h>

/* JSON must be UTF-8, and a path need not be. NULL gives null. */
json_t *mor_json_text(const char *text);

static inline json_t *mor_json_count(uint64_t count)
{
    return json_integer((json_int_t)count);
}

/* Adds a value to an object, or with no key to an array, and lets go of it. If that fails, it lets
 * go of the container too and leaves NULL, so that nothing incomplete is ever written. */
void mor_json_add(json_t **container, const char *key, json_t *value);

/* Returns text to free(), or NULL, and lets go of the value. */
char *mor_json_finish(json_t *value);

#endif
