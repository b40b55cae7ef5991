/* BioFVM's own saves, their options and their metadata. */
#include "physicell/engine/engine.h"
#include "physicell/files/writing.h"

namespace BioFVM
{

MOR_EARLY(0) std::string MultiCellDS_version_string = "2";
MOR_EARLY(0) std::string MultiCellDS_clinical_snapshot_type_string = "snapshot/clinical";
MOR_EARLY(0) std::string MultiCellDS_experimental_snapshot_type_string = "snapshot/experiment";
MOR_EARLY(0) std::string MultiCellDS_simulation_snapshot_type_string = "snapshot/simulation";
MOR_EARLY(0) std::string MultiCellDS_digital_cell_line_type_string = "cell_line";
int MultiCellDS_clinical_snapshot_code = 0, MultiCellDS_experimental_snapshot_code = 1,
    MultiCellDS_simulation_snapshot_code = 2, MultiCellDS_digital_cell_line_code = 3;

bool save_mesh_as_matlab = true, save_density_data_as_matlab = true,
     save_cells_as_custom_matlab = true, save_cell_data = true;

MOR_EARLY(0) MultiCellDS_Metadata BioFVM_metadata;
MOR_EARLY(0) pugi::xml_document biofvm_doc;

static void notice_unless(bool as_matlab, const char *what)
{
    if (!as_matlab)
        morula::notice("the project asks for its %s to be saved as XML, but they go into MATLAB "
                       "files all the same",
                       what);
}

void set_save_biofvm_mesh_as_matlab(bool wanted)
{
    notice_unless(save_mesh_as_matlab = wanted, "voxels");
}

void set_save_biofvm_data_as_matlab(bool wanted)
{
    notice_unless(save_density_data_as_matlab = wanted, "densities");
}

void set_save_biofvm_cell_data_as_custom_matlab(bool wanted)
{
    notice_unless(save_cells_as_custom_matlab = wanted, "cells");
}

void set_save_biofvm_cell_data(bool wanted)
{
    save_cell_data = wanted;
}

namespace
{

using Entries = std::vector<std::pair<const char *, std::string>>;

Entries entries_of(const Person_Metadata &person)
{
    return {{"path", person.ORCID},
            {"given-names", person.given_names},
            {"family-name", person.surname},
            {"email", person.email},
            {"url", person.URL},
            {"organization-name", person.organization},
            {"department-name", person.department}};
}

Entries entries_of(const Citation_Metadata &citation)
{
    return {{"text", citation.text},   {"DOI", citation.DOI}, {"PMID", citation.PMID},
            {"PMCID", citation.PMCID}, {"URL", citation.URL}, {"notes", citation.notes}};
}

Entries entries_of(const Software_Metadata &software)
{
    return {{"name", software.program_name},
            {"version", software.program_version},
            {"URL", software.program_URL}};
}

void display(std::ostream &stream, const Entries &entries)
{
    for (const auto &[name, text] : entries)
        if (!text.empty())
            stream << name << ": " << text << '\n';
}

pugi::xml_node insert(pugi::xml_node parent, const char *tag, const Entries &entries)
{
    pugi::xml_node node = parent.append_child(tag);
    for (const auto &[name, text] : entries)
        if (!text.empty())
            node.append_child(name).text().set(text.c_str());
    return node;
}

} // namespace

void Person_Metadata::display_information(std::ostream &stream)
{
    display(stream, entries_of(*this));
}

void Person_Metadata::insert_in_open_xml_pugi(pugi::xml_node &parent)
{
    insert(parent.append_child(type.c_str()), "orcid-identifier", entries_of(*this));
}

void Citation_Metadata::display_information(std::ostream &stream)
{
    display(stream, entries_of(*this));
}

void Citation_Metadata::insert_in_open_xml_pugi(pugi::xml_node &parent)
{
    insert(parent, "citation", entries_of(*this));
}

Software_Metadata::Software_Metadata() : program_name("morula"), program_version(MOR_VERSION)
{
    creator.type = "creator";
    user.type = "user";
}

void Software_Metadata::display_information(std::ostream &stream)
{
    display(stream, entries_of(*this));
    creator.display_information(stream);
    citation.display_information(stream);
    user.display_information(stream);
}

void Software_Metadata::insert_in_open_xml_pugi(pugi::xml_node &parent)
{
    pugi::xml_node node = insert(parent, "software", entries_of(*this));
    creator.insert_in_open_xml_pugi(node);
    citation.insert_in_open_xml_pugi(node);
    user.insert_in_open_xml_pugi(node);
}

void MultiCellDS_Metadata::display_information(std::ostream &stream)
{
    display(stream, {{"type", MultiCellDS_type}, {"description", description}});
    program.display_information(stream);
    data_citation.display_information(stream);
    stream << "time: " << current_time << ' ' << time_units << std::endl;
}

void MultiCellDS_Metadata::sync_to_microenvironment(Microenvironment &where)
{
    spatial_units = where.spatial_units;
    time_units = where.time_units;
}

void MultiCellDS_Metadata::restart_runtime()
{
    RUNTIME_TIC();
    current_runtime = 0;
}

void MultiCellDS_Metadata::add_to_open_xml_pugi(double time, pugi::xml_document &document)
{
    current_time = time;
    morula::Save("", *get_default_microenvironment(), time).graft(document, "metadata");
    pugi::xml_node node = document.child("MultiCellDS").child("metadata");
    node.remove_child("software");
    program.insert_in_open_xml_pugi(node);
    data_citation.insert_in_open_xml_pugi(node);
}

void add_MultiCellDS_main_structure_to_open_xml_pugi(pugi::xml_document &document)
{
    pugi::xml_node root = document.child("MultiCellDS");
    if (!root) {
        root = document.append_child("MultiCellDS");
        root.append_attribute("version") = MultiCellDS_version_string.c_str();
        root.append_attribute("type") = MultiCellDS_simulation_snapshot_type_string.c_str();
    }
    for (const char *tag : {"metadata", "microenvironment", "cellular_information"})
        if (!root.child(tag))
            root.append_child(tag);
}

void add_BioFVM_substrates_to_open_xml_pugi(pugi::xml_document &document, std::string filename_base,
                                            Microenvironment &where)
{
    morula::Save save(std::move(filename_base), where, 0);
    save.write_substrates();
    save.graft(document, "microenvironment");
}

void add_BioFVM_agents_to_open_xml_pugi(pugi::xml_document &document, std::string filename_base,
                                        Microenvironment &where)
{
    if (!save_cell_data)
        return;
    const std::string path =
        morula::Save(std::move(filename_base), where, 0).path_of(PC_SAVE_CELLS);
    save_all_basic_agents_to_matlab(path);
    add_MultiCellDS_main_structure_to_open_xml_pugi(document);
    pugi::xml_node node = document.child("MultiCellDS").child("cellular_information");
    node.remove_children();
    node = node.append_child("cell_populations").append_child("cell_population");
    node.append_attribute("type") = "individual";
    node = node.append_child("custom").append_child("simplified_data");
    node.append_attribute("type") = "matlab";
    node.append_attribute("source") = "BioFVM";
    node.append_child("filename").text().set(path.c_str() + (path.rfind('/') + 1));
}

void add_BioFVM_to_open_xml_pugi(pugi::xml_document &document, std::string filename_base,
                                 double time, Microenvironment &where)
{
    BioFVM_metadata.sync_to_microenvironment(where);
    BioFVM_metadata.add_to_open_xml_pugi(time, document);
    add_BioFVM_substrates_to_open_xml_pugi(document, filename_base, where);
    add_BioFVM_agents_to_open_xml_pugi(document, std::move(filename_base), where);
}

void save_BioFVM_to_MultiCellDS_xml_pugi(std::string filename_base, Microenvironment &where,
                                         double time)
{
    add_BioFVM_to_open_xml_pugi(biofvm_doc, filename_base, time, where);
    morula::write_file(morula::Save(std::move(filename_base), where, time).path_of(PC_SAVE_INDEX),
                       [](FILE *file) {
                           pugi::xml_writer_file writer(file);
                           biofvm_doc.save(writer);
                       });
}

void write_coordinates_node(pugi::xml_node &parent, const std::vector<double> &coordinates,
                            std::string name)
{
    std::ostringstream text;
    text.precision(17);
    for (size_t i = 0; i < coordinates.size(); i++)
        text << (i ? " " : "") << coordinates[i];
    pugi::xml_node node = parent.append_child(name.c_str());
    node.append_attribute("delimiter") = " ";
    node.text().set(text.str().c_str());
}

} // namespace BioFVM
