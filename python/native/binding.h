/* This is what the Python package needs in C beside the public API: the shipped models, and the
 * calls that its behaviours make. cffi reads this file, and numba calls into it. */
#ifndef MORULA_PYTHON_BINDING_H
#define MORULA_PYTHON_BINDING_H

#include <morula/morula.h>

/* Gives the shipped model at `index`, or returns false past the last. `file_key` gets the key of
 * its project, or NULL. */
MOR_API bool mor_py_model_at(size_t index, mor_model *model, const char **file_key);

typedef struct mor_py_call mor_py_call;

typedef struct mor_py_behaviour {
    mor_sim *sim;
    mor_touching *touching;
    mor_biology *biology;
    int (*compiled)(mor_py_call *call, double dt); /* not 0 if it raised */
    const char *why_on_host;                       /* NULL while nothing is compiled */
    int first_draw;
    /* What went wrong in this step: */
    int has_raised;
    uint64_t culprit; /* the lowest id whose value was taken back, or MOR_NOBODY */
    mor_column column;
    double unexpected_radius; /* of a sum that had not been announced, or 0 */
} mor_py_behaviour;

/* The sums over neighbours that compiled behaviours ask for when they are called with no cells. */
enum { MOR_PY_MOST_SUMS = 256 };

typedef struct mor_py_sums {
    size_t count;
    mor_neighbour_sum at[MOR_PY_MOST_SUMS];
} mor_py_sums;

/* One call of a behaviour. Compiled code reads the first three by their places. */
struct mor_py_call {
    int64_t count;
    double time, dt;
    uint64_t step;
    mor_batch *batch; /* NULL for all rows, between steps */
    mor_py_behaviour *behaviour;
    mor_py_sums *sums; /* NULL unless the call has no cells, and only lists its sums here */
    int draws;         /* drawn so far */
    bool *killed;      /* for each entry of the batch, whether this call has killed it */
};

enum { MOR_PY_MOST_DRAWS = 256 }; /* that a behaviour may draw in a step */

typedef enum mor_py_sense {
    MOR_PY_SAMPLE,
    MOR_PY_GRADIENT_X,
    MOR_PY_GRADIENT_Y,
    MOR_PY_GRADIENT_Z,
    MOR_PY_RANDOM,
    MOR_PY_COLUMN,  /* of reals or integers, which may be hidden */
    MOR_PY_IS_DEAD, /* by the column of the dead, which may be 0, or by this call's kills */
    MOR_PY_PRESSURE,
    MOR_PY_DIRECTION,
    MOR_PY_TOUCH_SUM,
    MOR_PY_TOUCH_MEAN
} mor_py_sense;

/* `subject` is a field's place, a column or an axis. These two return false if they are refused. */
MOR_API bool mor_py_perceive(mor_py_call *call, int sense, int subject, double *values);
MOR_API bool mor_py_request(mor_py_call *call, int kind, int subject, const void *values);
MOR_API void *mor_py_column(mor_py_call *call, mor_column column, int kind);

/* Takes the members of a mor_neighbour_sum, and returns false if that had not been announced. */
MOR_API bool mor_py_sum(mor_py_call *call, double radius, int summand, mor_column column, int type,
                        bool only_living, bool is_mean, mor_vec3 *sums);

/* Requests a mor_directed_division of each chosen cell. Returns false if an axis is not finite. */
MOR_API bool mor_py_divide(mor_py_call *call, const bool *chosen, const mor_vec3 *axes, int type);

/* Calls a compiled behaviour with no cells, and adds the sums that it asks for to a list. */
MOR_API void mor_py_list_sums(mor_py_behaviour *behaviour, double dt, mor_py_sums *sums);

/* This is a mor_behaviour whose context is a mor_py_behaviour. */
MOR_API void mor_py_behave(mor_batch *batch, const void *behaviour);

/* An agenda holds the requests of numpy behaviours for the coming step. mor_py_follow() is the
 * operation that makes them. */
typedef struct mor_py_agenda {
    bool is_due;
    const mor_bulk_request *requests;
    size_t count;
} mor_py_agenda;

MOR_API void mor_py_follow(mor_sim *sim, void *agenda);

/* What the spatial measures ask of the cells, whose ids must count from 0. `labels` has a number
 * from 0 for each id. */
typedef struct mor_py_pairs {
    mor_population *cells;
    const mor_neighbourhood *near;
    const int32_t *labels;
} mor_py_pairs;

/* Adds each cell's neighbours to its row of `counts`, which has a column for each label. */
MOR_API mor_status mor_py_count_neighbours(const mor_py_pairs *pairs, size_t columns,
                                           int32_t *counts);

enum { MOR_PY_MOST_BINS = 2000 };

/* Adds to `counts` the ordered pairs of a cell with the label 0 and a neighbour with the label
 * `other`, by their distance. The bins are `width` wide, and the last takes any farther pairs. */
MOR_API mor_status mor_py_count_distances(const mor_py_pairs *pairs, int32_t other, double width,
                                          size_t bins, int64_t *counts);

/* Unpacks a block of a snapshot, and returns its length, or less than 0. */
MOR_API int mor_py_unpack(const char *packed, char *plain, int bytes, int room);
MOR_API void mor_py_free(void *memory);

#endif
