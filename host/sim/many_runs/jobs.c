/* What a program needs that makes many runs at once. Python's runner and `morula sweep` call it. */
#include <morula/many_runs.h>

#include "core/os/os.h"
#include "host/formats/text/reading.h"

#include <ctype.h>
#include <math.h>
#include <omp.h>
#include <string.h>

int mor_cores(void)
{
    return (int)lround(fmax(fmin(omp_get_num_procs(), mor_os_core_quota()), 1));
}

int mor_threads_set_default(int threads)
{
    const int earlier = omp_get_max_threads();
    omp_set_num_threads(threads);
    return earlier;
}

void mor_files_watch(void (*watcher)(const char *path))
{
    mor_reading_watch(watcher);
}

/* A digit that follows one of these belongs to a name, as in `type.cd8`, `type.2` or '2'. */
static bool may_lead_name(char letter)
{
    return isalnum((unsigned char)letter) || letter == '_' || letter == '.' || letter == '\'';
}

static const char *past_figure(const char *figure)
{
    const char *end = figure + strspn(figure, "0123456789.");
    if (end[0] == 'e' && (end[1] == '-' || end[1] == '+'))
        end += 2 + strspn(end + 2, "0123456789");
    return end;
}

void mor_notice_drop_figures(char *notice)
{
    char *kept = notice, before = ' ';
    for (const char *next = notice; *next; *kept++ = before) {
        if (isdigit((unsigned char)*next) && !may_lead_name(before)) {
            next = past_figure(next);
            before = '#';
        } else {
            before = *next++;
        }
    }
    *kept = '\0';
}
