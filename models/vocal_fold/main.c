/* Vocal fold: inflammation and repair of wounded tissue, on a 2D lattice with eight chemicals.
 *
 * Sizes and who secretes what are from Seekhao et al. (2016), and the formulas from that group's
 * later code, with its coefficients for voice rest. Movement, the order of updates and several
 * simplifications are ours (see docs/models.md), so this is not the published model, and it is not
 * validated against experiment. At the small size the damage falls from about 720 patches to about
 * 160 in 240 ticks of 30 minutes. Chemicals are in pg per patch, and lives in ticks.
 */
#include "fold.h"

static double hours(mor_sim *sim, void *state)
{
    return mor_sim_time(sim) / 60;
}

/* Platelets secrete from the start, so they all count as active. */
static void active_cells(mor_batch *cells, double *values, const void *context)
{
    const counter *ask = context;
    const int32_t *active = mor_batch_int(cells, ask->model->active);
    for (size_t i = 0; i < cells->count; i++)
        values[i] = cells->type[i] == ask->type && (active[i] || ask->type == PLATELET);
}

static double count_cells(mor_sim *sim, void *context)
{
    return (double)mor_column_count(mor_sim_cells(sim), MOR_TYPE, ((const counter *)context)->type);
}

static void define_world(mor_sim *sim, fold *model, bool full)
{
    const unsigned positive = MOR_KEY_POSITIVE;
    mor_key_integer(sim, &model->width, "world.width", full ? 1660 : 415, positive, "patches",
                    "the width along the epithelium");
    mor_key_integer(sim, &model->depth, "world.depth", full ? 1157 : 287, positive, "patches",
                    "the depth below the 3 rows of epithelium");
    mor_key_real(sim, &model->spacing, "world.patch", 15, positive, "um", "a patch's edge");
    mor_key_integer(sim, &model->capillary_pitch, "capillary.pitch", 27, positive, "patches",
                    "the distance between capillaries");
    mor_key_real(sim, &model->capillary_radius, "capillary.radius", 5, positive, "patches",
                 "the radius of a capillary");
    mor_key_real(sim, &model->matrix_chance, "matrix.chance", 1.0 / 3, MOR_KEY_FRACTION, "",
                 "the chance that a patch starts with each kind of matrix");
    mor_key_real(sim, &model->fragmenting_level, "matrix.fragmenting_level", 10, MOR_KEY_AMOUNT,
                 "pg", "the level of TNF or MMP8 at which matrix fragments");
    mor_key_real(sim, &model->wound[0], "wound.half_length", full ? 200 : 50, positive, "patches",
                 "half the length of the wound zone");
    mor_key_real(sim, &model->wound[1], "wound.depth", full ? 53 : 13.25, positive, "patches",
                 "the depth of the wound zone");
    mor_key_real(sim, &model->hit_chance, "wound.chance", 0.1, MOR_KEY_FRACTION, "",
                 "the chance that a patch of the wound zone is hit; 0 for no wound");
    mor_key_integer(sim, &model->blood_neutrophils, "recruit.neutrophils", 8, MOR_KEY_NON_NEGATIVE,
                    "", "the cells that come at a time, and 1 more for each 100 damaged patches");
    mor_key_integer(sim, &model->neutrophil_every, "recruit.neutrophils_every", 4, positive,
                    "ticks", "the time between arrivals in the capillaries");
    mor_key_integer(sim, &model->macrophage_every, "recruit.macrophages_every", 8, positive,
                    "ticks", "the time between arrivals in the capillaries");
    mor_key_integer(sim, &model->edge_every, "recruit.edges_every", 12, positive, "ticks",
                    "the time between arrivals of macrophages at the short edges; fibroblasts come "
                    "every second time");
    mor_key_defaults(sim,
                     "run.steps = 240; time.step = 30; space.dimensions = 2; space.depth = voxel; "
                     "space.boundary = closed; space.min = 0,0,0; space.max = %.17g,%.17g,0",
                     (double)model->width * model->spacing, (double)model->depth * model->spacing);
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
        model->counters[k] = (counter){model, k};
        mor_series_add(sim, mor_key_name(sim, "%ss", name), count_cells, &model->counters[k]);
        mor_series_add_term(sim, mor_key_name(sim, "active_%ss", name), model->cells, active_cells,
                            &model->counters[k]);
        if (k == PLATELET)
            continue;
        mor_key_integer(sim, &model->counts[k], mor_key_name(sim, "start.%ss", name),
                        kinds[k].count / (full ? 1 : 16), MOR_KEY_NON_NEGATIVE, "",
                        "the number at tick 0");
        mor_key_real(sim, &model->resolution[k], mor_key_name(sim, "resolution.%s", name),
                     kinds[k].resolution, MOR_KEY_FRACTION, "",
                     "a tick's chance that activity ends, once nothing is damaged");
    }
    mor_key_real(sim, &model->activation_chance, "activation.chance", 0.325, MOR_KEY_FRACTION, "",
                 "the chance of activation for a neutrophil or macrophage that IL10 holds back");
    mor_key_real(sim, &model->division_chance, "division.chance", 0.25, MOR_KEY_FRACTION, "",
                 "the chance that a resting fibroblast divides, before signals add to it");
    mor_key_integer(sim, &model->division_every, "division.every", 48, MOR_KEY_POSITIVE, "ticks",
                    "the time between fibroblasts' chances to divide");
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
        mor_key_full_size(sim, "a sixteenth of the tissue, or the published 1660 x 1160 patches");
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
    mor_key_defaults(sim, "view.field = tgf; view.size = 1.5");
}

MOR_MAIN(.name = "vocal-fold", .about = "inflammation and repair of wounded vocal-fold tissue",
         .state_size = sizeof(fold), .define = define, .prepare = prepare, .populate = populate)
