/* Each shipped model is compiled with this in front, and with its main() renamed. That then hands
 * its model to models.c in place of running it. MOR_PY_MODELS lists them. */
#ifndef MORULA_PYTHON_MODELS_H
#define MORULA_PYTHON_MODELS_H

#include "model_list.h"

#define mor_main mor_py_take_model
#define mor_main_with_file mor_py_take_model_with_file

#define MOR_PY_MODEL(name) int name##_main(int argc, char **argv);
MOR_PY_MODELS
#undef MOR_PY_MODEL

#endif
