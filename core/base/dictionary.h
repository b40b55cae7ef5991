/* A hash table from names to pointers. The names are not copied, and must outlive it. The C
 * library's hsearch is no use here: it hashes only a name's length and first eight letters. */
#ifndef MOR_CORE_BASE_DICTIONARY_H
#define MOR_CORE_BASE_DICTIONARY_H

#include "core/base/memory.h"

/* All zero is an empty one. */
typedef struct mor_dictionary {
    mor_buffer slots;
    size_t count, room;
} mor_dictionary;

/* Returns NULL for a name that was not put. */
void *mor_dictionary_get(const mor_dictionary *dictionary, const char *name);
mor_status mor_dictionary_put(mor_dictionary *dictionary, const char *name, void *value,
                              mor_error *error);
void mor_dictionary_free(mor_dictionary *dictionary);

#endif
