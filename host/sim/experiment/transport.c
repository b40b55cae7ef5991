/* Diffusion that differs by region, and a flow: the keys field.NAME.diffusion_map and
 * field.NAME.flow. A checkpoint holds their maps, so a resumed run needs no files. */
#include "host/sim/experiment/experiment.h"

#include "host/formats/binary/archive.h"
#include "host/formats/text/text.h"
#include "host/io/input/npy_read.h"
#include "host/sim/file_hooks.h"
#include "host/sim/idle.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"
#include "host/sim/settings/parse.h"

/* No diffusion constant or velocity in a map may be larger. */
#define MOST_IN_MAP 1e30

/* Both are NULL if the key is not set. A flow has no path if it is one velocity. */
typedef struct map_key {
    const char *name, *path;
} map_key;

typedef struct medium_keys {
    mor_sim *sim;
    mor_field *field;
    map_key diffusion, flow;
    mor_transport transport;
} medium_keys;

static mor_status read_map(const medium_keys *own, map_key key, mor_buffer *map, size_t components,
                           double least)
{
    const mor_voxel_grid *grid = &own->field->grid;
    mor_error *error = &own->sim->world.error;
    char reason[MOR_REASON_SIZE];
    if (!key.path)
        return MOR_OK;
    MOR_TRY(mor_buffer_reserve(map, grid->voxels * components, sizeof(double), error));
    if (own->sim->resumption)
        return MOR_OK;
    if (!mor_npy_read_map(key.path, grid->size, components, map->data, reason))
        return mor_settings_reject(&own->sim->settings, key.name, reason);
    const double *values = map->data;
    for (size_t i = 0; i < grid->voxels * components && mor_error_status(error) == MOR_OK; i++) {
        const size_t voxel = i / components;
        if (values[i] < least || values[i] > MOST_IN_MAP)
            mor_key_reject(
                own->sim, key.name, "its value at [%zu, %zu, %zu] is %g, not from %g to %g",
                voxel / grid->size[0] / grid->size[1], voxel / grid->size[0] % grid->size[1],
                voxel % grid->size[0], values[i], least, MOST_IN_MAP);
    }
    return mor_error_status(error);
}

/* Whatever else asks for the field's diffusion gets the greatest of its map. */
static void find_greatest(const medium_keys *own)
{
    const double *map = own->transport.diffusion_map.data;
    for (size_t voxel = 0; map && voxel < own->field->grid.voxels; voxel++)
        own->field->def.diffusion = fmax(own->field->def.diffusion, map[voxel]);
}

static mor_status read_maps(void *state)
{
    medium_keys *own = state;
    MOR_TRY(read_map(own, own->diffusion, &own->transport.diffusion_map, 1, 0));
    MOR_TRY(read_map(own, own->flow, &own->transport.flow_map, (size_t)own->field->grid.dimensions,
                     -MOST_IN_MAP));
    if (!own->sim->resumption)
        find_greatest(own);
    return MOR_OK;
}

static mor_status refuse_sweeps(void *state)
{
    const medium_keys *own = state;
    return mor_field_expect_solver(own->sim, own->field,
                                   own->flow.name ? own->flow.name : own->diffusion.name);
}

static mor_status advise(void *state)
{
    const medium_keys *own = state;
    if (own->transport.smear > 0)
        mor_notice_on(own->sim, own->flow.name,
                      "%s is too fast for the voxels, so the field spreads along it as if its "
                      "diffusion were up to %.3g um^2/min higher; lower field.%s.spacing to twice "
                      "the diffusion over the speed",
                      own->flow.name, own->transport.smear, own->field->def.name);
    return mor_error_status(&own->sim->world.error);
}

static const char *why_on_host(void *state)
{
    const medium_keys *own = state;
    return own->diffusion.name && own->field->by_volume
               ? "a field has a diffusion_map, and exchange = volume"
               : NULL;
}

