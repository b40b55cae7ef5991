/* The key input.encoding, which says how to read the text files that other keys name. */
#ifndef MOR_HOST_SIM_DECODING_H
#define MOR_HOST_SIM_DECODING_H

#include "host/formats/text/text.h"
#include "host/sim/sim.h"

/* Declares the key, and gives the notices about configs whose encoding was guessed. */
void mor_declare_encoding_key(mor_sim *sim);

/* Returns what to open such a file with. It heeds the key, and gives a notice for a guess. It may
 * be called before the key is declared, since schedules and projects are read earlier. */
mor_decoding mor_input_decoding(mor_sim *sim);

#endif
