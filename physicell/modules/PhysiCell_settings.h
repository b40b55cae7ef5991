/* The settings of a run, its clock, and the user's parameters. */
#ifndef MOR_PHYSICELL_MODULES_SETTINGS_H
#define MOR_PHYSICELL_MODULES_SETTINGS_H

#include "physicell/BioFVM/BioFVM.h"
#include "physicell/core/PhysiCell_constants.h"
#include "physicell/core/PhysiCell_utilities.h"
#include "physicell/modules/PhysiCell_pugixml.h"

#include <string>
#include <unordered_map>
#include <vector>

using namespace BioFVM;

namespace PhysiCell
{

/* The settings file, with the values that morula's keys have given it. */
extern pugi::xml_document physicell_config_doc;
extern pugi::xml_node physicell_config_root;

/* The first only reads the file. The second also takes the settings, the substrates and the user's
 * parameters from it, and makes the output folder. A fault in the file ends the program. */
bool read_PhysiCell_config_file(std::string filename);
bool load_PhysiCell_config_file(std::string filename);

/* These return false if the settings have no <microenvironment_setup>. */
bool setup_microenvironment_from_XML(pugi::xml_node root);
bool setup_microenvironment_from_XML();

bool create_directory(const std::string &path);
bool create_directories(const std::string &path);
void create_output_directory(const std::string &path);
void create_output_directory();

class PhysiCell_Settings
{
  public:
    double max_time = 64800;
    std::string time_units = "min", space_units = "micron", folder = ".";
    double full_save_interval = 60, SVG_save_interval = 60, intracellular_save_interval = 60;

    std::string substrate_to_monitor = "oxygen", svg_substrate_colormap = "YlOrRd";
    double min_concentration = -1, max_concentration = -1;

    std::string rules_protocol = "Cell Behavior Hypothesis Grammar (CBHG)";
    std::string rules_protocol_version = "1.0";

    /* The kernels take at most the settings' number, unless --threads gives theirs. */
    int omp_num_threads = 4;

    bool enable_full_saves = true, enable_SVG_saves = true, enable_legacy_saves = false;
    bool enable_intracellular_saves = false;
    bool enable_substrate_plot = false, limits_substrate_plot = false;
    bool disable_automated_spring_adhesions = false, rules_enabled = false;

    void read_from_pugixml();
};

class PhysiCell_Globals
{
  public:
    double current_time = 0;
    double next_full_save_time = 0, next_SVG_save_time = 0, next_intracellular_save_time = 0;
    int full_output_index = 0, SVG_output_index = 0, intracellular_output_index = 0;
};

/* T is bool, int, double or std::string. */
template <class T> class Parameter
{
  public:
    std::string name, units;
    T value;

    Parameter();
    Parameter(std::string its_name);
    Parameter &operator=(const T &wanted);
};

template <class T> class Parameters
{
  public:
    std::vector<Parameter<T>> parameters;

    void add_parameter(std::string name);
    void add_parameter(std::string name, T value);
    void add_parameter(std::string name, T value, std::string units);
    void add_parameter(Parameter<T> parameter);
    void assert_not_exists(std::string name);

    int size() const;

    /* Returns -1 for a name that is not there. */
    int find_index(const std::string &name);

    /* A parameter that is not there gets a notice. It reads as the first of its type, with which
     * old projects were run and published, or else as 0, false or "". */
    T &operator()(int index);
    T &operator()(const std::string &name);
    Parameter<T> &operator[](int index);
    Parameter<T> &operator[](const std::string &name);

  private:
    std::unordered_map<std::string, int> indices;
    std::unordered_map<std::string, Parameter<T>> missing;
};

class User_Parameters
{
  public:
    Parameters<bool> bools;
    Parameters<int> ints;
    Parameters<double> doubles;
    Parameters<std::string> strings;

    void read_from_pugixml(pugi::xml_node root);
};

template <class T> std::ostream &operator<<(std::ostream &stream, const Parameter<T> &parameter);
template <class T> std::ostream &operator<<(std::ostream &stream, const Parameters<T> &all);
std::ostream &operator<<(std::ostream &stream, const User_Parameters &all);

extern PhysiCell_Settings PhysiCell_settings;
extern PhysiCell_Globals PhysiCell_globals;
extern User_Parameters parameters;

} // namespace PhysiCell

#endif
