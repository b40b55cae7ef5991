/* What stills share with the record of a run, with films, and with the playback of snapshots. */
#ifndef MOR_HOST_VIEW_FILM_STILL_H
#define MOR_HOST_VIEW_FILM_STILL_H

#include "host/sim/sim.h"

#include <jansson.h>

/* Whether a playback needs this key of the run before it starts. */
bool mor_is_playback_key(const char *name);

/* Gives a playback the keys of a run's record, or of a still's layout. Those of the view wait until
 * the columns and fields that they name are there. */
mor_status mor_playback_take_keys(mor_sim *sim, const json_t *record, bool of_view);

/* These add to a playback a field that only holds values, and the columns for the starts of
 * segments. The field's name may be any text. */
mor_field *mor_playback_add_layer(mor_sim *sim, const char *name, double spacing);
void mor_playback_add_segments(mor_sim *sim, mor_population *population);

/* Adds the column in which a playback's cells hold the lineage's clones. */
void mor_playback_add_clones(mor_sim *sim);

/* Whether a run's record, or a still's layout, says that the name `clone` means those clones. */
bool mor_means_clones(const json_t *record);

/* Gives the values 0, 1, 2... of a column the names in an array. */
void mor_playback_label(mor_sim *sim, mor_column_data *column, const json_t *labels);

/* Removes all agents of a population, so that those of another time can be put there. */
void mor_playback_clear(mor_population *population);

#endif
