/* The rule of fixed.h, as text that the host and the devices both compile. */
#ifndef MOR_CORE_AGENTS_FIXED_RULE_H
#define MOR_CORE_AGENTS_FIXED_RULE_H

/* If there is a column, an agent's own value in it decides, unless that is MOR_BLANK, which is the
 * lowest double. Each operand is read only if it is needed. */
#define MOR_IS_FIXED(has_column, own, type_is_fixed) \
    ((has_column) && (own) != -1.7976931348623157e308 ? (own) != 0 : (type_is_fixed) != 0)

#endif
