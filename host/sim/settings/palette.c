#include "host/sim/settings/palette.h"

#include <stdlib.h>

enum { HEX_DIGITS = 6 };

bool mor_colour_parse(const char *text, uint32_t *colour)
{
    static const uint32_t named[] = {0x000000, 0xffffff, 0x808080, 0x808080, 0xff0000,
                                     0x008000, 0x0000ff, 0xffff00, 0x00ffff, 0xff00ff,
                                     0xffa500, 0x800080, 0xa52a2a, 0xffc0cb};
    const int place = mor_word_index(
        "black|white|grey|gray|red|green|blue|yellow|cyan|magenta|orange|purple|brown|pink", text,
        strlen(text));
    const char *digits = text + (*text == '#');
    if (place >= 0)
        *colour = named[place];
    else if (strlen(digits) == HEX_DIGITS && strspn(digits, "0123456789abcdefABCDEF") == HEX_DIGITS)
        *colour = (uint32_t)strtoul(digits, NULL, 16);
    else
        return false;
    return true;
}

/* Whether the text from `start` up to `end` is a colour, perhaps between spaces. */
static bool spells_colour(const char *start, const char *end, uint32_t *colour)
{
    char word[32] = "";
    if ((size_t)(end - start) >= sizeof word)
        return false;
    memcpy(word, start, (size_t)(end - start));
    return mor_colour_parse(mor_trim(word), colour);
}

/* Reads the entry at `start`, and returns the comma or the NUL that ends it; or NULL. A type's name
 * may hold commas and colons, so an entry ends only at a comma that follows a colour. */
static char *read_entry(mor_palette *palette, char *start)
{
    struct mor_palette_entry *entry = &palette->entries[palette->count++];
    char *end = start + strcspn(start, ",");
    entry->name = MOR_LONGEST_VALUE;
    if (spells_colour(start, end, &entry->colour))
        return end;
    for (char *colon = strchr(start, ':'); colon; colon = strchr(colon + 1, ':')) {
        end = colon + strcspn(colon, ",");
        if (!spells_colour(colon + 1, end, &entry->colour))
            continue;
        *colon = '\0';
        const char *name = mor_trim(start);
        entry->name = (uint32_t)(name - palette->text);
        return *name ? end : NULL;
    }
    return NULL;
}

bool mor_palette_parse(const char *text, mor_palette *palette)
{
    mor_palette read = {.count = 0};
    if (strlen(text) > MOR_LONGEST_VALUE)
        return false;
    memcpy(read.text, text, strlen(text));
    for (char *next = mor_is_one_of("auto", text) ? NULL : read.text; next;) {
        char *end = read.count < MOR_MOST_COLOURS ? read_entry(&read, next) : NULL;
        if (!end)
            return false;
        next = *end ? end + 1 : NULL;
    }
    *palette = read;
    return true;
}

bool mor_colour_map_parse(const char *text, mor_colour_map *map)
{
    mor_colour_map read = {.named = mor_word_index(MOR_MAP_NAMES, text, strlen(text))};
    if (read.named < 0) {
        mor_palette listed;
        if (!mor_palette_parse(text, &listed) || listed.count < 2)
            return false;
        for (; read.count < listed.count; read.count++) {
            if (*mor_palette_name(&listed, read.count))
                return false;
            read.stops[read.count] = listed.entries[read.count].colour;
        }
    }
    *map = read;
    return true;
}
