/* The runs of a sweep: the product of lists, ranges and tables of settings, and of the seeds.
 * `morula sweep` builds it from its flags. */
#ifndef MOR_HOST_TOOLS_SWEEP_PLAN_H
#define MOR_HOST_TOOLS_SWEEP_PLAN_H

#include "core/base/memory.h"

enum { MOR_MOST_RUNS = 1000000, MOR_MOST_VARIED = 1024, MOR_POINT_NAME_SIZE = 160 };

/* A key that varies. Those of one table share a `factor`, and so change together. */
typedef struct mor_varied {
    const char *key;
    mor_list values; /* of texts; "" leaves the key unset */
    size_t factor;
    size_t period; /* the runs in a row that share a value */
} mor_varied;

typedef struct mor_planned_run {
    const char *folder; /* POINT/seed_N, within the sweep's */
    size_t next;        /* the next run of the same point, or 0 */
    bool is_first;      /* of its point */
} mor_planned_run;

typedef struct mor_plan {
    mor_arena *arena;
    mor_error *error;
    mor_varied varied[MOR_MOST_VARIED + 1];
    size_t keys, factors, seed; /* `seed` is the key that gives it */
    mor_planned_run *runs;
    size_t count;
} mor_plan;

/* Takes KEY=A,B,..., KEY=lin:FROM:TO:COUNT or KEY=log:FROM:TO:COUNT, and changes the text. */
mor_status mor_plan_vary(mor_plan *plan, char *text);

/* A column a key, and a row a setting. */
mor_status mor_plan_read(mor_plan *plan, const char *path);

/* For those two: adds a key to the newest factor, or fails and gives NULL. */
mor_varied *mor_plan_add_key(mor_plan *plan, char *key, const char *place);
mor_status mor_plan_add_value(mor_plan *plan, mor_varied *varied, const char *value);

/* Lists the runs. `seeds` is 0 if none was asked for. */
mor_status mor_plan_finish(mor_plan *plan, uint64_t first_seed, uint64_t seeds);
void mor_plan_free(mor_plan *plan);

static inline const char *mor_plan_value(const mor_plan *plan, size_t run, size_t key)
{
    const mor_varied *varied = &plan->varied[key];
    return ((const char **)varied->values.items.data)[run / varied->period % varied->values.count];
}

/* Makes a file's name of any text. Texts that differ get names that differ. */
void mor_safe_name(char name[MOR_POINT_NAME_SIZE], const char *text);

#endif
