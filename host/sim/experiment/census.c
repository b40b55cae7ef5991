#include "host/sim/experiment/census.h"

#include "core/base/numbers.h"
#include "core/step/tally.h"
#include "host/formats/binary/archive.h"
#include "host/sim/file_hooks.h"
#include "host/sim/notices.h"
#include "host/sim/series.h"

/* Counts the living and the dead of each type, in turn, over all ranks. */
static mor_status count_types(mor_sim *sim, mor_buffer *counts)
{
    return mor_population_tally(sim->cells, 0, 1, counts);
}

bool mor_schedule_adds_type(const mor_sim *sim, int32_t type)
{
    char key[MOR_LONGEST_KEY];
    snprintf(key, sizeof key, "type.%s.add", mor_type_name(sim->cells, type));
    return mor_settings_foresee(&sim->settings, key);
}

static bool is_made_later(mor_sim *sim, int32_t type)
{
    bool made = mor_schedule_adds_type(sim, type) || mor_type_at(sim->cells, type)->is_expected;
    MOR_FOR_HOOKS (feature, &sim->world, makes_type)
        made |= feature.hooks->makes_type(feature.state, type);
    return made;
}

mor_status mor_types_survey(mor_sim *sim, size_t defined, bool sure)
{
    MOR_FOR_HOOKS (feature, &sim->world, makes_type)
        sure = true;
    mor_buffer buffer = {0};
    const mor_status status = count_types(sim, &buffer);
    const uint64_t *counts = buffer.data;
    const int32_t types = status == MOR_OK ? (int32_t)sim->cells->types.count : 0;
    int32_t rank = 0;
    for (int32_t type = 0; type < types; type++) {
        mor_type_data *data = mor_type_at(sim->cells, type);
        const bool has_cells = counts[2 * (size_t)type] + counts[2 * (size_t)type + 1] > 0;
        data->only_foreseen &= !has_cells;
        data->starts_empty =
            !has_cells && (size_t)type < defined && data->count == 0 && !is_made_later(sim, type);
        data->unused = sure && data->starts_empty;
    }
    for (int unused = 0; unused < 2; unused++)
        for (int32_t type = 0; type < types; type++)
            if (mor_type_at(sim->cells, type)->unused == unused)
                mor_type_at(sim->cells, type)->rank = rank++;
    mor_buffer_free(&buffer);
    return status;
}

enum { MOST_NOTICES = 10 };

typedef struct census {
    mor_sim *sim;
    mor_words names; /* of the types that are counted */
    mor_buffer counts;
    uint64_t met[MOR_MAX_TYPES / 64]; /* a bit for each type of which a census has found cells */
    size_t notices; /* There have been so many about types that are not counted. */
} census;

typedef struct tally {
    census *all;
    size_t slot;
    bool is_first; /* of a row, and so takes all its counts */
} tally;

/* The program may have added a series of that name since the start. */
static void notice_uncounted(census *all, const char *type)
{
    char series[MOR_LONGEST_KEY];
    snprintf(series, sizeof series, "live_%s", type);
    if (mor_series_has(all->sim, series))
        return;
    all->notices++;
    mor_notice(all->sim,
               "at %g min there are cells of type '%s', but the series has no %s, since at the "
               "run's start nothing was known to make any; before the first run, name the type and "
               "add or plan what makes them",
               mor_sim_time(all->sim), type, series);
}

/* Counts the cells, and tells of any whose type has come too late to have columns in the series. */
static mor_status take_census(census *all)
{
    mor_sim *sim = all->sim;
    MOR_TRY(count_types(sim, &all->counts));
    const uint64_t *counts = all->counts.data;
    for (size_t type = 0; all->notices < MOST_NOTICES && type < sim->cells->types.count; type++) {
        if (counts[2 * type] + counts[2 * type + 1] == 0 || mor_bit_is_set(all->met, type))
            continue;
        mor_bit_set(all->met, type);
        notice_uncounted(all, mor_type_name(sim->cells, (int32_t)type));
    }
    return mor_error_status(&sim->world.error);
}

/* If no type is counted, no row of the series takes a census. */
static mor_status advise(void *state)
{
    census *all = state;
    return all->names.bytes == 0 && all->notices < MOST_NOTICES ? take_census(all) : MOR_OK;
}

static double measure(mor_sim *sim, void *context)
{
    const tally *own = context;
    if (own->is_first)
        take_census(own->all);
    return mor_error_status(&sim->world.error) == MOR_OK
               ? (double)((const uint64_t *)own->all->counts.data)[own->slot]
               : 0;
}

mor_status mor_types_for_series(mor_sim *sim, size_t each, const char *what, mor_words *names)
{
    size_t room = (MOR_MOST_SERIES - sim->series.count) / each, left_out = 0;
    for (int32_t type = 0; (size_t)type < sim->cells->types.count; type++) {
        if (mor_type_at(sim->cells, type)->unused)
            continue;
        if (room > 0)
            MOR_TRY(mor_words_add(names, mor_type_name(sim->cells, type), &sim->world.error));
        left_out += room == 0;
        room -= room > 0;
    }
    if (left_out)
        mor_notice(sim, "series.csv has no room for the %s of the last %zu types", what, left_out);
    return MOR_OK;
}

/* A resumed run keeps the columns of its series, and so has none if its checkpoint is older. */
static mor_status add_series(void *state)
{
    census *all = state;
    mor_sim *sim = all->sim;
    if (!sim->resumption)
        MOR_TRY(mor_types_for_series(sim, 2, "counts", &all->names));
    for (size_t offset = 0, added = 0; offset < all->names.bytes;) {
        const char *name = mor_words_next(&all->names, &offset);
        const int32_t type = mor_type_find(sim->cells, name);
        for (size_t dead = 0; type >= 0 && dead < 2; dead++) {
            tally *own = mor_sim_alloc(sim, sizeof *own);
            const mor_series_data series = {
                mor_key_name(sim, "%s_%s", dead ? "dead" : "live", name), measure, own, false};
            if (!own || !series.name)
                return MOR_ERR_MEMORY;
            *own = (tally){all, 2 * (size_t)type + dead, added++ == 0};
            mor_type_at(sim->cells, type)->unused = false;
            MOR_TRY(mor_list_append(&sim->series, &series, 1, sizeof series, &sim->world.error));
        }
    }
    /* A full series has had its notice, and that of an older checkpoint counts no type at all. */
    if (sim->series.count + 2 > MOR_MOST_SERIES || (sim->resumption && all->names.bytes == 0))
        all->notices = MOST_NOTICES;
    return MOR_OK;
}

static void transfer(void *state, mor_archive *archive)
{
    mor_archive_words_if_any(archive, "census", &((census *)state)->names);
}

static void free_census(void *state)
{
    mor_buffer_free(&((census *)state)->names.text);
    mor_buffer_free(&((census *)state)->counts);
}

static const mor_file_hooks file_hooks = {.transfer = transfer};
static const mor_hooks hooks = {.on = {[MOR_ON_STARTED] = add_series, [MOR_ON_ADVICE] = advise},
                                .free = free_census,
                                .files = &file_hooks};

bool mor_has_census(const mor_sim *sim)
{
    return mor_feature_find(&sim->world, &hooks);
}

mor_status mor_series_add_census(mor_sim *sim)
{
    MOR_TRY(mor_world_expect(&sim->world, MOR_DEFINING, __func__));
    if (mor_has_census(sim))
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "call %s once", __func__);
    census *all = mor_feature_new(&sim->world, &hooks, sizeof *all);
    if (all)
        all->sim = sim;
    return mor_error_status(&sim->world.error);
}
