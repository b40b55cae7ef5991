#include "physicell/files/diversion.h"

#include "physicell/engine/engine.h"
#include "physicell/engine/rehearsal.h"
#include "physicell/modules/PhysiCell_settings.h"

#include <cerrno>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <dlfcn.h>
#include <mutex>
#include <set>
#include <sstream>
#include <sys/stat.h>

namespace morula
{
namespace
{

/* A project may write a file for each save, so only the first few of a kind are named. */
constexpr size_t MOST_NAMED = 3;

struct Diversion {
    std::recursive_mutex mutex;
    std::string usual, given; /* These are resolved and end in a slash, or are empty. */
    std::set<std::string> moved, outside;
};

/* Files are opened both before the library's globals are made and after they are gone. */
Diversion &diversion()
{
    static auto *only = new Diversion;
    return *only;
}

/* Gives the absolute path without links. Its last parts need not exist. */
std::string resolve(const std::string &path)
{
    char real[PATH_MAX];
    std::string found = path[0] != '/' && realpath(".", real) ? real : "";
    std::istringstream parts(path);
    for (std::string part; std::getline(parts, part, '/');) {
        if (part == "..")
            found.erase(std::min(found.rfind('/'), found.size()));
        else if (!part.empty() && part != ".")
            found += '/' + part;
        if (realpath(found.c_str(), real))
            found = real;
    }
    return found == "/" ? "" : found;
}

bool lies_in(const std::string &folder, const std::string &path)
{
    return !folder.empty() && path.compare(0, folder.size(), folder) == 0;
}

void notice_outside(const std::string &path)
{
    if (!rehearsal_folder())
        notice(
            "the project's code writes '%.1000s', which is outside the folder of --out, so other "
            "runs may overwrite it; start its path with PhysiCell_settings.folder, once the "
            "settings are loaded",
            path.c_str());
}

/* Gives the path that takes the place of this one, or "". */
std::string divert(const char *path, bool writes)
{
    Diversion &own = diversion();
    const std::lock_guard<std::recursive_mutex> lock(own.mutex);
    if (!writes && own.moved.empty())
        return "";
    const std::string real = resolve(path);
    struct stat about;
    if (lies_in(own.given, real) || (stat(path, &about) == 0 && !S_ISREG(about.st_mode)))
        return "";
    if (!lies_in(own.usual, real)) {
        if (writes && own.outside.size() < MOST_NAMED && own.outside.insert(real).second &&
            !own.given.empty())
            notice_outside(real);
        return "";
    }
    std::string target = own.given + real.substr(own.usual.size());
    if (writes && own.moved.insert(real).second) {
        PhysiCell::create_directories(target.substr(0, target.rfind('/')));
        if (own.moved.size() <= MOST_NAMED && !rehearsal_folder())
            notice("the project's code writes '%.1000s'; like all that it writes in the settings' "
                   "folder, that goes to the folder of --out",
                   path);
    }
    return own.moved.count(real) ? target : "";
}

FILE *open_through(const char *function, const char *path, const char *mode)
{
    const auto real =
        reinterpret_cast<FILE *(*)(const char *, const char *)>(dlsym(RTLD_NEXT, function));
    try {
        const std::string target = path && mode ? divert(path, *mode != 'r') : "";
        return real(target.empty() ? path : target.c_str(), mode);
    } catch (const std::bad_alloc &) {
        errno = ENOMEM;
        return nullptr;
    }
}

} // namespace

void divert_files(const std::string &usual, const std::string &given)
{
    Diversion &own = diversion();
    const std::lock_guard<std::recursive_mutex> lock(own.mutex);
    own.usual = resolve(usual) + '/';
    own.given = resolve(given) + '/';
    for (const std::string &path : own.outside)
        if (!lies_in(own.given, path))
            notice_outside(path);
}

} // namespace morula

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved */
extern "C" FILE *fopen(const char *path, const char *mode)
{
    return morula::open_through("fopen", path, mode);
}

extern "C" FILE *fopen64(const char *path, const char *mode)
{
    return morula::open_through("fopen64", path, mode);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
