/* Saves of the cells with their microenvironment, in the format MultiCellDS. */
#ifndef MOR_PHYSICELL_MODULES_MULTICELLDS_H
#define MOR_PHYSICELL_MODULES_MULTICELLDS_H

#include "physicell/BioFVM/BioFVM_MultiCellDS.h"
#include "physicell/core/PhysiCell.h"

namespace PhysiCell
{

/* Both write FILENAME_BASE.xml and the files that it names, in version 2 of the format. */
void save_PhysiCell_to_MultiCellDS_v2(std::string filename_base, BioFVM::Microenvironment &where,
                                      double time);
void save_PhysiCell_to_MultiCellDS_xml_pugi(std::string filename_base,
                                            BioFVM::Microenvironment &where, double time);

/* These write the cells' files, but put the XML into a document that the caller saves. */
void add_PhysiCell_cells_to_open_xml_pugi_v2(pugi::xml_document &document,
                                             std::string filename_base,
                                             BioFVM::Microenvironment &where);
void add_PhysiCell_cells_to_open_xml_pugi(pugi::xml_document &document, std::string filename_base,
                                          BioFVM::Microenvironment &where);

/* A graph has a line for each cell, with its ID and those of its partners. */
void write_neighbor_graph(std::string filename);
void write_attached_cells_graph(std::string filename);
void write_spring_attached_cells_graph(std::string filename);

} // namespace PhysiCell

#endif
