/** Films, and what a picture shows as plain data.
 *
 *  A *still* is a copy of what a picture of a simulation shows. A *playback* is a simulation that
 * never steps, and takes its state from stills, so that they can be drawn later. Wherever a call
 * takes `options`, they are those of mor_sim_picture().
 */
#ifndef MORULA_PICTURES_H
#define MORULA_PICTURES_H

#include <morula/sim.h>

/** Whether a `view` key, such as "palette", can have this value. */
MOR_API bool mor_view_takes(const char *option, const char *value);

/** One agent of a still. Lengths are in um. */
typedef struct mor_still_agent {
    double at[3];       /**< its centre, or the end of a segment */
    double start[3];    /**< the start of a segment, and else the same as `at` */
    double diameter;    /**< its true diameter */
    double value;       /**< of the column that colours it, or NaN */
    int32_t population; /**< a place among the layout's populations */
    int32_t type;       /**< a place among that population's types */
    int32_t is_dead;    /**< 1 for a dead cell, and else 0 */
    int32_t colour; /**< 0xRRGGBB, or -1 if it is hidden or cut away. A playback ignores this. */
} mor_still_agent;

/** What a picture shows. */
typedef struct mor_still {
    /** JSON with what a playback must know: the `settings`, as in run.json; the `populations`, each
     *  with its `name`, its `types` in the order of their colours and `has_segments`; the `column`
     *  that colours agents, with the `labels` of its values; and the `layer`, which is the field
     *  or the lattice under them, with its `name` and its `width` in voxels. */
    char *layout;
    /** JSON with the rest of the picture: its header, legend, colour scales and outline. A playback
     *  ignores this. */
    char *legend;
    uint64_t step;           /**< the number of steps that were finished */
    mor_still_agent *agents; /**< those of all populations, in no order */
    size_t agent_count;      /**< their number */
    /** The slice of the layer that is drawn, with the lower axis fastest. A playback also takes all
     *  voxels, with x fastest. */
    double *voxels;
    size_t voxel_count; /**< their number */
} mor_still;

/** Fills in a still, for mor_still_free(). All ranks call this, and all but the first get zeros. */
MOR_API mor_status mor_still_take(mor_sim *sim, const char *const *options, mor_still *still);

/** Frees what mor_still_take() has filled in. */
MOR_API void mor_still_free(mor_still *still);

/** Gives the model of a playback, for mor_sim_create(). */
MOR_API mor_model mor_playback_of_stills(void);

/** Gives a playback the state of a still. The first still starts it, and later ones must have the
 * same layout, but for further types. */
MOR_API mor_status mor_still_show(mor_sim *playback, const mor_still *still);

/** A film that is being written. */
typedef struct mor_film mor_film;

/** What a film is to be. The texts are needed only within mor_film_open(). */
typedef struct mor_film_def {
    const char *path;           /**< it ends in .mp4 or .gif */
    const char *ffmpeg;         /**< the encoder: a path, or a name to look for in PATH */
    const char *const *options; /**< of every frame; it may be NULL */
    double fps;                 /**< frames a second, from 0.1 to 100, or to 50 in a gif */
} mor_film_def;

/** Starts the encoder for a film of a simulation that has one rank, and that must outlive the film.
 *  Returns NULL after a failure. mor_sim_error() has the reason for any failure of a film. */
MOR_API mor_film *mor_film_open(mor_sim *sim, const mor_film_def *def);

/** Widens the film's camera, colour scales and legend to take in the present state. They then hold
 *  still. If this is never called, each frame is fitted by itself. */
MOR_API mor_status mor_film_survey(mor_film *film);

/** Draws the present state as the next frame. */
MOR_API mor_status mor_film_add(mor_film *film);

/** Finishes the film, even after a failure, and frees it. Only now does it replace any file at its
 *  path. A film without frames leaves no file. NULL is passed over. */
MOR_API mor_status mor_film_close(mor_film *film);

#endif
