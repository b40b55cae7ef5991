/* `morula converge`: whether a model's series change when its step, its substep or its spacing is
 * halved. */
#include "host/tools/commands.h"

#include "host/formats/text/number.h"
#include "host/tools/many_runs.h"
#include "host/tools/sweep/comparison.h"
#include "host/tools/sweep/halving.h"

enum { SPACING = MOR_RUNS_OWN, TOLERANCE };
enum { USUAL_SEEDS = 8, EXIT_DIFFERS = 3 };

static const struct poptOption options[] = {
    MOR_FLAG("seeds", MOR_RUNS_SEEDS, "N", "runs at each step, 2 or more (default 8)"),
    MOR_RUNS_FLAGS,
    MOR_SWITCH("spacing", '\0', SPACING, "also runs at half the spacing of the fields"),
    MOR_FLAG("tolerance", TOLERANCE, "SHARE",
             "the share of its size by which a series may change (default 0.01)"),
    POPT_TABLEEND};

typedef struct study {
    double tolerance;
    mor_halving halving;
    size_t differing;
} study;

static mor_status take_flag(void *context, mor_sweep *sweep, int flag, char *value)
{
    study *asked = context;
    asked->halving.spacing |= flag == SPACING;
    if (flag == TOLERANCE && (!mor_parse_real(value, '.', &asked->tolerance) ||
                              asked->tolerance < 0 || asked->tolerance >= 1))
        return MOR_FAIL(&sweep->world.error, MOR_ERR_ARGUMENT,
                        "--tolerance '%.80s': expected a share from 0 up to 1, such as 0.05",
                        value);
    return MOR_OK;
}

static mor_status plan(void *context, mor_sweep *sweep, uint64_t *seeds)
{
    study *asked = context;
    *seeds = *seeds ? *seeds : USUAL_SEEDS;
    if (*seeds < 2)
        return MOR_FAIL(&sweep->world.error, MOR_ERR_ARGUMENT,
                        "--seeds 1: it takes two or more to tell a change from noise");
    sweep->plots_rates = true;
    return mor_plan_halving(sweep, &asked->halving);
}

static mor_status conclude(void *context, mor_sweep *sweep)
{
    study *asked = context;
    return mor_halving_compare(sweep, &asked->halving, asked->tolerance, &asked->differing);
}

int mor_command_converge(int argc, const char **argv)
{
    study asked = {.tolerance = 0.01};
    const int status =
        mor_runs_main(argc, argv, &(mor_runs_command){options, &asked, take_flag, plan, conclude});
    return status == 0 && asked.differing ? EXIT_DIFFERS : status;
}
