/* The key space.shape, and the mask that it may name. core/space/wall.h has the geometry. */
#include "host/sim/experiment/experiment.h"

#include "host/formats/text/text.h"
#include "host/sim/experiment/masks.h"
#include "host/sim/file_hooks.h"
#include "host/sim/keys.h"

#define KEY "space.shape"

typedef struct walling {
    mor_sim *sim;
    mor_mask_file file;
    mor_list room;
} walling;

static const char *parse_shape(const mor_setting *key, const char *text)
{
    const int word = mor_word_index("box|ball|cylinder", text, strlen(text));
    if (word < 0 && !mor_has_suffix(text, MOR_MASK_SUFFIXES))
        return "box, ball, cylinder, or a mask's .png, .tif or .npy file";
    *(mor_shape_kind *)key->target = word < 0 ? MOR_SHAPE_MASK : (mor_shape_kind)word;
    return NULL;
}

static mor_status list_room(walling *own)
{
    mor_world *world = &own->sim->world;
    const mor_mask *mask = &own->file.mask;
    MOR_TRY(mor_error_status(&world->error));
    for (uint32_t pixel = 0; pixel < mask->size[0] * mask->size[1] * mask->size[2]; pixel++)
        if (mask->pixels[pixel])
            MOR_TRY(mor_list_append(&own->room, &pixel, 1, sizeof pixel, &world->error));
    world->space.wall = (mor_wall){MOR_SHAPE_MASK, *mask, own->room.items.data, own->room.count};
    return MOR_OK;
}

static mor_status read_mask(void *state)
{
    walling *own = state;
    if (own->sim->resumption)
        return MOR_OK;
    MOR_TRY(mor_mask_read(&own->file, own->sim));
    return list_room(own);
}

static mor_status compare_with_table(void *state)
{
    const walling *own = state;
    mor_mask_compare_with_table(&own->file, own->sim);
    return mor_error_status(&own->sim->world.error);
}

static void transfer(void *state, mor_archive *archive)
{
    walling *own = state;
    mor_archive_enter(archive, "wall");
    mor_mask_transfer(&own->file, archive);
    if (archive->mode == MOR_READ)
        list_room(own);
}

static void free_mask(void *state)
{
    walling *own = state;
    mor_buffer_free(&own->file.pixels);
    mor_buffer_free(&own->room.items);
}

static const mor_file_hooks file_hooks = {.transfer = transfer};
static const mor_hooks hooks = {
    .on = {[MOR_ON_KEYS_KNOWN] = read_mask, [MOR_ON_ADVICE] = compare_with_table},
    .free = free_mask,
    .files = &file_hooks};

void mor_wall_declare(mor_sim *sim)
{
    mor_wall *wall = &sim->world.space.wall;
    mor_setting *key =
        !mor_key_is_free(sim, KEY)
            ? NULL
            : mor_settings_declare(
                  &sim->settings,
                  (mor_setting){.name = KEY,
                                .fallback = "box",
                                .help = "the shape of the wall: box, ball, cylinder, or a mask as "
                                        ".png, .tif or .npy; it holds cells, but not fields",
                                .parse = parse_shape,
                                .target = &wall->shape});
    if (!key)
        return;
    walling *own =
        wall->shape == MOR_SHAPE_MASK ? mor_feature_new(&sim->world, &hooks, sizeof *own) : NULL;
    mor_mask_keys *keys = own ? &own->file.keys : mor_sim_alloc(sim, sizeof *keys);
    if (own)
        own->sim = sim;
    if (keys)
        mor_mask_declare(keys, sim, KEY, own ? mor_key_resolve_path(sim, key) : NULL);
}
