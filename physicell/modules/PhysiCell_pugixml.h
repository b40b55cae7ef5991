/* Short ways to read a document of pugixml. An element that is not there gives 0, false or "". */
#ifndef MOR_PHYSICELL_MODULES_PUGIXML_H
#define MOR_PHYSICELL_MODULES_PUGIXML_H

#include <pugixml.hpp>

#include <string>

namespace PhysiCell
{

/* These look at the first child that has the tag. */
pugi::xml_node xml_find_node(pugi::xml_node &parent, std::string tag);
std::string xml_get_string_value(pugi::xml_node &parent, std::string tag);
double xml_get_double_value(pugi::xml_node &parent, std::string tag);
int xml_get_int_value(pugi::xml_node &parent, std::string tag);
bool xml_get_bool_value(pugi::xml_node &parent, std::string tag);
std::string get_string_attribute_value(pugi::xml_node &parent, std::string tag,
                                       std::string attribute);
double get_double_attribute_value(pugi::xml_node &parent, std::string tag, std::string attribute);
int get_int_attribute_value(pugi::xml_node &parent, std::string tag, std::string attribute);

/* These look at the element itself. */
std::string xml_get_my_name(pugi::xml_node node);
std::string xml_get_my_string_value(pugi::xml_node node);
double xml_get_my_double_value(pugi::xml_node node);
int xml_get_my_int_value(pugi::xml_node node);
bool xml_get_my_bool_value(pugi::xml_node node);

} // namespace PhysiCell

#endif
