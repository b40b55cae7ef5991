#include "host/io/output/record.h"

#include "core/base/scaling.h"
#include "core/os/os.h"
#include "device/queue.h"
#include "diffusion/methods.h"
#include "host/files/claim.h"
#include "host/formats/text/json.h"
#include "host/io/output/agents_write.h"
#include "host/sim/backends.h"
#include "host/sim/notices.h"

static json_t *settings_of(const mor_settings *settings)
{
    json_t *all = json_object();
    mor_setting *const *keys = settings->declared.items.data;
    for (size_t i = 0; i < settings->declared.count; i++)
        mor_json_add(&all, keys[i]->name, mor_json_text(*keys[i]->value ? keys[i]->value : NULL));
    return all;
}

static json_t *inputs_of(const mor_sim *sim)
{
    json_t *all = json_object();
    mor_setting *const *keys = sim->settings.declared.items.data;
    for (size_t i = 0; i < sim->settings.declared.count; i++) {
        const char *fingerprint = mor_words_lookup(&sim->inputs, keys[i]->name);
        if (fingerprint)
            mor_json_add(&all, keys[i]->name,
                         json_pack("{so so}", "path", mor_json_text(keys[i]->value), "contents",
                                   mor_json_text(fingerprint)));
    }
    return all;
}

static json_t *seconds_of(const mor_sim *sim)
{
    json_t *all = json_object();
    for (int phase = 0; phase < MOR_PHASE_COUNT; phase++)
        mor_json_add(&all, mor_phase_name((mor_phase)phase),
                     json_real(sim->profile.seconds[phase]));
    mor_json_add(&all, "device_hidden", json_real(sim->profile.hidden));
    return all;
}

static json_t *account_of(const mor_account *account)
{
    return json_pack("{sf sf so so sf}", "cpu_seconds", account->seconds, "serial_seconds",
                     account->serial_seconds, "regions", mor_json_count(account->regions), "stages",
                     mor_json_count(account->stages), "estimated_seconds",
                     account->seconds_on[MOR_OWN_TEAM]);
}

static json_t *scaling_of(const mor_sim *sim, const mor_estimate *estimate)
{
    const mor_account *total = &estimate->total;
    json_t *passes = json_object(), *gains = json_object();
    for (size_t i = 0; i < estimate->pass_count; i++)
        mor_json_add(&passes, estimate->passes[i].name, account_of(&estimate->passes[i]));
    for (int size = 0; size < MOR_TEAM_SIZES; size++) {
        char threads[16];
        snprintf(threads, sizeof threads, "%d", estimate->threads[size]);
        mor_json_add(&gains, threads, json_real(total->seconds / total->seconds_on[size]));
    }
    return json_pack("{ss sb so so so so}", "method",
                     "arithmetic on the CPU times of spans; no measurement of many cores",
                     "took_turns", estimate->took_turns, "steps",
                     mor_json_count(sim->profile.steps), "gain", gains, "all", account_of(total),
                     "passes", passes);
}

static json_t *work_of(const mor_sim *sim)
{
    uint64_t sleeping = 0;
    for (size_t i = 0; i < sim->world.populations.count; i++)
        sleeping += mor_world_population(&sim->world, i)->sleeping_steps;
    const mor_work *work = &sim->backend->work;
    const mor_traffic traffic =
        mor_sim_device(sim) ? mor_sim_device(sim)->traffic : (mor_traffic){0};
    return json_pack(
        "{so so so so so so so so so so so so so so}", "agent_steps",
        mor_json_count(sim->agent_steps), "substeps", mor_json_count(sim->substeps_taken),
        "still_agent_steps", mor_json_count(sleeping), "gathered", mor_json_count(work->gathered),
        "distance_tests", mor_json_count(work->candidates), "force_pairs",
        mor_json_count(work->pairs), "searches_saved", mor_json_count(work->searches_saved),
        "strays", mor_json_count(work->strays), "bytes_to_device", mor_json_count(traffic.uploaded),
        "bytes_from_device", mor_json_count(traffic.downloaded), "launches",
        mor_json_count(traffic.launches), "transforms", mor_json_count(traffic.transforms), "waits",
        mor_json_count(traffic.waits), "resident_steps", mor_json_count(sim->residence.steps));
}

static json_t *device_jobs_of(const mor_sim *sim)
{
    json_t *all = json_array();
    for (size_t i = 0; mor_device_job_done(sim, i); i++)
        mor_json_add(&all, NULL, json_string(mor_device_job_done(sim, i)));
    return all;
}

