/* The program for resident cells of `tissue` that attack, eat, or differ in adhesion. */
#include "kernels_common/tissue/delivery.h"
#include "kernels_common/tissue/forecasts.h"

#define MOR_PROGRAM_KERNELS MOR_CONTACTS_KERNELS
