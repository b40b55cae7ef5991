/* Kernel text: the calls that give a daughter values of her own. agent.h and agent_on_host.h each
 * define a daughter and mor_daughter_edit(), and then include this. A daughter can be edited until
 * her mother next requests a birth. */
#ifndef MOR_KERNELS_COMMON_CELLS_DAUGHTER_H
#define MOR_KERNELS_COMMON_CELLS_DAUGHTER_H

MOR_MATHS_FN void mor_daughter_set_real(mor_daughter *daughter, int column, double value)
{
    mor_daughter_edit(daughter, MOR_EDIT_SET, column, mor_bits_of(value));
}

MOR_MATHS_FN void mor_daughter_set_int(mor_daughter *daughter, int column, int32_t value)
{
    mor_daughter_edit(daughter, MOR_EDIT_SET_INT, column, (uint32_t)value);
}

MOR_MATHS_FN void mor_daughter_set_u64(mor_daughter *daughter, int column, uint64_t value)
{
    mor_daughter_edit(daughter, MOR_EDIT_SET, column, value);
}

/* Adds to the real value that she has from her mother, who by then has moved. */
MOR_MATHS_FN void mor_daughter_add(mor_daughter *daughter, int column, double value)
{
    mor_daughter_edit(daughter, MOR_EDIT_ADD, column, mor_bits_of(value));
}

/* Requests what mor_batch_divide() does, with the members of a mor_division. */
MOR_MATHS_FN mor_daughter mor_agent_divide(const mor_agent *agent, double spread, double share,
                                           double square)
{
    mor_daughter daughter = mor_agent_spawn(agent);
    mor_daughter_edit(&daughter, MOR_EDIT_DIVIDE, 0, mor_bits_of(spread));
    mor_daughter_edit(&daughter, MOR_EDIT_DIVIDE, 0, mor_bits_of(share));
    mor_daughter_edit(&daughter, MOR_EDIT_DIVIDE, 0, mor_bits_of(square));
    return daughter;
}

#endif
