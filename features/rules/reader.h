/* Reads PhysiCell's cell_rules.csv into words, for binding.c to resolve. */
#ifndef MOR_FEATURES_RULES_READER_H
#define MOR_FEATURES_RULES_READER_H

#include "core/base/words.h"
#include "features/rules/rule.h"
#include "host/formats/text/text.h"

enum { MOR_MOST_RULES = 10000 };

/* How a PhysiCell project reads its rules. */
typedef struct mor_rules_dialect {
    int version;          /* 0 and 1 have other columns, among them the base value */
    size_t skipped;       /* rows with too few or too many fields, which PhysiCell passes over */
    size_t first_skipped; /* the line of one */
} mor_rules_dialect;

/* Adds nine words for each rule: its line, and its eight fields in their plainest form. Checkpoints
 * hold them so. With a dialect, a tenth is the base value or "". */
mor_status mor_rules_read(const char *path, mor_decoding decoding, mor_rules_dialect *dialect,
                          mor_words *words, mor_error *error);

/* Takes the rule at an offset of those words, which came from the file `path`, and moves the offset
 * on. It returns false at the end. */
bool mor_rules_next(const mor_words *words, const char *path, size_t *offset,
                    mor_written_rule *next);

#endif
