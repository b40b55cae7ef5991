/* Vocal fold: inflammation and repair of wounded tissue, on a 2D lattice with eight chemicals.
 *
 * Sizes and who secretes what are from Seekhao et al. (2016), and the formulas from that group's
 * later code, with its coefficients for voice rest. Movement, the order of updates and several
 * simplifications are ours (see docs/models.md), so this is not the published model, and it is not
 * validated against experiment. At the small size the damage falls from about 720 patches to about
 * 160 in 240 ticks of 30 minutes. Chemicals are in pg per patch, and lives in ticks.
 */
#include <morula/morula.h>

#include <math.h>

enum { TNF, TGF, FGF, MMP8, IL1, IL6, IL8, IL10, CHEMICALS };
enum { PLATELET, NEUTROPHIL, MACROPHAGE, FIBROBLAST, TYPES };
enum { COLLAGEN, ELASTIN, HYALURONAN, MATRICES };
enum { TISSUE, CAPILLARY, ZONE, HIT }; /* terrain; the last two make up the wound zone */
enum { BLOOD_MACROPHAGE = TYPES, ACTIVE_NEUTROPHIL, ACTIVE_MACROPHAGE, LIVES };

typedef struct counter {
    const struct fold *model;
    int32_t type;
    bool only_active;
} counter;

typedef struct fold {
    mor_population *cells, *patches;
    mor_lattice *lattice;
    mor_field *fields[CHEMICALS];
    mor_column active, life, terrain, damaged, intact[MATRICES], fragments[MATRICES];
    int64_t width, depth, counts[TYPES], lives[LIVES][2], capillary_pitch;
    int64_t neutrophil_every, macrophage_every, edge_every, division_every, blood_neutrophils;
    double spacing, baselines[CHEMICALS], capillary_radius, matrix_chance, wound[2], hit_chance;
    double activation_chance, resolution[TYPES], division_chance, fragmenting_level;
    double damage; /* Z, as the last tick left it */
    counter counters[TYPES][2];
} fold;

static int32_t patch_value(const fold *model, mor_column column, size_t patch)
{
    return mor_column_int(model->patches, column)[patch];
}

static double block_sum(const fold *model, mor_column column, const mor_block *block)
{
    const int32_t *values = mor_column_int(model->patches, column);
    double sum = 0;
    for (size_t k = 0; k < block->count; k++)
        sum += values[block->at[k]];
    return sum;
}

static double draw_life(const fold *model, int kind, mor_random *random)
{
    /* Lives are drawn in whole units of an hour, a day or a tick, as the source does. */
    static const double ticks_in_unit[LIVES] = {2, 2, 48, 48, 2, 48, 1};
    return (double)mor_random_integer(random, model->lives[kind][0], model->lives[kind][1]) *
           ticks_in_unit[kind];
}

/* ---- Cells ---- */

/* One cell during its tick. */
typedef struct cell {
    const fold *model;
    mor_batch *batch;
    size_t i;
    int32_t type, terrain, *active;
    double *life;
    mor_random random;
    mor_block block;     /* its patch, and those around */
    double c[CHEMICALS]; /* these are sensed only by cells that use them */
    double whole_ha, cut_ha;
} cell;

static void sense(cell *me)
{
    for (int k = 0; k < CHEMICALS; k++)
        me->c[k] = mor_field_voxel_value(me->model->fields[k], me->block.at[0]);
    me->whole_ha = block_sum(me->model, me->model->intact[HYALURONAN], &me->block);
    me->cut_ha = block_sum(me->model, me->model->fragments[HYALURONAN], &me->block);
}

static void try_to_activate(cell *me)
{
    const double *c = me->c;
    const bool provoked =
        me->type == NEUTROPHIL ? c[TNF] >= 0.1 * c[IL10] : c[TNF] + c[IL1] > 0.1 * c[IL10];
    const double chance = me->type == FIBROBLAST ? (c[TGF] < 1     ? 0.5
                                                    : c[TGF] <= 10 ? 0.25
                                                                   : 0.025)
                          : provoked             ? 1
                                                 : me->model->activation_chance;
    *me->active = mor_random_chance(&me->random, chance);
    if (*me->active && me->type != FIBROBLAST)
        *me->life = draw_life(
            me->model, me->type == NEUTROPHIL ? ACTIVE_NEUTROPHIL : ACTIVE_MACROPHAGE, &me->random);
}

