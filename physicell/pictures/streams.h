/* Joins the engine's writers of SVG, which are in C, to a project's streams. */
#ifndef MOR_PHYSICELL_PICTURES_STREAMS_H
#define MOR_PHYSICELL_PICTURES_STREAMS_H

#include <cstdio>
#include <functional>
#include <iosfwd>
#include <string>

extern "C" {
#include "features/physicell/svg/svg.h"
}

namespace morula
{

/* Returns a text as markup. */
std::string escaped(const std::string &text);

/* Adds to a stream what `write` writes to a file. */
void write_through(std::ostream &out, const std::function<void(FILE *)> &write);

} // namespace morula

#endif
