/* Faces through which a field is supplied from a bath: the keys field.NAME.permeability,
 * field.NAME.bath and field.NAME.bath_from. The flux through a face is the permeability times what
 * the value there lacks of the bath's. Each voxel at a face takes it as a source and a sink, which
 * are solved with the rest.
 */
#include "host/sim/experiment/experiment.h"

#include "core/world/hooks.h"
#include "diffusion/field/source_terms.h"
#include "host/sim/keys.h"

typedef struct bath {
    mor_sim *sim;
    mor_field *field;
    const char *key;
    double permeability, value;
    bool is_above;   /* The bath lies only over the top, which in 2D is a face of every voxel. */
    mor_list voxels; /* size_t: those of this rank that lie at a face */
    mor_voxel_set supplied; /* Each of those has the weight of its sealed faces, if it has any. */
    int32_t signs[3][2];    /* The field had these faces when the weights were found. */
    double weighed;         /* Under a diffusion map they depend on this permeability too. */
} bath;

/* Only a face that would otherwise be sealed lets the bath in. A schedule can change which are. */
static int count_faces(const bath *own, size_t voxel, bool sealed_only)
{
    const mor_voxel_grid *grid = &own->field->grid;
    if (own->is_above)
        return grid->dimensions == 2 || (voxel >= grid->voxels - grid->size[0] * grid->size[1] &&
                                         (!sealed_only || grid->signs[2][1] > 0));
    int faces = 0;
    for (int axis = 0; axis < grid->dimensions; voxel /= grid->size[axis++]) {
        const size_t place = voxel % grid->size[axis];
        faces += (place == 0 && (!sealed_only || grid->signs[axis][0] > 0)) +
                 (place == grid->size[axis] - 1 && (!sealed_only || grid->signs[axis][1] > 0));
    }
    return faces;
}

static bool is_over_dish(const bath *own)
{
    return own->is_above && own->field->grid.dimensions == 2;
}

static mor_status list_voxels(void *state)
{
    bath *own = state;
    mor_world *world = &own->sim->world;
    const mor_field *field = own->field;
    if (!count_faces(own, 0, true) && !count_faces(own, field->grid.voxels - 1, true))
        mor_key_reject(own->sim, own->key,
                       "it acts on no-flux faces, and field.%s.boundary has none%s",
                       field->def.name, own->is_above ? " at z+" : "");
    if (is_over_dish(own) && !(world->space.depth > 0))
        mor_key_reject(own->sim, own->key,
                       "a dish that is fed from above needs space.depth, the height of its medium");
    if (field->def.deposit != MOR_DEPOSIT_DURING)
        mor_key_reject(own->sim, own->key, "it needs field.%s.deposit = during", field->def.name);
    const mor_range range = mor_own_voxels(world, &field->grid);
    for (size_t voxel = range.first; voxel < range.end; voxel++)
        if (count_faces(own, voxel, false))
            MOR_TRY(mor_list_append(&own->voxels, &voxel, 1, sizeof voxel, &world->error));
    return mor_error_status(&world->error);
}

/* Between the face and a voxel's centre lies half a voxel of diffusion, at a share of the field's
 * greatest. A 2D dish is taken to be mixed over its depth. */
static double rate_of(const bath *own, double share)
{
    const mor_field_def *def = &own->field->def;
    if (is_over_dish(own))
        return own->permeability / own->sim->world.space.depth;
    if (share == 0)
        return 0;
    return 1 / (1 / own->permeability + def->spacing / 2 / (share * def->diffusion)) / def->spacing;
}

static mor_status weigh_voxels(bath *own)
{
    const mor_voxel_grid *grid = &own->field->grid;
    if (own->supplied.version > 0 && memcmp(own->signs, grid->signs, sizeof own->signs) == 0 &&
        (!own->field->transport || own->weighed == own->permeability))
        return MOR_OK;
    own->weighed = own->permeability;
    memcpy(own->signs, grid->signs, sizeof own->signs);
    own->supplied.version++;
    own->supplied.members.count = 0;
    const size_t *voxels = own->voxels.items.data;
    for (size_t i = 0; i < own->voxels.count; i++) {
        mor_voxel_request member = {voxels[i], count_faces(own, voxels[i], true)};
        const double share = mor_field_local_share(own->field, voxels[i]);
        if (share < 1)
            member.amount *= rate_of(own, share) / rate_of(own, 1);
        if (member.amount > 0)
            MOR_TRY(mor_list_append(&own->supplied.members, &member, 1, sizeof member,
                                    &own->sim->world.error));
    }
    return MOR_OK;
}

static mor_status supply(void *state)
{
    bath *own = state;
    const mor_field_def *def = &own->field->def;
    if (own->permeability == 0 || (def->diffusion == 0 && !is_over_dish(own)))
        return MOR_OK;
    MOR_TRY(weigh_voxels(own));
    mor_field_relax_set(own->field, &own->supplied, rate_of(own, 1), own->value);
    return MOR_OK;
}

static void free_bath(void *state)
{
    bath *own = state;
    mor_buffer_free(&own->voxels.items);
    mor_buffer_free(&own->supplied.members.items);
}

static const mor_hooks hooks = {
    .on = {[MOR_ON_OPEN] = list_voxels, [MOR_ON_BEFORE_BEHAVIOURS] = supply},
    .on_store = {[MOR_ON_BEFORE_BEHAVIOURS] = supply},
    .free = free_bath};

/* Only a field for which one of them is set has these keys. */
static void declare_for(mor_sim *sim, mor_field *field)
{
    const char *key = mor_key_name(sim, "field.%s.permeability", field->def.name);
    const char *level = mor_key_name(sim, "field.%s.bath", field->def.name);
    const char *side = mor_key_name(sim, "field.%s.bath_from", field->def.name);
    if (!key || !level || !side || !mor_key_is_free(sim, side) || !mor_key_is_free(sim, key) ||
        !mor_key_is_free(sim, level) ||
        (!mor_settings_find(&sim->settings, key) && !mor_settings_find(&sim->settings, level) &&
         !mor_settings_find(&sim->settings, side)))
        return;
    bath *own = mor_feature_new(&sim->world, &hooks, sizeof *own);
    if (!own)
        return;
    *own = (bath){.sim = sim, .field = field, .key = key};
    mor_key_real(sim, &own->permeability, key, NAN, MOR_KEY_AMOUNT, "um/min",
                 "the permeability of the no-flux faces, through which a bath supplies the field");
    mor_key_real(sim, &own->value, level, 0, MOR_KEY_AMOUNT, "",
                 "the field's value in the bath; see permeability");
    own->is_above = mor_key_choice(
        sim, side, "faces|above",
        "the bath touches all no-flux faces, or only the top, which a 2D dish has too");
    if (isnan(own->permeability))
        mor_key_reject(sim, own->is_above ? side : level, "set %s to say how fast the bath gets in",
                       key);
}

void mor_bath_declare(mor_sim *sim)
{
    for (size_t i = 0; i < mor_field_count(sim); i++)
        declare_for(sim, mor_field_get(sim, i));
}