static void secrete(const cell *me)
{
    const double *c = me->c, *b = me->model->baselines;
    const double q = 1 + c[TGF] + c[IL10], damping = 1 + c[IL10];
    double out[CHEMICALS] = {0};
    if (me->type == PLATELET) {
        out[TGF] = 0.1;
        out[MMP8] = 0.5 * b[MMP8];
        out[IL1] = 0.1 * b[IL1];
    } else if (me->type == NEUTROPHIL) {
        out[TNF] = 1 / q;
        out[MMP8] = (250 + c[TNF]) / (1 + c[TGF]);
    } else if (me->type == MACROPHAGE) {
        out[TNF] = 0.5 * b[TNF] + (1 + c[TNF] + c[IL1] + me->cut_ha) / q;
        out[TGF] = 1 + c[TNF] + c[IL10];
        out[FGF] = 1;
        out[IL1] = 2 * b[IL1] + (15 + c[TNF] + 15 * c[IL1] + me->cut_ha) / q;
        out[IL6] = 0.01 * b[IL6] + (1 + c[TNF] + c[IL1]) / damping;
        out[IL8] = 2 * b[IL8] + (10 + 5 * c[TNF] + 5 * c[IL1] + me->cut_ha) / damping;
        out[IL10] = 0.01 * b[IL10] + 1 + 0.1 * c[IL10];
    } else {
        out[TNF] = 10 / (q + c[IL10] + me->whole_ha);
        out[TGF] = 10 + (1 + c[TNF] + c[IL10]) / 2;
        out[FGF] = 5;
        out[IL6] = 0.01 * (1 + c[TNF]) / damping;
        out[IL8] = 1 / (damping + me->whole_ha);
    }
    for (int k = 0; k < CHEMICALS; k++)
        mor_batch_secrete(me->batch, me->i, me->model->fields[k],
                          out[k] * mor_field_voxel_volume(me->model->fields[k]));
}

static void lay_matrix(cell *me)
{
    const fold *model = me->model;
    mor_block damaged = {0};
    for (size_t k = 0; k < me->block.count; k++)
        if (patch_value(model, model->damaged, me->block.at[k]))
            damaged.at[damaged.count++] = me->block.at[k];
    const bool daily = me->batch->step % 24 == 0 && damaged.count > 0;
    const double chances[MATRICES] = {[COLLAGEN] = !daily                       ? 0
                                                   : me->cut_ha > me->whole_ha  ? 0.55
                                                   : me->cut_ha == me->whole_ha ? 0.325
                                                                                : 0.1,
                                      [ELASTIN] = daily ? 0.25 : 0,
                                      [HYALURONAN] = me->batch->step % 2 ? 0
                                                     : damaged.count     ? 0.5
                                                                         : 0.05};
    for (int k = 0; k < MATRICES; k++)
        if (mor_random_chance(&me->random, chances[k])) {
            const size_t patch =
                damaged.count
                    ? damaged.at[mor_random_integer(&me->random, 0, (int64_t)damaged.count - 1)]
                    : me->block.at[0];
            mor_batch_add_to_patch(me->batch, model->lattice, patch, model->intact[k], 1);
        }
}

/* The patches among which the cells of one type choose, each cell's own first. Their attractants
 * are read for a whole batch at once. */
typedef struct options {
    size_t cells, count;
    struct chooser {
        size_t i, first, count;
        mor_random random;
        bool follows;
    } of[MOR_BATCH_ROWS];
    size_t patches[9 * MOR_BATCH_ROWS];
} options;

static void list_options(const cell *me, const int32_t *terrain, options *all)
{
    size_t *patches = all->patches + all->count, count = 1;
    patches[0] = me->block.at[0];
    for (size_t k = 1; k < me->block.count; k++) {
        const size_t patch = patches[count] = me->block.at[k];
        count += (mor_lattice_resident(me->model->lattice, patch) == MOR_NONE) &
                 (terrain[patch] != CAPILLARY || me->terrain == CAPILLARY);
    }
    const bool wounded = me->model->damage > 0;
    const bool follows =
        me->type == FIBROBLAST ? wounded && me->terrain >= ZONE : wounded || *me->active;
    if (count == 1)
        return;
    all->of[all->cells++] = (struct chooser){me->i, all->count, count, me->random, follows};
    all->count += count;
}

