#include "features/rules/table.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

#define NO MOR_NO_WORD
#define ROW(text, subject, tissue, physicell)                                   \
    {                                                                           \
        .names = (text), .of = MOR_OF_##subject, .words = { tissue, physicell } \
    }
#define OBSOLETE(text, tissue, physicell)                                  \
    {                                                                      \
        .names = (text), .words = {tissue, physicell}, .is_obsolete = true \
    }
#define EAT(kind) \
    "phagocytose " kind " cell|phagocytosis of " kind " cell|phagocytosis of " kind " cells"
#define CONTACT(kind) "contact with " kind " cell|contact with " kind " cells"
#define CUSTOM "custom:*|custom: *|custom *"

/* The columns are the names, their subject, the word in `tissue`, and the word in a project. */
static const mor_word_row behaviours[] = {
    ROW("* secretion", FIELD, MOR_SECRETION, PC_SECRETION),
    ROW("* secretion target|* secretion saturation density", FIELD, NO, PC_TARGET),
    ROW("* uptake", FIELD, MOR_UPTAKE, PC_UPTAKE),
    ROW("* export", FIELD, NO, PC_EXPORT),
    ROW("exit from cycle phase *", PHASE, NO, PC_EXIT),
    ROW("exit from *", PHASE, MOR_PHASE_EXIT, NO),
    ROW("cycle entry", NOTHING, MOR_CYCLE_ENTRY, PC_EXIT),
    ROW("apoptosis", NOTHING, MOR_APOPTOSIS, PC_APOPTOSIS),
    ROW("necrosis", NOTHING, MOR_NECROSIS, PC_NECROSIS),
    ROW("migration speed", NOTHING, MOR_SPEED, PC_SPEED),
    ROW("migration bias", NOTHING, MOR_BIAS, PC_BIAS),
    ROW("migration persistence time", NOTHING, MOR_PERSISTENCE, PC_PERSISTENCE),
    ROW("chemotactic response to *|chemotactic sensitivity to *", FIELD, MOR_TAXIS, PC_SENSITIVITY),
    ROW("cell-cell adhesion", NOTHING, MOR_ADHESION, PC_ADHESION),
    ROW("adhesion", NOTHING, MOR_ADHESION, NO),
    ROW("cell-cell repulsion", NOTHING, MOR_REPULSION, PC_REPULSION),
    ROW("repulsion", NOTHING, MOR_REPULSION, NO),
    ROW("adhesive affinity to *", TYPE, NO, PC_AFFINITY),
    ROW("relative maximum adhesion distance", NOTHING, NO, PC_REACH),
    ROW("cell-cell adhesion elastic constant", NOTHING, NO, PC_ELASTICITY),
    ROW("cell attachment rate", NOTHING, NO, PC_ATTACHMENT),
    ROW("cell detachment rate", NOTHING, NO, PC_DETACHMENT),
    ROW("maximum number of cell attachments", NOTHING, NO, PC_MOST_SPRINGS),
    ROW("cell-BM adhesion|cell-membrane adhesion", NOTHING, NO, PC_WALL_ADHESION),
    ROW("cell-BM repulsion|cell-membrane repulsion", NOTHING, NO, PC_WALL_REPULSION),
    ROW(EAT("other dead"), NOTHING, NO, PC_EAT_OTHER_DEAD),
    ROW(EAT("apoptotic"), NOTHING, MOR_EAT_APOPTOTIC, PC_EAT_APOPTOTIC),
    ROW(EAT("necrotic"), NOTHING, MOR_EAT_NECROTIC, PC_EAT_NECROTIC),
    OBSOLETE("phagocytose dead cell", MOR_EAT_DEAD, PC_EAT_DEAD),
    OBSOLETE("phagocytosis of dead cell|phagocytosis of dead cells", NO, PC_EAT_DEAD),
    ROW("phagocytose *", TYPE, MOR_EAT, PC_EAT),
    ROW("attack *", TYPE, MOR_ATTACK, PC_ATTACK),
    ROW("fuse to *", TYPE, NO, PC_FUSE),
    ROW("attack damage rate", NOTHING, MOR_ATTACK_DAMAGE, PC_ATTACK_DAMAGE),
    ROW("attack duration", NOTHING, MOR_ATTACK_DURATION, PC_ATTACK_DURATION),
    ROW("immunogenicity to *", TYPE, NO, PC_IMMUNOGENICITY),
    ROW("transform to *|transition to *", TYPE, MOR_TRANSFORM, PC_TRANSFORM),
    ROW("asymmetric division to *", TYPE, NO, PC_ASYMMETRIC),
    ROW("damage rate", NOTHING, MOR_DAMAGE_RATE, PC_DAMAGE_RATE),
    ROW("damage repair rate", NOTHING, MOR_REPAIR_RATE, PC_REPAIR),
    ROW(CUSTOM, VARIABLE, MOR_CUSTOM, PC_CUSTOM),
    ROW("is_movable|is movable|movable", NOTHING, NO, PC_MOVABLE),
    ROW("*", ADDED, MOR_ADDED_BEHAVIOUR, PC_ADDED),
    ROW("growth", NOTHING_ELSE, MOR_GROWTH, NO),
    {0}};

