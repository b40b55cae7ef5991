/* Kernel text: the calls by which a cell on a device senses, secretes, takes up and holds. Each
 * gives what its namesake mor_batch_...() gives on the CPU. A field is named by its number.
 *
 * A request is only listed here, and exchange/gathering.h spreads it over the voxels later. If the
 * list is full, the request is still counted, and the host runs the kernel again with a longer
 * list. */
#ifndef MOR_KERNELS_COMMON_FIELDS_EXCHANGE_H
#define MOR_KERNELS_COMMON_FIELDS_EXCHANGE_H

#include "kernels_common/dialect.h"

#include "kernels_common/fields/requests.h"

typedef struct mor_readable_field {
    MOR_GLOBAL const double *values;
} mor_readable_field;

MOR_FN double mor_read_voxel(const mor_readable_field *field, uint32_t voxel)
{
    return field->values[voxel];
}

#include "kernels_common/fields/sensing.h"

/* The host gives these with MOR_EXCHANGE_ARGUMENTS of diffusion/device/exchange.h. */
#define MOR_EXCHANGE_PARAMETERS \
    MOR_GLOBAL const mor_field_view *fields, MOR_GLOBAL mor_exchange_list *exchanges

/* A cell, with the place and the size with which it began the step. */
typedef struct mor_exchanger {
    MOR_GLOBAL const mor_field_view *fields;
    MOR_GLOBAL mor_exchange_list *exchanges;
    mor_vec3 at;
    double diameter;
    uint64_t id;
} mor_exchanger;

MOR_FN void mor_exchanger_refuse(const mor_exchanger *me, uint32_t field, int32_t kind,
                                 double number)
{
    const mor_exchange_fault fault = {me->id, number, field, kind};
    if (MOR_ATOMIC_REPLACE(&me->exchanges->faults, 0U, 1U) == 0)
        me->exchanges->fault = fault;
}

/* Says whether the cell's footprint can be cut, and fails the run if not. */
MOR_FN bool mor_exchanger_fits(const mor_exchanger *me, uint32_t field)
{
    if (mor_radius_fits(mor_radius_in_voxels(me->diameter, me->fields[field].shape.spacing)))
        return true;
    mor_exchanger_refuse(me, field, MOR_TOO_WIDE, me->diameter);
    return false;
}

MOR_FN mor_readable_field mor_readable_field_of(MOR_GLOBAL const mor_field_view *fields,
                                                uint32_t field)
{
    const mor_readable_field readable = {(MOR_GLOBAL const double *)fields + fields[field].values};
    return readable;
}

/* The two means over a footprint are long, so a kernel keeps one copy of each. They take their
 * arguments by value, which keeps the caller's own in registers. */
MOR_CALLED double mor_mean_level(MOR_GLOBAL const mor_field_view *fields, uint32_t field,
                                 mor_vec3 at, double diameter)
{
    const mor_readable_field readable = mor_readable_field_of(fields, field);
    const mor_voxel_lattice shape = fields[field].shape;
    return mor_level_in_ball(&readable, &shape, mor_voxel_ball_of(&shape, at, diameter));
}

MOR_CALLED mor_vec3 mor_mean_gradient(MOR_GLOBAL const mor_field_view *fields, uint32_t field,
                                      mor_vec3 at, double diameter)
{
    const mor_readable_field readable = mor_readable_field_of(fields, field);
    const mor_voxel_lattice shape = fields[field].shape;
    return mor_gradient_in_ball(&readable, &shape, fields[field].noise,
                                mor_voxel_ball_of(&shape, at, diameter));
}

MOR_FN double mor_exchanger_sense(const mor_exchanger *me, uint32_t field)
{
    if (me->fields[field].shape.by_volume)
        return mor_exchanger_fits(me, field)
                   ? mor_mean_level(me->fields, field, me->at, me->diameter)
                   : 0;
    const mor_readable_field readable = mor_readable_field_of(me->fields, field);
    const mor_voxel_lattice shape = me->fields[field].shape;
    return mor_level_in_voxel(&readable, &shape, mor_voxel_holding(&shape, me->at));
}

MOR_FN mor_vec3 mor_exchanger_sense_gradient(const mor_exchanger *me, uint32_t field)
{
    if (me->fields[field].shape.by_volume)
        return mor_exchanger_fits(me, field)
                   ? mor_mean_gradient(me->fields, field, me->at, me->diameter)
                   : mor_vec3_zero();
    const mor_readable_field readable = mor_readable_field_of(me->fields, field);
    const mor_voxel_lattice shape = me->fields[field].shape;
    return mor_gradient_in_voxel(&readable, &shape, me->fields[field].noise,
                                 mor_voxel_holding(&shape, me->at));
}

MOR_FN void mor_exchanger_ask(const mor_exchanger *me, uint32_t field, uint32_t kind, double given)
{
    MOR_GLOBAL const mor_field_view *view = me->fields + field;
    const double amount = mor_amount_of(kind, given, me->diameter, view->voxel_volume);
    if (!mor_amount_is_valid(given, amount)) {
        mor_exchanger_refuse(me, field, (int32_t)kind, given);
        return;
    }
    if (!mor_amount_counts(kind, amount) ||
        (view->shape.by_volume && !mor_exchanger_fits(me, field)))
        return;
    const uint32_t target = view->first_target + kind;
    const uint32_t place = MOR_ATOMIC_INCREMENT(&me->exchanges->count);
    (void)(MOR_ATOMIC_INCREMENT((MOR_GLOBAL uint32_t *)(me->exchanges + 1) + target));
    if (place >= view->layout.capacity)
        return;
    MOR_GLOBAL uint8_t *bytes = (MOR_GLOBAL uint8_t *)me->exchanges;
    const mor_exchange_request request = {{me->at.x, me->at.y, me->at.z}, me->diameter, amount};
    ((MOR_GLOBAL uint32_t *)(bytes + view->layout.targets))[place] = target;
    ((MOR_GLOBAL mor_exchange_request *)(bytes + view->layout.requests))[place] = request;
}

MOR_FN void mor_exchanger_secrete(const mor_exchanger *me, uint32_t field, double amount)
{
    mor_exchanger_ask(me, field, MOR_DEPOSITS, amount);
}

/* `saturation` is the number of a mor_saturation of this field, or 0 for a linear uptake. */
MOR_FN void mor_exchanger_take_up(const mor_exchanger *me, uint32_t field, uint32_t saturation,
                                  double rate)
{
    mor_exchanger_ask(me, field, MOR_SINKS + saturation, rate);
}

MOR_FN void mor_exchanger_hold(const mor_exchanger *me, uint32_t field, double value)
{
    mor_exchanger_ask(me, field, MOR_HOLDS, value);
}

#endif
