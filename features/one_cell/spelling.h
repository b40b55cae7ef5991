/* Writes a user's text so that a device's compiler gives it the meaning that it has on the host. */
#ifndef MOR_FEATURES_ONE_CELL_SPELLING_H
#define MOR_FEATURES_ONE_CELL_SPELLING_H

#include <stdbool.h>
#include <stdio.h>

/* Every name that is neither C's nor from morula/cell.h gets this prefix. It then cannot be taken
 * for a keyword of the device or a name in the kernel text. So what the text declares keeps its
 * meaning, and what only its file declares does not compile. */
#define MOR_USER_PREFIX "mor_user_"

void mor_text_spell(FILE *file, const char *text);

/* Gives what the text uses that no spelling makes right, with the remedy, or NULL. */
const char *mor_text_unspellable(const char *text, bool device_rounds_floats);

#endif
