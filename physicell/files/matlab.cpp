/* Matrices in MATLAB's format, and the densities that projects start from. */
#include "features/physicell/project/matlab.h"
#include "physicell/engine/engine.h"
#include "physicell/fields/densities.h"
#include "physicell/files/writing.h"

#include <cerrno>
#include <sys/stat.h>

namespace BioFVM
{
namespace
{

using Matrix = std::vector<std::vector<double>>;

FILE *open_matrix(const std::string &filename, mor_matlab_header &header)
{
    FILE *file = std::fopen(filename.c_str(), "re");
    const char *fault = file ? nullptr : std::strerror(errno);
    struct stat about = {};
    if (file && !mor_matlab_read_header(file, &header))
        fault = "it is no MATLAB file of level 4 with a matrix of real numbers; save it with -v4";
    else if (file && (fstat(fileno(file), &about) != 0 ||
                      uint64_t{header.rows} * header.columns >
                          static_cast<uint64_t>(about.st_size) / mor_matlab_number_size(&header)))
        fault = "it is cut short";
    if (!fault)
        return file;
    if (file)
        std::fclose(file);
    morula::notice("cannot read '%s': %s", filename.c_str(), fault);
    return nullptr;
}

/* Takes each voxel's starting values once, and makes sure that none is left out. */
class Filling
{
  public:
    explicit Filling(const std::string &its_path)
        : path(its_path), densities(morula::densities_of(microenvironment)),
          is_filled(densities.voxels())
    {
        morula::expect_same_mesh(microenvironment);
    }

    void put(const double position[3], const double *values, const std::vector<int> &substrates)
    {
        const size_t voxel = morula::voxel_near(microenvironment.mesh, position);
        if (is_filled[voxel])
            morula::fail("%s: (%g, %g, %g) lies in the voxel of an earlier point; is the file of "
                         "another domain?",
                         path.c_str(), position[0], position[1], position[2]);
        is_filled[voxel] = true;
        for (size_t i = 0; i < substrates.size(); i++)
            densities.put(voxel, substrates[i], values[i]);
    }

    void expect_whole() const
    {
        const auto found = std::count(is_filled.begin(), is_filled.end(), true);
        if (static_cast<size_t>(found) != is_filled.size())
            morula::fail("%s has values for %ld voxels, but the mesh has %zu", path.c_str(),
                         static_cast<long>(found), is_filled.size());
    }

  private:
    const std::string &path;
    morula::Densities &densities;
    std::vector<bool> is_filled;
};

std::vector<int> first_substrates(size_t count)
{
    std::vector<int> substrates(count);
    for (size_t i = 0; i < count; i++)
        substrates[i] = static_cast<int>(i);
    return substrates;
}

struct Table_Reading {
    const std::string &path;
    Filling filling;
    std::vector<int> substrates; /* of the columns after x, y and z */

