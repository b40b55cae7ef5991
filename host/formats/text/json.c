#include "host/formats/text/json.h"

#include <stdlib.h>
#include <string.h>

json_t *mor_json_text(const char *text)
{
    json_t *value = text ? json_string(text) : json_null();
    char *copy = value || !text ? NULL : strdup(text);
    for (char *at = copy; at && *at; at++)
        *at = *((unsigned char)*at < 0x80 ? at : "?");
    value = copy ? json_string(copy) : value;
    free(copy);
    return value;
}

void mor_json_add(json_t **container, const char *key, json_t *value)
{
    if ((key ? json_object_set_new(*container, key, value)
             : json_array_append_new(*container, value)) == 0)
        return;
    json_decref(*container);
    *container = NULL;
}

char *mor_json_finish(json_t *value)
{
    char *text = value ? json_dumps(value, JSON_COMPACT | JSON_REAL_PRECISION(12)) : NULL;
    json_decref(value);
    return text;
}
