#include "physicell/signals/input_copies.h"

#include "physicell/engine/engine.h"
#include "physicell/modules/PhysiCell_settings.h"

#include <fstream>

namespace morula
{

/* This fails unless the row has plain commas, and the old number in the expected place. A row of
 * version 0 has its saturation elsewhere. */
static bool put_number(std::string &text, const mor_changed_number &change)
{
    size_t start = 0;
    for (size_t line = 1; line < change.line; line++)
        if ((start = text.find('\n', start) + 1) == 0)
            return false;
    const size_t end = text.find('\n', start);
    std::vector<size_t> commas;
    for (size_t at = start; (at = text.find(',', at)) < end; at++)
        commas.push_back(at);
    if (commas.size() < 7 || commas.size() > 8)
        return false;
    const size_t closing = commas.size() - change.place, from = commas[closing - 1] + 1;
    char *rest = nullptr;
    if (std::strtod(&text[from], &rest) != std::strtod(change.before, nullptr) ||
        rest == &text[from] || text.find_first_not_of(' ', rest - text.data()) != commas[closing])
        return false;
    text.replace(from, commas[closing] - from, change.now);
    return true;
}

void copy_input(const std::string &filename, const std::vector<mor_changed_number> &changes)
{
    std::ifstream original(filename, std::ios::binary);
    std::string contents;
    char block[4096];
    while (original.read(block, sizeof block) || original.gcount() > 0)
        contents.append(block, original.gcount());
    if (!original.eof())
        return; /* Whoever needs the file says that it is missing. */
    const std::string path =
        PhysiCell::PhysiCell_settings.folder + "/" + filename.substr(filename.rfind('/') + 1);
    for (const mor_changed_number &change : changes)
        if (!put_number(contents, change))
            notice("'%.1000s' is a plain copy, without the value of %s; cell_rules_parsed.csv and "
                   "run.json have that",
                   path.c_str(), change.key);
    if (!(std::ofstream(path, std::ios::binary) << contents << std::flush))
        notice("cannot write '%.1000s', so the results lack that copy", path.c_str());
}

} // namespace morula
