/* Decides which fields stay on a device, moves them there, and brings them back to the CPU if the
 * device's memory runs out. */
#ifndef MOR_DIFFUSION_PLACEMENT_H
#define MOR_DIFFUSION_PLACEMENT_H

#include "diffusion/field/field.h"

/* Moves the fields that suit the device there, and plans them. Their methods must be chosen. */
mor_status mor_fields_move_to_device(mor_diffusion *diffusion);

/* Call this when the cells become resident. It moves the fields that `auto` has left on the CPU to
 * the cells' device, however small they are. That changes no byte, so the CPU keeps any step of a
 * field's own method that the device would round otherwise. */
mor_status mor_fields_follow_cells(mor_diffusion *diffusion, struct mor_device *device);

/* Takes the status of a call that has asked the device for memory, and has changed no field yet. If
 * the memory was refused and the run may go on, this brings all fields back to the CPU and gives
 * MOR_OK. It involves no other rank. */
mor_status mor_fields_fall_back(mor_diffusion *diffusion, mor_status status);

/* Says whether a device has been taking steps of fields that have the same bytes on the CPU. */
bool mor_fields_can_yield(const mor_diffusion *diffusion);

/* Gives those steps to the CPU, or back to the device. Call it between steps. The fields keep their
 * memory on the device, so this cannot fail. */
void mor_fields_yield(mor_diffusion *diffusion, bool to_cpu);

/* Frees all that the fields hold on the device. */
void mor_fields_release_device(mor_diffusion *diffusion);

#endif
