/* A project may name its files in its code, as in ofstream("output/mine.csv"). Under --out every
 * run would then write the same file. The library therefore takes the place of fopen(), through
 * which C++'s streams and pugixml open their files too. */
#ifndef MOR_PHYSICELL_FILES_DIVERSION_H
#define MOR_PHYSICELL_FILES_DIVERSION_H

#include <string>

namespace morula
{

/* From now on a file that is written below `usual` goes below `given`, and is read from there. One
 * that is written anywhere else gets a notice. */
void divert_files(const std::string &usual, const std::string &given);

} // namespace morula

#endif