static void transfer(void *state, mor_archive *archive)
{
    medium_keys *own = state;
    const mor_voxel_grid *grid = &own->field->grid;
    mor_archive_enter(archive, "fields/%s", own->field->def.name);
    if (own->diffusion.path)
        mor_archive_array(archive, "diffusion_map", MOR_F64, own->transport.diffusion_map.data,
                          grid->voxels, NULL);
    if (own->flow.path)
        mor_archive_array(archive, "flow", MOR_F64, own->transport.flow_map.data,
                          grid->voxels * (size_t)grid->dimensions, NULL);
    if (archive->mode == MOR_READ && mor_error_status(archive->error) == MOR_OK)
        find_greatest(own);
}

static void free_medium(void *state)
{
    mor_transport_free(&((medium_keys *)state)->transport);
}

static const mor_file_hooks file_hooks = {.transfer = transfer};
static const mor_hooks hooks = {.on = {[MOR_ON_KEYS_KNOWN] = read_maps,
                                       [MOR_ON_OPEN] = refuse_sweeps,
                                       [MOR_ON_COMMITTED] = advise},
                                .on_store = {[MOR_ON_COMMITTED] = advise},
                                .why_on_host = why_on_host,
                                .free = free_medium,
                                .files = &file_hooks};

static const char *parse_velocity(const mor_setting *key, const char *text)
{
    medium_keys *own = key->target;
    double velocity[3];
    if (mor_parse_vector(text, key->unit, velocity))
        return "a velocity as x,y,z, each with a unit or all without, or from the start a .npy "
               "file";
    const int dimensions = own->sim->world.space.dimensions;
    if (dimensions == 3 && isnan(velocity[2]))
        return "a velocity as x,y,z, since the space is 3D";
    if (dimensions == 2 && fabs(velocity[2]) > 0)
        return "a velocity as x,y, since the space is 2D";
    memcpy(own->transport.velocity, velocity, sizeof velocity);
    return NULL;
}

static const char flow_help[] =
    "a velocity x,y,z, or a .npy file of shape (nz, ny, nx, dimensions)";
static const char map_help[] = "a .npy file of shape (nz, ny, nx), with each voxel's diffusion";

static void declare_flow(medium_keys *own)
{
    const mor_setting *key = mor_settings_find(&own->sim->settings, own->flow.name);
    if (key && key->value && mor_has_suffix(key->value, ".npy")) {
        own->flow.path = mor_declare_path_key(own->sim, own->flow.name, flow_help);
        return;
    }
    mor_settings_declare(&own->sim->settings, (mor_setting){.name = own->flow.name,
                                                            .fallback = "0,0,0",
                                                            .unit = "um/min",
                                                            .help = flow_help,
                                                            .flags = MOR_KEY_LIVE,
                                                            .parse = parse_velocity,
                                                            .target = own});
}

static void declare_map(medium_keys *own)
{
    mor_sim *sim = own->sim;
    const char *even = mor_key_name(sim, "field.%s.diffusion", own->field->def.name);
    own->diffusion.path = mor_declare_path_key(sim, own->diffusion.name, map_help);
    if (!even)
        return;
    if (mor_settings_foresee(&sim->settings, even))
        mor_key_reject(sim, own->diffusion.name,
                       "it takes the place of %s, which a schedule changes", even);
    mor_notice_idle_key(sim, mor_settings_find(&sim->settings, even), "%s takes its place",
                        own->diffusion.name);
    own->field->def.diffusion = 0;
}

static void declare_for(mor_sim *sim, mor_field *field)
{
    const char *map = mor_field_key_if_set(sim, field, "diffusion_map", map_help);
    const char *flow = mor_key_name(sim, "field.%s.flow", field->def.name);
    if (!mor_key_is_free(sim, flow) || !mor_settings_foresee(&sim->settings, flow))
        flow = mor_field_key_if_set(sim, field, "flow", flow_help);
    medium_keys *own = map || flow ? mor_feature_new(&sim->world, &hooks, sizeof *own) : NULL;
    if (!own)
        return;
    *own = (medium_keys){sim, field, .diffusion.name = map, .flow.name = flow};
    field->transport = &own->transport;
    mor_field_give_to_solver(sim, field, flow ? flow : map);
    if (map)
        declare_map(own);
    if (flow)
        declare_flow(own);
}

void mor_transport_declare(mor_sim *sim)
{
    for (size_t i = 0; i < mor_field_count(sim); i++)
        declare_for(sim, mor_field_get(sim, i));
}
