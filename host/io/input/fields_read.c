#include "host/io/input/fields_read.h"

#include "host/formats/text/text.h"
#include "host/io/input/npy_read.h"
#include "host/io/input/substrate.h"
#include "host/sim/keys.h"

mor_status mor_start_fields(mor_sim *sim)
{
    for (size_t i = 0; i < mor_field_count(sim); i++) {
        mor_field *field = mor_field_get(sim, i);
        char reason[MOR_REASON_SIZE];
        if (!field->initial_path)
            MOR_TRY(mor_field_fill(field, field->def.initial_function, field->def.initial_context));
        else if (!mor_has_suffix(field->initial_path, ".npy"))
            MOR_TRY(mor_substrate_read(field, field->initial_path, field->def.name));
        else if (mor_npy_read_field(field, field->initial_path, reason))
            MOR_TRY(mor_field_adopt(field, field->initial_path));
        else
            mor_key_reject(sim, mor_key_name(sim, "field.%s.initial", field->def.name), "%s",
                           reason);
        MOR_TRY(mor_error_status(&sim->world.error));
    }
    return MOR_OK;
}
