/* The densities of a microenvironment.
 *
 * They lie in one array for each substrate, laid out for the sweeps. A voxel whose vector a project
 * has asked for is open. The project may keep that reference and write through it at any time, so
 * from then on the vector holds the voxel's true values. Each step of diffusion copies the open
 * voxels in before it and out after it, and all else reads and writes their vectors. */
#ifndef MOR_PHYSICELL_FIELDS_DENSITIES_H
#define MOR_PHYSICELL_FIELDS_DENSITIES_H

#include "physicell/BioFVM/BioFVM_microenvironment.h"
#include "physicell/fields/dirichlet.h"
#include "physicell/fields/gradients.h"
#include "physicell/fields/sweeps.h"

#include <algorithm>

namespace morula
{

class Densities
{
  public:
    Dirichlet_Nodes dirichlet;
    Gradients gradients;
    /* For each voxel, these are what the three bulk functions last wrote, as that was then used. */
    std::vector<std::vector<double>> bulk[3];

    /* BioFVM's solvers keep these from their first step, and so do the sweeps. */
    struct Constants {
        std::vector<double> diffusion, decay;
        double dt = 0;
        bool was_change_noticed = false;
    } constants;

    Densities();
    Densities(const Densities &other);
    Densities &operator=(const Densities &) = delete;
    ~Densities();

    size_t voxels() const
    {
        return places.size();
    }
    size_t substrates() const
    {
        return layers.size();
    }

    /* Sets all values to 0. Open voxels stay open, unless the number of voxels changes. */
    void reset(size_t voxel_count, size_t substrate_count);
    void add_substrate();

    /* These two end the program if there is no such voxel or substrate. */
    void expect_voxel(int voxel) const
    {
        if (static_cast<size_t>(voxel) >= voxels())
            refuse("voxel", voxel, voxels());
    }
    void expect_substrate(int substrate) const
    {
        if (static_cast<size_t>(substrate) >= substrates())
            refuse("substrate", substrate, substrates());
    }

    std::vector<double> &open(int voxel)
    {
        const bool is_open = static_cast<size_t>(voxel) < rows.size() && !rows[voxel].empty();
        return is_open ? rows[voxel] : open_anew(voxel);
    }

    /* Returns the values of a voxel if it is open, and else NULL. */
    double *row(size_t voxel)
    {
        return !rows.empty() && rows[voxel].size() >= substrates() ? rows[voxel].data() : nullptr;
    }

    /* These reach the arrays, which are out of date for an open voxel. */
    uint32_t place(size_t voxel) const
    {
        return places[voxel];
    }
    double load(uint32_t at, size_t substrate) const
    {
        const mor_mesh_layer &layer = layers[substrate];
        return layer.is_double ? static_cast<const double *>(layer.values)[at]
                               : static_cast<const float *>(layer.values)[at];
    }
    void store(uint32_t at, size_t substrate, double value)
    {
        mor_mesh_layer &layer = layers[substrate];
        layer.is_empty &= value == 0;
        if (layer.is_double)
            static_cast<double *>(layer.values)[at] = value;
        else
            static_cast<float *>(layer.values)[at] = static_cast<float>(value);
    }

    /* These reach the true value, wherever it is. */
    double get(size_t voxel, size_t substrate) const
    {
        return !rows.empty() && rows[voxel].size() >= substrates() ? rows[voxel][substrate]
                                                                   : load(places[voxel], substrate);
    }
    void put(size_t voxel, size_t substrate, double value)
    {
        if (double *values = row(voxel))
            values[substrate] = value;
        else
            store(places[voxel], substrate, value);
    }

    double rounding(size_t substrate) const
    {
        return mor_mesh_rounding(layers[substrate].is_double);
    }

    /* Takes one step of diffusion and decay along the first `dimensions` axes. */
    void diffuse(BioFVM::Microenvironment &where, double dt, int dimensions);

  private:
    std::vector<mor_mesh_layer> layers;
    std::vector<uint32_t> places; /* Each voxel has its place in a layer. */

    /* The layers are the sweeps'. Until a step has shown which sweeps are needed, they are plain
     * arrays of doubles. */
    mor_mesh_sweeps *sweeps = nullptr;
    std::vector<std::vector<double>> plain;

    /* Once any voxel is open, `rows` has an entry for each, which is empty for the others. */
    struct Opening {
        double
            *values; /* This is found anew for each step, since assigning a vector may move it. */
        uint32_t voxel, place;
    };
    std::vector<std::vector<double>> rows;
    std::vector<Opening> openings;

    [[noreturn]] static void refuse(const char *what, int index, size_t count);
    std::vector<std::vector<double>> all_values() const;
    void keep_plain(std::vector<std::vector<double>> values, size_t voxel_count);
    void settle_constants(const BioFVM::Microenvironment &where, double dt);
    void move_to_sweeps(const mor_mesh_step &step);
    std::vector<double> &open_anew(int voxel);
    void find_open_rows();
    bool find_idle_layers(const mor_mesh_step &step);
    template <bool inwards> void copy_open_rows();
};

inline Densities &densities_of(BioFVM::Microenvironment &where)
{
    return *where.morula_densities.held;
}

/* Ends the program if the mesh has been resized by itself, and not through its microenvironment. */
void expect_same_mesh(BioFVM::Microenvironment &where);

/* Returns the voxel that holds a position, or else the nearest one. */
inline size_t voxel_near(const BioFVM::Cartesian_Mesh &mesh, const double *position)
{
    const auto along = [&](int axis, double side, size_t count) {
        const double index = (position[axis] - mesh.bounding_box[axis]) / side;
        const auto last = static_cast<double>(static_cast<int>(count) - 1);
        return static_cast<size_t>(static_cast<int>(index > 0 ? std::min(index, last) : 0));
    };
    const size_t width = mesh.x_coordinates.size(), height = mesh.y_coordinates.size();
    return (along(2, mesh.dz, mesh.z_coordinates.size()) * height + along(1, mesh.dy, height)) *
               width +
           along(0, mesh.dx, width);
}

} // namespace morula

#endif
