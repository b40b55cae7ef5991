/* A noisy start, from which a pattern can grow: the key field.NAME.initial_noise. */
#include "host/sim/experiment/experiment.h"

#include "core/world/hooks.h"
#include "core/world/streams.h"
#include "host/sim/idle.h"

enum { GRAIN = 8192 };

static const mor_stream_def stream_def = {.name = "field.initial_noise"};

typedef struct noise {
    mor_sim *sim;
    mor_field *field;
    const char *key;
    double share;
    mor_stream stream;
} noise;

/* A voxel's draw is keyed by its own number and the field's, which no thread or rank changes. */
static void shake_span(void *context, size_t begin, size_t end, int thread)
{
    const noise *own = context;
    const mor_field *field = own->field;
    const size_t first = mor_own_voxels(field->world, &field->grid).first;
    void *values = mor_array_peek(&field->values);
    for (size_t voxel = first + begin; voxel < first + end; voxel++) {
        mor_random random =
            mor_stream_random(field->world, voxel * MOR_MAX_FIELDS + field->number, own->stream);
        mor_real_store(values, field->step.precision, voxel,
                       mor_real_load(values, field->step.precision, voxel) *
                           (1 + mor_random_uniform(&random, -own->share, own->share)));
    }
}

static mor_status shake(void *state)
{
    noise *own = state;
    mor_field *field = own->field;
    if (own->sim->resumption || own->share == 0)
        return MOR_OK;
    MOR_TRY(mor_field_expect_solver(own->sim, field, own->key));
    if (field->sum == 0 && field->lowest == 0)
        mor_notice_idle(own->sim, own->key,
                        "it multiplies field.%s.initial, which is 0; an array from Python comes "
                        "later, and needs noise of its own",
                        field->def.name);
    const mor_range voxels = mor_own_voxels(field->world, &field->grid);
    mor_field_values_write(field);
    mor_team_for(&field->world->team, voxels.end - voxels.first, GRAIN, shake_span, own);
    return mor_field_adopt(field, own->key);
}

static const mor_hooks hooks = {.on = {[MOR_ON_STARTED] = shake}};

void mor_noise_declare(mor_sim *sim)
{
    static const char help[] = "each voxel starts up to this share higher or lower, at random";
    for (size_t i = 0; i < mor_field_count(sim); i++) {
        mor_field *field = mor_field_get(sim, i);
        const char *key = mor_field_key_if_set(sim, field, "initial_noise", help);
        noise *own = key ? mor_feature_new(&sim->world, &hooks, sizeof *own) : NULL;
        if (!own)
            continue;
        *own = (noise){sim, field, .key = key};
        mor_key_real(sim, &own->share, key, 0, MOR_KEY_FRACTION, "", help);
        mor_stream_claim(&sim->world, &stream_def, &own->stream);
    }
}
