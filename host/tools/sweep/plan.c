#include "host/tools/sweep/plan.h"

#include "core/base/numbers.h"
#include "host/formats/text/number.h"
#include "host/formats/text/text.h"
#include "host/sim/settings/config.h"

#include <inttypes.h>
#include <stdlib.h>

#define SEED_KEY "run.seed"

static size_t find_key(const mor_plan *plan, const char *key)
{
    size_t index = 0;
    while (index < plan->keys && strcmp(plan->varied[index].key, key) != 0)
        index++;
    return index;
}

mor_varied *mor_plan_add_key(mor_plan *plan, char *key, const char *place)
{
    mor_key_normalise(key);
    const char *name = mor_word_index("seed", key, strlen(key)) == 0 ? SEED_KEY : key;
    const char *fault = !*key || strchr(key, '=') || strlen(key) > MOR_LONGEST_KEY ? "is no key"
                        : find_key(plan, name) < plan->keys                        ? "varies twice"
                        : plan->keys == MOR_MOST_VARIED && strcmp(name, SEED_KEY) != 0
                            ? "is one too many: 1024 keys may vary"
                            : NULL;
    if (fault) {
        mor_report(plan->error, MOR_ERR_ARGUMENT, "%s: '%.80s' %s", place, key, fault);
        return NULL;
    }
    name = mor_arena_copy(plan->arena, name, plan->error);
    if (!name)
        return NULL;
    plan->varied[plan->keys] = (mor_varied){.key = name, .factor = plan->factors};
    return &plan->varied[plan->keys++];
}

static mor_status refuse_size(mor_plan *plan)
{
    return MOR_FAIL(plan->error, MOR_ERR_ARGUMENT, "a sweep may have up to %d runs", MOR_MOST_RUNS);
}

mor_status mor_plan_add_value(mor_plan *plan, mor_varied *varied, const char *value)
{
    if (varied->values.count == MOR_MOST_RUNS)
        return refuse_size(plan);
    if (strlen(value) > MOR_LONGEST_VALUE)
        return MOR_FAIL(plan->error, MOR_ERR_ARGUMENT, "a value of %s may have up to %d bytes",
                        varied->key, MOR_LONGEST_VALUE);
    value = *value ? mor_arena_copy(plan->arena, value, plan->error) : "";
    const char **slot = value ? mor_list_push(&varied->values, sizeof *slot, plan->error) : NULL;
    if (slot)
        *slot = value;
    return mor_error_status(plan->error);
}

typedef struct namer {
    char *name;
    size_t length;
    uint64_t hash;
    bool altered;
} namer;

/* `joint` goes before the text, which cannot hold one itself. */
static void add_to_name(namer *out, char joint, const char *text)
{
    enum { ROOM = MOR_POINT_NAME_SIZE - 20 };
    out->hash = mor_hash_text(out->hash, text);
    if (out->length > 0 && out->length < ROOM)
        out->name[out->length++] = joint;
    for (; *text && out->length < ROOM; text++) {
        const bool plain = (*text >= '0' && *text <= '9') || *text == '_' ||
                           ((*text | 32) >= 'a' && (*text | 32) <= 'z') ||
                           (out->length > 0 && strchr(".+-", *text));
        out->altered |= !plain;
        out->name[out->length++] = (char)(plain ? *text : '_');
    }
    out->altered |= out->length == ROOM;
}

static void end_name(namer *out)
{
    out->name[out->length] = '\0';
    if (out->altered)
        snprintf(out->name + out->length, MOR_POINT_NAME_SIZE - out->length, "~%016" PRIx64,
                 out->hash);
}

void mor_safe_name(char name[MOR_POINT_NAME_SIZE], const char *text)
{
    namer out = {0};
    out.name = name;
    add_to_name(&out, '_', text);
    end_name(&out);
}

