/* Learns what each pass asks of a neighbourhood, and has that ready before it next runs: a device's
 * answers, the host's grid, or nothing. A pass that asks for more builds the grid on the spot. */
#include "core/neighbours/neighbourhood.h"

static mor_habit *find_habit(mor_neighbourhood *near, mor_pass_id pass)
{
    mor_habit *habits = near->habits.items.data;
    for (size_t i = 0; i < near->habits.count; i++)
        if (habits[i].pass == pass)
            return &habits[i];
    return NULL;
}

mor_status mor_habit_begin(mor_neighbourhood *near, bool *needs_grid)
{
    mor_world *world = near->population->world;
    mor_habit *habit = near->habit = find_habit(near, world->pass);
    *needs_grid = true;
    if (!habit) {
        near->habit = mor_list_push(&near->habits, sizeof *habit, &world->error);
        if (near->habit)
            *near->habit = (mor_habit){.pass = world->pass};
        return mor_error_status(&world->error);
    }
    mor_searcher *searcher = world->searcher && world->searcher->ask ? world->searcher : NULL;
    const int count = habit->count;
    world->searches |= count > 0;
    *needs_grid = habit->lists || (count > 0 && !searcher);
    for (int i = 0; i < count; i++) {
        habit->answers[i] = NULL;
        if (searcher)
            MOR_TRY(searcher->ask(searcher, near->population, near->radius, &habit->questions[i],
                                  &habit->answers[i]));
    }
    return MOR_OK;
}

static int find_question(const mor_habit *habit, const mor_question *question)
{
    const int count = atomic_load_explicit(&habit->count, memory_order_acquire);
    for (int i = 0; i < count; i++)
        if (mor_is_same_question(&habit->questions[i], question))
            return i;
    return -1;
}

static void learn(mor_habit *habit, const mor_question *question)
{
#pragma omp critical(mor_habit)
    if (habit->count == MOR_MOST_QUESTIONS) {
        habit->lists = true;
    } else if (find_question(habit, question) < 0) {
        habit->questions[habit->count] = *question;
        habit->answers[habit->count] = NULL;
        habit->count++;
    }
}

const void *mor_neighbourhood_answers(const mor_neighbourhood *near, const mor_question *question)
{
    mor_habit *habit = near->habit;
    const int known = habit ? find_question(habit, question) : -1;
    if (known >= 0)
        return habit->answers[known];
    if (habit && habit->count < MOR_MOST_QUESTIONS)
        learn(habit, question);
    else
        mor_neighbourhood_note_list(near);
    return NULL;
}