    void take(const mor_program_row &row)
    {
        for (size_t i = 3; !row.values && i < row.count; i++) {
            substrates.push_back(microenvironment.find_density_index(row.fields[i]));
            if (substrates.back() < 0)
                morula::fail("%s: its column '%.100s' names no substrate", path.c_str(),
                             row.fields[i]);
        }
        if (!row.values)
            return;
        if (substrates.empty())
            substrates = first_substrates(microenvironment.number_of_densities());
        if (row.count != 3 + substrates.size())
            morula::fail("%s, line %zu: expected x, y, z and %zu substrates, but it has %zu fields",
                         path.c_str(), row.line, substrates.size(), row.count);
        filling.put(row.values, row.values + 3, substrates);
    }
};

} // namespace

Matrix read_matlab(std::string filename)
{
    mor_matlab_header header = {};
    FILE *file = open_matrix(filename, header);
    if (!file)
        return {};
    const size_t count = size_t{header.rows} * header.columns;
    std::vector<double> numbers(count); /* No type is wider than this. */
    const bool is_whole =
        std::fread(numbers.data(), mor_matlab_number_size(&header), count, file) == count;
    std::fclose(file);
    if (!is_whole) {
        morula::notice("cannot read '%s': it is cut short", filename.c_str());
        return {};
    }
    Matrix rows(count ? header.rows : 0, std::vector<double>(count ? header.columns : 0));
    for (size_t i = 0; i < count; i++)
        rows[i % header.rows][i / header.rows] = mor_matlab_number(&header, numbers.data(), i);
    return rows;
}

/* Level 4 has no names for rows. */
named_vector_data read_matlab_with_names(std::string filename)
{
    named_vector_data named;
    named.data = read_matlab(std::move(filename));
    named.names.assign(named.data.size(), "unnamed");
    return named;
}

FILE *read_matlab_header(unsigned int *rows, unsigned int *columns, std::string filename)
{
    mor_matlab_header header = {};
    FILE *file = open_matrix(filename, header);
    *rows = file ? header.rows : 0;
    *columns = file ? header.columns : 0;
    return file;
}

/* Callers write to the file without looking at it, so a failure ends the program. */
FILE *write_matlab_header(unsigned int rows, unsigned int columns, std::string filename,
                          std::string variable_name)
{
    FILE *file = std::fopen(filename.c_str(), "we");
    if (!file)
        morula::fail("cannot write '%s': %s", filename.c_str(), std::strerror(errno));
    mor_matlab_write_header(file, variable_name.c_str(), rows, columns);
    return file;
}

bool write_matlab(Matrix &columns, std::string filename)
{
    morula::write_matrix(filename, "none", columns.empty() ? 0 : columns[0].size(), columns.size(),
                         [&](size_t column, std::vector<double> &values) {
                             values.insert(values.end(), columns[column].begin(),
                                           columns[column].end());
                         });
    return true;
}

bool write_matlab(Matrix &columns, std::string filename, std::vector<std::string> &)
{
    return write_matlab(columns, std::move(filename));
}

void load_initial_conditions_from_csv(std::string filename)
{
    Table_Reading reading = {filename, Filling(filename), {}};
    const auto take = [](void *context, const mor_program_row *row) {
        static_cast<Table_Reading *>(context)->take(*row);
    };
    morula::check(mor_program_read_table(morula::sim(), filename.c_str(), take, &reading));
    reading.filling.expect_whole();
}

/* The file has a row for each voxel, with x, y, z and each substrate. A saved one, which has a
 * column for each and the volume after z, is taken too. */
void load_initial_conditions_from_matlab(std::string filename)
{
    const Matrix rows = read_matlab(filename);
    const size_t count = microenvironment.number_of_densities(),
                 voxels = microenvironment.number_of_voxels(),
                 width = rows.empty() ? 0 : rows[0].size();
    const bool has_voxel_rows = rows.size() == voxels && width == 3 + count;
    if (!has_voxel_rows && (width != voxels || rows.size() != 4 + count))
        morula::fail("%s: its matrix is %zu by %zu, but must be %zu by %zu: a row for each voxel, "
                     "with x, y, z and each substrate",
                     filename.c_str(), rows.size(), width, voxels, 3 + count);
    const std::vector<int> substrates = first_substrates(count);
    Filling filling(filename);
    std::vector<double> values(has_voxel_rows ? width : rows.size());
    for (size_t voxel = 0; voxel < voxels; voxel++) {
        for (size_t i = 0; i < values.size(); i++)
            values[i] = has_voxel_rows ? rows[voxel][i] : rows[i][voxel];
        filling.put(values.data(), &values[values.size() - count], substrates);
    }
}

void get_row_from_substrate_initial_condition_csv(std::vector<int> &voxels, std::string line,
                                                  std::vector<int> substrates, bool)
{
    std::vector<double> values;
    csv_to_vector(line.c_str(), values);
    if (values.size() < 3 + substrates.size())
        morula::fail("expected x, y, z and %zu substrates in '%.100s'", substrates.size(),
                     line.c_str());
    voxels.push_back(microenvironment.nearest_voxel_index(values));
    for (size_t i = 0; i < substrates.size(); i++)
        microenvironment(voxels.back()).at(substrates[i]) = values[3 + i];
}

static bool load_saved_densities(Microenvironment &where, const std::string &filename)
{
    const Matrix rows = read_matlab(filename);
    morula::Densities &densities = morula::densities_of(where);
    if (rows.size() != 4 + densities.substrates() || rows[0].size() != densities.voxels()) {
        morula::notice("'%s' does not fit the %zu voxels and %zu substrates of the "
                       "microenvironment, so it was not loaded",
                       filename.c_str(), densities.voxels(), densities.substrates());
        return false;
    }
    for (size_t substrate = 0; substrate < densities.substrates(); substrate++)
        for (size_t voxel = 0; voxel < densities.voxels(); voxel++)
            densities.put(voxel, substrate, rows[4 + substrate][voxel]);
    return true;
}

bool read_microenvironment_from_matlab(std::string filename)
{
    return load_saved_densities(microenvironment, filename);
}

static void make_as_saved(Microenvironment &made, const pugi::xml_document &document,
                          const std::string &folder)
{
    const pugi::xml_node domain =
        document.first_element_by_path("MultiCellDS/microenvironment/domain");
    const std::string path = folder + domain.child("data").child_value("filename");
    const auto variables = domain.child("variables").children("variable");
    if (variables.begin() == variables.end())
        morula::fail("the document is no save in MultiCellDS with substrates");
    made.mesh.read_from_matlab(path);
    made.resize_densities(static_cast<int>(std::distance(variables.begin(), variables.end())));
    int substrate = 0;
    for (const pugi::xml_node &variable : variables) {
        const pugi::xml_node physics = variable.child("physical_parameter_set");
        made.set_density(substrate++, variable.attribute("name").value(),
                         variable.attribute("units").value(),
                         physics.child("diffusion_coefficient").text().as_double(),
                         physics.child("decay_rate").text().as_double());
    }
    made.auto_choose_diffusion_decay_solver();
    if (!load_saved_densities(made, path))
        morula::fail("'%s' does not have the substrates that its save lists", path.c_str());
}

void read_microenvironment_from_MultiCellDS_xml(Microenvironment &made,
                                                pugi::xml_document &document)
{
    make_as_saved(made, document, "");
}

void read_microenvironment_from_MultiCellDS_xml(Microenvironment &made, std::string filename)
{
    pugi::xml_document document;
    if (const pugi::xml_parse_result result = document.load_file(filename.c_str()); !result)
        morula::fail("cannot read '%s': %s", filename.c_str(), result.description());
    make_as_saved(made, document, filename.substr(0, filename.rfind('/') + 1));
}

/* A column has an agent's ID, position and volume, and three rates for each substrate. */
void save_all_basic_agents_to_matlab(std::string filename)
{
    const size_t count = get_default_microenvironment()->number_of_densities();
    morula::write_matrix(
        filename, "basic_agents", 5 + 3 * count, all_basic_agents.size(),
        [=](size_t column, std::vector<double> &values) {
            Basic_Agent &agent = *all_basic_agents[column];
            values.push_back(agent.ID);
            values.insert(values.end(), agent.position.begin(), agent.position.begin() + 3);
            values.push_back(agent.get_total_volume());
            for (size_t i = 0; i < count; i++)
                for (const auto *rates :
                     {agent.secretion_rates, agent.uptake_rates, agent.saturation_densities})
                    values.push_back(i < rates->size() ? (*rates)[i] : 0);
        });
}

} // namespace BioFVM
