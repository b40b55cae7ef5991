#include "features/phenotypes/values/behaviours.h"

#include "core/mechanics/plan.h"

/* A LIVE key can change during a run. A FIXED key decides which columns the cells need, so it can
 * change only if a schedule names it from the start. */
enum { FIXED = MOR_KEY_NON_NEGATIVE, LIVE = FIXED | MOR_KEY_LIVE };
enum { HUNTS = MOR_NEEDS_CONTACTS | MOR_NEEDS_EATING };

const mor_behaviour_key mor_behaviour_keys[MOR_TISSUE_BEHAVIOURS] = {
    [MOR_CYCLE_ENTRY] = {"division", 0, LIVE, "1/min", "rate of division, whatever the size", 0},
    [MOR_APOPTOSIS] = {"death", 0, LIVE, "1/min", "rate of apoptosis", 0},
    [MOR_NECROSIS] = {"necrosis", 0, FIXED, "1/min", "rate of necrosis", MOR_NEEDS_NECROTIC},
    [MOR_SPEED] = {"speed", 0, LIVE, "um/min", "the speed of migration", 0},
    [MOR_BIAS] = {"bias", 1, LIVE | MOR_KEY_FRACTION, "",
                  "multiplies each taxis; with 0 a cell's walk is random", 0},
    [MOR_PERSISTENCE] = {"persistence", 0, FIXED, "min",
                         "the mean time for which a cell keeps its direction; 0 for one step",
                         MOR_NEEDS_HEADING},
    [MOR_ADHESION] = {"adhesion", MOR_DEFAULT_ADHESION, FIXED, "",
                      "the strength of adhesion, in um/min under the quadratic law; under "
                      "biodynamo, this over 0.4 multiplies mechanics.attraction",
                      MOR_NEEDS_LAW},
    [MOR_REPULSION] = {"repulsion", MOR_DEFAULT_REPULSION, FIXED, "",
                       "the strength of repulsion, in um/min under the quadratic law; under "
                       "biodynamo, this over 10 multiplies mechanics.repulsion",
                       MOR_NEEDS_LAW},
    [MOR_ATTACK_DAMAGE] = {"attack_damage", 1, LIVE, "1/min",
                           "the rate at which a cell damages the one that it attacks", 0},
    [MOR_ATTACK_DURATION] = {"attack_duration", 30, LIVE, "min", "the mean length of an attack", 0},
    [MOR_DAMAGE_RATE] = {"damage_rate", 0, FIXED, "1/min",
                         "the rate at which a cell gains damage without being attacked",
                         MOR_NEEDS_DAMAGE},
    [MOR_REPAIR_RATE] = {"damage_repair", 0, LIVE, "1/min",
                         "the rate at which a cell repairs its damage, as a share of that damage",
                         0},
    [MOR_EAT_APOPTOTIC] = {"phagocytose.apoptotic", 0, FIXED, "1/min",
                           "rate of eating each cell in contact that has died in that way", HUNTS},
    [MOR_EAT_NECROTIC] = {"phagocytose.necrotic", 0, FIXED, "1/min",
                          "rate of eating each cell in contact that has died in that way", HUNTS},
    [MOR_TAXIS] = {"taxis", 0, MOR_KEY_UNIT | MOR_KEY_LIVE, "",
                   "bias of migration up the gradient, from -1 to 1", 0},
    [MOR_SECRETION] = {"secrete", 0, LIVE, "amount/min",
                       "the rate at which each cell secretes the field", 0},
    [MOR_UPTAKE] = {"uptake", 0, LIVE, "1/min",
                    "the rate at which the field is taken up within a cell's volume", 0},
    [MOR_TRANSFORM] = {"transform", 0, LIVE, "1/min", "rate of turning into that type", 0},
    [MOR_ATTACK] = {"attack", 0, LIVE, "1/min", "rate of attacking each such cell in contact",
                    MOR_NEEDS_CONTACTS | MOR_NEEDS_DAMAGE | MOR_NEEDS_VICTIM},
    [MOR_EAT] = {"phagocytose", 0, LIVE, "1/min", "rate of eating each such living cell in contact",
                 HUNTS},
    [MOR_GROWTH] = {.flags = FIXED},
    [MOR_PHASE_EXIT] = {.flags = FIXED}};

const unsigned mor_signal_needs[MOR_TISSUE_SIGNALS] = {[MOR_PRESSURE] =
                                                           MOR_NEEDS_CONTACTS | MOR_NEEDS_SETTLING,
                                                       [MOR_DAMAGE] = MOR_NEEDS_DAMAGE,
                                                       [MOR_NECROTIC] = MOR_NEEDS_NECROTIC,
                                                       [MOR_CONTACT_LIVE] = MOR_NEEDS_CONTACTS,
                                                       [MOR_CONTACT_DEAD] = MOR_NEEDS_CONTACTS,
                                                       [MOR_CONTACT_APOPTOTIC] = MOR_NEEDS_CONTACTS,
                                                       [MOR_CONTACT_NECROTIC] = MOR_NEEDS_CONTACTS,
                                                       [MOR_CONTACT_TYPE] = MOR_NEEDS_CONTACTS,
                                                       [MOR_AGE] = MOR_NEEDS_AGE};
