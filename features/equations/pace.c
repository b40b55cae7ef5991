#include "features/equations/pace.h"

#include "core/step/batch.h"
#include "features/phenotypes/own_columns.h"
#include "host/sim/notices.h"
#include "kernels_common/lists/own_cell.h"

#include <inttypes.h>
#include <zlib.h>

/* A value may typically change in a step by this share of its greatest size. What holds it is then
 * late by half as much. */
#define MOST_CHANGE 0.1

/* Each takes two columns, so a large model's later inputs are not watched. */
enum { MOST_WATCHED = 8 };

/* Types that read the same name share its columns, so a change of type makes no jump. */
static mor_column add_history(mor_sim *sim, const char *kind, const mor_reading *reading)
{
    const char *name =
        mor_key_name(sim, "equations_%s_%08" PRIx32, kind,
                     (uint32_t)crc32(0, (const Bytef *)reading->name, (uInt)strlen(reading->name)));
    const mor_column known = name ? mor_column_find(sim->cells, name) : -1;
    if (known >= 0 || !name)
        return known;
    return mor_column_add(
        sim->cells,
        &(mor_column_def){.name = name, .initial = MOR_NO_READING, .hidden = true, .unseen = true});
}

mor_status mor_pace_watch_open(mor_pace_watch *watch, mor_sim *sim, int32_t type,
                               const mor_reading *readings, size_t count, size_t variables)
{
    *watch =
        (mor_pace_watch){sim, type, mor_sim_alloc(sim, MOST_WATCHED * sizeof *watch->inputs), 0};
    for (size_t i = count; watch->inputs && i-- > 0 && watch->count < MOST_WATCHED;) {
        const mor_reading *reading = &readings[i];
        const bool is_held =
            i < variables ? mor_rules_read_column(mor_phenotypes_of(sim), type, reading->column)
                          : reading->kind == MOR_READS_FIELD || mor_reads_touching(reading->kind);
        if (!is_held)
            continue;
        const mor_column last = add_history(sim, "reading", reading);
        const mor_column last_change = add_history(sim, "change", reading);
        watch->inputs[watch->count++] = (mor_watched_input){
            i,
            reading->name,
            last,
            last_change,
            i < variables,
            mor_sim_alloc(sim, (size_t)sim->world.team.threads * sizeof(mor_pace_sums))};
    }
    return mor_error_status(&sim->world.error);
}

void mor_pace_watch_follow(const mor_pace_watch *watch, mor_chosen_cells cells,
                           const mor_lane_source *sources)
{
    for (const mor_watched_input *one = watch->inputs; one < watch->inputs + watch->count; one++) {
        const double *values = sources[one->input].values;
        double *last = mor_batch_edit_real(cells.batch, one->last);
        double *last_change = mor_batch_edit_real(cells.batch, one->last_change);
        mor_pace_sums sums = one->sums[mor_batch_data_of(cells.batch)->thread];
        for (size_t k = 0; k < cells.count; k++) {
            const size_t i = cells.entries[k];
            const double change = last[i] == MOR_NO_READING ? 0 : fabs(values[i] - last[i]);
            sums.products += last_change[i] == MOR_NO_READING ? 0 : change * last_change[i];
            sums.changes += change;
            sums.peak = MOR_MAX(sums.peak, fabs(values[i]));
            last[i] = values[i];
            last_change[i] = change;
        }
        one->sums[mor_batch_data_of(cells.batch)->thread] = sums;
    }
}

/* A value that is still growing from 0 changes by much of its size, so the first steps are not
 * judged alone. */
mor_status mor_pace_watch_advise(const mor_pace_watch *watch)
{
    mor_sim *sim = watch->sim;
    const uint64_t last = (uint64_t)sim->last_step * MOR_MAX(sim->world.substeps, 1);
    if (sim->world.step < 64 && sim->world.step != last)
        return MOR_OK;
    for (const mor_watched_input *one = watch->inputs; one < watch->inputs + watch->count; one++) {
        mor_reduction products = {0}, changes = {0};
        for (const mor_pace_sums *own = one->sums; own < one->sums + sim->world.team.threads;
             own++) {
            mor_sum_add(&products.sum, &(double){fmin(own->products, DBL_MAX)}, 1);
            mor_sum_add(&changes.sum, &(double){fmin(own->changes, DBL_MAX)}, 1);
            changes.highest[0] = fmax(changes.highest[0], own->peak);
        }
        MOR_TRY(mor_allreduce(&sim->world, &products, "the changes that equations hold"));
        MOR_TRY(mor_allreduce(&sim->world, &changes, "the changes that equations hold"));
        const double share =
            mor_sum_value(&products.sum) / (mor_sum_value(&changes.sum) * changes.highest[0]);
        if (share > MOST_CHANGE)
            mor_notice_on(
                sim, "hasty input",
                "the %s of '%s' hold %s through a step, but it changes by about %.0f%% of its "
                "range in one, so they follow it late; lower time.step",
                one->is_variable ? "rules" : "equations", mor_type_name(sim->cells, watch->type),
                one->name, 100 * fmin(share, 1));
    }
    return mor_error_status(&sim->world.error);
}
