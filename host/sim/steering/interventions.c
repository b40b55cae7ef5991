#include "host/sim/steering/interventions.h"

#include "core/step/batch.h"
#include "host/formats/text/hints.h"
#include "host/formats/text/number.h"
#include "host/sim/series.h"
#include "host/sim/settings/parse.h"
#include "host/sim/steering/placement.h"

#include <fnmatch.h>
#include <stdio.h>

enum { MOST_ADDED = 1000000000 };

typedef enum kind { FILL, ADD_TO_FIELD, ADD_CELLS, KILL, KINDS } kind;

static kind kind_of(const char *name)
{
    static const char *const patterns[KINDS] = {"field.?*.fill", "field.?*.add", "type.?*.add",
                                                "type.?*.kill"};
    kind found = FILL;
    while (found < KINDS && fnmatch(patterns[found], name, 0) != 0)
        found++;
    return found;
}

bool mor_is_intervention(const char *name)
{
    return kind_of(name) < KINDS;
}

enum { GRAIN = 32768 };

typedef struct dosing {
    const mor_field *field;
    void *values;
    size_t first;
    bool keeps;
    double amount;
} dosing;

static void dose_voxels(void *context, size_t begin, size_t end, int thread)
{
    const dosing *job = context;
    const mor_precision precision = job->field->step.precision;
    for (size_t voxel = job->first + begin; voxel < job->first + end; voxel++) {
        const double before =
            mor_field_clean(job->field, mor_real_load(job->values, precision, voxel));
        mor_real_store(job->values, precision, voxel,
                       job->keeps ? before + job->amount : job->amount);
    }
}

static mor_status change_field(mor_field *field, bool keeps, double amount)
{
    const mor_range own = mor_own_voxels(field->world, &field->grid);
    mor_team_for(&field->world->team, own.end - own.first, GRAIN, dose_voxels,
                 &(dosing){field, mor_field_values_write(field), own.first, keeps, amount});
    return mor_field_adopt(field, "the schedule");
}

static mor_status treat_field(mor_sim *sim, const char *subject, kind what, const char *value,
                              bool trial, mor_error *refusal)
{
    mor_hint hint = {.typed = subject};
    mor_field *field = NULL;
    for (size_t i = 0; i < mor_field_count(sim); i++) {
        mor_hint_offer(&hint, mor_field_name(mor_field_get(sim, i)));
        field =
            strcmp(mor_field_name(mor_field_get(sim, i)), subject) ? field : mor_field_get(sim, i);
    }
    double amount;
    if (!field)
        return MOR_FAIL(refusal, MOR_ERR_ARGUMENT, "there is no field '%.100s'%s", subject,
                        hint.text);
    if (!mor_parse_typed_real(value, "amount/um^3", &amount) || amount < 0 || amount > 1e30)
        return MOR_FAIL(refusal, MOR_ERR_ARGUMENT,
                        "field '%s' is given '%.100s': expected a number from 0 to 1e30, in the "
                        "field's own unit",
                        subject, value);
    return trial ? MOR_OK : change_field(field, what == ADD_TO_FIELD, field->dose * amount);
}

typedef struct killing {
    int32_t type, body_steps;
    double share, early;
    mor_column dead, goes_early;
} killing;

static void kill_share(mor_batch *cells, const void *context)
{
    const killing *job = context;
    const int32_t *dead = job->dead ? mor_batch_int(cells, job->dead) : NULL;
    for (size_t i = 0; i < cells->count; i++) {
        mor_random random = mor_batch_random(cells, i);
        if (cells->type[i] != job->type || (dead && dead[i]) ||
            !mor_random_chance(&random, job->share))
            continue;
        mor_batch_set_fate(cells, i, MOR_FATE_KILLED);
        if (!dead || job->body_steps == 0) {
            mor_batch_remove(cells, i);
            continue;
        }
        mor_batch_edit_int(cells, job->dead)[i] = job->body_steps;
        if (job->goes_early)
            mor_batch_edit_real(cells, job->goes_early)[i] = job->early;
    }
}

static mor_status kill_cells(mor_sim *sim, int32_t type, double share)
{
    killing job = {type, .share = share, .dead = sim->cells->dead,
                   .goes_early = sim->cells->goes_early};
    job.body_steps = mor_type_body_steps(sim, type, &job.early);
    const size_t living = mor_count_living(sim->cells);
    MOR_TRY(mor_population_apply(sim->cells, kill_share, &job));
    /* A step counts for itself the cells that are killed within it. */
    if (!sim->world.is_cut)
        sim->killed += living - mor_count_living(sim->cells);
    return mor_error_status(&sim->world.error);
}

static mor_status treat_type(mor_sim *sim, const char *subject, kind what, const char *value,
                             bool trial, mor_error *refusal)
{
    const int32_t type = mor_type_find(sim->cells, subject);
    if (type < 0) {
        mor_hint hint = {.typed = subject};
        for (int32_t other = 0; (size_t)other < sim->cells->types.count; other++)
            mor_hint_offer(&hint, mor_type_name(sim->cells, other));
        return MOR_FAIL(refusal, MOR_ERR_ARGUMENT, "there is no type '%.100s'%s", subject,
                        hint.text);
    }
    double number = -1;
    mor_parse_typed_real(value, "", &number);
    if (what == KILL && !(number >= 0 && number <= 1))
        return MOR_FAIL(refusal, MOR_ERR_ARGUMENT,
                        "type.%s.kill = '%.100s': expected a share from 0 to 1", subject, value);
    if (what == KILL)
        return trial ? MOR_OK : kill_cells(sim, type, number);
    if (number < 0 || number > MOST_ADDED || number != floor(number))
        return MOR_FAIL(refusal, MOR_ERR_ARGUMENT,
                        "type.%s.add = '%.100s': expected a whole number from 0 to %d", subject,
                        value, MOST_ADDED);
    if (!sim->world.space.bounded)
        return MOR_FAIL(refusal, MOR_ERR_ARGUMENT,
                        "placing cells at random needs space.min and space.max");
    return trial ? MOR_OK : mor_cells_place(sim, type, (size_t)number);
}

mor_status mor_intervene(mor_sim *sim, const char *name, const char *value, bool trial,
                         mor_error *refusal)
{
    char subject[MOR_LONGEST_KEY + 1];
    const char *start = strchr(name, '.') + 1;
    snprintf(subject, sizeof subject, "%.*s", (int)(strrchr(name, '.') - start), start);
    const kind what = kind_of(name);
    return (what < ADD_CELLS ? treat_field : treat_type)(sim, subject, what, value, trial, refusal);
}
