#include "physicell/files/writing.h"

#include "features/physicell/project/matlab.h"
#include "physicell/engine/engine.h"
#include "physicell/fields/densities.h"

#include <unistd.h>

namespace morula
{
namespace
{

/* This is the path of the mesh that was last written. */
MOR_EARLY(0) std::string written_mesh;

/* Returns the length of the folder in a path, with its slash. */
size_t folder_length(const std::string &path)
{
    return path.rfind('/') + 1;
}

/* A time is a sum of many steps, whose round-off would show in the saves. */
double without_round_off(double time)
{
    char text[32];
    std::snprintf(text, sizeof text, "%.9g", time);
    return std::strtod(text, nullptr);
}

} // namespace

/* Projects often make a path with sprintf() in a long string, which leaves NULs at its end. */
void write_file(const std::string &path, std::function<void(FILE *)> write)
{
    const std::string whole = path.substr(0, path.find('\0'));
    const size_t length = folder_length(whole);
    const auto call = [](void *context, FILE *file) {
        (*static_cast<std::function<void(FILE *)> *>(context))(file);
        return MOR_OK;
    };
    check(mor_program_write_file(sim(), length ? whole.substr(0, length).c_str() : ".",
                                 whole.c_str() + length, call, &write));
}

void write_matrix(const std::string &path, const char *name, size_t rows, size_t columns,
                  const std::function<void(size_t column, std::vector<double> &values)> &fill)
{
    constexpr size_t BATCH = 8192;
    write_file(path, [&](FILE *file) {
        mor_matlab_write_header(file, name, rows, columns);
        std::vector<double> values;
        for (size_t column = 0; column < columns; column++) {
            const size_t before = values.size();
            fill(column, values);
            values.resize(before + rows);
            if (!values.empty() && (values.size() >= BATCH || column + 1 == columns)) {
                std::fwrite(values.data(), sizeof(double), values.size(), file);
                values.clear();
            }
        }
    });
}

Save::Save(std::string its_base, BioFVM::Microenvironment &its_place, double its_time)
    : base(std::move(its_base)), where(its_place), time(its_time)
{
    base.resize(std::strlen(base.c_str()));
    start();
}

std::string Save::path_of(int part) const
{
    return base + mor_pc_save_suffixes[part];
}

/* Any microenvironment but the default one may have another mesh, so its saves have their own. */
std::string Save::mesh_file() const
{
    return &where == BioFVM::get_default_microenvironment()
               ? PC_MESH_FILE
               : base.substr(folder_length(base)) + "_mesh0.mat";
}

void Save::write_substrates()
{
    const std::string mesh = base.substr(0, folder_length(base)) + mesh_file();
    if (mesh != written_mesh || access(mesh.c_str(), F_OK) != 0)
        where.mesh.write_to_matlab(mesh);
    written_mesh = mesh;
    where.write_to_matlab(path_of(PC_SAVE_FIELDS));
}

void Save::print_index(FILE *file)
{
    const BioFVM::Cartesian_Mesh &mesh = where.mesh;
    const std::string stem = base.substr(folder_length(base)), mesh_name = mesh_file();
    std::vector<mor_pc_saved_substrate> substrates;
    for (size_t i = 0; i < where.number_of_densities(); i++)
        substrates.push_back({where.density_names.at(i).c_str(), where.density_units.at(i).c_str(),
                              where.diffusion_coefficients.at(i), where.decay_rates.at(i)});
    mor_pc_save_index index = {
        stem.c_str(),
        mesh_name.c_str(),
        without_round_off(time),
        {},
        {mesh.x_coordinates.data(), mesh.y_coordinates.data(), mesh.z_coordinates.data()},
        {mesh.x_coordinates.size(), mesh.y_coordinates.size(), mesh.z_coordinates.size()},
        substrates.data(),
        types.data(),
        labels.data(),
        substrates.size(),
        types.size(),
        labels.size(),
        has_states};
    std::copy_n(mesh.bounding_box.begin(), 6, index.box);
    mor_pc_save_index_write(&index, file);
}

void Save::write_index()
{
    write_file(path_of(PC_SAVE_INDEX), [this](FILE *file) { print_index(file); });
}

void Save::graft(pugi::xml_document &document, const char *tag)
{
    char *text = nullptr;
    size_t bytes = 0;
    FILE *file = open_memstream(&text, &bytes);
    check(file ? MOR_OK : MOR_ERR_MEMORY);
    print_index(file);
    pugi::xml_document index;
    const bool is_read = std::fclose(file) == 0 && index.load_buffer(text, bytes);
    std::free(text);
    check(is_read ? MOR_OK : MOR_ERR_MEMORY);
    BioFVM::add_MultiCellDS_main_structure_to_open_xml_pugi(document);
    pugi::xml_node root = document.child("MultiCellDS"), old = root.child(tag);
    root.insert_copy_after(index.child("MultiCellDS").child(tag), old);
    root.remove_child(old);
}

} // namespace morula

namespace BioFVM
{

void reset_BioFVM_substrates_initialized_in_dom()
{
    morula::written_mesh.clear();
}

static void add_voxel(const Voxel &voxel, std::vector<double> &values)
{
    values.insert(values.end(), voxel.center.begin(), voxel.center.begin() + 3);
    values.push_back(voxel.volume);
}

void General_Mesh::write_to_matlab(std::string filename)
{
    morula::write_matrix(filename, "mesh", 4, voxels.size(),
                         [this](size_t voxel, auto &values) { add_voxel(voxels[voxel], values); });
}

void Microenvironment::write_to_matlab(std::string filename)
{
    morula::expect_same_mesh(*this);
    const morula::Densities &densities = morula::densities_of(*this);
    morula::write_matrix(filename, "multiscale_microenvironment", 4 + densities.substrates(),
                         densities.voxels(), [&](size_t voxel, std::vector<double> &values) {
                             add_voxel(mesh.voxels[voxel], values);
                             for (size_t i = 0; i < densities.substrates(); i++)
                                 values.push_back(densities.get(voxel, i));
                         });
}

} // namespace BioFVM
