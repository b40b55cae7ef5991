/* MATLAB files of level 4 with one matrix of real numbers. A matrix is a vector of its rows. */
#ifndef MOR_PHYSICELL_BIOFVM_MATLAB_H
#define MOR_PHYSICELL_BIOFVM_MATLAB_H

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <iostream>
#include <string>
#include <vector>

namespace BioFVM
{

struct named_vector_data {
    std::vector<std::string> names;
    std::vector<std::vector<double>> data;
};

/* A file that cannot be read gives a notice, and a matrix without rows. */
std::vector<std::vector<double>> read_matlab(std::string filename);
named_vector_data read_matlab_with_names(std::string filename);

/* These save each inner vector as a column, as BioFVM does. */
bool write_matlab(std::vector<std::vector<double>> &columns, std::string filename);
bool write_matlab(std::vector<std::vector<double>> &columns, std::string filename,
                  std::vector<std::string> &names);

/* These leave the file open at its first number. The caller closes it. */
FILE *write_matlab_header(unsigned int rows, unsigned int columns, std::string filename,
                          std::string variable_name);
FILE *read_matlab_header(unsigned int *rows, unsigned int *columns, std::string filename);

} // namespace BioFVM

#endif
