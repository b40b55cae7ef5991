#include "physicell/BioFVM/BioFVM.h"

#include "physicell/engine/engine.h"
#include "physicell/fields/densities.h"

#include <climits>

namespace BioFVM
{

Voxel::Voxel() : center(3)
{
}

void Voxel::stream_output_with_units(std::ostream &stream, std::string units) const
{
    stream << "voxel " << mesh_index << " at " << center << units << ", of " << volume << ' '
           << units << "^3";
}

std::ostream &operator<<(std::ostream &stream, const Voxel &voxel)
{
    return stream << "voxel " << voxel.mesh_index << " at " << voxel.center << "of volume "
                  << voxel.volume;
}

Voxel_Face::Voxel_Face() : center(3), outward_normal(3), inward_normal(3)
{
}

void Voxel_Face::stream_output_with_units(std::ostream &stream, std::string units) const
{
    stream << *this << ' ' << units << "^2";
}

std::ostream &operator<<(std::ostream &stream, const Voxel_Face &face)
{
    return stream << "face " << face.mesh_index << " at " << face.center << "towards "
                  << face.outward_normal << "of area " << face.surface_area;
}

General_Mesh::General_Mesh()
    : bounding_box{-0.5, -0.5, -0.5, 0.5, 0.5, 0.5}, voxels(1), connected_voxel_indices(1)
{
}

std::ostream &operator<<(std::ostream &stream, const General_Mesh &mesh)
{
    for (const Voxel &voxel : mesh.voxels)
        stream << voxel << '\n';
    for (const Voxel_Face &face : mesh.voxel_faces)
        stream << face << '\n';
    return stream;
}

int General_Mesh::nearest_voxel_index(std::vector<double> &position)
{
    const auto is_nearer = [&](const Voxel &first, const Voxel &second) {
        return norm_squared(first.center - position) < norm_squared(second.center - position);
    };
    return static_cast<int>(std::min_element(voxels.begin(), voxels.end(), is_nearer) -
                            voxels.begin());
}

/* The outward normal points from the voxel of the lower index to the other. */
void General_Mesh::connect_voxels_faces_only(int first, int second, double area)
{
    const std::vector<double> &from = voxels.at(std::min(first, second)).center,
                              &to = voxels.at(std::max(first, second)).center;
    Voxel_Face face;
    face.mesh_index = static_cast<int>(voxel_faces.size());
    face.surface_area = area;
    face.center = 0.5 * (from + to);
    face.outward_normal = to - from;
    normalize(&face.outward_normal);
    face.inward_normal = -1.0 * face.outward_normal;
    voxel_faces.push_back(face);
}

void General_Mesh::connect_voxels_indices_only(int first, int second, double)
{
    connected_voxel_indices.at(first).push_back(second);
    connected_voxel_indices.at(second).push_back(first);
}

void General_Mesh::connect_voxels(int first, int second, double area)
{
    connect_voxels_faces_only(first, second, area);
    connect_voxels_indices_only(first, second, area);
}

void General_Mesh::display_information(std::ostream &stream)
{
    stream << "Mesh of " << voxels.size() << " voxels over ";
    for (int axis = 0; axis < 3; axis++)
        stream << (axis ? " x [" : "[") << bounding_box[axis] << ", " << bounding_box[3 + axis]
               << ']';
    stream << ' ' << units << std::endl;
}

void General_Mesh::read_from_matlab(std::string filename)
{
    const std::vector<std::vector<double>> rows = read_matlab(filename);
    if (rows.size() < 4 || rows[0].empty())
        morula::fail("'%s' is no mesh, which has x, y, z and the volume in a column for each voxel",
                     filename.c_str());
    voxels.assign(rows[0].size(), Voxel());
    for (size_t i = 0; i < voxels.size(); i++) {
        voxels[i].mesh_index = static_cast<int>(i);
        voxels[i].center = {rows[0][i], rows[1][i], rows[2][i]};
        voxels[i].volume = rows[3][i];
    }
    for (int axis = 0; axis < 3; axis++) {
        bounding_box[axis] = *std::min_element(rows[axis].begin(), rows[axis].end());
        bounding_box[3 + axis] = *std::max_element(rows[axis].begin(), rows[axis].end());
    }
    voxel_faces.clear();
    connected_voxel_indices.assign(voxels.size(), {});
    Cartesian_mesh = uniform_mesh = regular_mesh = use_voxel_faces = false;
}

namespace
{

struct Axis {
    double start, end, side, count;
};

/* Calls `connect` for each two voxels that share a face, first along x, then y, then z. */
template <class Connect> void for_faces(const Cartesian_Mesh &mesh, Connect connect)
{
    const int sizes[3] = {static_cast<int>(mesh.x_coordinates.size()),
                          static_cast<int>(mesh.y_coordinates.size()),
                          static_cast<int>(mesh.z_coordinates.size())};
    const double areas[3] = {mesh.dS_yz, mesh.dS_xz, mesh.dS_xy};
    for (int axis = 0, stride = 1; axis < 3; stride *= sizes[axis++])
        for (int voxel = 0; sizes[axis] > 1 && voxel < static_cast<int>(mesh.voxels.size());
             voxel++)
            if (voxel / stride % sizes[axis] + 1 < sizes[axis])
                connect(voxel, voxel + stride, areas[axis]);
}

void expect_sound(const Axis (&axes)[3])
{
    for (const Axis &axis : axes)
        if (!(axis.side > 0 && axis.count >= 1 && std::isfinite(axis.end - axis.start)))
            morula::fail("a mesh from %g to %g cannot have %g voxels of side %g along that axis",
                         axis.start, axis.end, axis.count, axis.side);
    if (axes[0].count * axes[1].count * axes[2].count > INT_MAX)
        morula::fail("a mesh of %g by %g by %g voxels is too large", axes[0].count, axes[1].count,
                     axes[2].count);
}

void lay_out(Cartesian_Mesh &mesh, const Axis (&axes)[3])
{
    expect_sound(axes);
    std::vector<double> *coordinates[3] = {&mesh.x_coordinates, &mesh.y_coordinates,
                                           &mesh.z_coordinates};
    for (int k = 0; k < 3; k++) {
        mesh.bounding_box[k] = axes[k].start;
        mesh.bounding_box[3 + k] = axes[k].end;
        coordinates[k]->clear();
        for (int i = 0; i < axes[k].count; i++)
            coordinates[k]->push_back(axes[k].start + (i + 0.5) * axes[k].side);
    }
    mesh.dx = axes[0].side;
    mesh.dy = axes[1].side;
    mesh.dz = axes[2].side;
    mesh.dS = mesh.dS_xy = mesh.dx * mesh.dy;
    mesh.dS_yz = mesh.dy * mesh.dz;
    mesh.dS_xz = mesh.dx * mesh.dz;
    mesh.dV = mesh.dS_xy * mesh.dz;
    mesh.Cartesian_mesh = mesh.regular_mesh = true;
    mesh.uniform_mesh = mesh.dx == mesh.dy && mesh.dx == mesh.dz;

    mesh.voxels.resize(static_cast<size_t>(axes[0].count * axes[1].count * axes[2].count));
    int next = 0;
    for (const double z : mesh.z_coordinates)
        for (const double y : mesh.y_coordinates)
            for (const double x : mesh.x_coordinates) {
                Voxel &voxel = mesh.voxels[next];
                voxel.mesh_index = next++;
                voxel.center = {x, y, z};
                voxel.volume = mesh.dV;
                voxel.is_Dirichlet = false;
            }
    mesh.connected_voxel_indices.assign(mesh.voxels.size(), {});
    for (std::vector<int> &connected : mesh.connected_voxel_indices)
        connected.reserve(axes[2].count > 1 ? 6 : 4);
    for_faces(mesh, [&](int first, int second, double area) {
        mesh.connect_voxels_indices_only(first, second, area);
    });
    mesh.voxel_faces.clear();
    if (mesh.use_voxel_faces)
        mesh.create_voxel_faces();
    mesh.create_moore_neighborhood();
}

/* As in BioFVM, an axis with one node has a side of 1. */
Axis axis_of_nodes(double start, double end, int nodes)
{
    return {start, end, nodes > 1 ? (end - start) / nodes : 1, static_cast<double>(nodes)};
}

Axis axis_of_side(double start, double end, double side)
{
    return {start, end, side, std::ceil(1e-16 + (end - start) / side)};
}

} // namespace

Cartesian_Mesh::Cartesian_Mesh() : Cartesian_Mesh(1, 1, 1)
{
}

Cartesian_Mesh::Cartesian_Mesh(int x_nodes, int y_nodes, int z_nodes)
{
    use_voxel_faces = false;
    resize(x_nodes, y_nodes, z_nodes);
}

void Cartesian_Mesh::resize(int x_nodes, int y_nodes, int z_nodes)
{
    resize(-0.5, x_nodes - 0.5, -0.5, y_nodes - 0.5, -0.5, z_nodes - 0.5, x_nodes, y_nodes,
           z_nodes);
}

void Cartesian_Mesh::resize(double x_start, double x_end, double y_start, double y_end,
                            double z_start, double z_end, int x_nodes, int y_nodes, int z_nodes)
{
    lay_out(*this, {axis_of_nodes(x_start, x_end, x_nodes), axis_of_nodes(y_start, y_end, y_nodes),
                    axis_of_nodes(z_start, z_end, z_nodes)});
}

void Cartesian_Mesh::resize(double x_start, double x_end, double y_start, double y_end,
                            double z_start, double z_end, double x_side, double y_side,
                            double z_side)
{
    lay_out(*this, {axis_of_side(x_start, x_end, x_side), axis_of_side(y_start, y_end, y_side),
                    axis_of_side(z_start, z_end, z_side)});
}

void Cartesian_Mesh::resize_uniform(double x_start, double x_end, double y_start, double y_end,
                                    double z_start, double z_end, double side)
{
    resize(x_start, x_end, y_start, y_end, z_start, z_end, side, side, side);
}

void Cartesian_Mesh::create_voxel_faces()
{
    for_faces(*this, [this](int first, int second, double area) {
        connect_voxels_faces_only(first, second, area);
    });
}

/* Each list has x slowest and z fastest, which is the order in which projects meet neighbours. */
void Cartesian_Mesh::create_moore_neighborhood()
{
    const int width = static_cast<int>(x_coordinates.size()),
              height = static_cast<int>(y_coordinates.size()),
              depth = static_cast<int>(z_coordinates.size());
    moore_connected_voxel_indices.resize(voxels.size());
    for (int voxel = 0; voxel < static_cast<int>(voxels.size()); voxel++) {
        const int i = voxel % width, j = voxel / width % height, k = voxel / width / height;
        int found[27], count = 0;
        for (int x = std::max(i - 1, 0); x <= std::min(i + 1, width - 1); x++)
            for (int y = std::max(j - 1, 0); y <= std::min(j + 1, height - 1); y++)
                for (int z = std::max(k - 1, 0); z <= std::min(k + 1, depth - 1); z++) {
                    found[count] = (z * height + y) * width + x;
                    count += found[count] != voxel;
                }
        moore_connected_voxel_indices[voxel].assign(found, found + count);
    }
}

unsigned int Cartesian_Mesh::voxel_index(unsigned int i, unsigned int j, unsigned int k)
{
    return static_cast<unsigned int>((k * y_coordinates.size() + j) * x_coordinates.size() + i);
}

std::vector<unsigned int> Cartesian_Mesh::cartesian_indices(unsigned int voxel)
{
    const auto width = static_cast<unsigned int>(x_coordinates.size()),
               height = static_cast<unsigned int>(y_coordinates.size());
    return {voxel % width, voxel / width % height, voxel / width / height};
}

int Cartesian_Mesh::nearest_voxel_index(std::vector<double> &position)
{
    if (position.size() >= 3)
        return static_cast<int>(morula::voxel_near(*this, position.data()));
    double whole[3] = {};
    std::copy(position.begin(), position.end(), whole);
    return static_cast<int>(morula::voxel_near(*this, whole));
}

std::vector<unsigned int> Cartesian_Mesh::nearest_cartesian_indices(std::vector<double> &position)
{
    return cartesian_indices(nearest_voxel_index(position));
}

Voxel &Cartesian_Mesh::nearest_voxel(std::vector<double> &position)
{
    return voxels[nearest_voxel_index(position)];
}

void Cartesian_Mesh::display_information(std::ostream &stream)
{
    General_Mesh::display_information(stream);
    stream << "  " << x_coordinates.size() << " x " << y_coordinates.size() << " x "
           << z_coordinates.size() << " voxels of " << dx << " x " << dy << " x " << dz << ' '
           << units << std::endl;
}

/* An axis with one voxel takes the side that gives the voxels their volume. */
void Cartesian_Mesh::read_from_matlab(std::string filename)
{
    General_Mesh::read_from_matlab(filename);
    Axis axes[3];
    double volume_left = voxels[0].volume;
    int single_axes = 0;
    for (int k = 0; k < 3; k++) {
        const auto is_first = [&](const Voxel &one) { return one.center[k] == bounding_box[k]; };
        const size_t in_layer = std::count_if(voxels.begin(), voxels.end(), is_first);
        const size_t count = voxels.size() / std::max<size_t>(in_layer, 1);
        axes[k].count = static_cast<double>(count);
        axes[k].side =
            count > 1 ? (bounding_box[3 + k] - bounding_box[k]) / (axes[k].count - 1) : 1;
        volume_left /= axes[k].side;
        single_axes += count == 1;
    }
    for (int k = 0; k < 3; k++) {
        if (axes[k].count == 1)
            axes[k].side = std::pow(volume_left, 1.0 / single_axes);
        axes[k].start = bounding_box[k] - axes[k].side / 2;
        axes[k].end = bounding_box[3 + k] + axes[k].side / 2;
    }
    if (axes[0].count * axes[1].count * axes[2].count != static_cast<double>(voxels.size()))
        morula::fail("the voxels of '%s' form no Cartesian mesh", filename.c_str());
    lay_out(*this, axes);
}

} // namespace BioFVM
