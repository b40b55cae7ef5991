/* The command `morula roofline`. */
#include "host/tools/roofline/roofline.h"

#include "device/queue.h"
#include "host/files/folder.h"
#include "host/formats/text/terminal.h"
#include "host/run/cli/flags.h"
#include "host/tools/commands.h"

#include <jansson.h>
#include <stdlib.h>

enum { OUT = 5, SMALL, HELP };
static const char *const keys[OUT] = {NULL, "run.backend", "run.device", "run.precision",
                                      "run.threads"};
static const struct poptOption options[] = {
    {"out", '\0', POPT_ARG_STRING, NULL, OUT,
     "the folder for roofline.json and roofline.svg (default: .)", "DIR"},
    {"backend", '\0', POPT_ARG_STRING, NULL, 1, "auto, cpu, opencl or cuda", "NAME"},
    {"device", '\0', POPT_ARG_STRING, NULL, 2, "the device's number in 'morula devices'", "N"},
    {"precision", '\0', POPT_ARG_STRING, NULL, 3, "the kernels' numbers: double or float", "NAME"},
    {"threads", '\0', POPT_ARG_STRING, NULL, 4, "CPU threads", "N"},
    {"small", '\0', POPT_ARG_NONE, NULL, SMALL, "a trial with a twentieth of the cells", NULL},
    {"help", 'h', POPT_ARG_NONE, NULL, HELP, "prints this", NULL},
    POPT_TABLEEND};

static mor_status write_json(void *context, FILE *file)
{
    const mor_roofline *roofline = context;
    json_t *levels = json_array(), *kernels = json_array();
    for (const mor_memory_level *level = roofline->levels;
         level < roofline->levels + roofline->level_count; level++)
        json_array_append_new(levels,
                              json_pack("{ss sf sf}", "level", level->name, "working_set_bytes",
                                        level->bytes, "bytes_per_second", level->rate));
    for (const mor_point *point = roofline->points; point < roofline->points + MOR_ROOF_KERNELS;
         point++)
        json_array_append_new(
            kernels,
            json_pack("{ss ss sf sf sf sf sf sf}", "name", point->name, "method", point->method,
                      "flops", point->flops, "bytes", point->bytes, "seconds", point->seconds,
                      "flops_per_byte", point->flops / point->bytes, "flops_per_second",
                      point->flops / point->seconds, "share_of_roof",
                      point->flops / point->seconds / mor_roof_over(roofline, point)));
    json_t *root = json_pack("{ss ss? so s{sf sf} so ss}", "version", MOR_VERSION, "backend",
                             roofline->title, "bandwidth", levels, "peak_flops_per_second",
                             "double", roofline->peaks[MOR_DOUBLE], "float",
                             roofline->peaks[MOR_FLOAT], "kernels", kernels, "method",
                             "Flops are the counted tests, pairs and products of one step, times "
                             "the operations in each. Bytes are the least that must "
                             "pass to or from memory. A kernel's roof is the lower of the peak and "
                             "memory bandwidth times its flops per byte.");
    json_dumpf(root, file, JSON_INDENT(2) | JSON_REAL_PRECISION(5));
    json_decref(root);
    fputc('\n', file);
    return MOR_OK;
}

static mor_status measure(mor_sim *sim, const char *out)
{
    mor_folder folder;
    MOR_TRY(mor_sim_start(sim));
    MOR_TRY(mor_folder_make(&folder, out, &sim->world.error));
    const mor_backend *backend = sim->backend;
    mor_roofline roofline = {.precision = sim->world.precision};
    const char *precision = mor_precision_name(roofline.precision);
    if (backend->device)
        snprintf(roofline.title, sizeof roofline.title, "%s on %s%s, %s", backend->name,
                 backend->device_name, backend->device->info.gpu ? "" : " (not a GPU)", precision);
    else
        snprintf(roofline.title, sizeof roofline.title, "cpu, %s, %d threads, %s",
                 backend->instruction_set, sim->world.team.threads, precision);
    MOR_TRY(mor_ceilings_measure(sim, &roofline));
    MOR_TRY(mor_points_measure(sim, &roofline));
    MOR_TRY(mor_folder_write(&folder, "roofline.json", write_json, &roofline));
    MOR_TRY(mor_folder_write(&folder, "roofline.svg", mor_roofline_draw, &roofline));
    mor_print_line(stderr, "Wrote roofline.json and roofline.svg in %s", folder.path);
    return MOR_OK;
}

static mor_status obey(mor_sim *sim, poptContext parser)
{
    const char *out = ".";
    mor_roof_scene *scene = sim->state;
    *scene = (mor_roof_scene){1000000, 27, true};
    int code;
    while ((code = poptGetNextOpt(parser)) > 0 && code != HELP) {
        char *value = poptGetOptArg(parser);
        if (code == OUT)
            out = mor_key_name(sim, "%s", value);
        else if (code == SMALL)
            scene->spheres = 50000;
        else
            mor_sim_set(sim, keys[code], value);
        free(value);
        MOR_TRY(mor_error_status(&sim->world.error));
    }
    if (code == HELP) {
        poptPrintHelp(parser, stdout, 0);
        return MOR_OK;
    }
    MOR_TRY(mor_flags_check(parser, code, options, &sim->world.error));
    return measure(sim, out);
}

int mor_command_roofline(int argc, const char **argv)
{
    mor_error error = {0};
    mor_sim *sim = mor_sim_create(&mor_roofline_model);
    poptContext parser = mor_flags_open(argc, argv, options, &error);
    const mor_status status = sim && parser ? obey(sim, parser) : MOR_ERR_MEMORY;
    if (status != MOR_OK)
        mor_report(&error, status, "%s", mor_sim_error(sim));
    poptFreeContext(parser);
    mor_sim_destroy(sim);
    return mor_exit_status("morula", &error);
}
