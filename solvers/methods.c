/* The table of methods. */
#include "lib/base/error.h"
#include "lib/base/text.h"
#include "solvers/method.h"

#include <string.h>

#define METHODS(X)                                                                                 \
    X(auto)                                                                                        \
    X(hsodm)                                                                                       \
    X(hsodm_adaptive)                                                                              \
    X(hsodm_homotopy)                                                                              \
    X(an2ce)                                                                                       \
    X(an2cer)                                                                                      \
    X(an2cku)                                                                                      \
    X(an2ckyu)                                                                                     \
    X(newton_cg)                                                                                   \
    X(arc)                                                                                         \
    X(cr)                                                                                          \
    X(trust_region)                                                                                \
    X(regularized_newton) X(lbfgs)

#define DECLARE(name) extern const hv_method hv_method_##name;
#define ADDRESS(name) &hv_method_##name,

METHODS(DECLARE)
static const hv_method *const TABLE[] = {METHODS(ADDRESS)};
enum { COUNT = sizeof TABLE / sizeof TABLE[0] };

const hv_method *hv_find_method(const char *name, hv_error *error)
{
    hv_suggestion suggestion = {.wanted = name};
    for (int k = 0; k < COUNT; k++) {
        if (strcmp(TABLE[k]->info.name, name) == 0)
            return TABLE[k];
        hv_suggest(&suggestion, TABLE[k]->info.name);
    }
    hv_report(error, HV_ERROR_ARGUMENT, "there is no method '%.80s'; did you mean '%s'?", name,
              suggestion.nearest);
    return NULL;
}

const hv_method_info *hv_method_at(int64_t index)
{
    return index >= 0 && index < COUNT ? &TABLE[index]->info : NULL;
}

const hv_option_info *hv_option_at(const char *method, int64_t index)
{
    const hv_method *owner = method ? hv_find_method(method, NULL) : NULL;
    if (method && !owner)
        return NULL;
    for (const hv_option *row = owner ? owner->options : hv_common_options; row->info.name; row++)
        if (index-- == 0)
            return &row->info;
    return NULL;
}
