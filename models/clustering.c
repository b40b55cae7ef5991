/* Clustering: two cell types each secrete a substance and climb its gradient, and so form pure
 * clusters.
 *
 * The rules, the parameters and the criterion are those of BioDynaMo's soma clustering demo; the
 * closed faces and the full size's geometry are ours. By step 1000 `mixing` falls from 0.5 to about
 * 0.02, and `like_neighbours` rises from 0.16 to about 20. It is a benchmark, not a fit to any
 * experiment.
 */
#include <morula/morula.h>

/* Pairs are counted in the lower corner of the box, which reaches to its middle. */
#define IS_COUNTED(middle, at) \
    (((at).x < (middle).x) & ((at).y < (middle).y) & ((at).z < (middle).z))

/* Under run.maths = portable these three texts are the model, and a device can keep the cells.
 * Otherwise it uses stock behaviours and counts by the batch, which is faster on a CPU. */
MOR_BEHAVIOUR(climb, (double secretion, speed; int32_t type;), (int32_t type;), {
    if (cell->type != k->type)
        return;
    mor_self_secrete(self, 0, k->secretion * self->dt);
    const mor_vec3 uphill = mor_vec3_unit(mor_self_sense_gradient(self, 0));
    mor_self_move(self, mor_vec3_scale(uphill, k->speed * self->dt));
})

MOR_TERM(in_corner, (mor_vec3 middle;), (), { return IS_COUNTED(k->middle, self->position); })

/* A pair counts for the cell with the lower id. */
MOR_TERM(pairs, (mor_vec3 middle; bool like;), (int32_t type;), {
    double count = 0;
    if (IS_COUNTED(k->middle, self->position))
        MOR_FOR_NEIGHBOURS (other, 0) {
            const mor_vec3 at = mor_vec3_add(self->position, other.offset);
            count += other.id > self->id && (other.cell.type == cell->type) == k->like &&
                     IS_COUNTED(k->middle, at);
        }
    return count;
})

typedef struct clustering {
    climb_parameters climbing[2];
    in_corner_parameters corner;
    pairs_parameters asked;
    mor_cell_term *cell_term, *pair_term;
    double distance;
    mor_neighbourhood *near, *of_type[2];
    const int32_t *types;
    bool lists_all;               /* there are other types, or pairs across periodic faces */
    double counted, like, unlike; /* cells in the lower corner of the box, and their pairs */
    mor_exchange secretion[2];
    mor_cue cues[2];
    mor_migration migration[2];
} clustering;

static bool is_counted(const clustering *model, double x, double y, double z)
{
    const mor_vec3 at = {x, y, z};
    return IS_COUNTED(model->corner.middle, at);
}

MOR_WIDE static void counted_cells(mor_batch *cells, double *values, const void *model)
{
    for (size_t i = 0; i < cells->count; i++)
        values[i] = is_counted(model, cells->x[i], cells->y[i], cells->z[i]);
}

typedef struct pair_kind {
    const clustering *model;
    bool like;
} pair_kind;

static double list_pairs(mor_batch *cells, size_t i, const mor_neighbourhood *among,
                         const pair_kind *ask, uint64_t least_id)
{
    const mor_neighbours near = mor_batch_neighbours(cells, i, among);
    double count = 0;
    for (const mor_neighbour *other = near.at; other < near.at + near.count; other++)
        count += other->id >= least_id &&
                 (ask->model->types[other->row] == cells->type[i]) == ask->like &&
                 is_counted(ask->model, cells->x[i] + other->offset.x,
                            cells->y[i] + other->offset.y, cells->z[i] + other->offset.z);
    return count;
}

/* Only a cell near the corner's edge needs a list, to leave out its neighbours beyond that. */
MOR_WIDE static void count_pairs(mor_batch *cells, double *values, const pair_kind *ask, int from,
                                 int to)
{
    const clustering *model = ask->model;
    const double reach = 1.001 * model->distance;
    bool is_deep[MOR_BATCH_ROWS], is_at_edge[MOR_BATCH_ROWS] = {false};
    for (size_t i = 0; i < cells->count; i++) {
        const double x = cells->x[i], y = cells->y[i], z = cells->z[i];
        const bool asks = (cells->type[i] == from) & is_counted(model, x, y, z);
        is_deep[i] = asks & is_counted(model, x + reach, y + reach, z + reach);
        is_at_edge[i] = asks & !is_deep[i];
    }
    for (size_t i = 0; i < cells->count; i++)
        if (is_at_edge[i])
            values[i] += list_pairs(cells, i, model->of_type[to], ask, 0);
    mor_batch_count_neighbours(cells, model->of_type[to], is_deep, values);
}

/* A pair has two ends. */
static void pair_ends(mor_batch *cells, double *values, const void *context)
{
    const pair_kind *ask = context;
    if (ask->model->lists_all) {
        for (size_t i = 0; i < cells->count; i++)
            if (is_counted(ask->model, cells->x[i], cells->y[i], cells->z[i]))
                values[i] = 2 * list_pairs(cells, i, ask->model->near, ask, cells->id[i] + 1);
        return;
    }
    for (int type = 0; type < 2; type++)
        count_pairs(cells, values, ask, type, ask->like ? type : 1 - type);
}

static void count_by_batch(mor_sim *sim, clustering *model)
{
    mor_population *cells = mor_sim_cells(sim);
    model->types = mor_column_int(cells, MOR_TYPE);
    model->counted = mor_population_reduce(cells, counted_cells, model).sum;
    model->lists_all = mor_type_name(cells, 2) || mor_sim_is_periodic(sim);
    model->like = mor_population_reduce(cells, pair_ends, &(pair_kind){model, true}).sum / 2;
    model->unlike = mor_population_reduce(cells, pair_ends, &(pair_kind){model, false}).sum / 2;
}

