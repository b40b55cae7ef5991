/* Runs the kernels, and counts their flops and bytes from the work that they did.
 * docs/performance.md states the method. */
#include "host/tools/roofline/roofline.h"

#include "core/neighbours/neighbourhood.h"
#include "device/queue.h"
#include "diffusion/device/batch.h"

enum { WARM_STEPS = 2, STEPS = 5 };
#define SPACING 4.48

/* Operations in the kernels' text. A root, a quotient and an integer operation count as one. */
enum { FLOPS_A_BINNING = 24, FLOPS_A_TEST = 9, FLOPS_A_PAIR = 28, FLOPS_A_MOVE = 18 };

static double rough(mor_vec3 at, const void *context)
{
    return 2 + sin(at.x) * cos(at.y + at.z);
}

/* Spheres that are held still, and a field of about twice as many voxels. */
static void define(mor_sim *sim, void *state)
{
    const mor_roof_scene *scene = state;
    const double voxels = rint(mor_side_of_scene(scene->spheres, scene->neighbours) / SPACING),
                 side = voxels * SPACING;
    mor_key_default(sim, "space.min", "0,0,0");
    mor_key_default(sim, "space.max", "%.2f,%.2f,%.2f", side, side, side);
    mor_key_default(sim, "type.cell.count", "%zu", scene->spheres);
    mor_key_default(sim, "mechanics.max_step", "0");
    mor_key_default(sim, "mechanics.skip_static", "false");
    mor_key_default(sim, "mechanics.keep_pairs", "false");
    mor_type_add(mor_sim_cells(sim), "cell");
    if (scene->has_field)
        mor_field_add(sim, &(mor_field_def){.name = "c",
                                            .diffusion = 2000,
                                            .spacing = SPACING,
                                            .initial_function = rough,
                                            .substeps = 1});
}

const mor_model mor_roofline_model = {
    .name = "roofline", .state_size = sizeof(mor_roof_scene), .define = define};

static void neighbours_of(mor_batch *batch, double *values, const void *grid)
{
    mor_batch_count_neighbours(batch, grid, NULL, values);
}

static void candidates_of(mor_batch *batch, double *values, const void *context)
{
    const mor_point_grid *grid = &((const mor_neighbourhood *)context)->grid;
    mor_neighbourhood_has_grid(context);
    const uint32_t *starts = grid->starts.data;
    const int64_t *count = grid->boxes.count;
    for (size_t i = 0; i < batch->count; i++) {
        const int64_t x = mor_point_grid_box(grid, 0, batch->x[i]);
        for (int strip = 0; strip < 9; strip++) {
            const int64_t y = mor_point_grid_box(grid, 1, batch->y[i]) + strip % 3 - 1;
            const int64_t z = mor_point_grid_box(grid, 2, batch->z[i]) + strip / 3 - 1;
            if (y >= 0 && y < count[1] && z >= 0 && z < count[2])
                values[i] +=
                    starts[mor_boxes_slot(&grid->boxes, MOR_MIN(x + 1, count[0] - 1), y, z) + 1] -
                    starts[mor_boxes_slot(&grid->boxes, MOR_MAX(x - 1, 0), y, z)];
        }
    }
}

/* Counters would slow a device's kernel, so the host counts its work, in a grid of the same boxes.
 */
static void count_device_work(mor_sim *sim, mor_work *work)
{
    sim->world.stage = MOR_DEFINING;
    const mor_neighbourhood *grid = mor_neighbourhood_add(sim->cells, sim->mechanics.plan.range);
    sim->world.stage = MOR_BETWEEN_STEPS;
    work->gathered = work->agents;
    work->pairs = STEPS * (uint64_t)mor_population_reduce(sim->cells, neighbours_of, grid).sum;
    work->candidates = STEPS * (uint64_t)mor_population_reduce(sim->cells, candidates_of, grid).sum;
}

static mor_status measure_mechanics(mor_sim *sim, mor_point *grid, mor_point *force)
{
    MOR_TRY(mor_sim_start(sim));
    sim->backend->timed = true;
    MOR_TRY(mor_sim_advance(sim, WARM_STEPS));
    sim->backend->work = (mor_work){0};
    sim->profile = (mor_profile){0};
    MOR_TRY(mor_sim_advance(sim, STEPS));
    mor_work work = sim->backend->work;
    const bool device = sim->backend->device != NULL;
    if (device)
        count_device_work(sim, &work);
    const double agents = (double)work.agents / STEPS, gathered = (double)work.gathered / STEPS;
    const double real = (double)mor_real_size(sim->world.precision);
    const double per_step = STEPS * (device ? 1 : sim->world.team.threads);
    *grid = (mor_point){"grid", "counting sort", FLOPS_A_BINNING * gathered,
                        device ? agents * (12 * real + 28) : 24 * agents + 32 * gathered,
                        work.grid_seconds / per_step};
    *force = (mor_point){
        "force", device ? "all neighbours" : "each pair once",
        (FLOPS_A_TEST * (double)work.candidates + FLOPS_A_PAIR * (double)work.pairs) / STEPS +
            FLOPS_A_MOVE * agents,
        agents * (device ? 7 * real + 8 : 56), work.force_seconds / per_step};
    return mor_error_status(&sim->world.error);
}

static mor_status measure_density(mor_sim *first, double neighbours, const char *name,
                                  mor_point *force)
{
    mor_sim *sim = mor_sim_create(&mor_roofline_model);
    if (!sim)
        return MOR_FAIL(&first->world.error, MOR_ERR_MEMORY, "not enough memory for the roofline");
    *(mor_roof_scene *)sim->state =
        (mor_roof_scene){((const mor_roof_scene *)first->state)->spheres, neighbours, false};
    mor_sim_set(sim, "run.backend", first->backend->name);
    mor_sim_set(
        sim, "run.device",
        mor_key_name(sim, "%d", first->backend->device ? first->backend->device->index : 0));
    mor_sim_set(sim, "run.precision", mor_precision_name(first->world.precision));
    mor_sim_set(sim, "run.threads", mor_key_name(sim, "%d", first->world.team.threads));
    mor_point grid;
    const mor_status status = measure_mechanics(sim, &grid, force);
    if (status != MOR_OK)
        mor_report(&first->world.error, status, "%s", mor_sim_error(sim));
    force->name = name;
    mor_sim_destroy(sim);
    return status;
}

mor_status mor_points_measure(mor_sim *sim, mor_roofline *roofline)
{
    MOR_TRY(measure_density(sim, 6, "force at 6", &roofline->points[3]));
    MOR_TRY(measure_density(sim, 47, "force at 47", &roofline->points[4]));
    MOR_TRY(measure_mechanics(sim, &roofline->points[0], &roofline->points[1]));
    MOR_TRY(mor_sim_set(sim, "mechanics.enabled", "false"));
    sim->profile = (mor_profile){0};
    MOR_TRY(mor_sim_advance(sim, STEPS));
    const mor_field *field = mor_field_get(sim, 0);
    const bool transforms = sim->diffusion.batches.count > 0;
    const mor_field_work work = transforms
                                    ? mor_device_batch_work(mor_device_batch_at(&sim->diffusion, 0))
                                    : mor_direct_work(&field->direct);
    roofline->points[2] = (mor_point){
        "diffusion", transforms ? "fft" : "direct", work.flops, work.bytes,
        sim->profile.seconds[field->resident ? MOR_PHASE_DEVICE : MOR_PHASE_DIFFUSION] / STEPS};
    return MOR_OK;
}
