/* The tissue: how it is laid out, wounded, cut by enzymes and mended. */
#include "fold.h"

/* Cuts the first `kinds` of matrix on a patch, and says whether there was any. */
static bool fragment(mor_batch *patches, size_t i, const fold *model, int kinds)
{
    bool any = false;
    for (int k = 0; k < kinds; k++) {
        const int32_t units = mor_batch_int(patches, model->intact[k])[i];
        if (units == 0)
            continue;
        mor_batch_edit_int(patches, model->fragments[k])[i] += 2 * units;
        mor_batch_edit_int(patches, model->intact[k])[i] = 0;
        any = true;
    }
    return any;
}

static bool is_guarded(const fold *model, size_t patch)
{
    const size_t row = mor_lattice_resident(model->lattice, patch);
    return row != MOR_NONE && mor_column_int(model->cells, model->active)[row] &&
           mor_column_int(model->cells, MOR_TYPE)[row] != FIBROBLAST;
}

void remodel(mor_batch *patches, const void *context)
{
    const fold *model = context;
    const int32_t *damaged = mor_batch_int(patches, model->damaged);
    double tnf[MOR_BATCH_ROWS], mmp8[MOR_BATCH_ROWS];
    mor_field_read(model->fields[TNF], patches->first, patches->count, tnf);
    mor_field_read(model->fields[MMP8], patches->first, patches->count, mmp8);
    const double level = model->fragmenting_level;
    for (size_t i = 0; i < patches->count; i++) {
        if (damaged[i]) {
            mor_block block;
            mor_lattice_block(model->lattice, patches->first + i, &block);
            for (int k = 0; k < MATRICES; k++)
                if (block_sum(model, model->intact[k], &block) > 0)
                    mor_batch_edit_int(patches, model->damaged)[i] = false;
        }
        if ((tnf[i] > level || mmp8[i] > level) &&
            fragment(patches, i, model, tnf[i] > level ? MATRICES : 1) &&
            !is_guarded(model, patches->first + i))
            mor_batch_edit_int(patches, model->damaged)[i] = true;
    }
}

void lay_out(mor_batch *patches, const void *context)
{
    static const int32_t units[MATRICES] = {1, 1, 6};
    const fold *model = context;
    const int64_t pitch = model->capillary_pitch, middle = pitch / 2, wound_x = model->width / 2;
    int32_t *terrain = mor_batch_edit_int(patches, model->terrain);
    for (size_t i = 0; i < patches->count; i++) {
        const mor_site at = mor_lattice_site(model->lattice, patches->first + i);
        mor_random random = mor_batch_random(patches, i);
        if (hypot((double)(at.x % pitch - middle), (double)(at.y % pitch - middle)) <=
            model->capillary_radius + 1e-9)
            terrain[i] = CAPILLARY;
        else if (hypot((double)(at.x - wound_x) / model->wound[0], at.y / model->wound[1]) <= 1)
            terrain[i] = mor_random_chance(&random, model->hit_chance) ? HIT : ZONE;
        for (int k = 0; terrain[i] != CAPILLARY && k < MATRICES; k++)
            mor_batch_edit_int(patches, model->intact[k])[i] =
                units[k] * mor_random_chance(&random, model->matrix_chance);
    }
}

void wound(mor_batch *patches, const void *context)
{
    const fold *model = context;
    const int32_t *terrain = mor_column_int(model->patches, model->terrain);
    for (size_t i = 0; i < patches->count; i++) {
        const mor_site at = mor_lattice_site(model->lattice, patches->first + i);
        bool near_hit = false;
        for (int k = 0; k < 25 && at.y <= model->wound[1] + 2; k++) {
            const size_t other = mor_lattice_patch(
                model->lattice, (mor_site){at.x + k % 5 - 2, at.y + k / 5 - 2, 0});
            near_hit |= other != MOR_NONE && terrain[other] == HIT;
        }
        if (near_hit &&
            (fragment(patches, i, model, MATRICES) || terrain[patches->first + i] == HIT))
            mor_batch_edit_int(patches, model->damaged)[i] = true;
    }
}
