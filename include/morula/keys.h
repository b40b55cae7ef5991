/** Keys: the parameters that users set with `--set` and `--config`.
 *
 *  A model declares each key in `define`. The call stores the user's value, or else the fallback,
 *  in `*value` at once. A key that the user sets and nobody declares is an error.
 */
#ifndef MORULA_KEYS_H
#define MORULA_KEYS_H

#include <morula/base.h>

/** The values that a key takes, and whether it can change during a run. Combine these with |. */
enum mor_key_flags {
    MOR_KEY_ANY = 0,          /**< any finite value */
    MOR_KEY_POSITIVE = 1,     /**< above 0 */
    MOR_KEY_NON_NEGATIVE = 2, /**< 0 or more */
    MOR_KEY_UNIT = 4,         /**< from -1 to 1 */
    MOR_KEY_FRACTION = 6,     /**< from 0 to 1 */
    /** The viewer may steer it and mor_sim_set() change it between steps, so `value` must outlive
       the simulation. */
    MOR_KEY_LIVE = 8,
    MOR_KEY_AMOUNT = MOR_KEY_LIVE | MOR_KEY_NON_NEGATIVE, /**< such as a rate or a speed */
    MOR_KEY_CHANCE = MOR_KEY_LIVE | MOR_KEY_FRACTION      /**< a live probability */
};

/** These declare a key that holds a real number, an integer or a bool. `flags` are of
 *  mor_key_flags, and `help` says what the key means. A fallback that is not finite stands for
 *  "not set". */
MOR_API void mor_key_real(mor_sim *sim, double *value, const char *name, double fallback,
                          unsigned flags, const char *unit, const char *help);
MOR_API void mor_key_integer(mor_sim *sim, int64_t *value, const char *name, int64_t fallback,
                             unsigned flags, const char *unit, const char *help);
MOR_API void mor_key_bool(mor_sim *sim, bool *value, const char *name, bool fallback,
                          unsigned flags, const char *help);

/** Declares a key that takes one of `words`, as in "small|full", and returns the index of the word
 *  chosen. The first is the default. */
MOR_API int mor_key_choice(mor_sim *sim, const char *name, const char *words, const char *help);

/** Gives a key that is declared later, such as one of the engine's, the model's own default.
 *  That comes before the default of an edition. A default for `edition` itself must be given before
 *  any field or phenotype is added. */
MOR_API void mor_key_default(mor_sim *sim, const char *name, const char *format, ...)
    MOR_PRINTF(3, 4);

/** The same for several keys, as in "run.steps = 100; time.step = %g". */
MOR_API void mor_key_defaults(mor_sim *sim, const char *format, ...) MOR_PRINTF(2, 3);

/** Declares the key `size`, which is small or full, and returns whether it is full. */
MOR_API bool mor_key_full_size(mor_sim *sim, const char *help);

/** Formats a key's name. The text lasts as long as the simulation. */
MOR_API const char *mor_key_name(mor_sim *sim, const char *format, ...) MOR_PRINTF(2, 3);

/** The sorted NAMEs for which a key `family.NAME.leaf` is set, then NULL. Leaves that have two
 *  parts are told by their first: `groups` is "secrete|uptake" for `type.NAME.secrete.FIELD`. */
MOR_API const char *const *mor_key_names(mor_sim *sim, const char *family, const char *groups);

/** Refuses a declared key's value. The message gains the key, its value and where it was set. */
MOR_API void mor_key_reject(mor_sim *sim, const char *name, const char *format, ...)
    MOR_PRINTF(3, 4);

#endif
