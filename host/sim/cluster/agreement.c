#include "host/sim/cluster/agreement.h"

#define COMPARING "the comparison of flags and keys"

void mor_terms_add(mor_world *world, mor_words *terms, const char *name, const char *value)
{
    mor_words_add(terms, name, &world->error);
    mor_words_add(terms, value ? value : "", &world->error);
}

static const char *value_in(const mor_words *terms, const char *name)
{
    const char *value = mor_words_lookup(terms, name);
    return value ? value : "";
}

static void compare(mor_world *world, const mor_words *first, const mor_words *own)
{
    for (const mor_words *terms = first; terms; terms = terms == first ? own : NULL)
        for (size_t offset = 0; offset < terms->bytes; mor_words_next(terms, &offset)) {
            const char *name = mor_words_next(terms, &offset);
            if (strcmp(value_in(first, name), value_in(own, name)) == 0)
                continue;
            mor_report(&world->error, MOR_ERR_ARGUMENT,
                       "the ranks share one run, but %.100s is '%.150s' on rank 0 and '%.150s' on "
                       "rank %d; for a separate run on each rank, set MORULA_ALONE=1 or use "
                       "'morula sweep'",
                       name, value_in(first, name), value_in(own, name), mor_rank(world));
            return;
        }
}

static mor_status agree(mor_world *world, const mor_words *own, mor_words *first)
{
    first->bytes = own->bytes;
    MOR_TRY(mor_broadcast(world, &first->bytes, sizeof first->bytes, COMPARING));
    MOR_TRY(mor_buffer_reserve(&first->text, first->bytes, 1, &world->error));
    if (mor_rank(world) == 0)
        memcpy(first->text.data, own->text.data, own->bytes);
    MOR_TRY(mor_broadcast(world, first->text.data, first->bytes, COMPARING));
    if (first->bytes != own->bytes || memcmp(first->text.data, own->text.data, own->bytes) != 0)
        compare(world, first, own);
    return mor_allreduce(world, NULL, COMPARING);
}

mor_status mor_ranks_agree(mor_world *world, mor_words *terms)
{
    mor_words first = {0};
    const mor_status status = world->cluster ? agree(world, terms, &first) : MOR_OK;
    mor_buffer_free(&first.text);
    mor_buffer_free(&terms->text);
    return status;
}
