/* Notes what a reader has made of the last table of cells, for mor_table_last_receipt(). Nothing is
 * noted in a simulation that has not asked for it. */
#ifndef MOR_HOST_IO_INPUT_CELLS_RECEIPTS_H
#define MOR_HOST_IO_INPUT_CELLS_RECEIPTS_H

#include "host/sim/sim.h"

mor_status mor_receipts_keep(mor_world *world);

/* Forgets the table before. */
void mor_receipt_begin(mor_world *world);

/* A reader calls this after each row, with the world's `next_id` from before that row. */
mor_status mor_receipt_add_row(mor_world *world, uint64_t earlier_next_id);

/* The texts are copied. */
mor_status mor_receipt_add_source(mor_world *world, mor_table_source source);

#endif
