/* OpenMP as a project sees it. Its code is compiled without OpenMP, so it has one thread, whatever
 * the engine has. The settings or --threads give the number of the engine's threads. */
#ifndef MOR_PHYSICELL_COMPAT_OMP_H
#define MOR_PHYSICELL_COMPAT_OMP_H

#include <chrono>

/* The namespace keeps these apart from the real ones, which the engine calls. */
inline namespace morula_serial
{

#define MOR_IGNORED(name, ...)    \
    inline void name(__VA_ARGS__) \
    {                             \
    }
#define MOR_CONSTANT(value, name, ...) \
    inline int name(__VA_ARGS__)       \
    {                                  \
        return value;                  \
    }

struct omp_lock_t {
};
struct omp_nest_lock_t {
};

MOR_IGNORED(omp_set_num_threads, int)
MOR_IGNORED(omp_set_dynamic, int)
MOR_IGNORED(omp_set_nested, int)
MOR_IGNORED(omp_set_max_active_levels, int)
MOR_CONSTANT(1, omp_get_num_threads, void)
MOR_CONSTANT(1, omp_get_max_threads, void)
MOR_CONSTANT(1, omp_get_thread_limit, void)
MOR_CONSTANT(1, omp_get_num_procs, void)
MOR_CONSTANT(1, omp_get_max_active_levels, void)
MOR_CONSTANT(0, omp_get_thread_num, void)
MOR_CONSTANT(0, omp_get_dynamic, void)
MOR_CONSTANT(0, omp_get_nested, void)
MOR_CONSTANT(0, omp_get_level, void)
MOR_CONSTANT(0, omp_in_parallel, void)

MOR_IGNORED(omp_init_lock, omp_lock_t *)
MOR_IGNORED(omp_destroy_lock, omp_lock_t *)
MOR_IGNORED(omp_set_lock, omp_lock_t *)
MOR_IGNORED(omp_unset_lock, omp_lock_t *)
MOR_CONSTANT(1, omp_test_lock, omp_lock_t *)
MOR_IGNORED(omp_init_nest_lock, omp_nest_lock_t *)
MOR_IGNORED(omp_destroy_nest_lock, omp_nest_lock_t *)
MOR_IGNORED(omp_set_nest_lock, omp_nest_lock_t *)
MOR_IGNORED(omp_unset_nest_lock, omp_nest_lock_t *)
MOR_CONSTANT(1, omp_test_nest_lock, omp_nest_lock_t *)

#undef MOR_IGNORED
#undef MOR_CONSTANT

inline double omp_get_wtime()
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

inline double omp_get_wtick()
{
    return std::chrono::duration<double>(std::chrono::steady_clock::duration(1)).count();
}

} // namespace morula_serial

#endif