static void count_by_terms(clustering *model)
{
    model->counted = mor_cell_term_reduce(model->cell_term).sum;
    model->asked = (pairs_parameters){.middle = model->corner.middle, .like = true};
    model->like = mor_cell_term_reduce(model->pair_term).sum;
    model->asked.like = false;
    model->unlike = mor_cell_term_reduce(model->pair_term).sum;
}

/* This comes first in the series, and takes the counts that the next two use. */
static double mixing(mor_sim *sim, void *state)
{
    clustering *model = state;
    mor_vec3 min, max, *middle = &model->corner.middle;
    mor_sim_bounds(sim, &min, &max);
    *middle = mor_vec3_scale(mor_vec3_add(min, max), 0.5);
    middle->z = mor_sim_dimensions(sim) == 3 ? middle->z : INFINITY;
    if (model->pair_term)
        count_by_terms(model);
    else
        count_by_batch(sim, model);
    return model->unlike / (model->like + model->unlike + 1);
}

static double like_neighbours(mor_sim *sim, void *state)
{
    const clustering *model = state;
    return model->like / fmax(model->counted, 1);
}

static double clustered(mor_sim *sim, void *state)
{
    const clustering *model = state;
    const double all = (double)mor_population_count(mor_sim_cells(sim));
    return model->counted >= all / 32 && model->counted <= all / 2 &&
           model->unlike <= 0.1 * (model->like + model->unlike + 1) &&
           like_neighbours(sim, state) >= 5;
}

static void define_type(mor_sim *sim, clustering *model, int k, bool full)
{
    mor_population *cells = mor_sim_cells(sim);
    mor_field_def def = mor_field_def_default();
    def.name = mor_key_name(sim, "substance_%d", k);
    def.diffusion = 0.5;
    def.decay = -log(0.9); /* a tenth is lost in each step */
    def.spacing = full ? 1160.0 / 300 : 12.5;
    def.deposit = MOR_DEPOSIT_NEXT;
    mor_field *field = mor_field_add(sim, &def);

    mor_key_default(sim, mor_key_name(sim, "type.%d.count", k), full ? "1000000" : "10000");
    const mor_selection who = {.type = mor_type_add(cells, mor_key_name(sim, "%d", k))};
    const bool is_text = mor_sim_has_portable_maths(sim);
    climb_parameters *climbing = &model->climbing[k];
    climbing->type = who.type;
    model->secretion[k] = (mor_exchange){.who = who, .field = field};
    model->cues[k] = (mor_cue){.field = field, .bias = 1};
    model->migration[k] = (mor_migration){.who = who, .cues = &model->cues[k], .cue_count = 1};
    mor_key_real(sim, is_text ? &climbing->secretion : &model->secretion[k].rate,
                 mor_key_name(sim, "type.%d.secrete.%s", k, def.name),
                 mor_field_voxel_volume(field), MOR_KEY_AMOUNT, "amount/min",
                 "the rate of secretion; by default, what raises a voxel by 1");
    mor_key_real(sim, is_text ? &climbing->speed : &model->migration[k].speed,
                 mor_key_name(sim, "type.%d.speed", k), 5, MOR_KEY_AMOUNT, "um/min",
                 "the speed up the gradient");
    if (is_text) {
        mor_cell_behaviour_add(cells, &(mor_cell_text_def){&climb, climbing, .fields = {field}});
    } else {
        model->of_type[k] = mor_neighbourhood_add_where(cells, model->distance, MOR_TYPE, who.type);
        mor_behaviour_add(cells, mor_secrete, &model->secretion[k]);
        mor_behaviour_add(cells, mor_migrate, &model->migration[k]);
    }
    mor_series_add(sim, mor_key_name(sim, "total_%d", k), mor_measure_field_sum, field);
}

static void define(mor_sim *sim, void *state)
{
    clustering *model = state;
    const bool full =
        mor_key_full_size(sim, "20,000 cells, or the published 2 million with 54 million voxels");
    mor_key_real(sim, &model->distance, "criterion.distance", 5, MOR_KEY_POSITIVE, "um",
                 "closer cells count as a pair");
    mor_population *cells = mor_sim_cells(sim);
    model->near = mor_neighbourhood_add(cells, model->distance);
    if (mor_sim_has_portable_maths(sim)) {
        model->cell_term = mor_cell_term_add(
            cells, &(mor_cell_text_def){.text = &in_corner, .parameters = &model->corner});
        model->pair_term = mor_cell_term_add(
            cells, &(mor_cell_text_def){&pairs, &model->asked, .neighbourhoods = {model->near}});
    }
    mor_key_defaults(sim,
                     "run.steps = 1000; view.size = 0.7; time.step = 1; "
                     "mechanics.enabled = false; space.boundary = closed; space.min = 0,0,0; "
                     "space.max = %s",
                     full ? "1160,1160,1160" : "250,250,250");
    mor_series_add(sim, "mixing", mixing, model);
    mor_series_add(sim, "like_neighbours", like_neighbours, model);
    mor_series_add(sim, "clustered", clustered, model);
    for (int k = 0; k < 2; k++)
        define_type(sim, model, k, full);
}

MOR_MAIN(.name = "clustering", .about = "two cell types each secrete and climb their own substance",
         .state_size = sizeof(clustering), .define = define)
