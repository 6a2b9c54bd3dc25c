/* Rank r holds sum_j cosh(x_j - j - r), so P ranks have their minimum at x_j = j + (P - 1) / 2. */
#include "lib/operator.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"
#include "test/support/team.h"

#include <string.h>

enum { N = 12 };

typedef enum { PRODUCTS, DIFFERENCES, MATRIX } form;

typedef struct {
    form form;
    const char *solver;
    hv_status fault; /* which the last rank gives for its second gradient */
    bool last_is_convex;
    hv_status status;
    hv_result result;
    double x[N];
    int64_t gradients[TEAM_MAX], preconditionings[TEAM_MAX];
    const double *upper;
} scene;

typedef struct {
    scene *scene;
    const teammate *who;
    double matrix[N * N];
    hv_operator *hessian;
    hv_problem *problem;
} part;

static hv_status objective(void *user, const double *x, double *f, double *g)
{
    const part *self = user;
    const int rank = self->who->rank;
    if (g && ++self->scene->gradients[rank] == 2 && rank == self->who->count - 1 &&
        self->scene->fault != HV_OK)
        return self->scene->fault;
    double sum = 0;
    for (int j = 0; j < N; j++) {
        sum += cosh(x[j] - j - rank);
        if (g)
            g[j] = sinh(x[j] - j - rank);
    }
    if (f)
        *f = sum;
    return HV_OK;
}

static hv_status product(void *user, const double *x, const double *v, double *out)
{
    for (int j = 0; j < N; j++)
        out[j] = cosh(x[j] - j - ((const part *)user)->who->rank) * v[j];
    return HV_OK;
}

static hv_status precondition(void *user, const double *x, const double *v, double *out)
{
    const part *self = user;
    self->scene->preconditionings[self->who->rank]++;
    for (int j = 0; j < N; j++)
        out[j] = v[j] / cosh(x[j] - j);
    return HV_OK;
}

static hv_status hessian(void *user, const double *x, const hv_operator **out)
{
    part *self = user;
    for (int j = 0; j < N; j++)
        self->matrix[j * N + j] = cosh(x[j] - j - self->who->rank);
    *out = self->hessian;
    return HV_OK;
}

static void make_part(part *self, scene *all, const teammate *who)
{
    *self = (part){all, who};
    self->problem =
        hv_problem_create(N, objective, all->form == DIFFERENCES ? NULL : product, self, NULL);
    hv_problem_set_convex(self->problem, all->last_is_convex || who->rank < who->count - 1);
    if (all->form == MATRIX) {
        self->hessian = hv_operator_dense(N, self->matrix, NULL);
        hv_problem_set_hessian(self->problem, hessian);
    } else if (all->form == PRODUCTS) {
        hv_problem_set_preconditioner(self->problem, precondition);
    }
}

static void free_part(part *self)
{
    hv_problem_free(self->problem);
    hv_operator_free(self->hessian);
}

static void minimize(teammate *self, void *context)
{
    scene *all = context;
    part own;
    make_part(&own, all, self);
    assert_ok(hv_problem_set_bounds(own.problem, NULL, all->upper, NULL));
    if (self->rank > 0) {
        assert_ok(hv_problem_serve(own.problem, self->ranks, NULL));
    } else {
        hv_problem *sum = hv_problem_sum(own.problem, self->ranks, NULL);
        hv_solver *solver = make_solver(all->solver);
        for (int j = 0; j < N; j++)
            all->x[j] = j + 3 * sin(j);
        all->status = hv_solve(solver, sum, all->x, NULL);
        if (all->status == HV_OK)
            all->result = *hv_solver_result(solver);
        hv_solver_free(solver);
        hv_problem_free(sum);
    }
    free_part(&own);
}

static void assert_at_the_minimum(const scene *all, int ranks)
{
    assert_ok(all->status);
    ck_assert_int_eq(all->result.outcome, HV_CONVERGED);
    for (int j = 0; j < N; j++)
        assert_near(all->x[j], j + (ranks - 1) / 2.0, 1e-6);
}

START_TEST(the_sum_is_minimised_and_its_counts_are_true_of_every_rank)
{
    static const char *const solvers[] = {"auto", "hsodm", "trust-region backend=factor", "lbfgs"};
    const int ranks = 1 + _i % TEAM_MAX;
    for (int k = 0; k < COUNT(solvers); k++) {
        scene all = {(form)(_i / TEAM_MAX), solvers[k]};
        run_team(ranks, minimize, &all);
        assert_at_the_minimum(&all, ranks);
        for (int r = 0; r < ranks; r++)
            ck_assert_int_eq(all.gradients[r], all.result.g_evals);
        if (all.form == PRODUCTS && k == 0)
            ck_assert(all.preconditionings[0] > 0 && all.preconditionings[1] == 0);
        if (all.form == MATRIX && k == 2)
            ck_assert_int_gt(all.result.factorizations, 0);
    }
}
END_TEST

START_TEST(the_sum_is_convex_only_if_every_part_is)
{
    scene all = {PRODUCTS, "auto", .last_is_convex = _i};
    run_team(3, minimize, &all);
    ck_assert_str_eq(all.result.second_order, _i ? "convex" : "probe");
}
END_TEST

START_TEST(the_sum_has_the_bounds_of_its_parts)
{
    scene all = {(form)_i, "auto", .upper = (double[N]){5}};
    run_team(3, minimize, &all);
    for (int j = 0; j < N; j++)
        assert_near(all.x[j], j == 0, 1e-5);
}
END_TEST