static void read_attractants(const fold *model, int32_t type, const options *all, double *levels)
{
    static const unsigned shared = 1 << IL1 | 1 << TNF | 1 << TGF | 1 << FGF;
    const unsigned followed = type == FIBROBLAST   ? 1 << TGF
                              : type == MACROPHAGE ? shared
                                                   : shared | 1 << IL6 | 1 << IL8;
    const int32_t *collagen = mor_column_int(model->patches, model->fragments[COLLAGEN]);
    const int32_t *elastin = mor_column_int(model->patches, model->fragments[ELASTIN]);
    for (size_t k = 0; k < all->count; k++)
        levels[k] = (type == FIBROBLAST ? 0 : collagen[all->patches[k]]) +
                    (type == MACROPHAGE ? elastin[all->patches[k]] : 0);
    for (int k = 0; k < CHEMICALS; k++)
        if (followed >> k & 1)
            mor_field_add_values(model->fields[k], all->patches, all->count, levels);
}

/* The place, among its options, of the free patch that a cell heads for. */
static size_t choose(struct chooser *who, const double *levels)
{
    size_t chosen = 0;
    double best = levels[0] + 1e-9;
    for (size_t k = 1; who->follows && k < who->count; k++) {
        chosen = levels[k] > best ? k : chosen;
        best = levels[k] > best ? levels[k] : best;
    }
    return chosen ? chosen : (size_t)mor_random_integer(&who->random, 1, (int64_t)who->count - 1);
}

static void renew_lives(mor_birth *birth, const void *model)
{
    double *life = mor_birth_real(birth, ((const fold *)model)->life);
    life[birth->mother] = draw_life(model, FIBROBLAST, &birth->random);
    life[birth->daughter] = draw_life(model, FIBROBLAST, &birth->random);
}

static bool wants_to_divide(cell *me, size_t patch)
{
    const fold *model = me->model;
    if (me->type != FIBROBLAST || *me->active || model->damage == 0 ||
        me->batch->step % (uint64_t)model->division_every)
        return false;
    mor_lattice_block(model->lattice, patch, &me->block);
    sense(me);
    const double *c = me->c;
    const double signal =
        1 + c[TNF] + (c[TGF] <= 10 ? c[TGF] : -c[TGF]) + c[FGF] + c[IL1] + me->cut_ha;
    return mor_random_chance(&me->random,
                             model->division_chance + (me->cut_ha + log10(fmax(1, signal))) / 300);
}

static void act(cell *me)
{
    const fold *model = me->model;
    if (me->type != PLATELET && !*me->active && (model->damage == 0 || me->terrain < ZONE))
        return;
    sense(me);
    if (me->type != PLATELET && !*me->active)
        try_to_activate(me);
    if (me->type == PLATELET || *me->active)
        secrete(me);
    if (*me->active && me->type == NEUTROPHIL)
        *me->life -= 0.01 * me->c[IL10];
    if (*me->active && me->type == FIBROBLAST)
        lay_matrix(me);
    for (int k = 0; *me->active && me->type != FIBROBLAST && k < MATRICES; k++)
        if (patch_value(model, model->fragments[k], me->block.at[0]) > 0)
            mor_batch_add_to_patch(me->batch, model->lattice, me->block.at[0], model->fragments[k],
                                   -1);
    if (*me->active && model->damage == 0 &&
        mor_random_chance(&me->random, model->resolution[me->type])) {
        *me->active = false;
        *me->life = me->type == NEUTROPHIL ? 0 : *me->life;
    }
}

