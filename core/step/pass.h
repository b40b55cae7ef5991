/* A pass is a piece of work on the rows of a world, such as a behaviour, a reduction or a stage of
 * the step. It declares what it touches and how often it runs, and mor_pass_run() runs it.
 *
 * The declaration is enforced in two ways. The calls that take a batch refuse what the pass has not
 * declared, in every build. The engine's own loops reach the columns directly, so builds with
 * asserts also compare the state before and after a pass; see mor_pass_undeclared_state(). */
#ifndef MOR_CORE_STEP_PASS_H
#define MOR_CORE_STEP_PASS_H

#include "core/agents/population.h"
#include "core/base/numbers.h"

/* A set of columns, with a bit for each. */
typedef struct mor_column_set {
    uint64_t bits[MOR_MAX_COLUMNS / 64];
} mor_column_set;

static_assert(MOR_MAX_COLUMNS == 5 * 64, "MOR_EVERY_COLUMN has a word for each 64 columns");
#define MOR_EVERY_COLUMN                                               \
    {                                                                  \
        {                                                              \
            UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX \
        }                                                              \
    }

static inline bool mor_column_set_has(const mor_column_set *set, mor_column column)
{
    return mor_bit_is_set(set->bits, (size_t)column);
}

/* Adds `count` consecutive columns to a set. */
static inline void mor_column_set_add(mor_column_set *set, mor_column first, size_t count)
{
    for (size_t i = 0; i < count; i++)
        mor_bit_set(set->bits, (size_t)first + i);
}

enum {
    MOR_MAY_REQUEST_ANYTHING = MOR_MAY_MOVE | MOR_MAY_SPAWN | MOR_MAY_REMOVE | MOR_MAY_EXCHANGE |
                               MOR_MAY_CLAIM | MOR_MAY_PROPOSE
};

enum {
    MOR_POSITION_BITS = 1 << MOR_X | 1 << MOR_Y | 1 << MOR_Z,
    MOR_EVERY_BUILT_IN = (1 << (MOR_DIAMETER + 1)) - 1
};

/* Neighbourhoods cache the queries of a pass under the address of the function that it runs. The
 * behaviours of a step share the id NULL. */
typedef void (*mor_pass_id)(void);

/* A pass whose members are all zero, but for its name, runs in every step and changes nothing. */
typedef struct mor_pass {
    const char *name;
    mor_pass_id id;
    /* The pass is due in the steps whose number, which counts from 1, leaves the remainder
     * `offset` when it is divided by `every`. An `every` of 0 means every step, as 1 does. */
    uint64_t every, offset;

    /* The sets name columns of this population, or of every population if it is NULL. */
    const mor_population *population;
    mor_column_set reads;           /* through a batch */
    mor_column_set writes;          /* to second copies, which take effect at the commit */
    mor_column_set writes_in_place; /* with effect at once */
    unsigned requests;              /* MOR_MAY_MOVE and the other bits of behaviour.h */
    unsigned hidden; /* a bit for each built-in column that its batches do not show */

    /* The pass may query these neighbourhoods, or with `queries_any` all of them. */
    mor_neighbourhood *const *neighbourhoods;
    size_t neighbourhood_count;
    bool queries_any;

    /* The pass commits, sorts or synchronises, or calls an operation that may, so it can change any
     * row in any way. Only an entry of the step can; mor_pass_run() keeps the rows in place. */
    bool changes_rows;
} mor_pass;

static inline bool mor_pass_is_due(const mor_pass *pass, uint64_t step)
{
    return pass->every <= 1 || step % pass->every == pass->offset;
}

static inline bool mor_pass_may_query(const mor_pass *pass, const mor_neighbourhood *neighbourhood)
{
    bool found = pass->queries_any;
    for (size_t i = 0; !found && i < pass->neighbourhood_count; i++)
        found = pass->neighbourhoods[i] == neighbourhood;
    return found;
}

/* Declares a pass that calls a model's term, which may read and query anything but change nothing.
 */
static inline mor_pass mor_pass_of_term(const char *name, mor_pass_id term)
{
    return (mor_pass){name, term, .reads = MOR_EVERY_COLUMN, .queries_any = true};
}

/* Calls `work` on the spans of a range, as mor_team_for() does. Meanwhile the world is at the stage
 * MOR_IN_PASS, at which the public calls that could move a row are refused. A failure is left in
 * the world's error. A pass that opens batches needs the calls of prepare.h first. */
void mor_pass_run(mor_world *world, const mor_pass *pass, size_t count, size_t grain,
                  mor_span_fn work, void *context);

/* This does the same, while the calling thread does `job` first and then joins in. */
void mor_pass_run_beside(mor_world *world, const mor_pass *pass, size_t count, size_t grain,
                         mor_span_fn work, void *context, mor_job job);

/* Returns a number that rises when a row moves, when a column is written, or when a move, a birth
 * or a death is requested, unless the pass declares that change. Call it between passes. */
uint64_t mor_pass_undeclared_state(mor_world *world, const mor_pass *pass);

/* Runs a statement, and asserts that it either failed or changed only what the pass declares. */
#ifdef NDEBUG
#define MOR_AS_DECLARED(world, pass, statement) statement
#else
#define MOR_AS_DECLARED(world, pass, statement)                          \
    do {                                                                 \
        const uint64_t before_ = mor_pass_undeclared_state(world, pass); \
        statement;                                                       \
        assert(mor_error_status(&(world)->error) != MOR_OK ||            \
               mor_pass_undeclared_state(world, pass) == before_);       \
    } while (0)
#endif

#endif
