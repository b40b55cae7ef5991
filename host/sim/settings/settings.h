/* The keys of one simulation: what users set, and what the engine and the model declare. Flags,
 * configs, checkpoints and steering all set keys through it. */
#ifndef MOR_HOST_SIM_SETTINGS_SETTINGS_H
#define MOR_HOST_SIM_SETTINGS_SETTINGS_H

#include "core/base/dictionary.h"
#include "core/base/words.h"
#include "host/formats/text/text.h"

/* PhysiCell Studio writes six values for each pair of types, which is 393,216 for 256 types. */
enum { MOR_LONGEST_KEY = 400, MOR_MOST_KEYS = 600000 };

/* The groups, as in "a|b", of the keys type.NAME.GROUP.OTHER, which end in a second name. The
 * feature that has such keys defines this constant. It cannot hand them over when it is added,
 * because configs are read, and sweeps planned, before any model is defined. */
extern const char mor_type_key_groups[];

/* Beside the public flags: the key becomes live if a schedule names it. The start must know that,
 * since such a key decides how the simulation is laid out. */
enum { MOR_KEY_SCHEDULED = 1 << 16 };

/* Two more: a resumed run may be given another value; the value follows from other keys, so that
 * configs leave it out. */
enum { MOR_KEY_FREE = 1 << 17, MOR_KEY_DERIVED = 1 << 18 };

typedef struct mor_origin {
    enum { MOR_FROM_DEFAULT, MOR_FROM_CONFIG, MOR_FROM_USER } rank; /* the higher wins */
    const char *place; /* a config's path, or a flag; it must last */
    size_t line;       /* of a config */
} mor_origin;

/* Whether the user set a key for this run, so that it is no default and from no checkpoint. */
static inline bool mor_is_given(mor_origin origin)
{
    return origin.rank == MOR_FROM_USER || origin.line;
}

typedef struct mor_setting mor_setting;

/* Stores `text` in the key's target and returns NULL; or changes nothing and says what it takes. */
typedef const char *(*mor_key_parser)(const mor_setting *key, const char *text);

struct mor_setting {
    const char *name;
    const char *value; /* "" for "not set" */
    mor_origin origin;
    const char *bar; /* why other keys leave no room for it, or NULL; see mor_settings_bar() */
    /* From its declaration: */
    const char *fallback, *unit, *help;
    const char *words; /* that it accepts, as in "a|b" */
    unsigned flags;
    mor_key_parser parse;
    void *target;
    /* For a live key whose parser only checks the value: it acts on a value that has been kept. */
    void (*take_effect)(const mor_setting *key);
};

typedef struct mor_settings {
    mor_arena *arena;
    mor_error *error;
    int64_t edition; /* whose defaults the keys get as they are declared */
    mor_dictionary table;
    mor_list all, declared; /* of pointers, in the order met */
    mor_words foreseen;     /* the names that a schedule will change */
    mor_words notices;      /* about the configs that were read; the start gives them */
} mor_settings;

void mor_settings_init(mor_settings *settings, mor_arena *arena, mor_error *error);
void mor_settings_free(mor_settings *settings);

mor_setting *mor_settings_find(mor_settings *settings, const char *name);

/* Of the keys that are set but not declared, and that start with `start`, returns the name that
 * comes next after `after` in the order of names; or NULL. A resumed run finds that order again. */
const char *mor_settings_next_undeclared(const mor_settings *settings, const char *start,
                                         const char *after);

bool mor_settings_foresee(const mor_settings *settings, const char *name);

/* Whether a key can be changed by a schedule, and bears on the results. */
bool mor_is_schedulable(const mor_setting *key);

/* Keeps a value for a key that may not be declared yet. */
mor_status mor_settings_put(mor_settings *settings, const char *name, const char *value,
                            mor_origin origin);

/* Declares `key` and parses its value, or else its default. That is the model's own, or else the
 * edition's, or else the key's fallback. Returns the kept key, or NULL. */
mor_setting *mor_settings_declare(mor_settings *settings, mor_setting key);

/* Gives the reason with which a key is refused if it is changed, or if it is never declared. It
 * does nothing to a key that is neither set nor declared. `reason` must last. */
void mor_settings_bar(mor_settings *settings, const char *name, const char *reason);

/* Changes a live key. After a `trial` the caller puts the old value back, so the new one takes no
 * effect. */
mor_status mor_settings_change(mor_settings *settings, const char *name, const char *value,
                               bool trial);

/* Fails on the first key that a user set and nobody declared, suggesting the nearest. */
mor_status mor_settings_check(mor_settings *settings);

/* Fails with the key's place, name and value before the reason. */
mor_status mor_settings_reject(mor_settings *settings, const char *name, const char *reason);

#endif
