#include "features/phenotypes/values/behaviours.h"

/* A key that decides which columns the cells need is live only if a schedule names it. */
enum { FIXED = MOR_KEY_NON_NEGATIVE, LIVE = FIXED | MOR_KEY_LIVE };
enum { HUNTS = MOR_NEEDS_CONTACTS | MOR_NEEDS_EATING };

/* clang-format off */
const mor_behaviour_key mor_behaviour_keys[MOR_EAT_DEAD + 1] = {
    [MOR_CYCLE_ENTRY] = {{MOR_OF_NOTHING, {"cycle entry"}}, "division", 0, LIVE, "1/min",
        "rate of division, whatever the size", 0},
    [MOR_APOPTOSIS] = {{MOR_OF_NOTHING, {"apoptosis"}}, "death", 0, LIVE, "1/min",
        "rate of apoptosis", 0},
    [MOR_NECROSIS] = {{MOR_OF_NOTHING, {"necrosis"}}, "necrosis", 0, FIXED, "1/min",
        "rate of necrosis", MOR_NEEDS_NECROTIC},
    [MOR_SPEED] = {{MOR_OF_NOTHING, {"migration speed"}}, "speed", 0, LIVE, "um/min",
        "of migration", 0},
    [MOR_BIAS] = {{MOR_OF_NOTHING, {"migration bias"}}, "bias", 1, LIVE | MOR_KEY_FRACTION, "",
        "multiplies each taxis", 0},
    [MOR_PERSISTENCE] = {{MOR_OF_NOTHING, {"migration persistence time"}}, "persistence", 0, FIXED,
        "min", "the mean time for which a cell keeps its direction; 0 for one step",
        MOR_NEEDS_HEADING},
    [MOR_ADHESION] = {{MOR_OF_NOTHING, {"cell-cell adhesion", "adhesion"}}, "adhesion",
        MOR_DEFAULT_ADHESION, FIXED, "",
        "scales mechanics.attraction, which holds at 0.4", MOR_NEEDS_LAW},
    [MOR_REPULSION] = {{MOR_OF_NOTHING, {"cell-cell repulsion", "repulsion"}}, "repulsion",
        MOR_DEFAULT_REPULSION, FIXED, "",
        "scales mechanics.repulsion, which holds at 10", MOR_NEEDS_LAW},
    [MOR_ATTACK_DAMAGE] = {{MOR_OF_NOTHING, {"attack damage rate"}}, "attack_damage", 1, LIVE,
        "1/min", "dealt during an attack", 0},
    [MOR_ATTACK_DURATION] = {{MOR_OF_NOTHING, {"attack duration"}}, "attack_duration", 30, LIVE,
        "min", "the mean length of an attack", 0},
    [MOR_DAMAGE_RATE] = {{MOR_OF_NOTHING, {"damage rate"}}, "damage_rate", 0, FIXED, "1/min",
        "damage from other causes", MOR_NEEDS_DAMAGE},
    [MOR_REPAIR_RATE] = {{MOR_OF_NOTHING, {"damage repair rate"}}, "damage_repair", 0, LIVE,
        "1/min", "the share of damage that is mended", 0},
    [MOR_EAT_APOPTOTIC] = {{MOR_OF_NOTHING, {"phagocytose apoptotic cell",
        "phagocytosis of apoptotic cell", "phagocytosis of apoptotic cells"}},
        "phagocytose.apoptotic", 0, FIXED, "1/min",
        "rate of eating each such cell in contact", HUNTS},
    [MOR_EAT_NECROTIC] = {{MOR_OF_NOTHING, {"phagocytose necrotic cell",
        "phagocytosis of necrotic cell", "phagocytosis of necrotic cells"}},
        "phagocytose.necrotic", 0, FIXED, "1/min",
        "rate of eating each such cell in contact", HUNTS},
    [MOR_TAXIS] = {{MOR_OF_FIELD, {"chemotactic response to *", "chemotactic sensitivity to *"}},
        "taxis", 0, MOR_KEY_UNIT | MOR_KEY_LIVE, "",
        "bias of migration up the gradient, from -1 to 1", 0},
    [MOR_SECRETION] = {{MOR_OF_FIELD, {"* secretion"}}, "secrete", 0, LIVE, "amount/min",
        "secreted by each cell", 0},
    [MOR_UPTAKE] = {{MOR_OF_FIELD, {"* uptake"}}, "uptake", 0, LIVE, "1/min",
        "rate of uptake, over the cell's volume", 0},
    [MOR_TRANSFORM] = {{MOR_OF_TYPE, {"transform to *", "transition to *"}}, "transform", 0, LIVE,
        "1/min", "rate of turning into that type", 0},
    [MOR_ATTACK] = {{MOR_OF_TYPE, {"attack *"}}, "attack", 0, LIVE, "1/min",
        "rate of attacking each such cell in contact",
        MOR_NEEDS_CONTACTS | MOR_NEEDS_DAMAGE | MOR_NEEDS_VICTIM},
    [MOR_EAT] = {{MOR_OF_TYPE, {"phagocytose *"}}, "phagocytose", 0, LIVE, "1/min",
        "rate of eating each such living cell in contact", HUNTS},
    [MOR_EAT_DEAD] = {.naming = {MOR_OF_NOTHING, {"phagocytose dead cell"}}, .flags = FIXED}};
/* clang-format on */

bool mor_act_allows(int behaviour, double value)
{
    const unsigned flags = mor_behaviour_keys[behaviour].flags;
    return (value >= 0 || !(flags & MOR_KEY_NON_NEGATIVE)) &&
           (fabs(value) <= 1 || !(flags & MOR_KEY_UNIT));
}

const char *mor_act_range(int behaviour)
{
    return mor_act_allows(behaviour, -1)  ? "from -1 to 1"
           : mor_act_allows(behaviour, 2) ? "0 or more"
                                          : "from 0 to 1";
}