/* Named by its values, so that a sweep with more values or seeds finds the runs of the last. */
static const char *name_folder(mor_plan *plan, size_t run)
{
    char point[MOR_POINT_NAME_SIZE], seed[MOR_POINT_NAME_SIZE], folder[2 * sizeof point + 8];
    namer out = {.name = point};
    for (size_t key = 0; key < plan->keys; key++)
        if (key != plan->seed && *mor_plan_value(plan, run, key)) {
            add_to_name(&out, ',', plan->varied[key].key);
            add_to_name(&out, '=', mor_plan_value(plan, run, key));
        }
    end_name(&out);
    mor_safe_name(seed, mor_plan_value(plan, run, plan->seed));
    snprintf(folder, sizeof folder, "%s/seed_%s", *point ? point : "defaults", seed);
    return mor_arena_copy(plan->arena, folder, plan->error);
}

static int compare_folders(const void *a, const void *b, void *context)
{
    const mor_planned_run *runs = context;
    return strcmp(runs[*(const size_t *)a].folder, runs[*(const size_t *)b].folder);
}

static int compare_indices(const void *a, const void *b)
{
    return (*(const size_t *)a > *(const size_t *)b) - (*(const size_t *)a < *(const size_t *)b);
}

static mor_status chain_points(mor_plan *plan)
{
    mor_planned_run *runs = plan->runs;
    size_t *order = mor_arena_alloc(plan->arena, plan->count * sizeof *order, plan->error);
    if (!order)
        return MOR_ERR_MEMORY;
    for (size_t i = 0; i < plan->count; i++)
        order[i] = i;
    qsort_r(order, plan->count, sizeof *order, compare_folders, runs);
    for (size_t begin = 0, end; begin < plan->count; begin = end) {
        const char *folder = runs[order[begin]].folder;
        for (end = begin + 1; end < plan->count && strncmp(runs[order[end]].folder, folder,
                                                           strcspn(folder, "/") + 1) == 0;
             end++)
            if (compare_folders(&order[end - 1], &order[end], runs) == 0)
                return MOR_FAIL(plan->error, MOR_ERR_ARGUMENT,
                                "%s is asked for twice; to repeat a setting, use --seeds",
                                runs[order[end]].folder);
        qsort(order + begin, end - begin, sizeof *order, compare_indices);
        runs[order[begin]].is_first = true;
        for (size_t i = begin + 1; i < end; i++)
            runs[order[i - 1]].next = order[i];
    }
    return MOR_OK;
}

static mor_status add_seeds(mor_plan *plan, uint64_t first_seed, uint64_t seeds)
{
    plan->seed = find_key(plan, SEED_KEY);
    if (plan->seed < plan->keys)
        return seeds ? MOR_FAIL(plan->error, MOR_ERR_ARGUMENT,
                                "the seed is among the varied keys, so leave out --seeds")
                     : MOR_OK;
    plan->factors++;
    mor_varied *varied = mor_plan_add_key(plan, (char[]){SEED_KEY}, "--seeds");
    for (uint64_t i = 0; varied && i < MOR_MAX(seeds, 1); i++) {
        char text[MOR_NUMBER_SIZE];
        mor_format_whole(text, first_seed + i);
        MOR_TRY(mor_plan_add_value(plan, varied, text));
    }
    return mor_error_status(plan->error);
}

mor_status mor_plan_finish(mor_plan *plan, uint64_t first_seed, uint64_t seeds)
{
    MOR_TRY(add_seeds(plan, first_seed, seeds));
    size_t count = 1;
    for (size_t key = plan->keys; key-- > 0;) {
        mor_varied *varied = &plan->varied[key];
        varied->period = count;
        if (key == 0 || varied[-1].factor != varied->factor)
            count *= varied->values.count;
        if (count > MOR_MOST_RUNS)
            return refuse_size(plan);
    }
    plan->runs = mor_arena_alloc(plan->arena, count * sizeof *plan->runs, plan->error);
    if (!plan->runs)
        return MOR_ERR_MEMORY;
    for (; plan->count < count; plan->count++)
        if (!(plan->runs[plan->count].folder = name_folder(plan, plan->count)))
            return MOR_ERR_MEMORY;
    return chain_points(plan);
}

void mor_plan_free(mor_plan *plan)
{
    for (size_t key = 0; key < plan->keys; key++)
        mor_buffer_free(&plan->varied[key].values.items);
}