static json_t *placement_of(const mor_comparison *comparison, unsigned placement)
{
    static const struct {
        unsigned bit;
        const char *name;
    } kinds[] = {{MOR_CELL_WORK, "cells"}, {MOR_FIELD_WORK, "fields"}};
    json_t *one = json_object();
    for (size_t i = 0; i < MOR_COUNT_OF(kinds); i++)
        if (comparison->open & kinds[i].bit)
            mor_json_add(&one, kinds[i].name,
                         json_string(placement & kinds[i].bit ? "cpu" : "gpu"));
    mor_json_add(&one, "seconds", json_real(comparison->seconds[placement]));
    mor_json_add(&one, "chosen", json_boolean(placement == comparison->chosen));
    return one;
}

/* Says what `auto` has measured and chosen. */
static json_t *tuning_of(const mor_sim *sim)
{
    const mor_tuning *tuning = &sim->backends.tuning;
    json_t *all = json_array();
    for (const mor_comparison *one = tuning->comparisons; one < tuning->comparisons + tuning->kept;
         one++) {
        json_t *tried = json_array();
        for (unsigned placement = 0; placement < MOR_PLACEMENTS; placement++)
            if (one->seconds[placement] > 0)
                mor_json_add(&tried, NULL, placement_of(one, placement));
        mor_json_add(&all, NULL,
                     json_pack("{so so so}", "step", mor_json_count(one->step), "agents",
                               mor_json_count(one->agents), "tried", tried));
    }
    return json_pack("{so sf so}", "comparisons", all, "lost_seconds", tuning->lost_seconds,
                     "cells_not_timed", mor_json_text(mor_backends_why_untimed(sim)));
}

static json_t *fields_of(const mor_diffusion *diffusion)
{
    json_t *all = json_object();
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        const mor_field *field = mor_field_at(diffusion, i);
        const size_t *size = field->grid.size;
        mor_json_add(&all, field->def.name,
                     json_pack("{s[ooo] ss sb so so}", "shape", mor_json_count(size[2]),
                               mor_json_count(size[1]), mor_json_count(size[0]), "method",
                               field->method->name, "on_device", field->resident != NULL,
                               "coupled_steps", mor_json_count(field->coupled_steps),
                               "solver_sweeps", mor_json_count(field->sweeps)));
    }
    return all;
}

json_t *mor_record_labels(const mor_column_data *column)
{
    json_t *all = json_array();
    for (int32_t value = 0; column && mor_label_of(column, value); value++)
        mor_json_add(&all, NULL, mor_json_text(mor_label_of(column, value)));
    return all;
}

static json_t *labels_by_column(const mor_population *population)
{
    json_t *all = json_object();
    for (int i = 0; i < population->column_count; i++)
        if (population->columns[i].labels)
            mor_json_add(&all, population->columns[i].heading,
                         mor_record_labels(&population->columns[i]));
    return all;
}

static json_t *types_by_rank(const mor_population *population)
{
    json_t *all = json_array();
    for (size_t i = 0; i < population->types.count; i++)
        mor_json_add(&all, NULL, json_null());
    for (int32_t type = 0; all && (size_t)type < population->types.count; type++) {
        const mor_type_data *data = mor_type_at(population, type);
        if (json_array_set_new(all, (size_t)data->rank, mor_json_text(data->name)) != 0) {
            json_decref(all);
            return NULL;
        }
    }
    return all;
}

json_t *mor_record_populations(const mor_sim *sim)
{
    json_t *all = json_array();
    for (size_t i = 0; i < sim->world.populations.count; i++) {
        const mor_population *population = mor_world_population(&sim->world, i);
        if (!mor_population_is_spatial(population))
            continue;
        json_t *one = json_object();
        mor_json_add(&one, "name", mor_json_text(population->name));
        mor_json_add(&one, "types", types_by_rank(population));
        mor_json_add(&one, "has_segments", json_boolean(population->segment_start));
        mor_json_add(&one, "has_own_clone_column",
                     json_boolean(mor_has_own_clone_column(population)));
        mor_json_add(&one, "labels", labels_by_column(population));
        mor_json_add(&all, NULL, one);
    }
    return all;
}

static json_t *notices_of(const mor_notices *notices)
{
    json_t *all = json_array();
    size_t offset = 0;
    for (const char *text; (text = mor_notices_next(notices, &offset));)
        mor_json_add(&all, NULL, mor_json_text(text));
    return all;
}

static json_t *per_step_series_of(const mor_sim *sim)
{
    json_t *all = json_array();
    const mor_series_data *series = sim->series.items.data;
    for (size_t i = 0; i < sim->series.count; i++)
        if (series[i].per_step)
            mor_json_add(&all, NULL, mor_json_text(series[i].name));
    return all;
}

enum { MESSAGES, BYTES, GHOSTS_RAW, GHOSTS_SENT };
enum { MOST_MEMORY, MOST_MESSAGES, MOST_BYTES, MOST_ROWS };

