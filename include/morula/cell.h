/** A behaviour of your own for one cell: one text that runs on the CPU and on a device.
 *
 *      MOR_BEHAVIOUR(live, (double needed, rate;), (double diameter, starved;), {
 *          if (mor_self_sense(self, 0) < k->needed)
 *              cell->starved += self->dt;
 *          else if (cell->diameter < 12)
 *              cell->diameter += k->rate * self->dt;
 *          else
 *              mor_self_divide(self, NULL);
 *      })
 *
 *  The arguments are a name, the declarations of the parameters, those of the columns, and the
 *  body. Either list may be empty. The body may `return` early, and sees three pointers:
 *
 *      k       the parameters, in a struct of the type NAME_parameters, which the model owns.
 *              They are numbers, bools, mor_vec3s, mor_divisions or arrays of those; no pointers.
 *      cell    the listed columns, to read and to write, with what earlier behaviours have written
 *              in this step. Each has its column's name, and is a double, an int32_t or a uint64_t
 *              as its kind says. `type` and `diameter` are columns too.
 *      self    the cell's id and position and the step (see mor_self), for the calls below
 *
 *  On the CPU it is a declared behaviour (behaviour.h), under the same rules. With
 *  run.maths = portable, a device compiles the text at the start and can keep the cells, and the
 *  results have the CPU's bytes. For that, write plain C that calls only
 *
 *      exp, expm1, log, log1p, pow, cbrt, sin, cos      These follow run.maths,
 *      mor_sphere_diameter, mor_vec3_unit               and so do these.
 *      sqrt, fabs, fmin, fmax, floor, ceil, round, mor_sphere_volume, the other mor_vec3_ calls,
 *      isnan, isinf, isfinite, mor_division_default, the mor_random_ calls, and the mor_self_ calls
 * below.
 *
 *  Macros are expanded, but the file's functions, variables, types and enums do not reach a device.
 *  A text that needs them still runs, on the CPU, and a notice says why. So does one that uses long
 *  double or a static variable, that was compiled with -ffast-math, or that has two mor_random_
 *  calls in an order that C leaves open, as in f(a, b) and a + b.
 *
 *  What C leaves undefined is not checked. An integer division by zero ends the program, as in any
 *  C, and an overflow of a signed integer may give a device other results.
 */
#ifndef MORULA_CELL_H
#define MORULA_CELL_H

#include <morula/cell_members.h>
#include <morula/fields.h>
#include <morula/law.h>
#include <morula/neighbours.h>
#include <morula/series.h>

/** The cell whose turn it is. A body may read these members:
 *
 *      uint64_t id
 *      mor_vec3 position    as the previous step left it
 *      uint64_t step        as in mor_batch
 *      double dt, time      in min: as in mor_batch, and as from mor_batch_time()
 *      int dimensions
 */
typedef struct mor_self {
    MOR_SELF_MEMBERS
    /* The rest is private. */
    mor_batch *batch;
    size_t entry;
    const struct mor_self_maths *maths;
    const mor_draws *draws; /* These two are NULL until a cell of the batch needs them. */
    mor_moves moves;
} mor_self;

/** MOR_BEHAVIOUR() and MOR_TERM() define one. Its members are private. */
typedef struct mor_cell_text {
    const char *name, *parameters, *columns, *body;
    size_t parameters_end, parameter_bytes, columns_end, cell_bytes;
    bool is_term;
    void (*run)(mor_self *self, size_t first, size_t end, void *cells, const void *parameters,
                double *terms);
    bool (*rounds_each_operation)(double probe, double squared);
} mor_cell_text;

/** A text with its parameters, fields and neighbourhoods. Zero is the default of every member but
 *  the text. */
typedef struct mor_cell_text_def {
    const mor_cell_text *text; /**< the address of a MOR_BEHAVIOUR or a MOR_TERM */
    /** A NAME_parameters, of up to MOR_CELL_PARAMETER_BYTES. It is read at each step, so it must
     *  outlive the simulation, and its members may be live keys. */
    const void *parameters;
    /** The body names a field or a neighbourhood by its place in these lists, from 0. Each list
     *  ends at its first NULL. The neighbourhoods must be of the text's own population. */
    mor_field *fields[MOR_CELL_FIELDS];
    mor_neighbourhood *neighbourhoods[MOR_CELL_NEIGHBOURHOODS]; /**< numbered as the fields are */
    uint64_t every; /**< as in mor_behaviour_def, but 0 means 1; a term ignores it */
} mor_cell_text_def;

/** Adds a MOR_BEHAVIOUR, in order with the behaviours of behaviour.h. It may be added several
 *  times, with other parameters. Call this in `define`, after adding its columns. */
MOR_API mor_status mor_cell_behaviour_add(mor_population *population, const mor_cell_text_def *def);

