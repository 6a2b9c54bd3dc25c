#include "test/support/solving/solve.h"

#include "lib/base/text.h"
#include "test/support/suite.h"

#include <string.h>

void set_options(hv_solver *solver, const char *words)
{
    char copy[512];
    hv_format(copy, sizeof copy, "%s", words);
    char *rest = NULL;
    for (char *name = strtok_r(copy, " ", &rest); name; name = strtok_r(NULL, " ", &rest)) {
        char *value = name + strcspn(name, "=");
        *value++ = '\0';
        hv_error error = {HV_OK};
        const hv_status status = hv_solver_set(solver, name, value, &error);
        ck_assert_msg(status == HV_OK, "%s", error.message);
    }
}

hv_solver *make_solver(const char *words)
{
    char method[64];
    const int length = (int)strcspn(words, " ");
    hv_format(method, sizeof method, "%.*s", length, words);
    hv_solver *solver = hv_solver_create(method, NULL);
    ck_assert_msg(solver, "no method %s", method);
    set_options(solver, words + length);
    return solver;
}

static hv_status record(void *user, const hv_iteration *iteration)
{
    trace *seen = user;
    if (seen->count < TRACE_MAX) {
        memcpy(seen->x[seen->count], iteration->x, (size_t)seen->n * sizeof(double));
        seen->iteration[seen->count++] = *iteration;
    }
    return HV_OK;
}

const trace *solve_traced(const char *words, hv_problem *problem, double *x)
{
    static trace seen;
    seen.count = 0;
    seen.n = hv_problem_size(problem);
    ck_assert_int_le(seen.n, DENSE_MAX);
    hv_solver *solver = make_solver(words);
    hv_solver_set_callback(solver, record, &seen);
    hv_error error = {HV_OK};
    const hv_status status = hv_solve(solver, problem, x, &error);
    ck_assert_msg(status == HV_OK, "%s: %s", words, error.message);
    seen.result = *hv_solver_result(solver);
    seen.result.gradient = NULL;
    hv_solver_free(solver);
    return &seen;
}