static void move_or_divide(cell *me, options *all, int32_t *active)
{
    const fold *model = me->model;
    double levels[9 * MOR_BATCH_ROWS];
    read_attractants(model, me->type, all, levels);
    for (struct chooser *who = all->of; who < all->of + all->cells; who++) {
        const size_t target = all->patches[who->first + choose(who, levels + who->first)];
        me->active = &active[who->i];
        me->random = who->random;
        if (wants_to_divide(me, all->patches[who->first]))
            mor_batch_claim_for_daughter(me->batch, who->i, model->lattice, target, renew_lives,
                                         model);
        else
            mor_batch_claim(me->batch, who->i, model->lattice, target);
    }
}

static void live(mor_batch *cells, const void *context)
{
    const fold *model = context;
    const int32_t *terrain = mor_column_int(model->patches, model->terrain);
    int32_t *active = mor_batch_edit_int(cells, model->active);
    double *life = mor_batch_edit_real(cells, model->life);
    options all;
    for (cell me = {.model = model, .batch = cells}; me.type < TYPES; me.type++) {
        all.cells = all.count = 0;
        for (me.i = 0; me.i < cells->count; me.i++) {
            if (cells->type[me.i] != me.type)
                continue;
            mor_lattice_block(model->lattice, mor_batch_patch(cells, me.i, model->lattice),
                              &me.block);
            me.terrain = terrain[me.block.at[0]];
            me.active = &active[me.i];
            me.life = &life[me.i];
            me.random = mor_batch_random(cells, me.i);
            act(&me);
            if (--*me.life <= 0)
                mor_batch_remove(cells, me.i);
            else if (me.type != PLATELET)
                list_options(&me, terrain, &all);
        }
        move_or_divide(&me, &all, active);
    }
}

/* ---- Patches ---- */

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

static void remodel(mor_batch *patches, const void *context)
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

static void lay_out(mor_batch *patches, const void *context)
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

static void wound(mor_batch *patches, const void *context)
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

/* ---- Arrivals ---- */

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

static void recruit(mor_sim *sim, void *state)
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
static void prepare(mor_sim *sim, void *state)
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

static void populate(mor_sim *sim, void *state)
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

static void wound_again(mor_sim *sim, void *state)
{
    fold *model = state;
    mor_population_apply(model->patches, wound, model);
    model->damage = (double)mor_column_count(model->patches, model->damaged, true);
    arrive(model, PLATELET, INT64_MAX, was_hit, -1);
    mor_population_apply(model->cells, start_lives, model);
}

/* ---- Keys and series ---- */

static double hours(mor_sim *sim, void *state)
{
    return mor_sim_time(sim) / 60;
}

static void counted_cells(mor_batch *cells, double *values, const void *context)
{
    const counter *ask = context;
    const int32_t *active = mor_batch_int(cells, ask->model->active);
    for (size_t i = 0; i < cells->count; i++)
        values[i] = cells->type[i] == ask->type && active[i];
}

/* Platelets secrete from the start, so they all count as active. */
static double count_cells(mor_sim *sim, void *context)
{
    const counter *ask = context;
    return ask->only_active && ask->type != PLATELET
               ? mor_population_reduce(ask->model->cells, counted_cells, ask).sum
               : (double)mor_column_count(ask->model->cells, MOR_TYPE, ask->type);
}

