/* The ways in which an expression changes the model other than by an assignment. */
#ifndef MOR_FEATURES_PHYSICELL_CODE_WRITES_H
#define MOR_FEATURES_PHYSICELL_CODE_WRITES_H

#include "features/physicell/code/expressions.h"

/* Whether `at` starts a >> that reads from a stream into the model. */
bool mor_pc_streams_into_model(const mor_pc_scope *scope, const mor_pc_token *at);

/* Whether a function of this name, in the standard library, writes to one of its arguments. */
bool mor_pc_writes_argument(const mor_pc_token *name);

/* Whether a call of the standard library's or PhysiCell's is known to change the model. */
bool mor_pc_call_writes_model(const mor_pc_scope *scope, const mor_pc_token *name);

#endif
