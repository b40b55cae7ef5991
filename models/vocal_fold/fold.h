/* The state of the vocal-fold model, which its files share. main.c describes the model. */
#ifndef MOR_MODELS_VOCAL_FOLD_FOLD_H
#define MOR_MODELS_VOCAL_FOLD_FOLD_H

#include <morula/morula.h>

enum { TNF, TGF, FGF, MMP8, IL1, IL6, IL8, IL10, CHEMICALS };
enum { PLATELET, NEUTROPHIL, MACROPHAGE, FIBROBLAST, TYPES };
enum { COLLAGEN, ELASTIN, HYALURONAN, MATRICES };
enum { TISSUE, CAPILLARY, ZONE, HIT }; /* terrain; the last two make up the wound zone */
enum { BLOOD_MACROPHAGE = TYPES, ACTIVE_NEUTROPHIL, ACTIVE_MACROPHAGE, LIVES };

typedef struct counter {
    const struct fold *model;
    int32_t type;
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
    counter counters[TYPES];
} fold;

static inline int32_t patch_value(const fold *model, mor_column column, size_t patch)
{
    return mor_column_int(model->patches, column)[patch];
}

static inline double block_sum(const fold *model, mor_column column, const mor_block *block)
{
    const int32_t *values = mor_column_int(model->patches, column);
    double sum = 0;
    for (size_t k = 0; k < block->count; k++)
        sum += values[block->at[k]];
    return sum;
}

static inline double draw_life(const fold *model, int kind, mor_random *random)
{
    /* Lives are drawn in whole units of an hour, a day or a tick, as the source does. */
    static const double ticks_in_unit[LIVES] = {2, 2, 48, 48, 2, 48, 1};
    return (double)mor_random_integer(random, model->lives[kind][0], model->lives[kind][1]) *
           ticks_in_unit[kind];
}

/* In cells.c and patches.c; these are behaviours. */
void live(mor_batch *cells, const void *context);
void remodel(mor_batch *patches, const void *context);
void lay_out(mor_batch *patches, const void *context);
void wound(mor_batch *patches, const void *context);

/* In arrivals.c; these run between steps. */
void prepare(mor_sim *sim, void *state);
void populate(mor_sim *sim, void *state);
void recruit(mor_sim *sim, void *state);
void wound_again(mor_sim *sim, void *state);

#endif
