/* A table's column heading as people write it: "X (µm)", "x_um", "# Diameter [mm]". The readers
 * of tables and of typed units call it. */
#ifndef MOR_HOST_FORMATS_TEXT_HEADING_H
#define MOR_HOST_FORMATS_TEXT_HEADING_H

#include <stdbool.h>

enum { MOR_HEADING_SIZE = 96 };

typedef struct mor_heading {
    char name[MOR_HEADING_SIZE]; /* in lower case, with _ between words */
    char unit[MOR_HEADING_SIZE]; /* in lower case, with u for micro; or "" */
} mor_heading;

mor_heading mor_heading_parse(const char *text);

/* Writes a text as a heading's name is written. It is cut to fit. */
void mor_name_normalise(const char *text, char name[MOR_HEADING_SIZE]);

/* Whether two names differ at most in case, and in what stands between their words. A hyphen that
 * may be a minus, as in "CD8- T", counts as a letter. */
bool mor_same_name(const char *a, const char *b);

/* The um in the unit of a length (`power` 1), and likewise for an area (2) or a volume (3); 1 for
 * no unit; 0 for pixels; -1 if the unit is unknown. */
double mor_heading_scale(const mor_heading *heading, int power);

/* The same for a unit on its own, in brackets or not; "" is unknown. `power` 0 takes any. */
double mor_unit_scale(const char *text, int power);

#endif
