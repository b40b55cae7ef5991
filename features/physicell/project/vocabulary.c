#include "features/physicell/project/vocabulary.h"

#include "host/formats/text/number.h"

#include <morula/keys.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { RATE = MOR_KEY_NON_NEGATIVE, OWN_RATE = RATE | PC_NOT_INHERITED, LONGEST_NAME = 300 };

#define SECRETION "secretion/substrate*"
#define MECHANICS "mechanics/"
#define INTERACTIONS "cell_interactions/"
#define EAT(kind) \
    "phagocytose " kind " cell|phagocytosis of " kind " cell|phagocytosis of " kind " cells"
#define CONTACT(kind) "contact with " kind " cell|contact with " kind " cells"
#define CUSTOM "custom:*|custom: *|custom *"

const mor_pc_word mor_pc_behaviours[PC_BEHAVIOURS] = {
    [PC_SECRETION] = {"* secretion", PC_OF_SUBSTRATE, OWN_RATE, SECRETION "secretion_rate", 0},
    [PC_TARGET] = {"* secretion target|* secretion saturation density", PC_OF_SUBSTRATE,
                   PC_NOT_INHERITED, SECRETION "secretion_target", 0},
    [PC_UPTAKE] = {"* uptake", PC_OF_SUBSTRATE, OWN_RATE, SECRETION "uptake_rate", 0},
    [PC_EXPORT] = {"* export", PC_OF_SUBSTRATE, PC_NOT_INHERITED, SECRETION "net_export_rate", 0},
    [PC_EXIT] = {"exit from cycle phase *|cycle entry", PC_OF_PHASE, RATE, NULL, 0},
    [PC_APOPTOSIS] = {"apoptosis", PC_OF_NOTHING, RATE, NULL, 5.31667e-5},
    [PC_NECROSIS] = {"necrosis", PC_OF_NOTHING, RATE, NULL, 0},
    [PC_SPEED] = {"migration speed", PC_OF_NOTHING, 0, "motility/speed", 1},
    [PC_BIAS] = {"migration bias", PC_OF_NOTHING, 0, "motility/migration_bias", 0},
    [PC_PERSISTENCE] = {"migration persistence time", PC_OF_NOTHING, RATE,
                        "motility/persistence_time", 1},
    [PC_SENSITIVITY] =
        {"chemotactic response to *|chemotactic sensitivity to *", PC_OF_SUBSTRATE,
         PC_NOT_INHERITED,
         "motility/options/advanced_chemotaxis/chemotactic_sensitivities/chemotactic_sensitivity*",
         0},
    [PC_ADHESION] = {"cell-cell adhesion", PC_OF_NOTHING, RATE,
                     MECHANICS "cell_cell_adhesion_strength", 0.4},
    [PC_REPULSION] = {"cell-cell repulsion", PC_OF_NOTHING, RATE,
                      MECHANICS "cell_cell_repulsion_strength", 10},
    [PC_AFFINITY] = {"adhesive affinity to *", PC_OF_TYPE, RATE,
                     MECHANICS "cell_adhesion_affinities/cell_adhesion_affinity*", 1},
    [PC_REACH] = {"relative maximum adhesion distance", PC_OF_NOTHING, RATE,
                  MECHANICS "relative_maximum_adhesion_distance", 1.25},
    [PC_ELASTICITY] = {"cell-cell adhesion elastic constant", PC_OF_NOTHING, RATE,
                       MECHANICS "attachment_elastic_constant", 0.01},
    [PC_ATTACHMENT] = {"cell attachment rate", PC_OF_NOTHING, RATE, MECHANICS "attachment_rate", 0},
    [PC_DETACHMENT] = {"cell detachment rate", PC_OF_NOTHING, RATE, MECHANICS "detachment_rate", 0},
    [PC_MOST_SPRINGS] = {"maximum number of cell attachments", PC_OF_NOTHING, RATE,
                         MECHANICS "maximum_number_of_attachments", 12},
    [PC_WALL_ADHESION] = {"cell-BM adhesion|cell-membrane adhesion", PC_OF_NOTHING, 0,
                          MECHANICS "cell_BM_adhesion_strength", 4},
    [PC_WALL_REPULSION] = {"cell-BM repulsion|cell-membrane repulsion", PC_OF_NOTHING, 0,
                           MECHANICS "cell_BM_repulsion_strength", 100},
    [PC_EAT_OTHER_DEAD] = {EAT("other dead"), PC_OF_NOTHING, OWN_RATE,
                           INTERACTIONS "other_dead_phagocytosis_rate", 0},
    [PC_EAT_APOPTOTIC] = {EAT("apoptotic"), PC_OF_NOTHING, OWN_RATE,
                          INTERACTIONS "apoptotic_phagocytosis_rate", 0},
    [PC_EAT_NECROTIC] = {EAT("necrotic"), PC_OF_NOTHING, OWN_RATE,
                         INTERACTIONS "necrotic_phagocytosis_rate", 0},
    [PC_EAT] = {"phagocytose *", PC_OF_TYPE, OWN_RATE,
                INTERACTIONS "live_phagocytosis_rates/phagocytosis_rate*", 0},
    [PC_ATTACK] = {"attack *", PC_OF_TYPE, OWN_RATE, INTERACTIONS "attack_rates/attack_rate*", 0},
    [PC_FUSE] = {"fuse to *", PC_OF_TYPE, OWN_RATE, INTERACTIONS "fusion_rates/fusion_rate*", 0},
    [PC_ATTACK_DAMAGE] = {"attack damage rate", PC_OF_NOTHING, OWN_RATE,
                          INTERACTIONS "attack_damage_rate", 1},
    [PC_ATTACK_DURATION] = {"attack duration", PC_OF_NOTHING, RATE, INTERACTIONS "attack_duration",
                            30},
    [PC_IMMUNOGENICITY] = {"immunogenicity to *", PC_OF_TYPE, RATE, NULL, 1},
    [PC_TRANSFORM] = {"transform to *|transition to *", PC_OF_TYPE, OWN_RATE,
                      "cell_transformations/transformation_rates/transformation_rate*", 0},
    [PC_ASYMMETRIC] = {"asymmetric division to *", PC_OF_TYPE, OWN_RATE,
                       "cycle/standard_asymmetric_division/asymmetric_division_probability*", 0},
    [PC_DAMAGE_RATE] = {"damage rate", PC_OF_NOTHING, RATE, "cell_integrity/damage_rate", 0},
    [PC_REPAIR] = {"damage repair rate", PC_OF_NOTHING, RATE, "cell_integrity/damage_repair_rate",
                   0},
    [PC_CUSTOM] = {CUSTOM, PC_OF_VARIABLE, 0, NULL, 0},
    [PC_MOVABLE] = {"is_movable|is movable|movable", PC_OF_NOTHING, 0, NULL, 1}};

