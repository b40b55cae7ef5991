#include "physicell/engine/rehearsal.h"

#include <climits>
#include <cstdlib>
#include <fcntl.h>
#include <ftw.h>
#include <iostream>
#include <unistd.h>

namespace morula
{

static char folder[PATH_MAX];
static int standard_output = -1;

bool begin_rehearsal()
{
    const char *temporary = std::getenv("TMPDIR");
    std::snprintf(folder, sizeof folder, "%s/morula-XXXXXX",
                  temporary && *temporary ? temporary : "/tmp");
    if (!mkdtemp(folder))
        return false;
    standard_output = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
    const int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
    dup2(nowhere, STDOUT_FILENO);
    close(nowhere);
    return true;
}

void end_rehearsal()
{
    if (!rehearsal_folder())
        return;
    std::cout.flush();
    std::fflush(stdout);
    dup2(standard_output, STDOUT_FILENO);
    close(standard_output);
    standard_output = -1;
    const auto remove_entry = [](const char *path, const struct stat *, int, FTW *) {
        return std::remove(path);
    };
    nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

const char *rehearsal_folder()
{
    return standard_output >= 0 ? folder : nullptr;
}

} // namespace morula
