/** A force law of your own: one text that runs vectorised on the CPU and in the device kernels.
 *
 *      MOR_FORCE_LAW(sticky, {
 *          const real gamma = pair.a.type == pair.b.type ? pair.k[0] : pair.k[1];
 *          return pair.repulsion * pair.overlap - gamma * sqrt(pair.reduced_radius * pair.overlap);
 *      })
 *
 *  The body returns the force between two cells that overlap and are nearer than the cutoff; above
 *  0 it repels. `real` is float or double, by `--precision`. It sees only `pair`:
 *
 *      distance, overlap, reduced_radius    in um, from radii that include mechanics.margin
 *      repulsion, attraction                the mechanics keys
 *      a, b                                 each with an int `type`, `radius` and `value[]`
 *      k[]                                  the parameters
 *
 *  `a` is the one with the lesser type, then radius, then values, so any law gives equal and
 *  opposite forces. Write plain C that calls only sqrt, exp, log, pow, tanh, fabs, fmin and fmax.
 *  A device rounds exp, log, pow and tanh in its own way, and has no long double, so a law that
 * uses them does not give the CPU's last bits there. Write constants as (real)0.5, or a float law
 *  computes in double. Macros are expanded, but the file's functions, variables, types and enums do
 *  not reach a device, whose compiler then says so.
 */
#ifndef MORULA_LAW_H
#define MORULA_LAW_H

#include <math.h>
#include <morula/agents.h>
#include <morula/law_pair.h>

/** MOR_FORCE_LAW() defines one. Its members are private. */
typedef struct mor_force_law {
    const char *text;
    void (*in_double)(const double *in, size_t stride, size_t count, const double *constants,
                      double *out);
    void (*in_float)(const float *in, size_t stride, size_t count, const float *constants,
                     float *out);
} mor_force_law;

/** A law with what it reads, for mor_law_set(). Zero is the default of every member but the law. */
typedef struct mor_law_def {
    const mor_force_law *law; /**< the address of a MOR_FORCE_LAW */
    /** Real or integer columns of the cells, which become `value[]`. The list ends at the first 0.
     */
    mor_column columns[MOR_LAW_COLUMNS];
    /** Up to MOR_LAW_PARAMETERS, which become `k[]`. They are read at each step, so they must
     *  outlive the simulation, and may be live keys. */
    const double *parameters;
    size_t parameter_count; /**< the length of `parameters` */
} mor_law_def;

/** Replaces the built-in law between cells. Forces are summed in fixed point, so one that is far
 *  above the built-in law's largest stops the run, unless the key `mechanics.largest_force` allows
 *  for it. Call this in `define`. */
MOR_API mor_status mor_law_set(mor_sim *sim, const mor_law_def *def);

