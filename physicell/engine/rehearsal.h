/* Some keys are known only once a project has set itself up. So under --print-config it rehearses
 * that, in silence and with an output folder that is then removed. */
#ifndef MOR_PHYSICELL_ENGINE_REHEARSAL_H
#define MOR_PHYSICELL_ENGINE_REHEARSAL_H

namespace morula
{

/* Returns false, with the cause in errno, if it cannot make the folder. */
bool begin_rehearsal();
void end_rehearsal();

/* This is NULL outside a rehearsal. */
const char *rehearsal_folder();

} // namespace morula

#endif
