/* The entry for libFuzzer. MORULA_FUZZ names the target. */
#include "tests/fuzz/targets.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    const char *name = getenv("MORULA_FUZZ");
    for (const fuzz_target *target = fuzz_targets; name && target->name; target++)
        if (strcmp(target->name, name) == 0) {
            fuzz_try(target, data, bytes);
            return 0;
        }
    abort();
}
