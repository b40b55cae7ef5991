/* The table of the programs' texts, which cmake/embed_kernels.cmake has made into arrays. */
#include "kernels_common/kernel_list.h"

#define DECLARE(name, NAME) extern const char mor_program_text_##name[];
MOR_PROGRAMS(DECLARE)

#define TEXT_OF(name, NAME) mor_program_text_##name,
extern const char *const mor_program_texts[MOR_PROGRAM_COUNT];
const char *const mor_program_texts[MOR_PROGRAM_COUNT] = {MOR_PROGRAMS(TEXT_OF)};