const mor_pc_word mor_pc_signals[PC_SIGNALS] = {
    [PC_CONTACT_LIVE] = {.names = CONTACT("live")},
    [PC_CONTACT_APOPTOTIC] = {.names = CONTACT("apoptotic")},
    [PC_CONTACT_NECROTIC] = {.names = CONTACT("necrotic")},
    [PC_CONTACT_DEAD] = {.names = CONTACT("dead")},
    [PC_CONTACT_TYPE] = {.names = "contact with *", .of = PC_OF_TYPE},
    [PC_CONTACT_NOTHING] = {.names = "contact with basement membrane|contact with BM|" CONTACT(
                                "other dead")},
    [PC_SENSE_LEVEL] = {.names = "*", .of = PC_OF_SUBSTRATE},
    [PC_SENSE_STORE] = {.names = "intracellular *|internalized *", .of = PC_OF_SUBSTRATE},
    [PC_SENSE_GRADIENT] = {.names = "* gradient|grad(*)|gradient of *", .of = PC_OF_SUBSTRATE},
    [PC_SENSE_PRESSURE] = {.names = "pressure"},
    [PC_SENSE_VOLUME] = {.names = "volume"},
    [PC_SENSE_DAMAGE] = {.names = "damage"},
    [PC_SENSE_ATTACK_TIME] = {.names = "total attack time"},
    [PC_SENSE_DELIVERED] = {.names = "damage delivered|total damage delivered"},
    [PC_SENSE_ATTACKING] = {.names = "attacking|is attacking"},
    [PC_SENSE_DEAD] = {.names = "dead|is dead"},
    [PC_SENSE_APOPTOTIC] = {.names = "apoptotic|is_apoptotic"},
    [PC_SENSE_NECROTIC] = {.names = "necrotic|is_necrotic"},
    [PC_SENSE_TIME] = {.names = "time|current time|global time"},
    [PC_SENSE_CUSTOM] = {.names = CUSTOM, .of = PC_OF_VARIABLE}};