static void define_world(mor_sim *sim, fold *model, bool full)
{
    const unsigned positive = MOR_KEY_POSITIVE;
    mor_key_integer(sim, &model->width, "world.width", full ? 1660 : 415, positive, "patches",
                    "along the epithelium");
    mor_key_integer(sim, &model->depth, "world.depth", full ? 1157 : 287, positive, "patches",
                    "below the 3 rows of epithelium");
    mor_key_real(sim, &model->spacing, "world.patch", 15, positive, "um", "a patch's edge");
    mor_key_integer(sim, &model->capillary_pitch, "capillary.pitch", 27, positive, "patches",
                    "between capillaries");
    mor_key_real(sim, &model->capillary_radius, "capillary.radius", 5, positive, "patches",
                 "of a capillary");
    mor_key_real(sim, &model->matrix_chance, "matrix.chance", 1.0 / 3, MOR_KEY_FRACTION, "",
                 "that a patch starts with each kind of matrix");
    mor_key_real(sim, &model->fragmenting_level, "matrix.fragmenting_level", 10,
                 MOR_KEY_NON_NEGATIVE | MOR_KEY_LIVE, "pg", "of TNF or MMP8");
    mor_key_real(sim, &model->wound[0], "wound.half_length", full ? 200 : 50, positive, "patches",
                 "of the wound zone");
    mor_key_real(sim, &model->wound[1], "wound.depth", full ? 53 : 13.25, positive, "patches",
                 "of the wound zone");
    mor_key_real(sim, &model->hit_chance, "wound.chance", 0.1, MOR_KEY_FRACTION, "",
                 "that a patch of the zone is hit; 0 for no wound");
    mor_key_integer(sim, &model->blood_neutrophils, "recruit.neutrophils", 8, MOR_KEY_NON_NEGATIVE,
                    "", "at a time, and 1 more for each 100 damaged patches");
    mor_key_integer(sim, &model->neutrophil_every, "recruit.neutrophils_every", 4, positive,
                    "ticks", "into capillaries");
    mor_key_integer(sim, &model->macrophage_every, "recruit.macrophages_every", 8, positive,
                    "ticks", "into capillaries");
    mor_key_integer(sim, &model->edge_every, "recruit.edges_every", 12, positive, "ticks",
                    "macrophages at the short edges; fibroblasts every second time");
    mor_key_default(sim, "run.steps", "240");
    mor_key_default(sim, "time.step", "30");
    mor_key_default(sim, "space.dimensions", "2");
    mor_key_default(sim, "space.boundary", "closed");
    mor_key_default(sim, "space.min", "0,0,0");
    mor_key_default(sim, "space.max", "%.17g,%.17g,0", (double)model->width * model->spacing,
                    (double)model->depth * model->spacing);
    model->lattice = mor_lattice_add(sim, "patches", model->spacing, model->cells);
    model->patches = mor_lattice_patches(model->lattice);
    model->terrain =
        mor_column_add(model->patches, &(mor_column_def){.name = "terrain", .kind = MOR_INT});
    model->damaged =
        mor_column_add(model->patches, &(mor_column_def){.name = "damaged", .kind = MOR_INT});
}

static void define_cells(mor_sim *sim, fold *model, bool full)
{
    static const struct {
        const char *name, *unit;
        int64_t least, most, count;
        double resolution;
    } kinds[LIVES] = {{"platelet", "h", 12, 23, 0, 0},
                      {"neutrophil", "h", 9, 63, 182400, 0.1},
                      {"macrophage", "d", 60, 119, 22800, 0.03},
                      {"fibroblast", "d", 5, 11, 22800, 0.025},
                      {"blood_macrophage", "h", 8, 69, 0, 0},
                      {"active_neutrophil", "d", 1, 2, 0, 0},
                      {"active_macrophage", "ticks", 96, 239, 0, 0}};
    for (int k = 0; k < LIVES; k++) {
        const char *name = kinds[k].name;
        mor_key_integer(sim, &model->lives[k][0], mor_key_name(sim, "life.%s_min", name),
                        kinds[k].least, MOR_KEY_POSITIVE, kinds[k].unit, "the shortest life");
        mor_key_integer(sim, &model->lives[k][1], mor_key_name(sim, "life.%s_max", name),
                        kinds[k].most, MOR_KEY_POSITIVE, kinds[k].unit, "the longest life");
        if (model->lives[k][1] < model->lives[k][0])
            mor_key_reject(sim, mor_key_name(sim, "life.%s_max", name), "it is below life.%s_min",
                           name);
        if (k >= TYPES)
            continue;
        mor_type_add(model->cells, name);
        for (int active = 0; active < 2; active++) {
            model->counters[k][active] = (counter){model, k, active};
            mor_series_add(sim, mor_key_name(sim, "%s%ss", active ? "active_" : "", name),
                           count_cells, &model->counters[k][active]);
        }
        if (k == PLATELET)
            continue;
        mor_key_integer(sim, &model->counts[k], mor_key_name(sim, "start.%ss", name),
                        kinds[k].count / (full ? 1 : 16), MOR_KEY_NON_NEGATIVE, "", "at tick 0");
        mor_key_real(sim, &model->resolution[k], mor_key_name(sim, "resolution.%s", name),
                     kinds[k].resolution, MOR_KEY_FRACTION, "",
                     "a tick's chance that activity ends, once nothing is damaged");
    }
    mor_key_real(sim, &model->activation_chance, "activation.chance", 0.325, MOR_KEY_FRACTION, "",
                 "for a neutrophil or macrophage that IL10 holds back");
    mor_key_real(sim, &model->division_chance, "division.chance", 0.25, MOR_KEY_FRACTION, "",
                 "for a resting fibroblast, before signals add to it");
    mor_key_integer(sim, &model->division_every, "division.every", 48, MOR_KEY_POSITIVE, "ticks",
                    "between fibroblasts' chances to divide");
    model->active =
        mor_column_add(model->cells, &(mor_column_def){.name = "active", .kind = MOR_INT});
    model->life = mor_column_add(
        model->cells, &(mor_column_def){.name = "life", .unit = "ticks", .unseen = true});
}

