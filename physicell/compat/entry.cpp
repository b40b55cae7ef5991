/* `morula make` compiles this with a project, and links with --wrap=main. The program then starts
 * here, so that morula can take its flags before the project's main() sees the arguments. */
namespace morula
{
int run_program(int argc, char **argv, int (*project_main)(int argc, char **argv));
}

extern "C" int __real_main(int argc, char **argv) __attribute__((weak));

extern "C" int __wrap_main(int argc, char **argv)
{
    return morula::run_program(argc, argv, __real_main);
}
