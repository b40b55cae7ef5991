#include "models.h"

#include "binding.h"

/* It travels through a model's main() as its arguments. */
typedef struct taken {
    mor_model *model;
    const char **file_key;
} taken;

int mor_main_with_file(int argc, char **argv, const mor_model *model, const char *key)
{
    const taken *to = (void *)argv;
    *to->model = *model;
    *to->file_key = key;
    return 0;
}

int mor_main(int argc, char **argv, const mor_model *model)
{
    return mor_main_with_file(argc, argv, model, NULL);
}

bool mor_py_model_at(size_t index, mor_model *model, const char **file_key)
{
#define MOR_PY_MODEL(name) name##_main,
    static int (*const mains[])(int, char **) = {MOR_PY_MODELS};
    if (index >= sizeof mains / sizeof *mains)
        return false;
    mains[index](0, (void *)&(taken){model, file_key});
    return true;
}
