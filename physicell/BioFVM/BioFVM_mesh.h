/* Voxels, and the meshes that they form. */
#ifndef MOR_PHYSICELL_BIOFVM_MESH_H
#define MOR_PHYSICELL_BIOFVM_MESH_H

#include "physicell/BioFVM/BioFVM_matlab.h"

#include <iostream>
#include <string>
#include <vector>

namespace morula
{

/* A bool whose changes are counted. Projects assign to a voxel's is_Dirichlet directly, and the
 * count spares the solver a look at every voxel in every step. */
class Watched_Flag
{
  public:
    static unsigned long changes;
    bool value = false;

    Watched_Flag() = default;
    Watched_Flag(const Watched_Flag &) = default;
    operator bool() const
    {
        return value;
    }
    Watched_Flag &operator=(bool wanted)
    {
        if (wanted != value)
            changes++;
        value = wanted;
        return *this;
    }
    Watched_Flag &operator=(const Watched_Flag &other)
    {
        *this = other.value;
        return *this;
    }
};

} // namespace morula

namespace BioFVM
{

class Voxel
{
  public:
    int mesh_index = 0;
    morula::Watched_Flag is_Dirichlet;
    double volume = 1000;
    std::vector<double> center;

    Voxel();
    void stream_output_with_units(std::ostream &stream, std::string units) const;
};

class Voxel_Face
{
  public:
    int mesh_index = 0;
    double surface_area = 100;
    std::vector<double> center, outward_normal, inward_normal;

    Voxel_Face();
    void stream_output_with_units(std::ostream &stream, std::string units) const;
};

class General_Mesh
{
  public:
    /* The lower corner, and then the upper one. */
    std::vector<double> bounding_box;
    std::vector<Voxel> voxels;
    std::vector<Voxel_Face> voxel_faces;
    std::vector<std::vector<int>> connected_voxel_indices;
    std::string units = "none";
    bool Cartesian_mesh = false, uniform_mesh = false, regular_mesh = false, use_voxel_faces = true;

    General_Mesh();
    int nearest_voxel_index(std::vector<double> &position);
    bool is_position_valid(double x, double y, double z)
    {
        const double *box = bounding_box.data();
        return x >= box[0] && x <= box[3] && y >= box[1] && y <= box[4] && z >= box[2] &&
               z <= box[5];
    }

    void connect_voxels(int first, int second, double area);
    void connect_voxels_faces_only(int first, int second, double area);
    void connect_voxels_indices_only(int first, int second, double area);

    void display_information(std::ostream &stream);
    void write_to_matlab(std::string filename);
    void read_from_matlab(std::string filename);
};

/* Voxels are numbered with x fastest, then y, then z. */
class Cartesian_Mesh : public General_Mesh
{
  public:
    std::vector<double> x_coordinates, y_coordinates, z_coordinates;
    /* For each voxel, those that share a face, an edge or a corner with it. */
    std::vector<std::vector<int>> moore_connected_voxel_indices;
    double dx = 1, dy = 1, dz = 1;
    double dV = 1, dS = 1, dS_xy = 1, dS_yz = 1, dS_xz = 1;

    Cartesian_Mesh();
    Cartesian_Mesh(int x_nodes, int y_nodes, int z_nodes);

    void resize(int x_nodes, int y_nodes, int z_nodes);
    void resize(double x_start, double x_end, double y_start, double y_end, double z_start,
                double z_end, int x_nodes, int y_nodes, int z_nodes);
    void resize(double x_start, double x_end, double y_start, double y_end, double z_start,
                double z_end, double x_side, double y_side, double z_side);
    void resize_uniform(double x_start, double x_end, double y_start, double y_end, double z_start,
                        double z_end, double side);
    void create_moore_neighborhood();
    void create_voxel_faces();

    unsigned int voxel_index(unsigned int i, unsigned int j, unsigned int k);
    std::vector<unsigned int> cartesian_indices(unsigned int voxel);

    /* A position outside the mesh gets the voxel nearest to it. */
    int nearest_voxel_index(std::vector<double> &position);
    std::vector<unsigned int> nearest_cartesian_indices(std::vector<double> &position);
    Voxel &nearest_voxel(std::vector<double> &position);

    void display_information(std::ostream &stream);
    void read_from_matlab(std::string filename);
};

class Voronoi_Mesh : public General_Mesh
{
};

std::ostream &operator<<(std::ostream &stream, const Voxel &voxel);
std::ostream &operator<<(std::ostream &stream, const Voxel_Face &face);
std::ostream &operator<<(std::ostream &stream, const General_Mesh &mesh);

} // namespace BioFVM

#endif
