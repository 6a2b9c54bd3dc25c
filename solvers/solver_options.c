/* Setting and reading a solver's options by name. */
#include "lib/base/error.h"
#include "lib/base/text.h"
#include "solvers/handle.h"
#include "solvers/solver.h"

#include <string.h>

static const char *method_with_option(const char *name)
{
    const hv_method_info *method = NULL;
    const hv_option_info *option = NULL;
    for (int64_t m = 0; (method = hv_method_at(m)); m++)
        for (int64_t k = 0; (option = hv_option_at(method->name, k)); k++)
            if (strcmp(option->name, name) == 0)
                return method->name;
    return NULL;
}

static hv_status find(const hv_solver *solver, const char *name, int64_t *index, hv_error *error)
{
    if (!solver || !name)
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "the solver or the name is NULL; give both");
    for (*index = 0; *index < solver->count; ++*index)
        if (strcmp(solver->settings[*index].option->info.name, name) == 0)
            return HV_OK;
    hv_suggestion suggestion = {.wanted = name};
    for (int64_t k = 0; k < solver->count; k++)
        hv_suggest(&suggestion, solver->settings[k].option->info.name);
    const char *owner = method_with_option(name);
    if (owner)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "method %s has no option '%s'; leave it out, or choose a method that has, "
                       "such as %s",
                       solver->method->info.name, name, owner);
    return HV_FAIL(error, HV_ERROR_ARGUMENT, "there is no option '%.80s'; did you mean '%s'?", name,
                   suggestion.nearest);
}

static hv_status store(hv_setting *target, double value)
{
    target->set = true;
    target->value = value;
    return HV_OK;
}

hv_status hv_solver_set(hv_solver *solver, const char *name, const char *value, hv_error *error)
{
    int64_t index = 0;
    double number = 0;
    HV_TRY(find(solver, name, &index, error));
    HV_TRY(
        hv_option_parse(&solver->settings[index].option->info, value ? value : "", &number, error));
    return store(&solver->settings[index], number);
}

hv_status hv_solver_set_number(hv_solver *solver, const char *name, double value, hv_error *error)
{
    int64_t index = 0;
    HV_TRY(find(solver, name, &index, error));
    HV_TRY(hv_option_check(&solver->settings[index].option->info, value, error));
    return store(&solver->settings[index], value);
}

hv_status hv_solver_unset(hv_solver *solver, const char *name, hv_error *error)
{
    int64_t index = 0;
    HV_TRY(find(solver, name, &index, error));
    solver->settings[index].set = false;
    solver->settings[index].value = 0;
    return HV_OK;
}

hv_status hv_solver_get_number(const hv_solver *solver, const char *name, double *value,
                               hv_error *error)
{
    int64_t index = 0;
    HV_TRY(find(solver, name, &index, error));
    if (solver->settings[index].option->info.type == HV_CHOICE)
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "%s is a choice; ask for a number or a switch",
                       name);
    *value = hv_value_in_force(solver, index);
    return HV_OK;
}

bool hv_solver_is_set(const hv_solver *solver, const char *name)
{
    int64_t index = 0;
    return find(solver, name, &index, NULL) == HV_OK && solver->settings[index].set;
}
