/* Runs a kernel's threads one at a time. Those of a kernel with barriers are coroutines. */
#include "kernels_common/kernel_list.h"
#include "tests/kernels_cuda/double/double.h"

#include <stdlib.h>
#include <ucontext.h>

enum { STACK_BYTES = 64 * 1024 };

typedef struct group {
    const double_kernel *kernel;
    void **arguments;
    ucontext_t scheduler, lanes[MOR_GROUP_SIZE];
    unsigned finished;
    char stacks[MOR_GROUP_SIZE][STACK_BYTES];
} group;

_Thread_local unsigned double_lane, double_group;
static _Thread_local group *current;

void double_barrier(void)
{
    swapcontext(&current->lanes[double_lane], &current->scheduler);
}

static void run_lane(void)
{
    current->kernel->run(current->arguments);
    current->finished++;
}

static void prepare_lane(group *all, unsigned lane)
{
    getcontext(&all->lanes[lane]);
    all->lanes[lane].uc_stack = (stack_t){.ss_sp = all->stacks[lane], .ss_size = STACK_BYTES};
    all->lanes[lane].uc_link = &all->scheduler;
    makecontext(&all->lanes[lane], run_lane, 0);
}

static void run_group(group *all)
{
    for (unsigned lane = 0; lane < MOR_GROUP_SIZE; lane++)
        prepare_lane(all, lane);
    for (all->finished = 0; all->finished == 0;)
        for (double_lane = 0; double_lane < MOR_GROUP_SIZE; double_lane++)
            swapcontext(&all->scheduler, &all->lanes[double_lane]);
    if (all->finished != MOR_GROUP_SIZE)
        abort(); /* some threads reached a barrier that others did not */
}

/* Groups run last to first, since a kernel may count on no order. */
void double_launch(const double_kernel *kernel, unsigned groups, void **arguments)
{
    current = kernel->has_barrier ? malloc(sizeof *current) : NULL;
    for (double_group = groups; double_group-- > 0;) {
        if (current) {
            current->kernel = kernel;
            current->arguments = arguments;
            run_group(current);
        }
        for (double_lane = 0; !current && double_lane < MOR_GROUP_SIZE; double_lane++)
            kernel->run(arguments);
    }
    free(current);
}
