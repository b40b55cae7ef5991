#include "physicell/fields/gradients.h"

#include "physicell/engine/engine.h"
#include "physicell/fields/densities.h"

#include "kernels_common/fields/lattice.h"

namespace morula
{
namespace
{

/* The voxels between which a gradient is taken. They are central differences, and one-sided in the
 * outer layer. */
class Stencil
{
  public:
    Stencil(const BioFVM::Cartesian_Mesh &mesh, size_t voxel)
    {
        const size_t sizes[3] = {mesh.x_coordinates.size(), mesh.y_coordinates.size(),
                                 mesh.z_coordinates.size()};
        const double sides[3] = {mesh.dx, mesh.dy, mesh.dz};
        auto rest = static_cast<uint32_t>(voxel);
        size_t stride = 1;
        for (int axis = 0; axis < 3; stride *= sizes[axis++]) {
            const auto size = static_cast<uint32_t>(sizes[axis]);
            const uint32_t index = rest % size;
            const bool has_low = index > 0, has_high = index + 1 < size;
            rest /= size;
            low[axis] = voxel - has_low * stride;
            high[axis] = voxel + has_high * stride;
            distance[axis] = sides[axis] * (has_low + has_high);
        }
    }

    void apply(const Densities &densities, size_t substrate, double gradient[3]) const
    {
        const mor_field_noise noise = {0, densities.rounding(substrate)};
        for (int axis = 0; axis < 3; axis++)
            gradient[axis] =
                low[axis] == high[axis]
                    ? 0
                    : mor_derivative(densities.get(low[axis], substrate),
                                     densities.get(high[axis], substrate), distance[axis], noise);
    }

  private:
    size_t low[3], high[3];
    double distance[3];
};

} // namespace

void Gradients::reset(size_t voxel_count, size_t substrate_count)
{
    if (voxel_count != rows.size()) {
        rows.clear();
        is_fresh.clear();
        opened.clear();
    }
    for (const uint32_t voxel : opened) {
        rows[voxel].resize(substrate_count, BioFVM::gradient(3));
        is_fresh[voxel] = false;
    }
}

void Gradients::renew(BioFVM::Microenvironment &where, size_t voxel)
{
    const Densities &densities = densities_of(where);
    const Stencil stencil(where.mesh, voxel);
    std::vector<BioFVM::gradient> &row = rows[voxel];
    row.resize(densities.substrates());
    for (size_t substrate = 0; substrate < row.size(); substrate++) {
        row[substrate].resize(3);
        stencil.apply(densities, substrate, row[substrate].data());
    }
    is_fresh[voxel] = true;
}

std::vector<BioFVM::gradient> &Gradients::open(BioFVM::Microenvironment &where, int voxel,
                                               bool renewed)
{
    const Densities &densities = densities_of(where);
    densities.expect_voxel(voxel);
    if (rows.empty()) {
        rows.resize(densities.voxels());
        is_fresh.resize(densities.voxels());
    }
    if (rows[voxel].empty())
        opened.push_back(voxel);
    were_renewed |= renewed;
    if (are_behind && !renewed && !is_fresh[voxel]) {
        notice("the project's code reads a gradient between two steps of mechanics. The first such "
               "in each voxel is of the present densities, but in PhysiCell of those at the last "
               "step of mechanics; compute_all_gradient_vectors() before it makes the two agree");
        was_lag_noticed = true;
        are_behind = false;
    }
    if (renewed || !is_fresh[voxel]) {
        expect_same_mesh(where);
        renew(where, voxel);
    } else if (!were_renewed && !BioFVM::default_microenvironment_options.calculate_gradients) {
        notice("<calculate_gradients> is not true, so as in PhysiCell each voxel keeps the first "
               "gradient that was found in it");
        were_renewed = true;
    }
    return rows[voxel];
}

void Gradients::read(BioFVM::Microenvironment &where, int voxel, int substrate, double gradient[3])
{
    const Densities &densities = densities_of(where);
    densities.expect_substrate(substrate);
    if (BioFVM::default_microenvironment_options.calculate_gradients)
        Stencil(where.mesh, voxel).apply(densities, substrate, gradient);
    else
        std::copy_n(open(where, voxel, false)[substrate].begin(), 3, gradient);
}

void Gradients::renew_all(BioFVM::Microenvironment &where)
{
    were_renewed = were_all_found = true;
    are_behind = false;
    expect_same_mesh(where);
    for (const uint32_t voxel : opened)
        renew(where, voxel);
}

void Gradients::make_stale()
{
    were_renewed = true;
    were_all_found = are_behind = false;
    is_fresh.assign(is_fresh.size(), false);
}

} // namespace morula
