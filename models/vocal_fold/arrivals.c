/* The cells at the start, and those that arrive from the blood and from the edges. */
#include "fold.h"

static bool in_capillary(size_t patch, const void *model)
{
    return patch_value(model, ((const fold *)model)->terrain, patch) == CAPILLARY;
}

static bool in_tissue(size_t patch, const void *model)
{
    return !in_capillary(patch, model);
}

static bool was_hit(size_t patch, const void *model)
{
    return patch_value(model, ((const fold *)model)->terrain, patch) == HIT;
}

/* `column` is the x of a short edge, or -1 for anywhere. */
static void arrive(const fold *model, int32_t type, int64_t count,
                   bool (*allows)(size_t, const void *), int32_t column)
{
    mor_lattice_place(model->lattice, &(mor_placement){.type = type,
                                                       .count = (size_t)count,
                                                       .min = {column, 0, 0},
                                                       .end = {column + 1, 0, 0},
                                                       .allows = allows,
                                                       .context = model});
}

static void start_lives(mor_batch *cells, const void *context)
{
    const fold *model = context;
    const double *life = mor_batch_real(cells, model->life);
    for (size_t i = 0; i < cells->count; i++) {
        if (life[i] > 0 || cells->type[i] >= TYPES)
            continue;
        mor_random random = mor_batch_random(cells, i);
        const bool from_blood = cells->type[i] == MACROPHAGE &&
                                in_capillary(mor_batch_patch(cells, i, model->lattice), model);
        mor_batch_edit_real(cells, model->life)[i] =
            draw_life(model, from_blood ? BLOOD_MACROPHAGE : cells->type[i], &random);
    }
}

void recruit(mor_sim *sim, void *state)
{
    fold *model = state;
    const int64_t tick = (int64_t)mor_sim_step(sim);
    const size_t before = mor_population_count(model->cells);
    model->damage = (double)mor_column_count(model->patches, model->damaged, true);
    const int64_t extra = (int64_t)model->damage / 100;
    if (tick % model->neutrophil_every == 0)
        arrive(model, NEUTROPHIL, model->blood_neutrophils + extra, in_capillary, -1);
    if (tick % model->macrophage_every == 0)
        arrive(model, MACROPHAGE, 1 + extra, in_capillary, -1);
    for (int side = 0; side < 2 && model->damage > 0 && tick % model->edge_every == 0; side++) {
        const int32_t column = side * (mor_lattice_size(model->lattice).x - 1);
        arrive(model, MACROPHAGE, 1 + extra, in_tissue, column);
        if (tick / model->edge_every % 2 == 0)
            arrive(model, FIBROBLAST, 1 + extra, in_tissue, column);
    }
    if (mor_population_count(model->cells) > before)
        mor_population_apply(model->cells, start_lives, model);
}

/* The tissue is there even when --agents gives the cells. */
void prepare(mor_sim *sim, void *state)
{
    fold *model = state;
    for (int k = 0; k < CHEMICALS; k++)
        if (mor_field_voxels(model->fields[k]) != mor_population_count(model->patches))
            mor_key_reject(sim,
                           mor_key_name(sim, "field.%s.spacing", mor_field_name(model->fields[k])),
                           "it must equal world.patch");
    if (mor_sim_dimensions(sim) != 2)
        mor_key_reject(sim, "space.dimensions", "this model is flat");
    mor_population_apply(model->patches, lay_out, model);
    mor_population_apply(model->patches, wound, model);
    model->damage = (double)mor_column_count(model->patches, model->damaged, true);
    mor_population_apply(model->cells, start_lives, model);
}

void populate(mor_sim *sim, void *state)
{
    const fold *model = state;
    const int64_t *counts = model->counts;
    arrive(model, NEUTROPHIL, counts[NEUTROPHIL], in_capillary, -1);
    arrive(model, MACROPHAGE, counts[MACROPHAGE] / 2, in_capillary, -1);
    arrive(model, MACROPHAGE, counts[MACROPHAGE] - counts[MACROPHAGE] / 2, in_tissue, -1);
    arrive(model, FIBROBLAST, counts[FIBROBLAST], in_tissue, -1);
    if (mor_population_count(model->cells) <
        (uint64_t)counts[NEUTROPHIL] + (uint64_t)counts[MACROPHAGE] + (uint64_t)counts[FIBROBLAST])
        mor_sim_fail(
            sim, MOR_ERR_ARGUMENT,
            "the start.* keys ask for more cells than the capillaries or the tissue have patches");
    arrive(model, PLATELET, INT64_MAX, was_hit, -1);
    mor_population_apply(model->cells, start_lives, model);
}

void wound_again(mor_sim *sim, void *state)
{
    fold *model = state;
    mor_population_apply(model->patches, wound, model);
    model->damage = (double)mor_column_count(model->patches, model->damaged, true);
    arrive(model, PLATELET, INT64_MAX, was_hit, -1);
    mor_population_apply(model->cells, start_lives, model);
}
