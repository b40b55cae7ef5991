#include "physicell/core/PhysiCell_custom.h"
#include "physicell/engine/engine.h"

#include <set>
#include <string_view>

namespace PhysiCell
{

namespace
{

bool is_named(const Variable &variable, const char *name, size_t length)
{
    return variable.name.size() == length && std::memcmp(variable.name.data(), name, length) == 0;
}

/* Callbacks ask for the same few names in every cell, and most cells have them at the same indices.
 * This returns the index at which a name like this one was last found. */
unsigned &last_index_of(const char *name, size_t length)
{
    static unsigned indices[1024];
    if (length == 0)
        return indices[0];
    size_t mixed = length;
    for (const size_t at : {size_t{0}, length / 4, length / 2, length - 1})
        mixed = mixed * 31 + static_cast<unsigned char>(name[at]);
    return indices[mixed % 1024];
}

} // namespace

int Custom_Cell_Data::add_variable(const Variable &variable)
{
    repeats_a_name |= find_variable_index(variable.name) >= 0;
    variables.push_back(variable);
    return static_cast<int>(variables.size()) - 1;
}

int Custom_Cell_Data::add_variable(const std::string &name, const std::string &units, double value)
{
    return add_variable(Variable{name, value, units});
}

int Custom_Cell_Data::add_variable(const std::string &name, double value)
{
    return add_variable(Variable{name, value});
}

int Custom_Cell_Data::add_vector_variable(const Vector_Variable &variable)
{
    vector_variables.push_back(variable);
    return static_cast<int>(vector_variables.size()) - 1;
}

int Custom_Cell_Data::add_vector_variable(const std::string &name, const std::string &units,
                                          const std::vector<double> &value)
{
    return add_vector_variable(Vector_Variable{name, value, units});
}

int Custom_Cell_Data::add_vector_variable(const std::string &name, const std::vector<double> &value)
{
    return add_vector_variable(Vector_Variable{name, value});
}

/* Of two variables with one name, the later one counts. */
int Custom_Cell_Data::find(const char *name, size_t length) const
{
    unsigned &last = last_index_of(name, length);
    if (!repeats_a_name && last < variables.size() && is_named(variables[last], name, length))
        return static_cast<int>(last);
    for (int index = static_cast<int>(variables.size()); index-- > 0;)
        if (is_named(variables[index], name, length)) {
            last = index;
            return index;
        }
    return -1;
}

int Custom_Cell_Data::find_variable_index(const std::string &name) const
{
    return find(name.data(), name.size());
}

int Custom_Cell_Data::find_vector_variable_index(const std::string &name) const
{
    for (size_t index = 0; index < vector_variables.size(); index++)
        if (vector_variables[index].name == name)
            return static_cast<int>(index);
    return -1;
}

double &Custom_Cell_Data::named(const char *name, size_t length)
{
    const int index = find(name, length);
    if (index >= 0)
        return variables[index].value;
    if (variables.empty())
        morula::fail("the project's code asks for the custom variable '%.100s' of a cell or a "
                     "definition that has no custom data",
                     name);
    /* Some projects do this for every cell in every step. */
    static auto &noticed = *new std::set<std::string, std::less<>>;
    if (noticed.find(std::string_view(name, length)) == noticed.end()) {
        noticed.emplace(name, length);
        morula::notice("the project's code asks for the custom variable '%.100s', which a cell or "
                       "a definition lacks; as in PhysiCell, it gets the first one, '%.100s'",
                       name, variables[0].name.c_str());
    }
    return variables[0].value;
}

double &Custom_Cell_Data::missing(int index)
{
    static double spare;
    morula::notice("the project's code asks for custom variable number %d, but a cell or a "
                   "definition has %zu; it reads as 0, and what is written to it is lost%s",
                   index, variables.size(),
                   index < 0 ? ". find_variable_index() gives -1 for an unknown name" : "");
    return spare = 0;
}

std::ostream &operator<<(std::ostream &out, const Variable &variable)
{
    return out << variable.name << ": " << variable.value << ' ' << variable.units;
}

std::ostream &operator<<(std::ostream &out, const Vector_Variable &variable)
{
    out << variable.name << ": ";
    for (size_t i = 0; i < variable.value.size(); i++)
        out << (i > 0 ? "," : "") << variable.value[i];
    return out << " (" << variable.units << ')';
}

std::ostream &operator<<(std::ostream &out, const Custom_Cell_Data &data)
{
    for (const Variable &variable : data.variables)
        out << variable << '\n';
    for (const Vector_Variable &variable : data.vector_variables)
        out << variable << '\n';
    return out;
}

} // namespace PhysiCell
