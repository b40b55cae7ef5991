// The baseline of benchmark A: each step builds nanoflann's kd-tree, and each cell searches it.
// The linker hands this file the model, whose default keys the constants below repeat.
#include <algorithm>
#include <cmath>
#include <memory>
#include <morula/morula.h>
#include <nanoflann.hpp>

#define MOR_SINGLE 0
#include "kernels_common/forces/integrator.h"
#include "kernels_common/forces/pair.h"

namespace
{
struct Cloud {
    const double *at[3], *diameter;
    size_t count;
    size_t kdtree_get_point_count() const
    {
        return count;
    }
    double kdtree_get_pt(size_t row, size_t axis) const
    {
        return at[axis][row];
    }
    template <class Box> bool kdtree_get_bbox(Box &) const
    {
        return false;
    }
};
using Tree =
    nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<double, Cloud>, Cloud, 3>;

mor_operation define_model;
Cloud cloud;
std::unique_ptr<Tree> tree;
mor_law law;
mor_integrator integrator;

void build_tree(mor_sim *sim, void *)
{
    mor_population *cells = mor_sim_cells(sim);
    cloud = {{mor_column_real(cells, MOR_X), mor_column_real(cells, MOR_Y),
              mor_column_real(cells, MOR_Z)},
             mor_column_real(cells, MOR_DIAMETER),
             mor_population_count(cells)};
    tree = std::make_unique<Tree>(3, cloud);
    const double largest = *std::max_element(cloud.diameter, cloud.diameter + cloud.count);
    law.cutoff_squared = std::pow(2 * MOR_RADIUS(law, largest), 2);
}

void push(mor_batch *cells, const void *)
{
    std::vector<std::pair<uint32_t, double>> found;
    const nanoflann::SearchParams unsorted(0, 0, false);
    for (size_t i = 0; i < cells->count; i++) {
        const double at[3] = {cells->x[i], cells->y[i], cells->z[i]};
        tree->radiusSearch(at, law.cutoff_squared, found, unsorted);
        mor_force sum = {};
        for (const auto &[row, squared] : found)
            mor_pair_add(
                &law,
                {at[0] - cloud.at[0][row], at[1] - cloud.at[1][row], at[2] - cloud.at[2][row]},
                {MOR_RADIUS(law, cells->diameter[i]), nullptr, nullptr},
                {MOR_RADIUS(law, cloud.diameter[row]), nullptr, nullptr}, &sum);
        const mor_offset move = mor_move_of(&integrator, sum, cells->diameter[i]);
        mor_batch_move(cells, i, {move.x, move.y, move.z});
    }
}

void define(mor_sim *sim, void *state)
{
    define_model(sim, state);
    law.repulsion = 2;
    law.attraction = 1;
    law.margin = 1.5;
    integrator.force_unit = 0x1p-40;
    law.per_force_unit = 0x1p40;
    integrator.adherence_squared = 0.4 * 0.4;
    integrator.max_step = 3;
    integrator.dt = 0.01;
    integrator.mass_per_cube = std::pow(30.0, -3);
    mor_key_default(sim, "mechanics.enabled", "false");
    mor_operation_add(sim, MOR_BEFORE_STEP, 1, build_tree, nullptr);
    mor_behaviour_add(mor_sim_cells(sim), push, nullptr);
}
} // namespace

extern "C" int __real_mor_main(int argc, char **argv, const mor_model *model);

extern "C" int __wrap_mor_main(int argc, char **argv, const mor_model *model)
{
    mor_model baseline = *model;
    define_model = model->define;
    baseline.define = define;
    return __real_mor_main(argc, argv, &baseline);
}
