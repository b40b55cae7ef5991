#include "features/physicell/project/vocabulary.h"

#include <morula/keys.h>

#include <ctype.h>
#include <string.h>

enum { RATE = MOR_KEY_NON_NEGATIVE, OWN_RATE = RATE | PC_NOT_INHERITED };

#define SECRETION "secretion/substrate*"
#define MECHANICS "mechanics/"
#define INTERACTIONS "cell_interactions/"

const mor_pc_word mor_pc_behaviours[PC_BEHAVIOURS] = {
    [PC_SECRETION] = {OWN_RATE, SECRETION "secretion_rate", 0},
    [PC_TARGET] = {PC_NOT_INHERITED, SECRETION "secretion_target", 0},
    [PC_UPTAKE] = {OWN_RATE, SECRETION "uptake_rate", 0},
    [PC_EXPORT] = {PC_NOT_INHERITED, SECRETION "net_export_rate", 0},
    [PC_EXIT] = {RATE, NULL, 0},
    [PC_APOPTOSIS] = {RATE, NULL, 5.31667e-5},
    [PC_NECROSIS] = {RATE, NULL, 0},
    [PC_SPEED] = {0, "motility/speed", 1},
    [PC_BIAS] = {0, "motility/migration_bias", 0},
    [PC_PERSISTENCE] = {RATE, "motility/persistence_time", 1},
    [PC_SENSITIVITY] =
        {PC_NOT_INHERITED,
         "motility/options/advanced_chemotaxis/chemotactic_sensitivities/chemotactic_sensitivity*",
         0},
    [PC_ADHESION] = {RATE, MECHANICS "cell_cell_adhesion_strength", 0.4},
    [PC_REPULSION] = {RATE, MECHANICS "cell_cell_repulsion_strength", 10},
    [PC_AFFINITY] = {RATE, MECHANICS "cell_adhesion_affinities/cell_adhesion_affinity*", 1},
    [PC_REACH] = {RATE, MECHANICS "relative_maximum_adhesion_distance", 1.25},
    [PC_ELASTICITY] = {RATE, MECHANICS "attachment_elastic_constant", 0.01},
    [PC_ATTACHMENT] = {RATE, MECHANICS "attachment_rate", 0},
    [PC_DETACHMENT] = {RATE, MECHANICS "detachment_rate", 0},
    [PC_MOST_SPRINGS] = {RATE, MECHANICS "maximum_number_of_attachments", 12},
    [PC_WALL_ADHESION] = {0, MECHANICS "cell_BM_adhesion_strength", 4},
    [PC_WALL_REPULSION] = {0, MECHANICS "cell_BM_repulsion_strength", 100},
    [PC_EAT_OTHER_DEAD] = {OWN_RATE, INTERACTIONS "other_dead_phagocytosis_rate", 0},
    [PC_EAT_APOPTOTIC] = {OWN_RATE, INTERACTIONS "apoptotic_phagocytosis_rate", 0},
    [PC_EAT_NECROTIC] = {OWN_RATE, INTERACTIONS "necrotic_phagocytosis_rate", 0},
    [PC_EAT] = {OWN_RATE, INTERACTIONS "live_phagocytosis_rates/phagocytosis_rate*", 0},
    [PC_ATTACK] = {OWN_RATE, INTERACTIONS "attack_rates/attack_rate*", 0},
    [PC_FUSE] = {OWN_RATE, INTERACTIONS "fusion_rates/fusion_rate*", 0},
    [PC_ATTACK_DAMAGE] = {OWN_RATE, INTERACTIONS "attack_damage_rate", 1},
    [PC_ATTACK_DURATION] = {RATE, INTERACTIONS "attack_duration", 30},
    [PC_IMMUNOGENICITY] = {RATE, NULL, 1},
    [PC_TRANSFORM] = {OWN_RATE, "cell_transformations/transformation_rates/transformation_rate*",
                      0},
    [PC_ASYMMETRIC] = {PC_NOT_INHERITED,
                       "cycle/standard_asymmetric_division/asymmetric_division_probability*", 0},
    [PC_DAMAGE_RATE] = {RATE, "cell_integrity/damage_rate", 0},
    [PC_REPAIR] = {RATE, "cell_integrity/damage_repair_rate", 0},
    [PC_CUSTOM] = {0, NULL, 0},
    [PC_MOVABLE] = {0, NULL, 1}};

char mor_pc_plain_character(char character)
{
    return (char)(isascii(character) && isalnum(character) ? character : '_');
}

bool mor_pc_is_plain_name_of(const char *plain, const char *text)
{
    size_t i = 0;
    while (plain[i] && text[i] && plain[i] == mor_pc_plain_character(text[i]))
        i++;
    return !plain[i] && !text[i];
}

int mor_pc_name_find(const mor_pc_names *names, const char *name)
{
    for (size_t i = 0; name && i < names->count; i++)
        if (strcmp(names->at[i], name) == 0)
            return (int)i;
    return -1;
}

static const char *subject_name(const void *subjects, mor_subject of, size_t index)
{
    const mor_pc_names *names = (const mor_pc_names *)subjects + of;
    return index < names->count ? names->at[index] : NULL;
}

mor_vocabulary mor_pc_vocabulary(mor_sim *sim, const mor_pc_names subjects[MOR_SUBJECTS])
{
    return (mor_vocabulary){sim, MOR_PHYSICELL, subject_name, subjects};
}

mor_word_ref mor_pc_find_behaviour(mor_sim *sim, const mor_pc_names subjects[MOR_SUBJECTS],
                                   const char *text, mor_hint *hint)
{
    const mor_vocabulary known = mor_pc_vocabulary(sim, subjects);
    const mor_word_ref found = mor_word_find(&known, MOR_AS_BEHAVIOUR, text, hint);
    return found.word == PC_EAT_DEAD || found.word == PC_ADDED ? (mor_word_ref){MOR_NO_WORD, 0}
                                                               : found;
}

void mor_pc_spell(const mor_pc_names subjects[MOR_SUBJECTS], mor_word_role role, mor_word_ref word,
                  char *text, size_t size)
{
    const mor_word_row *row = mor_word_row_of(MOR_PHYSICELL, role, word.word);
    assert(row->of != MOR_OF_ADDED);
    mor_name_spell(row->names, subjects[row->of].at[word.subject], text, size);
}
