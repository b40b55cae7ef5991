/* What a cell does in a tick: it senses, activates, secretes, lays matrix, and moves or divides. */
#include "fold.h"

/* One cell during its tick. */
typedef struct cell {
    const fold *model;
    mor_batch *batch;
    size_t i;
    int32_t type, terrain, *active;
    double *life;
    mor_random *random;
    size_t patch;
    mor_block block;     /* its patch and those around, once it has sensed them */
    double c[CHEMICALS]; /* these are sensed only by cells that use them */
    double whole_ha, cut_ha;
} cell;

static void sense(cell *me)
{
    mor_lattice_block(me->model->lattice, me->patch, &me->block);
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
    *me->active = mor_random_chance(me->random, chance);
    if (*me->active && me->type != FIBROBLAST)
        *me->life = draw_life(
            me->model, me->type == NEUTROPHIL ? ACTIVE_NEUTROPHIL : ACTIVE_MACROPHAGE, me->random);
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
        if (mor_random_chance(me->random, chances[k])) {
            const size_t patch =
                damaged.count
                    ? damaged.at[mor_random_integer(me->random, 0, (int64_t)damaged.count - 1)]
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
        bool follows;
    } of[MOR_BATCH_ROWS];
    size_t patches[9 * MOR_BATCH_ROWS];
} options;

static void list_options(const cell *me, options *all)
{
    mor_block block;
    mor_lattice_block(me->model->lattice, me->patch, &block);
    for (size_t k = 0; k < 9; k++)
        all->patches[all->count + k] = k < block.count ? block.at[k] : 0;
    const bool wounded = me->model->damage > 0;
    const bool follows =
        me->type == FIBROBLAST ? wounded && me->terrain >= ZONE : wounded || *me->active;
    all->of[all->cells++] = (struct chooser){me->i, all->count, block.count, follows};
    all->count += block.count;
}

/* A cell can go only to a free patch, and into a capillary only from one. */
static void keep_open_options(const fold *model, const int32_t *terrain, options *all)
{
    bool is_free[9 * MOR_BATCH_ROWS], is_capillary[9 * MOR_BATCH_ROWS];
    mor_lattice_find_free(model->lattice, all->patches, all->count, is_free);
    for (size_t k = 0; k < all->count; k++)
        is_capillary[k] = terrain[all->patches[k]] == CAPILLARY;
    size_t kept = 0, cells = 0;
    for (struct chooser *who = all->of; who < all->of + all->cells; who++) {
        size_t patches[9];
        unsigned open = 1;
        for (size_t k = 0, at = who->first; k < who->count; k++, at++) {
            patches[k] = all->patches[at];
            open |= (unsigned)(is_free[at] & (is_capillary[who->first] | !is_capillary[at])) << k;
        }
        if (open == 1)
            continue;
        const size_t first = kept;
        for (; open; open &= open - 1)
            all->patches[kept++] = patches[__builtin_ctz(open)];
        all->of[cells++] = (struct chooser){who->i, first, kept - first, who->follows};
    }
    all->cells = cells;
    all->count = kept;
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
        levels[k] = type == FIBROBLAST ? 0 : collagen[all->patches[k]];
    for (size_t k = 0; type == MACROPHAGE && k < all->count; k++)
        levels[k] += elastin[all->patches[k]];
    for (int k = 0; k < CHEMICALS; k++)
        if (followed >> k & 1)
            mor_field_add_values(model->fields[k], all->patches, all->count, levels);
}

/* The place, among its options, of the free patch that a cell heads for; or 0 if none draws it. */
static size_t climb(const struct chooser *who, const double *levels)
{
    size_t chosen = 0;
    double best = levels[0] + 1e-9;
    for (size_t k = 1; who->follows && k < who->count; k++) {
        chosen = levels[k] > best ? k : chosen;
        best = levels[k] > best ? levels[k] : best;
    }
    return chosen;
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
    me->patch = patch;
    sense(me);
    const double *c = me->c;
    const double signal =
        1 + c[TNF] + (c[TGF] <= 10 ? c[TGF] : -c[TGF]) + c[FGF] + c[IL1] + me->cut_ha;
    return mor_random_chance(me->random,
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
        mor_random_chance(me->random, model->resolution[me->type])) {
        *me->active = false;
        *me->life = me->type == NEUTROPHIL ? 0 : *me->life;
    }
}

static void move_or_divide(cell *me, const options *all, int32_t *active, mor_random *randoms)
{
    const fold *model = me->model;
    double levels[9 * MOR_BATCH_ROWS];
    read_attractants(model, me->type, all, levels);
    bool is_level = true;
    for (size_t k = 0; k < all->count; k++)
        is_level &= levels[k] == 0;
    size_t places[MOR_BATCH_ROWS];
    for (size_t k = 0; k < all->cells; k++)
        places[k] = is_level ? 0 : climb(&all->of[k], levels + all->of[k].first);
    for (size_t k = 0; k < all->cells; k++)
        if (places[k] == 0)
            places[k] = (size_t)mor_random_integer(&randoms[all->of[k].i], 1,
                                                   (int64_t)all->of[k].count - 1);
    for (const struct chooser *who = all->of; who < all->of + all->cells; who++) {
        const size_t target = all->patches[who->first + places[who - all->of]];
        me->active = &active[who->i];
        me->random = &randoms[who->i];
        if (wants_to_divide(me, all->patches[who->first]))
            mor_batch_claim_for_daughter(me->batch, who->i, model->lattice, target, renew_lives,
                                         model);
        else
            mor_batch_claim(me->batch, who->i, model->lattice, target);
    }
}

void live(mor_batch *cells, const void *context)
{
    const fold *model = context;
    const int32_t *terrain = mor_column_int(model->patches, model->terrain);
    int32_t *active = mor_batch_edit_int(cells, model->active);
    double *life = mor_batch_edit_real(cells, model->life);
    const size_t count = cells->count;
    mor_random randoms[MOR_BATCH_ROWS];
    size_t patches[MOR_BATCH_ROWS];
    int32_t grounds[MOR_BATCH_ROWS];
    for (size_t i = 0; i < count; i++) {
        randoms[i] = mor_batch_random(cells, i);
        patches[i] = mor_batch_patch(cells, i, model->lattice);
    }
    for (size_t i = 0; i < count; i++)
        grounds[i] = terrain[patches[i]];
    options all;
    for (cell me = {.model = model, .batch = cells}; me.type < TYPES; me.type++) {
        all.cells = all.count = 0;
        for (me.i = 0; me.i < count; me.i++) {
            if (cells->type[me.i] != me.type)
                continue;
            me.patch = patches[me.i];
            me.terrain = grounds[me.i];
            me.active = &active[me.i];
            me.life = &life[me.i];
            me.random = &randoms[me.i];
            act(&me);
            if (--*me.life <= 0)
                mor_batch_remove(cells, me.i);
            else if (me.type != PLATELET)
                list_options(&me, &all);
        }
        keep_open_options(model, terrain, &all);
        move_or_divide(&me, &all, active, randoms);
    }
}
