/* Voxels that a mask holds at a value: the keys field.NAME.hold and field.NAME.hold_mask. */
#include "host/sim/experiment/experiment.h"

#include "core/space/wall.h"
#include "diffusion/field/source_terms.h"
#include "host/sim/experiment/mask_loss.h"
#include "host/sim/experiment/masks.h"
#include "host/sim/file_hooks.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"

typedef struct holding {
    mor_sim *sim;
    mor_field *field;
    double value;
    mor_mask_file file;
    mor_voxel_set voxels; /* those of this rank whose centres the mask covers */
} holding;

static mor_status read_mask(void *state)
{
    holding *own = state;
    return own->sim->resumption ? MOR_OK : mor_mask_read(&own->file, own->sim);
}

static mor_status notice_loss(const holding *own)
{
    mor_world *world = &own->sim->world;
    const mor_field *field = own->field;
    mor_mask_loss loss;
    MOR_TRY(mor_mask_find_loss(&own->file.mask, &world->space, field->def.spacing, field->grid.size,
                               &loss, &world->error));
    if (loss.lost)
        mor_notice(own->sim,
                   "%s: parts of %s lie between the centres of voxels, and hold nothing. They have "
                   "%zu of its %zu pixels, the first at %g, %g, %g; widen them, or lower "
                   "field.%s.spacing",
                   own->file.keys.key, own->file.keys.path, loss.lost, loss.all, loss.first.x,
                   loss.first.y, loss.first.z, field->def.name);
    return MOR_OK;
}

static mor_status list_voxels(void *state)
{
    holding *own = state;
    mor_world *world = &own->sim->world;
    const mor_field *field = own->field;
    const mor_range range = mor_own_voxels(world, &field->grid);
    for (size_t voxel = range.first; voxel < range.end; voxel++) {
        const mor_vec3 centre =
            mor_cube_centre(&world->space, field->def.spacing, field->grid.size, voxel);
        if (own->file.mask.pixels[mor_mask_pixel_at(&own->file.mask, &world->space, centre)])
            MOR_TRY(mor_list_append(&own->voxels.members, &(mor_voxel_request){voxel, 1}, 1,
                                    sizeof(mor_voxel_request), &world->error));
    }
    bool any = own->voxels.members.count > 0;
    MOR_TRY(mor_allreduce_any(world, &any, "the held voxels"));
    if (!any)
        mor_key_reject(own->sim, own->file.keys.key,
                       "it covers the centre of no voxel; widen it, or lower field.%s.spacing",
                       field->def.name);
    else if (!own->sim->resumption)
        MOR_TRY(notice_loss(own));
    return mor_error_status(&world->error);
}

static mor_status compare_with_table(void *state)
{
    const holding *own = state;
    mor_mask_compare_with_table(&own->file, own->sim);
    return mor_error_status(&own->sim->world.error);
}

static mor_status hold(void *state)
{
    const holding *own = state;
    if (!isnan(own->value))
        mor_field_hold_set(own->field, &own->voxels, own->value);
    return MOR_OK;
}

static void transfer(void *state, mor_archive *archive)
{
    holding *own = state;
    mor_archive_enter(archive, "fields/%s/hold_mask", own->field->def.name);
    mor_mask_transfer(&own->file, archive);
}

static void free_holding(void *state)
{
    holding *own = state;
    mor_buffer_free(&own->file.pixels);
    mor_buffer_free(&own->voxels.members.items);
}

static const mor_file_hooks file_hooks = {.transfer = transfer};
static const mor_hooks hooks = {.on = {[MOR_ON_KEYS_KNOWN] = read_mask,
                                       [MOR_ON_OPEN] = list_voxels,
                                       [MOR_ON_ADVICE] = compare_with_table,
                                       [MOR_ON_BEFORE_BEHAVIOURS] = hold},
                                .on_store = {[MOR_ON_BEFORE_BEHAVIOURS] = hold},
                                .free = free_holding,
                                .files = &file_hooks};

static void declare_for(mor_sim *sim, mor_field *field)
{
    const char *level = mor_key_name(sim, "field.%s.hold", field->def.name);
    const char *mask = mor_key_name(sim, "field.%s.hold_mask", field->def.name);
    holding *own = mor_sim_alloc(sim, sizeof *own);
    if (!own || !mor_key_is_free(sim, level) || !mor_key_is_free(sim, mask))
        return;
    *own = (holding){.sim = sim, .field = field};
    const char *path =
        mor_declare_path_key(sim, mask, "a .png, .tif or .npy mask of the voxels that are held");
    mor_mask_declare(&own->file.keys, sim, mask, path);
    mor_declare_hold_key(sim, &own->value, level, path ? MOR_KEY_LIVE : 0,
                         "the value at which the voxels of hold_mask stay, or none");
    if (path && isnan(own->value) && !mor_settings_foresee(&sim->settings, level))
        mor_key_reject(sim, mask, "set %s to the value of its voxels", level);
    if (!path && !isnan(own->value))
        mor_key_reject(sim, level, "set %s to say which voxels are held", mask);
    if (path)
        mor_feature_add(&sim->world, &hooks, own);
}

void mor_held_declare(mor_sim *sim)
{
    for (size_t i = 0; i < mor_field_count(sim); i++)
        declare_for(sim, mor_field_get(sim, i));
}
