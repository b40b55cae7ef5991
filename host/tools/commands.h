/* The commands of the `morula` program. Each gets its own name as argv[0], and gives the exit
 * status. main.c chooses among them. */
#ifndef MOR_HOST_TOOLS_COMMANDS_H
#define MOR_HOST_TOOLS_COMMANDS_H

int mor_command_converge(int argc, const char **argv);
int mor_command_devices(int argc, const char **argv);
int mor_command_view(int argc, const char **argv);
int mor_command_make(int argc, const char **argv);
int mor_command_movie(int argc, const char **argv);
int mor_command_new(int argc, const char **argv);
int mor_command_roofline(int argc, const char **argv);
int mor_command_selftest(int argc, const char **argv);
int mor_command_sweep(int argc, const char **argv);

#endif