/** The cell's sequence for this behaviour and step, which is that of mor_batch_random(). A second
 *  call goes on where the draws from the first have ended. */
MOR_API mor_random *mor_self_random(const mor_self *self);

/** One of the cell's four numbers of mor_batch_draw(), counted from 0. On a CPU they are faster. */
static inline double mor_self_draw(const mor_self *self, int which);

/** These do what the calls of behaviour.h and fields.h that begin with mor_batch_ do. A place that
 *  the def's list of fields lacks stops the run. */
static inline void mor_self_move(const mor_self *self, mor_vec3 move);
MOR_API void mor_self_divide(const mor_self *self, const mor_division *how); /**< `how` is copied */
MOR_API void mor_self_remove(const mor_self *self);
MOR_API double mor_self_sense(const mor_self *self, int field);
MOR_API mor_vec3 mor_self_sense_gradient(const mor_self *self, int field);
MOR_API void mor_self_secrete(const mor_self *self, int field, double amount);
MOR_API void mor_self_take_up(const mor_self *self, int field, double rate);
MOR_API void mor_self_hold(const mor_self *self, int field, double value);

/** The number of the cell's neighbours. It is not its own. */
MOR_API int mor_self_count_neighbours(const mor_self *self, int neighbourhood);

/** Loops over those neighbours in order of id, so that a sum over them repeats:
 *
 *      MOR_FOR_NEIGHBOURS(other, 0)
 *          signal += other.cell.ligand / other.distance;
 *
 *  `other` has the `id`, `offset` and `distance` of a mor_neighbour. Its `cell` has the text's
 *  columns, as the previous step left them. */
/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and names */
#define MOR_FOR_NEIGHBOURS(other, neighbourhood) \
    for (mor_other other = {0}; mor_self_visit(self, neighbourhood, &other);)

/** Defines the behaviour `name` for mor_cell_behaviour_add(), as the top of cell.h describes. */
#define MOR_BEHAVIOUR(name, parameters, columns, ...) \
    MOR_CELL_BUILD(name, false, void, , , parameters, columns, __VA_ARGS__)

/** A term gives each cell a number, for a series that a device can sum without sending its cells.
 *  It is written as a behaviour is, but returns a double, writes no column and requests nothing:
 *
 *      MOR_TERM(is_starving, (double needed;), (), { return mor_self_sense(self, 0) < k->needed; })
 */
#define MOR_TERM(name, parameters, columns, ...) \
    MOR_CELL_BUILD(name, true, double, const, terms[i] =, parameters, columns, __VA_ARGS__)

/** A MOR_TERM that has been added to a population. */
typedef struct mor_cell_term mor_cell_term;

/** Makes a MOR_TERM ready for the next two calls. Call this in `define`. */
MOR_API mor_cell_term *mor_cell_term_add(mor_population *population, const mor_cell_text_def *def);

/** This does what mor_population_reduce() does. */
MOR_API mor_summary mor_cell_term_reduce(mor_cell_term *term);

/** A measure for mor_series_add(), whose context is a term: its sum. */
MOR_API double mor_measure_cell_term(mor_sim *sim, void *term);

/* The rest is private. */

/* Fills a mor_other with the next neighbour, or gives false. */
MOR_API bool mor_self_visit(const mor_self *self, int neighbourhood, void *other);

/* These are the slow paths of the next two. */
MOR_API double mor_self_draw_first(const mor_self *self, int which);
MOR_API mor_moves mor_self_open_moves(const mor_self *self);

static inline double mor_self_draw(const mor_self *self, int which)
{
    if (self->draws && which >= 0 && which < 4)
        return self->draws->at[which][self->entry];
    return mor_self_draw_first(self, which);
}

static inline void mor_self_move(const mor_self *self, mor_vec3 move)
{
    const mor_moves moves = self->moves.x ? self->moves : mor_self_open_moves(self);
    moves.x[self->entry] += move.x;
    moves.y[self->entry] += move.y;
    moves.z[self->entry] += move.z;
}

/* The functions that follow run.maths. A body has pointers to them in place of the library's. */
typedef struct mor_self_maths {
    double (*exp)(double), (*expm1)(double), (*log)(double), (*log1p)(double);
    double (*cbrt)(double), (*sin)(double), (*cos)(double), (*mor_sphere_diameter)(double);
    double (*pow)(double, double);
    mor_vec3 (*mor_vec3_unit)(mor_vec3);
} mor_self_maths;

/* When GCC 12 vectorises a sum beside a difference, it fuses them with their products in spite of
 * -ffp-contract=off. A body gains little from vectors. */
#if !defined(__clang__) && __GNUC__ >= 12 && defined(__FP_FAST_FMA)
#define MOR_CELL_UNFUSED \
    __attribute__((optimize("fp-contract=off", "no-tree-loop-vectorize", "no-tree-slp-vectorize")))
#else
#define MOR_CELL_UNFUSED MOR_UNFUSED_FUNCTION
#endif

