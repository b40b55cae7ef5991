#include "physicell/modules/PhysiCell_pugixml.h"

namespace PhysiCell
{

pugi::xml_node xml_find_node(pugi::xml_node &parent, std::string tag)
{
    return parent.child(tag.c_str());
}

std::string xml_get_my_name(pugi::xml_node node)
{
    return node.name();
}

std::string xml_get_my_string_value(pugi::xml_node node)
{
    return node.text().as_string();
}

std::string xml_get_string_value(pugi::xml_node &parent, std::string tag)
{
    return xml_get_my_string_value(parent.child(tag.c_str()));
}

std::string get_string_attribute_value(pugi::xml_node &parent, std::string tag,
                                       std::string attribute)
{
    return parent.child(tag.c_str()).attribute(attribute.c_str()).as_string();
}

double xml_get_my_double_value(pugi::xml_node node)
{
    return node.text().as_double();
}

double xml_get_double_value(pugi::xml_node &parent, std::string tag)
{
    return xml_get_my_double_value(parent.child(tag.c_str()));
}

double get_double_attribute_value(pugi::xml_node &parent, std::string tag, std::string attribute)
{
    return parent.child(tag.c_str()).attribute(attribute.c_str()).as_double();
}

int xml_get_my_int_value(pugi::xml_node node)
{
    return node.text().as_int();
}

int xml_get_int_value(pugi::xml_node &parent, std::string tag)
{
    return xml_get_my_int_value(parent.child(tag.c_str()));
}

int get_int_attribute_value(pugi::xml_node &parent, std::string tag, std::string attribute)
{
    return parent.child(tag.c_str()).attribute(attribute.c_str()).as_int();
}

bool xml_get_my_bool_value(pugi::xml_node node)
{
    return node.text().as_bool();
}

bool xml_get_bool_value(pugi::xml_node &parent, std::string tag)
{
    return xml_get_my_bool_value(parent.child(tag.c_str()));
}

} // namespace PhysiCell