static const mor_word_row signals[] = {
    ROW(CONTACT("live"), NOTHING, MOR_CONTACT_LIVE, PC_CONTACT_LIVE),
    ROW(CONTACT("apoptotic"), NOTHING, MOR_CONTACT_APOPTOTIC, PC_CONTACT_APOPTOTIC),
    ROW(CONTACT("necrotic"), NOTHING, MOR_CONTACT_NECROTIC, PC_CONTACT_NECROTIC),
    ROW(CONTACT("dead"), NOTHING, MOR_CONTACT_DEAD, PC_CONTACT_DEAD),
    ROW("contact with *", TYPE, MOR_CONTACT_TYPE, PC_CONTACT_TYPE),
    ROW("contact with basement membrane|contact with BM", NOTHING, NO, PC_CONTACT_NOTHING),
    ROW(CONTACT("other dead"), NOTHING, NO, PC_CONTACT_NOTHING),
    ROW("*", FIELD, MOR_LEVEL, PC_SENSE_LEVEL),
    ROW("intracellular *|internalized *", FIELD, NO, PC_SENSE_STORE),
    ROW("* gradient|grad(*)|gradient of *", FIELD, MOR_GRADIENT, PC_SENSE_GRADIENT),
    ROW("pressure", NOTHING, MOR_PRESSURE, PC_SENSE_PRESSURE),
    ROW("volume", NOTHING, MOR_VOLUME, PC_SENSE_VOLUME),
    ROW("damage", NOTHING, MOR_DAMAGE, PC_SENSE_DAMAGE),
    ROW("total attack time", NOTHING, NO, PC_SENSE_ATTACK_TIME),
    ROW("damage delivered|total damage delivered", NOTHING, NO, PC_SENSE_DELIVERED),
    ROW("attacking|is attacking", NOTHING, MOR_ATTACKING, PC_SENSE_ATTACKING),
    ROW("dead|is dead", NOTHING, MOR_DEAD, PC_SENSE_DEAD),
    ROW("apoptotic", NOTHING, MOR_APOPTOTIC, PC_SENSE_APOPTOTIC),
    ROW("is apoptotic", NOTHING, MOR_APOPTOTIC, NO),
    ROW("is_apoptotic", NOTHING, NO, PC_SENSE_APOPTOTIC),
    ROW("necrotic", NOTHING, MOR_NECROTIC, PC_SENSE_NECROTIC),
    ROW("is necrotic", NOTHING, MOR_NECROTIC, NO),
    ROW("is_necrotic", NOTHING, NO, PC_SENSE_NECROTIC),
    ROW("time|current time|global time", NOTHING, MOR_TIME, PC_SENSE_TIME),
    ROW(CUSTOM, VARIABLE, MOR_CUSTOM_SIGNAL, PC_SENSE_CUSTOM),
    ROW("phase *", PHASE, MOR_IN_PHASE, NO),
    ROW("*", ADDED, MOR_ADDED_SIGNAL, PC_SENSE_ADDED),
    ROW("age", NOTHING_ELSE, MOR_AGE, NO),
    {0}};

static const mor_word_row types[] = {ROW("*", TYPE, 0, 0), {0}};

const mor_word_row *mor_word_rows(mor_word_role role)
{
    static const mor_word_row *const rows[] = {
        [MOR_AS_SIGNAL] = signals, [MOR_AS_BEHAVIOUR] = behaviours, [MOR_AS_TYPE] = types};
    return rows[role];
}

const mor_word_row *mor_word_row_of(mor_cell_model model, mor_word_role role, int word)
{
    const mor_word_row *row = mor_word_rows(role);
    while (row->names && row->words[model] != word)
        row++;
    assert(row->names);
    return row;
}

const char *mor_next_name(const char *names)
{
    const char *bar = strchr(names, '|');
    return bar ? bar + 1 : NULL;
}

void mor_name_spell(const char *names, const char *subject, char *text, size_t size)
{
    const int length = (int)strcspn(names, "|"), before = (int)strcspn(names, "*|");
    if (before == length)
        snprintf(text, size, "%.*s", length, names);
    else
        snprintf(text, size, "%.*s%s%.*s", before, names, subject, length - before - 1,
                 names + before + 1);
}

size_t mor_behaviour_parts(mor_cell_model model, mor_word_ref behaviour,
                           mor_word_ref parts[MOR_MOST_PARTS])
{
    static const struct {
        int whole, first, last;
    } eating[MOR_CELL_MODELS] = {{MOR_EAT_DEAD, MOR_EAT_APOPTOTIC, MOR_EAT_NECROTIC},
                                 {PC_EAT_DEAD, PC_EAT_OTHER_DEAD, PC_EAT_NECROTIC}};
    parts[0] = behaviour;
    if (behaviour.word != eating[model].whole)
        return 1;
    size_t count = 0;
    for (int word = eating[model].first; word <= eating[model].last; word++)
        parts[count++] = (mor_word_ref){word, 0};
    return count;
}
