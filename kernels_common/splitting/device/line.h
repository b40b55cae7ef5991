/* Kernel text: one thread solves one line of a substrate, with the CPU's bits. sweeps.h includes
 * this file once for each precision. It first defines NUMBER as the type, LEAST as its least normal
 * value, and NAMED() to make names that differ. */

/* No value keeps the sign of a zero, as no value that the CPU gives out does. */
MOR_FN NUMBER NAMED(flush)(NUMBER value, const mor_sweep_shape *shape)
{
    return value == 0 || (shape->flushes && value < LEAST && value > -LEAST) ? 0 : value;
}

/* x86 decides whether a result is subnormal as if it had all its digits. So it flushes a result
 * just below the least normal number, which is here rounded up to that number. Four times the
 * result is normal, and tells the two cases apart. */
MOR_FN NUMBER NAMED(fuse)(NUMBER a, NUMBER b, NUMBER c, const mor_sweep_shape *shape)
{
    const NUMBER result = NAMED(fma)(a, b, c);
    if (shape->flushes && (result == LEAST || result == -LEAST) &&
        NAMED(fma)(a, 4 * b, 4 * c) != 4 * result)
        return 0;
    return NAMED(flush)(result, shape);
}

MOR_FN NUMBER NAMED(load)(MOR_GLOBAL const uint8_t *array, uint32_t index,
                          const mor_sweep_shape *shape)
{
    return NAMED(flush)(((MOR_GLOBAL const NUMBER *)array)[index], shape);
}

/* Gives what the voxel at `i` along a line is held at, or else `value`. */
MOR_FN NUMBER NAMED(held)(const mor_line *line, uint32_t i, NUMBER value,
                          const mor_sweep_shape *shape)
{
    const int32_t face = mor_face_along(line, i);
    return face < 0 ? value : NAMED(flush)((NUMBER)line->view->faces[face], shape);
}

/* Ends a voxel's step with its cells' exchange, and gives its new value. */
MOR_FN NUMBER NAMED(exchange)(const mor_line *line, uint32_t voxel, NUMBER value,
                              const mor_sweep_shape *shape)
{
    MOR_GLOBAL uint8_t *exposures = line->terms + line->view->exposures;
    if (shape->has_stores)
        ((MOR_GLOBAL NUMBER *)exposures)[voxel] =
            MOR_SPLIT_SUM(line->step == 0 ? 0 : NAMED(load)(exposures, voxel, shape), value);
    const NUMBER loss = NAMED(load)(line->terms + line->view->losses, voxel, shape);
    const NUMBER gain = NAMED(load)(line->terms + line->view->gains, voxel, shape);
    return MOR_EXCHANGE(value, loss, gain);
}

/* Held voxels are reset as they are read, so a sweep needs no pass of its own for them. */
MOR_FN void NAMED(solve)(const mor_line *line, const mor_sweep_shape *shape)
{
    MOR_GLOBAL NUMBER *values = (MOR_GLOBAL NUMBER *)(line->fields + line->view->values);
    MOR_GLOBAL const uint8_t *weights = line->fields + line->view->weights[line->axis];
    MOR_GLOBAL const uint8_t *couplings = line->fields + line->view->couplings[line->axis];
    NUMBER last = 0, ahead[MOR_READ_AHEAD];
    for (uint32_t done = 0; done < line->size; done += MOR_READ_AHEAD) {
#pragma unroll
        for (uint32_t k = 0; k < MOR_READ_AHEAD; k++)
            ahead[k] = done + k < line->size ? values[line->first + (done + k) * line->stride] : 0;
#pragma unroll
        for (uint32_t k = 0; k < MOR_READ_AHEAD; k++) {
            const uint32_t i = done + k;
            if (i >= line->size)
                continue;
            const NUMBER value = NAMED(held)(line, i, NAMED(flush)(ahead[k], shape), shape);
            const NUMBER weight = NAMED(load)(weights, i, shape);
            const NUMBER coupling = NAMED(load)(couplings, i, shape);
            last = MOR_ELIMINATE(value, weight, coupling, last);
            values[line->first + i * line->stride] = last;
        }
    }
    last = 0;
    for (uint32_t done = 0; done < line->size; done += MOR_READ_AHEAD) {
        const uint32_t top = line->size - 1 - done;
#pragma unroll
        for (uint32_t k = 0; k < MOR_READ_AHEAD; k++)
            ahead[k] = k <= top ? values[line->first + (top - k) * line->stride] : 0;
#pragma unroll
        for (uint32_t k = 0; k < MOR_READ_AHEAD; k++) {
            if (k > top)
                continue;
            const uint32_t i = top - k, voxel = line->first + i * line->stride;
            const NUMBER coupling = NAMED(load)(couplings, i, shape);
            last = MOR_SUBSTITUTE(ahead[k], coupling, last);
            values[voxel] =
                line->is_last
                    ? NAMED(exchange)(line, voxel, NAMED(held)(line, i, last, shape), shape)
                    : last;
        }
    }
}

#undef NUMBER
#undef LEAST
#undef NAMED
