/* All suites of suites.txt as one program, so that the kit holds the library once and not for each.
 * Usage: suites NAME [ARGUMENT...] */
#include "suite_list.h"

#include <stdio.h>
#include <string.h>

#define DECLARE(name) int name##_main(int argc, char **argv);
EACH_SUITE(DECLARE)

int main(int argc, char **argv)
{
#define RUN_IF_NAMED(name)                       \
    if (argc > 1 && strcmp(argv[1], #name) == 0) \
        return name##_main(argc - 1, argv + 1);
    EACH_SUITE(RUN_IF_NAMED)
    fputs("Usage: suites NAME [ARGUMENT...], with a name from suites.txt\n", stderr);
    return 2;
}
