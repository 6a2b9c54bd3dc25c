#include "test/support/solving/path.h"

#include "lib/base/text.h"
#include "lib/vector.h"
#include "test/support/suite.h"

#include <string.h>

const trace *trace_dense(const char *words, const char *more, dense_model *model, double start)
{
    char all[256];
    hv_format(all, sizeof all, "%s %s", words, more);
    double x[DENSE_MAX];
    for (int i = 0; i < model->n; i++)
        x[i] = start;
    hv_problem *problem = dense_problem(model);
    const trace *path = solve_traced(all, problem, x);
    hv_problem_free(problem);
    return path;
}

dense_move move_at(const dense_model *model, const trace *path, int k)
{
    ck_assert_int_lt(k + 1, path->count);
    const hv_iteration *before = &path->iteration[k];
    const hv_iteration *after = before + 1;
    dense_move move = {.local = dense_at(model, path->x[k]),
                       .shift = after->shift,
                       .decrease = before->f - after->f,
                       .refusals = (int)(after->f_evals - before->f_evals - 1)};
    hv_add(model->n, path->x[k + 1], -1, path->x[k], move.d);
    move.norm = hv_norm(model->n, move.d);
    return move;
}

void assert_same_path(const char *words, const char *other_words, const char *more,
                      dense_model *model)
{
    static trace first;
    first = *trace_dense(words, more, model, 0);
    const trace *second = trace_dense(other_words, more, model, 0);
    ck_assert_int_eq(second->result.outcome, HV_CONVERGED);
    ck_assert_int_eq(second->count, first.count);
    ck_assert_int_gt(first.count, 2);
    for (int k = 0; k < first.count; k++)
        for (int i = 0; i < model->n; i++)
            assert_near(second->x[k][i], first.x[k][i], 1e-7);
}

void assert_residuals(const dense_model *model, const trace *path, double residual, double forcing)
{
    ck_assert_int_eq(path->result.outcome, HV_CONVERGED);
    double largest = 0;
    for (int k = 0; k + 1 < path->count; k++) {
        const dense_move move = move_at(model, path, k);
        const double bound = fmin(residual, forcing * path->iteration[k].gradient_norm);
        largest = fmax(largest, dense_residual(&move.local, move.shift, move.d) / bound);
    }
    ck_assert_msg(largest > 0.1 && largest <= 1, "the largest is %g times its bound", largest);
}

void assert_refused(const char *words, const char *advice)
{
    dense_model model = {.n = 1};
    hv_problem *problem = dense_problem(&model);
    hv_solver *solver = make_solver(words);
    hv_error error = {HV_OK};
    ck_assert_int_eq(hv_solve(solver, problem, &(double){0}, &error), HV_ERROR_ARGUMENT);
    ck_assert_msg(strstr(error.message, advice), "%s", error.message);
    hv_solver_free(solver);
    hv_problem_free(problem);
}