static void define_substances(mor_sim *sim, fold *model)
{
    static const char *const matrices[MATRICES] = {"collagen", "elastin", "hyaluronan"};
    static const struct {
        const char *name;
        double diffusion, kept, baseline; /* um^2/min; the share left after a tick; pg/mL */
    } chemicals[CHEMICALS] = {{"tnf", 900, 0.2, 164},  {"tgf", 780, 0.2, 180},
                              {"fgf", 780, 0.2, 200},  {"mmp8", 780, 0.2, 82},
                              {"il1", 900, 0.2, 99},   {"il6", 810, 0.2, 172},
                              {"il8", 900, 0.2, 1171}, {"il10", 900, 0.5, 58}};
    for (int k = 0; k < MATRICES; k++) {
        model->intact[k] =
            mor_column_add(model->patches, &(mor_column_def){.name = matrices[k], .kind = MOR_INT});
        model->fragments[k] =
            mor_column_add(model->patches,
                           &(mor_column_def){.name = mor_key_name(sim, "%s_fragments", matrices[k]),
                                             .kind = MOR_INT});
        mor_series_add_sum(sim, model->patches, model->intact[k]);
    }
    for (int k = 0; k < CHEMICALS; k++) {
        mor_field_def def = mor_field_def_default();
        def.name = chemicals[k].name;
        def.diffusion = chemicals[k].diffusion;
        def.decay = -log(chemicals[k].kept) / 30;
        def.spacing = model->spacing;
        def.boundary = "fixed:0,fixed:0,no-flux,fixed:0";
        def.deposit = MOR_DEPOSIT_NEXT;
        model->fields[k] = mor_field_add(sim, &def);
        mor_key_real(sim, &model->baselines[k], mor_key_name(sim, "baseline.%s", def.name),
                     chemicals[k].baseline * 0.0065, MOR_KEY_NON_NEGATIVE, "pg",
                     "the resting concentration times the full world's 0.0065 mL");
        mor_series_add(sim, def.name, mor_measure_field_sum, model->fields[k]);
    }
}

static void define(mor_sim *sim, void *state)
{
    fold *model = state;
    model->cells = mor_sim_cells(sim);
    const bool full =
        mor_key_choice(sim, "size", "small|full",
                       "a sixteenth of the tissue, or the published 1660 x 1160 patches");
    mor_series_add(sim, "hours", hours, model);
    mor_series_add(sim, "damage", mor_measure_value, &model->damage);
    mor_sim_keep(sim, "damage", &model->damage, 1);
    define_world(sim, model, full);
    define_cells(sim, model, full);
    define_substances(sim, model);
    mor_behaviour_add(model->cells, live, model);
    mor_behaviour_add(model->patches, remodel, model);
    mor_operation_add(sim, MOR_AFTER_STEP, 1, recruit, model);
    mor_action_add(sim, "wound", "the same patches are hit again", wound_again, model);
    mor_key_default(sim, "view.field", "tgf");
    mor_key_default(sim, "view.size", "1.5");
}

int main(int argc, char **argv)
{
    const mor_model model = {.name = "vocal-fold",
                             .about = "inflammation and repair of wounded vocal-fold tissue",
                             .state_size = sizeof(fold),
                             .define = define,
                             .prepare = prepare,
                             .populate = populate};
    return mor_main(argc, argv, &model);
}
