#include "host/text/heading.h"

#include "core/base/numbers.h"

#include <stdio.h>

static const struct {
    const char *name;
    double um;
} lengths[] = {{"um", 1},          {"micron", 1},     {"microns", 1},     {"micrometer", 1},
               {"micrometers", 1}, {"micrometre", 1}, {"micrometres", 1}, {"nm", 1e-3},
               {"mm", 1e3},        {"cm", 1e4},       {"m", 1e6},         {"px", 0},
               {"pixel", 0},       {"pixels", 0},     {"voxel", 0},       {"voxels", 0}};

/* A unit may end in 2, 3, _2 or _3, which is what powers become. `power` 0 takes any. */
static double length_scale(const char *unit, int power)
{
    size_t length = strlen(unit);
    const int stated = length > 1 && strchr("23", unit[length - 1]) ? unit[length - 1] - '0' : 1;
    if (stated > 1)
        length -= unit[length - 2] == '_' ? 2 : 1;
    for (size_t i = 0; i < MOR_COUNT_OF(lengths); i++)
        if (strlen(lengths[i].name) == length && strncmp(unit, lengths[i].name, length) == 0)
            return power && stated != power && lengths[i].um != 0
                       ? -1
                       : pow(lengths[i].um, MOR_MAX(power, 1));
    return -1;
}

static void normalise(const char *text, size_t length, char out[MOR_HEADING_SIZE])
{
    size_t count = 0;
    for (size_t i = 0; i < length && count + 1 < MOR_HEADING_SIZE; i++) {
        char letter = text[i];
        if (!strncmp(text + i, "\u00b5", 2) || !strncmp(text + i, "\u03bc", 2) ||
            !strncmp(text + i, "\u00b3", 2) || !strncmp(text + i, "\u00b2", 2) ||
            !strncmp(text + i, "\u00a0", 2))
            letter = *(text[++i] == '\xb3' ? "3"
                       : text[i] == '\xb2' ? "2"
                       : text[i] == '\xa0' ? " "
                                           : "u");
        if (letter >= 'A' && letter <= 'Z')
            letter = (char)(letter - 'A' + 'a');
        if (!strchr(" \t\n_.-#/^,:", letter))
            out[count++] = letter;
        else if (count > 0 && out[count - 1] != '_')
            out[count++] = '_';
    }
    out[count - (count > 0 && out[count - 1] == '_')] = '\0';
}

mor_heading mor_heading_parse(const char *text)
{
    mor_heading heading = {"", ""};
    const size_t before = strcspn(text, "([");
    normalise(text, before, heading.name);
    if (text[before]) {
        normalise(text + before + 1, strcspn(text + before + 1, ")]"), heading.unit);
        return heading;
    }
    for (char *gap = strchr(heading.name, '_'); gap; gap = strchr(gap + 1, '_'))
        if (length_scale(gap + 1, 0) >= 0) {
            snprintf(heading.unit, sizeof heading.unit, "%s", gap + 1);
            *gap = '\0';
            break;
        }
    return heading;
}

bool mor_same_name(const char *a, const char *b)
{
    char first[MOR_HEADING_SIZE], second[MOR_HEADING_SIZE];
    normalise(a, strlen(a), first);
    normalise(b, strlen(b), second);
    return strcmp(first, second) == 0 &&
           (strlen(first) + 2 < MOR_HEADING_SIZE || strcmp(a, b) == 0);
}

double mor_heading_scale(const mor_heading *heading, int power)
{
    return heading->unit[0] ? length_scale(heading->unit, power) : 1;
}
