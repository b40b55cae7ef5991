/* What the writers of saves share. */
#ifndef MOR_PHYSICELL_FILES_WRITING_H
#define MOR_PHYSICELL_FILES_WRITING_H

#include "physicell/BioFVM/BioFVM.h"
#include "physicell/files/formats.h"

#include <functional>

namespace morula
{

/* Writes a file whole or not at all. A failure ends the program. */
void write_file(const std::string &path, std::function<void(FILE *)> write);

/* Writes a matrix whose columns `fill` appends to a vector, one at a time. */
void write_matrix(const std::string &path, const char *name, size_t rows, size_t columns,
                  const std::function<void(size_t column, std::vector<double> &values)> &fill);

/* One save, of which the parts are written in turn. */
class Save
{
  public:
    /* These describe the cells. The texts that they point to must last as long as the save. */
    std::vector<mor_pc_saved_type> types;
    std::vector<mor_pc_label> labels;
    bool has_states = false;

    /* The paths of its files start with `base`. */
    Save(std::string its_base, BioFVM::Microenvironment &its_place, double its_time);

    std::string path_of(int part) const;

    /* Writes the densities, and the mesh unless that is in the folder already. */
    void write_substrates();
    void write_index();

    /* Puts the element of the index that has this tag into a document, in place of any such. */
    void graft(pugi::xml_document &document, const char *tag);

  private:
    std::string base;
    BioFVM::Microenvironment &where;
    double time;

    std::string mesh_file() const;
    void print_index(FILE *file);
};

} // namespace morula

#endif