int mor_pc_name_find(const mor_pc_names *names, const char *name)
{
    for (size_t i = 0; name && i < names->count; i++)
        if (strcmp(names->at[i], name) == 0)
            return (int)i;
    return -1;
}

/* A type may be given as "cell type 2", and a variable by its number. */
static int find_subject(const mor_pc_names *names, mor_pc_subject of, const char *text)
{
    const int found = mor_pc_name_find(names, text);
    const char *number = of == PC_OF_VARIABLE                                       ? text
                         : of == PC_OF_TYPE && strncmp(text, "cell type ", 10) == 0 ? text + 10
                                                                                    : "";
    return found < 0 && mor_is_digits(number) && strtoul(number, NULL, 10) < names->count
               ? (int)strtoul(number, NULL, 10)
               : found;
}

/* The subject for which a name of this length is the text, or -1. */
static int match(const char *name, size_t length, const mor_pc_names *names, mor_pc_subject of,
                 const char *text)
{
    const char *star = memchr(name, '*', length);
    const size_t whole = strlen(text);
    if (!star)
        return whole == length && memcmp(name, text, length) == 0 ? 0 : -1;
    const size_t before = (size_t)(star - name), after = length - before - 1;
    char subject[LONGEST_NAME];
    if (whole < length || memcmp(name, text, before) != 0 ||
        memcmp(star + 1, text + whole - after, after) != 0)
        return -1;
    snprintf(subject, sizeof subject, "%.*s", (int)(whole - before - after), text + before);
    return find_subject(names, of, subject);
}

static void spell(const char *name, const char *subject, char *text, size_t size)
{
    const int length = (int)strcspn(name, "|"), before = (int)strcspn(name, "*|");
    if (before == length)
        snprintf(text, size, "%.*s", length, name);
    else
        snprintf(text, size, "%.*s%s%.*s", before, name, subject, length - before - 1,
                 name + before + 1);
}

void mor_pc_spell(const mor_pc_word *word, const mor_pc_names subjects[PC_SUBJECTS], size_t subject,
                  char *text, size_t size)
{
    spell(word->names, subjects[word->of].at[subject], text, size);
}

static const char *next_name(const char *name)
{
    name = strchr(name, '|');
    return name ? name + 1 : NULL;
}

mor_pc_meaning mor_pc_look_up(const mor_pc_word *table, const mor_pc_names subjects[PC_SUBJECTS],
                              const char *text, mor_hint *hint)
{
    const int count = table == mor_pc_signals ? PC_SIGNALS : PC_BEHAVIOURS;
    for (mor_pc_subject of = PC_OF_NOTHING; of < PC_SUBJECTS; of++)
        for (int word = 0; word < count; word++)
            for (const char *name = table[word].names; name && table[word].of == of;
                 name = next_name(name)) {
                const int subject = match(name, strcspn(name, "|"), &subjects[of], of, text);
                if (subject >= 0)
                    return (mor_pc_meaning){word, subject};
            }
    for (int word = 0; hint && word < count; word++)
        for (const char *name = table[word].names; name; name = next_name(name))
            for (size_t i = 0; i < subjects[table[word].of].count; i++) {
                char whole[LONGEST_NAME];
                spell(name, subjects[table[word].of].at[i], whole, sizeof whole);
                mor_hint_offer(hint, whole);
            }
    return (mor_pc_meaning){-1, 0};
}
