/** Status codes, handles and small helpers that every other header uses. */
#ifndef MORULA_BASE_H
#define MORULA_BASE_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/** Marks a function that the library exports. */
#ifdef __cplusplus
#define MOR_API extern "C" __attribute__((visibility("default")))
#else
#define MOR_API __attribute__((visibility("default")))
#endif
/** Has the compiler check a function's arguments as it checks those of printf(). */
#define MOR_PRINTF(text, first) __attribute__((format(printf, text, first)))

/** Put before a static function, this builds it for AVX2 as well, for processors that have it. It
 *  speeds up plain loops over a batch, and changes no result. */
#if defined(__x86_64__) && !defined(__clang__)
#define MOR_WIDE __attribute__((target_clones("avx2", "default")))
#else
#define MOR_WIDE
#endif

/** The number pi, which strict C11 lacks. */
#define MOR_PI 3.14159265358979323846

/** The library never exits. A call that fails gives a status, NULL or -1, and mor_sim_error()
 *  says why. A model's callbacks need not check: the first failure is kept, calls that are handed
 *  its NULL or -1 do nothing, and the start or step that ran the callback returns it. */
typedef enum mor_status {
    MOR_OK = 0,       /**< the call succeeded */
    MOR_ERR_ARGUMENT, /**< a bad argument, key or input file */
    MOR_ERR_MEMORY,   /**< memory ran out */
    MOR_ERR_DEVICE,   /**< a backend cannot run, or failed */
    MOR_ERR_NUMERIC,  /**< a value left the range in which it has a meaning */
    MOR_ERR_OUTPUT    /**< results could not be written */
} mor_status;

/** One simulation, from mor_sim_create(). */
typedef struct mor_sim mor_sim;
/** A set of agents with the same columns, such as the cells; see agents.h. */
typedef struct mor_population mor_population;

/** A point or a vector. */
typedef struct mor_vec3 {
    double x, y, z; /**< its components; in 2D, z is 0 */
} mor_vec3;

/** "major.minor.patch" of the library in use. */
MOR_API const char *mor_version(void);

/** The volume of a sphere with that diameter. */
static inline double mor_sphere_volume(double diameter)
{
    return MOR_PI / 6 * diameter * diameter * diameter;
}

/** The diameter of a sphere with that volume. */
MOR_API double mor_sphere_diameter(double volume);

/** The vector `v` times a number. */
static inline mor_vec3 mor_vec3_scale(mor_vec3 v, double factor)
{
    mor_vec3 scaled = {v.x * factor, v.y * factor, v.z * factor};
    return scaled;
}

/** The sum a + b. */
static inline mor_vec3 mor_vec3_add(mor_vec3 a, mor_vec3 b)
{
    mor_vec3 sum = {a.x + b.x, a.y + b.y, a.z + b.z};
    return sum;
}

/** The difference a - b. */
static inline mor_vec3 mor_vec3_subtract(mor_vec3 a, mor_vec3 b)
{
    return mor_vec3_add(a, mor_vec3_scale(b, -1));
}

/** The dot product of two vectors. */
static inline double mor_vec3_dot(mor_vec3 a, mor_vec3 b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

/** The Euclidean length of a vector. */
static inline double mor_vec3_length(mor_vec3 v)
{
    return sqrt(mor_vec3_dot(v, v));
}

/** v / |v|, or zero for the zero vector. */
MOR_API mor_vec3 mor_vec3_unit(mor_vec3 v);

#endif