START_TEST(what_one_rank_returns_reaches_the_solver)
{
    scene all = {PRODUCTS, "auto", HV_CANNOT_EVALUATE};
    run_team(3, minimize, &all);
    assert_at_the_minimum(&all, 3);

    all = (scene){PRODUCTS, "auto", HV_GIVE_UP};
    run_team(3, minimize, &all);
    ck_assert_int_eq(all.result.outcome, HV_STOPPED);

    all = (scene){PRODUCTS, "auto", HV_ERROR_MEMORY};
    run_team(3, minimize, &all);
    ck_assert_int_eq(all.status, HV_ERROR_MEMORY);

    all = (scene){PRODUCTS, "auto", (hv_status)-77};
    run_team(3, minimize, &all);
    ck_assert_int_eq(all.status, HV_ERROR_ARGUMENT);
}
END_TEST

static void examine(teammate *self, hv_problem *sum)
{
    double x[N] = {0}, v[N], g[N], out[N], diagonal[N], entries[N * N], f;
    for (int j = 0; j < N; j++)
        v[j] = j - 4;
    const hv_operator *op;
    assert_ok(hv_problem_hessian(sum, x, &op));
    self->broadcasts = self->reductions = 0;
    assert_ok(hv_problem_evaluate(sum, v, &f, g));
    ck_assert(self->broadcasts == 1 && self->reductions == 1);
    assert_ok(hv_operator_apply(op, v, out));
    ck_assert(self->broadcasts == 2 && self->reductions == 2);
    assert_ok(op->diagonal(op->context, diagonal));
    assert_ok(op->entries(op->context, entries));
    assert_near(f, N * (cosh(4) + cosh(5)), 1e-11);
    for (int j = 0; j < N; j++) {
        const double curvature = cosh(j) + cosh(j + 1);
        assert_near(g[j], -sinh(4) - sinh(5), 1e-12);
        assert_near(out[j], curvature * v[j], 1e-9);
        assert_near(diagonal[j], curvature, 1e-10);
        for (int k = 0; k < N; k++)
            assert_near(entries[j * N + k], j == k ? curvature : 0, 1e-10);
    }
}

static void examine_or_serve(teammate *self, void *context)
{
    part own;
    make_part(&own, context, self);
    hv_problem *sum = self->rank == 0 ? hv_problem_sum(own.problem, self->ranks, NULL) : NULL;
    if (self->rank == 0)
        examine(self, sum);
    else
        assert_ok(hv_problem_serve(own.problem, self->ranks, NULL));
    hv_problem_free(sum);
    free_part(&own);
}

START_TEST(a_gradient_or_a_product_takes_one_broadcast_and_one_reduction)
{
    run_team(2, examine_or_serve, &(scene){MATRIX});
}
END_TEST

static hv_status value_alone(void *user, const double *x, double *f)
{
    return objective(user, x, f, NULL);
}

static void misuse(teammate *self, void *context)
{
    static const char *const words[] = {"rank 0 has 12 variables and rank 2 has 11",
                                        "rank 2 cannot join", "rank 2's part has only values"};
    const int kind = *(const int *)context;
    const bool errs = self->rank == 2;
    hv_problem *own = errs && kind == 2
                          ? hv_problem_create_from_values(N, value_alone, NULL, NULL, NULL)
                          : hv_problem_create(N - (errs && kind == 0), objective, NULL, NULL, NULL);
    hv_error error;
    if (self->rank == 0 || (errs && kind == 1))
        ck_assert_ptr_null(hv_problem_sum(own, self->ranks, &error));
    else
        ck_assert_int_eq(hv_problem_serve(own, self->ranks, &error), HV_ERROR_ARGUMENT);
    ck_assert_msg(strstr(error.message, words[kind]), "%s", error.message);
    hv_problem_free(own);
}

START_TEST(the_mistake_of_one_rank_is_an_error_on_all)
{
    run_team(3, misuse, &_i);
    hv_error error;
    ck_assert_ptr_null(hv_ranks_create(2, 2, NULL, NULL, NULL, &error));
    ck_assert_int_eq(error.status, HV_ERROR_ARGUMENT);
}
END_TEST

static void lose_touch(teammate *self, void *context)
{
    self->calls_left = 16;
    if (self->rank == 0) {
        minimize(self, context);
    } else {
        part own;
        make_part(&own, context, self);
        hv_error error;
        ck_assert_int_eq(hv_problem_serve(own.problem, self->ranks, &error), HV_GIVE_UP);
        ck_assert_ptr_nonnull(strstr(error.message, "lost touch"));
        free_part(&own);
    }
    ck_assert_int_eq(self->calls_left, -1);
}

START_TEST(a_failed_hook_stops_the_solve_and_is_not_called_again)
{
    scene all = {PRODUCTS, "auto"};
    run_team(2, lose_touch, &all);
    ck_assert_int_eq(all.result.outcome, HV_STOPPED);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_sum_is_minimised_and_its_counts_are_true_of_every_rank, 0,
                        3 * TEAM_MAX);
    tcase_add_loop_test(tests, the_sum_is_convex_only_if_every_part_is, 0, 2);
    tcase_add_loop_test(tests, the_sum_has_the_bounds_of_its_parts, 0, MATRIX + 1);
    tcase_add_test(tests, what_one_rank_returns_reaches_the_solver);
    tcase_add_test(tests, a_gradient_or_a_product_takes_one_broadcast_and_one_reduction);
    tcase_add_loop_test(tests, the_mistake_of_one_rank_is_an_error_on_all, 0, 3);
    tcase_add_test(tests, a_failed_hook_stops_the_solve_and_is_not_called_again);
}
