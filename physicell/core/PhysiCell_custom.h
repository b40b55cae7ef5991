/* The variables that a project gives its cells. */
#ifndef MOR_PHYSICELL_CORE_CUSTOM_H
#define MOR_PHYSICELL_CORE_CUSTOM_H

#include <cstring>
#include <fstream>
#include <iostream>
#include <string>
#include <unordered_map>
#include <vector>

namespace PhysiCell
{

/* A conserved quantity is halved at a division, passes to a cell that eats this one, and is kept
 * through a change of type. */
class Variable
{
  public:
    std::string name = "unnamed";
    double value = 0;
    std::string units = "dimensionless";
    bool conserved_quantity = false;
};

class Vector_Variable
{
  public:
    std::string name = "unnamed";
    std::vector<double> value = {0, 0, 0};
    std::string units = "dimensionless";
    bool conserved_quantity = false;
};

class Custom_Cell_Data
{
  public:
    std::vector<Variable> variables;
    std::vector<Vector_Variable> vector_variables;

    /* These return the new variable's index. */
    int add_variable(const Variable &variable);
    int add_variable(const std::string &name, const std::string &units, double value);
    int add_variable(const std::string &name, double value);
    int add_vector_variable(const Vector_Variable &variable);
    int add_vector_variable(const std::string &name, const std::string &units,
                            const std::vector<double> &value);
    int add_vector_variable(const std::string &name, const std::vector<double> &value);

    /* These return -1 for a name that no variable has. */
    int find_variable_index(const std::string &name) const;
    int find_vector_variable_index(const std::string &name) const;

    double &operator[](int index)
    {
        return static_cast<size_t>(index) < variables.size() ? variables[index].value
                                                             : missing(index);
    }

    /* As in PhysiCell, an unknown name gives the first variable. It also draws a notice. */
    double &operator[](const std::string &name)
    {
        return named(name.data(), name.size());
    }

    /* This spares a literal name the making of a string. */
    template <size_t size> double &operator[](const char (&name)[size])
    {
        return named(name, std::strlen(name));
    }

  private:
    bool repeats_a_name = false;

    int find(const char *name, size_t length) const;
    double &named(const char *name, size_t length);
    double &missing(int index);
};

std::ostream &operator<<(std::ostream &out, const Variable &variable);
std::ostream &operator<<(std::ostream &out, const Vector_Variable &variable);
std::ostream &operator<<(std::ostream &out, const Custom_Cell_Data &data);

} // namespace PhysiCell

#endif
