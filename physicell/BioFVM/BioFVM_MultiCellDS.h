/* Saves of a microenvironment in the format MultiCellDS, and their metadata. */
#ifndef MOR_PHYSICELL_BIOFVM_MULTICELLDS_H
#define MOR_PHYSICELL_BIOFVM_MULTICELLDS_H

#include <pugixml.hpp>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <fstream>
#include <iostream>
#include <string>
#include <vector>

namespace BioFVM
{

class Microenvironment;

extern std::string MultiCellDS_version_string;
extern std::string MultiCellDS_clinical_snapshot_type_string,
    MultiCellDS_experimental_snapshot_type_string, MultiCellDS_simulation_snapshot_type_string,
    MultiCellDS_digital_cell_line_type_string;
extern int MultiCellDS_clinical_snapshot_code, MultiCellDS_experimental_snapshot_code,
    MultiCellDS_simulation_snapshot_code, MultiCellDS_digital_cell_line_code;

/* Numbers are always saved as MATLAB files. Only save_cell_data changes what a save holds. */
extern bool save_mesh_as_matlab, save_density_data_as_matlab, save_cells_as_custom_matlab,
    save_cell_data;
void set_save_biofvm_mesh_as_matlab(bool wanted);
void set_save_biofvm_data_as_matlab(bool wanted);
void set_save_biofvm_cell_data(bool wanted);
void set_save_biofvm_cell_data_as_custom_matlab(bool wanted);

class Person_Metadata
{
  public:
    std::string type = "author", surname, given_names, email, URL, organization, department, ORCID;

    void display_information(std::ostream &stream);
    void insert_in_open_xml_pugi(pugi::xml_node &parent);
};

class Citation_Metadata
{
  public:
    std::string DOI, PMID, PMCID, text, notes, URL;

    void display_information(std::ostream &stream);
    void insert_in_open_xml_pugi(pugi::xml_node &parent);
};

class Software_Metadata
{
  public:
    std::string program_name, program_version, program_URL;
    Person_Metadata creator, user;
    Citation_Metadata citation;

    Software_Metadata();
    void display_information(std::ostream &stream);
    void insert_in_open_xml_pugi(pugi::xml_node &parent);
};

class MultiCellDS_Metadata
{
  public:
    std::string MultiCellDS_type = "snapshot/simulation", description;
    Software_Metadata program;
    Citation_Metadata data_citation;
    std::string spatial_units = "micron", time_units = "min", runtime_units = "sec";
    double current_time = 0, current_runtime = 0;

    void display_information(std::ostream &stream);
    void sync_to_microenvironment(Microenvironment &where);
    void restart_runtime();
    void add_to_open_xml_pugi(double time, pugi::xml_document &document);
};

extern MultiCellDS_Metadata BioFVM_metadata;
extern pugi::xml_document biofvm_doc;

/* Writes FILENAME_BASE.xml, and the files that it names. */
void save_BioFVM_to_MultiCellDS_xml_pugi(std::string filename_base, Microenvironment &where,
                                         double time);

/* These write the same matrices, but put the XML into a document that the caller saves. */
void add_MultiCellDS_main_structure_to_open_xml_pugi(pugi::xml_document &document);
void add_BioFVM_substrates_to_open_xml_pugi(pugi::xml_document &document, std::string filename_base,
                                            Microenvironment &where);
void add_BioFVM_agents_to_open_xml_pugi(pugi::xml_document &document, std::string filename_base,
                                        Microenvironment &where);
void add_BioFVM_to_open_xml_pugi(pugi::xml_document &document, std::string filename_base,
                                 double time, Microenvironment &where);
void write_coordinates_node(pugi::xml_node &parent, const std::vector<double> &coordinates,
                            std::string name);

/* Has the next save write the mesh again. */
void reset_BioFVM_substrates_initialized_in_dom();

/* Loads the densities of `microenvironment` from a saved matrix, and tells whether that fitted. */
bool read_microenvironment_from_matlab(std::string filename);

/* Makes a microenvironment as a save has it. The matrix is looked for beside the save, or for a
 * document from the working directory. */
void read_microenvironment_from_MultiCellDS_xml(Microenvironment &made, std::string filename);
void read_microenvironment_from_MultiCellDS_xml(Microenvironment &made,
                                                pugi::xml_document &document);

} // namespace BioFVM

#endif
