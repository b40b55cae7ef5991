/* The program of the kernels by which resident cells meet their neighbours. */
#include "kernels_common/dialect.h"
#include "kernels_common/lists/contacts.h"

#define MOR_PROGRAM_KERNELS MOR_CONTACTS_KERNELS
