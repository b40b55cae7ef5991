/* Binds written rules to a cell model's types, signals and behaviours, and refuses those that
 * cannot be bound. Each model then evaluates the rules in its own way. */
#ifndef MOR_FEATURES_RULES_BINDING_H
#define MOR_FEATURES_RULES_BINDING_H

#include "features/rules/lookup.h"
#include "features/rules/rule.h"

typedef struct mor_bound_rule {
    int32_t type;
    mor_word_ref behaviours[MOR_MOST_PARTS]; /* as mor_behaviour_parts() gives them */
    size_t behaviour_count;
    mor_rule rule;
} mor_bound_rule;

/* Looks up the rule's three names. The message for one that is unknown names the rule's place. */
mor_status mor_rule_bind(const mor_vocabulary *known, const mor_written_rule *written,
                         mor_bound_rule *bound);

/* Fails unless the rule's saturation value lies in the range that the flags of a key give. */
mor_status mor_rule_check_range(mor_sim *sim, const mor_written_rule *written, unsigned flags);

/* Returns the link to a list's rule with the same signal and direction, or else its last link. */
mor_rule **mor_rule_find_twin(const mor_rule *rule, mor_rule **list);

/* Adds a copy of a rule to the list of one type and behaviour. It fails if the list has a rule with
 * the same signal and direction. */
mor_status mor_rule_attach(const mor_vocabulary *known, const mor_rule *rule, mor_rule **list);

/* Where a rule was written, for a message. */
typedef struct mor_rule_place {
    char text[MOR_MESSAGE_SIZE / 2];
} mor_rule_place;

mor_rule_place mor_place_of_rule(const mor_rule *rule);

/* Fails with a reason that follows the rule's place. */
mor_status mor_rule_fail(mor_sim *sim, const mor_rule *rule, const char *format, ...)
    MOR_PRINTF(3, 4);

#endif
