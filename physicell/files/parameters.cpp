/* The user's parameters. */
#include "physicell/modules/PhysiCell_settings.h"

#include "physicell/engine/engine.h"

namespace PhysiCell
{

MOR_EARLY(0) User_Parameters parameters;

namespace
{

template <class T> constexpr const char *type_name = "string";
template <> constexpr const char *type_name<bool> = "bool";
template <> constexpr const char *type_name<int> = "int";
template <> constexpr const char *type_name<double> = "double";

/* Returns the type of a parameter of this name, or NULL. */
const char *find_type(const std::string &name)
{
    if (parameters.doubles.find_index(name) >= 0)
        return type_name<double>;
    if (parameters.ints.find_index(name) >= 0)
        return type_name<int>;
    if (parameters.bools.find_index(name) >= 0)
        return type_name<bool>;
    return parameters.strings.find_index(name) >= 0 ? type_name<std::string> : nullptr;
}

/* A file that is loaded again gives the parameters their values anew. */
template <class T>
void set_parameter(Parameters<T> &all, const std::string &name, T value, const std::string &units)
{
    const int index = all.find_index(name);
    if (index < 0)
        all.add_parameter(name, value, units);
    else
        all[index] = value;
}

/* PhysiCell takes whatever number a text starts with, and so does this, but not in silence. */
void notice_rest(const pugi::xml_node &node, double value)
{
    const char *text = node.text().get();
    char *end = nullptr;
    if (std::strtod(text, &end) != value || *end)
        morula::notice("the user parameter '%s' is '%.80s', which as in PhysiCell counts as %.10g",
                       node.name(), text, value);
}

} // namespace

template <class T> Parameter<T>::Parameter() : name("unnamed"), units("none"), value()
{
}

template <class T>
Parameter<T>::Parameter(std::string its_name)
    : name(std::move(its_name)), units("dimensionless"), value()
{
}

template <class T> Parameter<T> &Parameter<T>::operator=(const T &wanted)
{
    value = wanted;
    return *this;
}

template <class T> void Parameters<T>::assert_not_exists(std::string name)
{
    if (find_index(name) >= 0)
        morula::fail("there are two user parameters '%s' of the type %s", name.c_str(),
                     type_name<T>);
}

template <class T> void Parameters<T>::add_parameter(Parameter<T> parameter)
{
    assert_not_exists(parameter.name);
    indices[parameter.name] = size();
    parameters.push_back(std::move(parameter));
}

template <class T> void Parameters<T>::add_parameter(std::string name)
{
    add_parameter(Parameter<T>(std::move(name)));
}

template <class T> void Parameters<T>::add_parameter(std::string name, T value)
{
    add_parameter(std::move(name), std::move(value), "dimensionless");
}

template <class T> void Parameters<T>::add_parameter(std::string name, T value, std::string units)
{
    Parameter<T> parameter(std::move(name));
    parameter.value = std::move(value);
    parameter.units = std::move(units);
    add_parameter(std::move(parameter));
}

template <class T> int Parameters<T>::size() const
{
    return static_cast<int>(parameters.size());
}

template <class T> int Parameters<T>::find_index(const std::string &name)
{
    const auto found = indices.find(name);
    return found == indices.end() ? -1 : found->second;
}

template <class T> Parameter<T> &Parameters<T>::operator[](int index)
{
    if (index >= 0 && index < size())
        return parameters[index];
    return (*this)["number " + std::to_string(index)];
}

template <class T> Parameter<T> &Parameters<T>::operator[](const std::string &name)
{
    const int index = find_index(name);
    if (index >= 0)
        return parameters[index];
    const auto [entry, is_new] = missing.try_emplace(name, name);
    if (!is_new)
        return entry->second;
    std::ostringstream taken;
    if (parameters.empty()) {
        taken << (std::is_same_v<T, std::string> ? "empty" : "0");
    } else {
        entry->second.value = parameters[0].value;
        taken << parameters[0].value << ", the value of the first such, '" << parameters[0].name
              << "', as in early versions of PhysiCell";
    }
    const char *other_type = find_type(name);
    morula::notice("the project's code asks for the user parameter '%s' of the type %s, which the "
                   "settings %s%s; it counts as %s. PhysiCell 1.14.2 would stop here",
                   name.c_str(), type_name<T>, other_type ? "have only as " : "lack",
                   other_type ? other_type : "", taken.str().c_str());
    return entry->second;
}

template <class T> T &Parameters<T>::operator()(int index)
{
    return (*this)[index].value;
}

template <class T> T &Parameters<T>::operator()(const std::string &name)
{
    return (*this)[name].value;
}

template <class T> std::ostream &operator<<(std::ostream &stream, const Parameter<T> &parameter)
{
    return stream << parameter.name << ": " << parameter.value << " [" << parameter.units << ']';
}

template <class T> std::ostream &operator<<(std::ostream &stream, const Parameters<T> &all)
{
    for (const Parameter<T> &parameter : all.parameters)
        stream << parameter << '\n';
    return stream;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type */
#define MAKE_PARAMETERS(T)                                                   \
    template class Parameter<T>;                                             \
    template class Parameters<T>;                                            \
    template std::ostream &operator<<(std::ostream &, const Parameter<T> &); \
    template std::ostream &operator<<(std::ostream &, const Parameters<T> &)
/* NOLINTEND(bugprone-macro-parentheses) */

MAKE_PARAMETERS(bool);
MAKE_PARAMETERS(int);
MAKE_PARAMETERS(double);
MAKE_PARAMETERS(std::string);

std::ostream &operator<<(std::ostream &stream, const User_Parameters &all)
{
    return stream << all.bools << all.ints << all.doubles << all.strings;
}

/* A parameter of any other type, or of none, is a double. */
void User_Parameters::read_from_pugixml(pugi::xml_node root)
{
    const pugi::xml_node all = root.child("user_parameters");
    for (const pugi::xml_node &node : all.children()) {
        const std::string name = node.name(), type = node.attribute("type").value();
        const char *given = node.attribute("units").value();
        const char *units = *given ? given : "dimensionless";
        if (type != "divider" && all.child(name.c_str()) != node)
            morula::notice("the settings have the user parameter '%s' more than once; of those of "
                           "one type the last counts",
                           name.c_str());
        if (type == "bool") {
            set_parameter(bools, name, node.text().as_bool(), units);
        } else if (type == "string") {
            set_parameter<std::string>(strings, name, node.text().get(), units);
        } else if (type == "int") {
            set_parameter(ints, name, node.text().as_int(), units);
            if (name != "random_seed")
                notice_rest(node, node.text().as_int());
        } else {
            set_parameter(doubles, name, node.text().as_double(), units);
            if (type != "divider")
                notice_rest(node, node.text().as_double());
        }
    }
    morula::out() << "User parameters:\n" << *this << std::endl;
}

} // namespace PhysiCell
