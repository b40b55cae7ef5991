#include "core/base/dictionary.h"

#include "core/base/numbers.h"

#include <string.h>

typedef struct slot {
    const char *name;
    void *value;
    uint64_t hash;
} slot;

/* The slot that has the name, or else the empty one where it belongs. */
static slot *slot_of(const mor_dictionary *dictionary, const char *name, uint64_t hash)
{
    slot *slots = dictionary->slots.data;
    size_t at = hash & (dictionary->room - 1);
    while (slots[at].name && (slots[at].hash != hash || strcmp(slots[at].name, name) != 0))
        at = (at + 1) & (dictionary->room - 1);
    return &slots[at];
}

void *mor_dictionary_get(const mor_dictionary *dictionary, const char *name)
{
    return dictionary->count ? slot_of(dictionary, name, mor_hash_text(0, name))->value : NULL;
}

static mor_status grow(mor_dictionary *dictionary, mor_error *error)
{
    mor_dictionary larger = {.count = dictionary->count,
                             .room = MOR_MAX(2 * dictionary->room, (size_t)256)};
    MOR_TRY(mor_buffer_reserve(&larger.slots, larger.room, sizeof(slot), error));
    const slot *slots = dictionary->slots.data;
    for (size_t i = 0; i < dictionary->room; i++)
        if (slots[i].name)
            *slot_of(&larger, slots[i].name, slots[i].hash) = slots[i];
    mor_dictionary_free(dictionary);
    *dictionary = larger;
    return MOR_OK;
}

mor_status mor_dictionary_put(mor_dictionary *dictionary, const char *name, void *value,
                              mor_error *error)
{
    if (2 * dictionary->count >= dictionary->room)
        MOR_TRY(grow(dictionary, error));
    const uint64_t hash = mor_hash_text(0, name);
    slot *found = slot_of(dictionary, name, hash);
    dictionary->count += !found->name;
    *found = (slot){name, value, hash};
    return MOR_OK;
}

void mor_dictionary_free(mor_dictionary *dictionary)
{
    mor_buffer_free(&dictionary->slots);
    *dictionary = (mor_dictionary){0};
}
