#include "features/physicell/project/definition.h"

#include "core/base/numbers.h"
#include "features/physicell/project/vocabulary.h"

static const mor_pc_cycle cycles[] = {
    {0,
     3,
     {{.code = 3, .rate = 1 / 217.2},
      {.code = 0, .rate = 1 / 780.0, .fixed = true, .grows = true, .divides = true},
      {.code = 1, .rate = 1 / 150.0, .fixed = true}}},
    {1,
     2,
     {{.code = 3, .rate = 1 / 275.4},
      {.code = 2, .rate = 1 / 930.0, .fixed = true, .grows = true, .divides = true}}},
    {2,
     3,
     {{.code = 4, .rate = 0.00324},
      {.code = 10, .rate = 0.00208, .grows = true},
      {.code = 11, .rate = 0.00333, .divides = true}}},
    {PC_LIVE_CYCLE, 1, {{.code = 14, .rate = 0.00072, .grows = true, .divides = true}}},
    {6,
     4,
     {{.code = 4, .rate = 0.00335},
      {.code = 10, .rate = 0.00208, .grows = true},
      {.code = 12, .rate = 0.00417},
      {.code = 13, .rate = 0.0167, .divides = true}}},
    {7,
     2,
     {{.code = 18, .rate = 1 / 275.4},
      {.code = 17, .rate = 1 / 930.0, .fixed = true, .grows = true, .divides = true}}},
    {PC_APOPTOSIS_MODEL, 1, {{.code = 100, .rate = 1 / 516.0, .fixed = true}}},
    {PC_NECROSIS_MODEL,
     2,
     {{.code = 101, .rate = 1e16}, {.code = 102, .rate = 1 / 86400.0, .fixed = true}}}};

const mor_pc_cycle *mor_pc_standard_cycle(int code)
{
    for (size_t i = 0; i < MOR_COUNT_OF(cycles); i++)
        if (cycles[i].code == code)
            return &cycles[i];
    return NULL;
}

const mor_pc_definition *mor_pc_default_definition(void)
{
    static const mor_pc_definition defaults = {
        .volume = 2494,
        .fluid_fraction = 0.75,
        .nucleus = 540,
        .turnover = {[PC_ALIVE] = {0.05, 0.0045, 0.0055, 0, 0, 2},
                     [PC_APOPTOTIC] = {0.05, 0.0166667, 0.00583333, 0, 0, 2},
                     [PC_NECROTIC] = {0.0111667, 5.33333e-5, 2.16667e-4, 7e-5, 8.33333e-4, 2}},
        .taxis_direction = 1};
    return &defaults;
}

double mor_pc_default_value(mor_pc_behaviour behaviour)
{
    return mor_pc_behaviours[behaviour].fallback;
}