mor_status mor_record_gather(mor_record *record, mor_world *world)
{
    if (!world->cluster)
        return MOR_OK;
    const mor_cluster_counts *own = &world->cluster->counts;
    record->ranks = (mor_reduction){.highest = {[MOST_MEMORY] = (double)mor_os_memory_peak(),
                                                [MOST_MESSAGES] = (double)own->messages,
                                                [MOST_BYTES] = (double)own->bytes,
                                                [MOST_ROWS] = (double)record->sim->cells->count},
                                    .totals = {[MESSAGES] = own->messages,
                                               [BYTES] = own->bytes,
                                               [GHOSTS_RAW] = own->ghosts_raw,
                                               [GHOSTS_SENT] = own->ghosts_sent}};
    MOR_TRY(mor_allreduce(world, &record->ranks, "the run's record"));
    record->gathered = true;
    return MOR_OK;
}

static json_t *cluster_of(const mor_record *record)
{
    const mor_cluster_counts *own = &record->sim->world.cluster->counts;
    const uint64_t *totals = record->ranks.totals;
    const double *most = record->ranks.highest;
    return json_pack("{so so so so so so sf sf s{so so so so}}", "messages",
                     mor_json_count(totals[MESSAGES]), "bytes", mor_json_count(totals[BYTES]),
                     "aura_raw_bytes", mor_json_count(totals[GHOSTS_RAW]), "aura_sent_bytes",
                     mor_json_count(totals[GHOSTS_SENT]), "votes", mor_json_count(own->allreduces),
                     "cuts", mor_json_count(own->cuts), "mean_imbalance",
                     own->weighings ? own->imbalance_sum / (double)own->weighings : 1,
                     "worst_imbalance", fmax(own->worst_imbalance, 1), "most_on_a_rank",
                     "peak_memory_bytes", mor_json_count((uint64_t)most[MOST_MEMORY]), "messages",
                     mor_json_count((uint64_t)most[MOST_MESSAGES]), "bytes",
                     mor_json_count((uint64_t)most[MOST_BYTES]), "cells",
                     mor_json_count((uint64_t)most[MOST_ROWS]));
}

mor_status mor_record_write(void *context, FILE *file)
{
    const mor_record *record = context;
    const mor_sim *sim = record->sim;
    json_t *files = json_array();
    for (size_t i = 0; i < record->files.count; i++)
        mor_json_add(&files, NULL, mor_json_text(((const char **)record->files.items.data)[i]));
    const mor_backend *backend = mor_sim_main_backend(sim);
    char seed[24];
    snprintf(seed, sizeof seed, "%llu", (unsigned long long)sim->world.seed);
    /* JSON readers may round large numbers, so a seed past 2^53 is text. */
    json_t *root = json_pack(
        "{ss so ss so so so ss ss so sb so si si so so so so so so}", "version", MOR_VERSION,
        "model", mor_json_text(sim->model.name), "status", record->status, "error",
        mor_json_text(record->reason), "steps", mor_json_count(sim->world.step), "seed",
        sim->world.seed >> 53 ? json_string(seed) : mor_json_count(sim->world.seed), "precision",
        mor_precision_name(sim->world.precision), "backend", backend->name, "device",
        mor_json_text(backend->device_name), "gpu", backend->device && backend->device->info.gpu,
        "instruction_set", mor_json_text(backend->instruction_set), "threads",
        sim->world.team.threads, "ranks", mor_ranks(&sim->world), "peak_memory_bytes",
        mor_json_count(mor_os_memory_peak()), "seconds", seconds_of(sim), "work", work_of(sim),
        "fields", fields_of(&sim->diffusion), "files", files, "settings",
        settings_of(&sim->settings));
    mor_json_add(&root, "device_jobs", device_jobs_of(sim));
    if (*sim->residence.reason)
        mor_json_add(&root, "cells_on_host", mor_json_text(sim->residence.reason));
    if (sim->backends.is_automatic && sim->backends.device)
        mor_json_add(&root, "auto", tuning_of(sim));
    mor_estimate estimate;
    if (mor_scaling_estimate(sim->world.team.scaling, &estimate))
        mor_json_add(&root, "scaling", scaling_of(sim, &estimate));
    mor_json_add(&root, "inputs", inputs_of(sim));
    if (strcmp(record->status, "running") == 0)
        mor_json_add(&root, "process", mor_claim_holder());
    mor_json_add(&root, "notices", notices_of(&sim->notices));
    mor_json_add(&root, "series_per_step", per_step_series_of(sim));
    mor_json_add(&root, "populations", mor_record_populations(sim));
    if (root && record->gathered)
        mor_json_add(&root, "cluster", cluster_of(record));
    const bool written =
        root && json_dumpf(root, file, JSON_INDENT(2) | JSON_REAL_PRECISION(6)) == 0;
    json_decref(root);
    fputc('\n', file);
    return written || ferror(file)
               ? MOR_OK
               : MOR_FAIL(sim->settings.error, MOR_ERR_MEMORY, "not enough memory for run.json");
}