/** Defines the law `name` for mor_law_set(), from a body as the top of law.h describes. */
#define MOR_FORCE_LAW(name, ...)                                                          \
    _Pragma("GCC diagnostic push") _Pragma("GCC diagnostic ignored \"-Wshadow\"")         \
        _Pragma("GCC diagnostic ignored \"-Wconversion\"")                                \
            _Pragma("GCC diagnostic ignored \"-Wfloat-conversion\"")                      \
                MOR_LAW_BUILD(name, double, , __VA_ARGS__)                                \
                    MOR_LAW_BUILD(name, float, f, __VA_ARGS__)                            \
                        _Pragma("GCC diagnostic pop") static const mor_force_law name = { \
                            MOR_LAW_TEXT(__VA_ARGS__), name##_all_double, name##_all_float};

/* The rest is private. `in` holds a row of `stride` for each of distance, overlap, reduced radius,
 * and each agent's type, radius and values. `constants` are repulsion, attraction and k. */
enum { MOR_LAW_AGENT_ROWS = 2 + MOR_LAW_COLUMNS, MOR_LAW_ROWS = 3 + 2 * MOR_LAW_AGENT_ROWS };
MOR_LAW_TYPES(double, mor_agent_double, mor_pair_double);
MOR_LAW_TYPES(float, mor_agent_float, mor_pair_float);

#define MOR_LAW_MATHS(real, f)                         \
    static inline real mor_law_sqrt##f(real x)         \
    {                                                  \
        return sqrt##f(x);                             \
    }                                                  \
    static inline real mor_law_exp##f(real x)          \
    {                                                  \
        return exp##f(x);                              \
    }                                                  \
    static inline real mor_law_log##f(real x)          \
    {                                                  \
        return log##f(x);                              \
    }                                                  \
    static inline real mor_law_tanh##f(real x)         \
    {                                                  \
        return tanh##f(x);                             \
    }                                                  \
    static inline real mor_law_fabs##f(real x)         \
    {                                                  \
        return fabs##f(x);                             \
    }                                                  \
    static inline real mor_law_pow##f(real x, real y)  \
    {                                                  \
        return pow##f(x, y);                           \
    }                                                  \
    static inline real mor_law_fmin##f(real x, real y) \
    {                                                  \
        return y < x || x != x ? y : x;                \
    }                                                  \
    static inline real mor_law_fmax##f(real x, real y) \
    {                                                  \
        return y > x || x != x ? y : x;                \
    }
MOR_LAW_MATHS(double, )
MOR_LAW_MATHS(float, f)

/* The loop vectorises under -O3 -fno-math-errno -fno-trapping-math, and rounds as the devices do
 * under -ffp-contract=off. The CMake target brings the last three. */
#if defined(__x86_64__) && !defined(__clang__)
#define MOR_LAW_WIDE __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define MOR_LAW_WIDE
#endif

/* These keep a multiply and an add apart in a file that lacks -ffp-contract=off. An older GCC would
 * drop the file's other options for the attribute. */
#if defined(__clang__)
#define MOR_UNFUSED_FUNCTION
#define MOR_UNFUSED_BLOCK _Pragma("clang fp contract(off)")
#elif __GNUC__ >= 12
#define MOR_UNFUSED_FUNCTION __attribute__((optimize("fp-contract=off")))
#define MOR_UNFUSED_BLOCK
#else
#define MOR_UNFUSED_FUNCTION
#define MOR_UNFUSED_BLOCK
#endif

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and names */
#define MOR_LAW_TEXT(...) #__VA_ARGS__
#define MOR_LAW_AGENT(at)                                                          \
    {                                                                              \
        (int)(at)[0], (at)[stride],                                                \
        {                                                                          \
            (at)[2 * stride], (at)[3 * stride], (at)[4 * stride], (at)[5 * stride] \
        }                                                                          \
    }
#define MOR_LAW_BUILD(name, type, f, ...)                                                         \
    __attribute__((always_inline)) static inline type name##_one_##type(                          \
        const mor_pair_##type pair)                                                               \
    {                                                                                             \
        MOR_UNFUSED_BLOCK                                                                         \
        typedef type real;                                                                        \
        typedef real one_argument(real), two_arguments(real, real);                               \
        __attribute__((unused))                                                                   \
        one_argument *const sqrt = mor_law_sqrt##f,                                               \
                            *const exp = mor_law_exp##f, *const log = mor_law_log##f,             \
                            *const tanh = mor_law_tanh##f, *const fabs = mor_law_fabs##f;         \
        __attribute__((unused))                                                                   \
        two_arguments *const pow = mor_law_pow##f,                                                \
                             *const fmin = mor_law_fmin##f, *const fmax = mor_law_fmax##f;        \
        __VA_ARGS__                                                                               \
    }                                                                                             \
    MOR_LAW_WIDE MOR_UNFUSED_FUNCTION static void name##_all_##type(                              \
        const type *__restrict in, size_t stride, size_t count, const type *__restrict constants, \
        type *__restrict out)                                                                     \
    {                                                                                             \
        type k[MOR_LAW_PARAMETERS];                                                               \
        for (size_t i = 0; i < MOR_LAW_PARAMETERS; i++)                                           \
            k[i] = constants[2 + i];                                                              \
        for (size_t i = 0; i < count; i++) {                                                      \
            const mor_agent_##type first = MOR_LAW_AGENT(in + 3 * stride + i);                    \
            const mor_agent_##type second =                                                       \
                MOR_LAW_AGENT(in + (3 + MOR_LAW_AGENT_ROWS) * stride + i);                        \
            mor_pair_##type pair = {in[i],                                                        \
                                    in[stride + i],                                               \
                                    in[2 * stride + i],                                           \
                                    constants[0],                                                 \
                                    constants[1],                                                 \
                                    first,                                                        \
                                    second,                                                       \
                                    k};                                                           \
            MOR_LAW_ORDER(pair, first, second);                                                   \
            out[i] = name##_one_##type(pair);                                                     \
        }                                                                                         \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
