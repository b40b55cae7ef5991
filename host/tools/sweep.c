/* `morula sweep`: a model over many settings and seeds. */
#include "host/tools/commands.h"

#include "host/tools/many_runs.h"

enum { VARY = MOR_RUNS_OWN, TABLE };

static const struct poptOption options[] = {
    MOR_FLAG("seeds", MOR_RUNS_SEEDS, "N", "runs of each setting (default 1)"), MOR_RUNS_FLAGS,
    MOR_FLAG("vary", VARY, "KEY=A,B,...", "or KEY=lin:FROM:TO:COUNT, or KEY=log:FROM:TO:COUNT"),
    MOR_FLAG("table", TABLE, "FILE", "a column for each key, and a row for each setting"),
    POPT_TABLEEND};

static mor_status take_flag(void *context, mor_sweep *sweep, int flag, char *value)
{
    return flag == VARY ? mor_plan_vary(&sweep->plan, value) : mor_plan_read(&sweep->plan, value);
}

int mor_command_sweep(int argc, const char **argv)
{
    return mor_runs_main(argc, argv, &(mor_runs_command){options, .take_flag = take_flag});
}
