#include "core/base/numbers.h"
#include "host/formats/text/terminal.h"
#include "host/run/cli/flags.h"
#include "host/tools/commands.h"

#include <stdio.h>

static const struct {
    const char *name, *help;
    int (*run)(int argc, const char **argv);
} commands[] = {
    {"new", "starts a model of your own", mor_command_new},
    {"make", "builds a PhysiCell project that has its own C++", mor_command_make},
    {"sweep", "runs a model over many settings and seeds", mor_command_sweep},
    {"view", "plays a finished run's snapshots in a browser", mor_command_view},
    {"movie", "makes an mp4 or a gif of a finished run's snapshots", mor_command_movie},
    {"converge", "tests whether a model's results depend on its step", mor_command_converge},
    {"devices", "lists every backend and device, and why one cannot be used", mor_command_devices},
    {"selftest", "checks every device against the CPU, and times it", mor_command_selftest},
    {"roofline", "measures a backend's ceilings, and places its kernels under them",
     mor_command_roofline}};

static void print_help(FILE *file)
{
    fputs("Usage: morula COMMAND\n\n", file);
    for (size_t i = 0; i < MOR_COUNT_OF(commands); i++)
        fprintf(file, "  %-10s %s\n", commands[i].name, commands[i].help);
    fputs("\nEach model is a program of its own, such as morula-tissue.\n", file);
}

int main(int argc, const char **argv)
{
    const char *word = argc > 1 ? argv[1] : "";
    for (size_t i = 0; i < MOR_COUNT_OF(commands); i++)
        if (strcmp(word, commands[i].name) == 0)
            return commands[i].run(argc - 1, argv + 1);
    if (strcmp(word, "--version") == 0) {
        printf("morula %s\n", mor_version());
        return 0;
    }
    const bool asked = strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
    if (*word && !asked)
        mor_print_line(stderr, "morula: unknown command '%s'", word);
    print_help(asked ? stdout : stderr);
    return asked ? 0 : MOR_EXIT_USAGE;
}