/* The square of this number is exact only if it is not rounded before the next operation. */
#define MOR_CELL_PROBE (1 + 1.0 / (1 << 30))
#define MOR_CELL_PROBE_SQUARED (1 + 1.0 / (1 << 29))

/* The model's compiler builds this as it builds a body, and the library calls it with those two
 * numbers. Clang may fuse constants even for a processor that cannot fuse, and a call that is not
 * inlined keeps the file's options, hence the second and third tests. */
MOR_CELL_UNFUSED __attribute__((flatten)) static inline bool
mor_cell_rounds_each_operation(double probe, double squared)
{
#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || \
    (defined(__GCC_IEC_559) && __GCC_IEC_559 == 0)
    (void)probe, (void)squared;
    return false;
#else
    double constant = MOR_CELL_PROBE;
    const mor_vec3 rising = {probe, probe, 0}, falling = {probe, -probe, 0};
    return probe * probe - squared == 0 && constant * constant - MOR_CELL_PROBE_SQUARED == 0 &&
           mor_vec3_dot(rising, falling) == 0;
#endif
}

/* clang-format off */
#define MOR_CELL_LIST(...) __VA_ARGS__
#define MOR_CELL_TEXT(...) MOR_LAW_TEXT(__VA_ARGS__)
#define MOR_CELL_SHADOW(name, function) \
    __attribute__((unused)) __typeof__(*(function)) *const name = function;
#define MOR_CELL_FOLLOW(name) MOR_CELL_SHADOW(name, self->maths->name)

/* The member `mor_end` keeps a struct from being empty, and shows where its own members end. */
#define MOR_CELL_BUILD(name, is_term, result, access, keep, parameters, columns, ...)             \
    _Pragma("GCC diagnostic push")                                                                \
    _Pragma("GCC diagnostic ignored \"-Wshadow\"")                                                \
    _Pragma("GCC diagnostic ignored \"-Wmissing-field-initializers\"")                            \
    _Pragma("GCC diagnostic ignored \"-Woverlength-strings\"")                                    \
    typedef struct name##_parameters { MOR_CELL_LIST parameters char mor_end; } name##_parameters; \
    typedef struct name##_columns { MOR_CELL_LIST columns char mor_end; } name##_columns;         \
    MOR_CELL_UNFUSED                                                                              \
    static inline result name##_one(const mor_self *self,                                         \
                                    __attribute__((unused)) access name##_columns *cell,          \
                                    __attribute__((unused)) const name##_parameters *k)           \
    {                                                                                             \
        MOR_UNFUSED_BLOCK                                                                         \
        typedef struct { MOR_OTHER_MEMBERS name##_columns cell; } mor_other                       \
            __attribute__((unused));                                                              \
        MOR_CELL_FOLLOW(exp) MOR_CELL_FOLLOW(expm1) MOR_CELL_FOLLOW(log) MOR_CELL_FOLLOW(log1p)   \
        MOR_CELL_FOLLOW(cbrt) MOR_CELL_FOLLOW(sin) MOR_CELL_FOLLOW(cos) MOR_CELL_FOLLOW(pow)      \
        MOR_CELL_FOLLOW(mor_sphere_diameter) MOR_CELL_FOLLOW(mor_vec3_unit)                       \
        MOR_CELL_SHADOW(fmin, &mor_law_fmin) MOR_CELL_SHADOW(fmax, &mor_law_fmax)                 \
        __VA_ARGS__                                                                               \
    }                                                                                             \
    MOR_CELL_UNFUSED __attribute__((flatten))                                                     \
    static void name##_all(mor_self *self, size_t first, size_t end, void *cells, const void *k,  \
                           __attribute__((unused)) double *terms)                                 \
    {                                                                                             \
        const mor_batch batch = *self->batch;                                                     \
        for (size_t i = first; i < end; i++) {                                                    \
            self->entry = i;                                                                      \
            self->id = batch.id[i];                                                               \
            self->position.x = batch.x[i];                                                        \
            self->position.y = batch.y[i];                                                        \
            self->position.z = batch.z[i];                                                        \
            keep name##_one(self, (name##_columns *)cells + (i - first),                          \
                            (const name##_parameters *)k);                                        \
        }                                                                                         \
    }                                                                                             \
    static const mor_cell_text name = {                                                           \
        #name, MOR_CELL_TEXT(MOR_CELL_LIST parameters), MOR_CELL_TEXT(MOR_CELL_LIST columns),     \
        MOR_CELL_TEXT(__VA_ARGS__), offsetof(name##_parameters, mor_end),                         \
        sizeof(name##_parameters), offsetof(name##_columns, mor_end), sizeof(name##_columns),     \
        is_term, name##_all, mor_cell_rounds_each_operation};                                     \
    _Pragma("GCC diagnostic pop")
/* clang-format on */
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
