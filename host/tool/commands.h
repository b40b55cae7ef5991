/* The commands of the `morula` program. Each gets its own name as argv[0]. */
#ifndef MOR_TOOL_COMMANDS_H
#define MOR_TOOL_COMMANDS_H

#include "core/error.h"

void mor_command_devices(int argc, const char **argv, mor_error *error);

void mor_command_roofline(int argc, const char **argv, mor_error *error);

#endif
