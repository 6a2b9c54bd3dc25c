/* The solver handle: options, errors and stopping. */
#include "lib/base/options.h"
#include "test/support/problems/network.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

#include <string.h>

static const struct {
    const char *name, *value, *message;
} MISTAKES[] = {
    {"gtoll", "1", "did you mean 'gtol'"},
    {"max_iter", "1", "did you mean 'max_iterations'"},
    {"assemble", "off", "such as auto"},
    {"gtol", "-1", "[0, inf)"},
    {"gtol", "inf", "[0, inf)"},
    {"gtol", "nan", "[0, inf)"},
    {"gtol", "1,5", "give a number"},
    {"gtol", "", "give a number"},
    {"gtol", "auto", "give a number"},
    {"nu", "0.5", "(0, 0.5)"},
    {"max_iterations", "2.5", "whole number"},
    {"seed", "1e17", "whole number"},
    {"second_order", "prob", "did you mean 'probe'"},
    {"lengthen", "maybe", "off|on"},
};

START_TEST(a_mistake_names_its_remedy)
{
    hv_solver *solver = make_solver("hsodm gtol=0.25");
    hv_error error = {HV_OK};
    ck_assert_int_eq(hv_solver_set(solver, MISTAKES[_i].name, MISTAKES[_i].value, &error),
                     HV_ERROR_ARGUMENT);
    ck_assert_msg(strstr(error.message, MISTAKES[_i].message), "%s", error.message);
    double gtol = 0;
    assert_ok(hv_solver_get_number(solver, "gtol", &gtol, NULL));
    ck_assert_double_eq(gtol, 0.25);
    hv_solver_free(solver);
}
END_TEST

START_TEST(a_wrong_method_suggests_the_nearest)
{
    hv_error error = {HV_OK};
    ck_assert_ptr_null(hv_solver_create("trust_region", &error));
    ck_assert(error.status == HV_ERROR_ARGUMENT && strstr(error.message, "'trust-region'"));
    ck_assert_ptr_null(hv_option_at("trust_region", 0));
}
END_TEST

static double number(const hv_solver *solver, const char *name)
{
    double value = 0;
    assert_ok(hv_solver_get_number(solver, name, &value, NULL));
    return value;
}

START_TEST(what_is_set_outlasts_the_preset)
{
    hv_solver *solver = make_solver("hsodm rescale=yes preset=paper delta=auto");
    ck_assert(number(solver, "rescale") == 1 && number(solver, "lengthen") == 0);
    ck_assert(isnan(number(solver, "delta")));
    assert_ok(hv_solver_set_number(solver, "lengthen", 1, NULL));
    ck_assert_double_eq(number(solver, "lengthen"), 1);
    ck_assert_int_eq(hv_solver_set_number(solver, "lengthen", 2, NULL), HV_ERROR_ARGUMENT);
    ck_assert_int_eq(hv_solver_set_number(solver, "preset", 0, NULL), HV_ERROR_ARGUMENT);
    ck_assert_int_eq(hv_solver_get_number(solver, "preset", &(double){0}, NULL), HV_ERROR_ARGUMENT);
    hv_solver_free(solver);
}
END_TEST

static void check_table(const char *method)
{
    const hv_option_info *option = NULL;
    const hv_option_info *common = NULL;
    for (int k = 0; (option = hv_option_at(method, k)); k++) {
        double value = 0;
        ck_assert_msg(hv_option_parse(option, option->default_value, &value, NULL) == HV_OK &&
                          (!option->paper_value ||
                           hv_option_parse(option, option->paper_value, &value, NULL) == HV_OK),
                      "%s is out of its own range", option->name);
        for (int j = 0; method && (common = hv_option_at(NULL, j)); j++)
            ck_assert_str_ne(option->name, common->name);
    }
}

START_TEST(every_default_is_valid_and_no_name_is_hidden)
{
    check_table(NULL);
    for (int m = 0; hv_method_at(m); m++)
        check_table(hv_method_at(m)->name);
}
END_TEST

static hv_status stop_after_one(void *solver, const hv_iteration *iteration)
{
    if (iteration->iteration == 1)
        hv_solver_stop(solver);
    return HV_OK;
}

START_TEST(a_stop_ends_one_solve)
{
    dense_model model = dense_random(INDEFINITE, 10, 1);
    hv_problem *problem = dense_problem(&model);
    hv_solver *solver = make_solver("auto gtol=0 rtol=1e-6");
    double x[10] = {0};
    ck_assert_ptr_null(hv_solver_result(solver));
    hv_solver_set_callback(solver, stop_after_one, solver);
    assert_ok(hv_solve(solver, problem, x, NULL));
    const hv_result stopped = *hv_solver_result(solver);
    ck_assert(stopped.outcome == HV_STOPPED && stopped.iterations == 1);
    hv_solver_set_callback(solver, NULL, NULL);
    assert_ok(hv_solve(solver, problem, x, NULL));
    ck_assert_int_eq(hv_solver_result(solver)->outcome, HV_CONVERGED);
    ck_assert_double_le(hv_solver_result(solver)->gradient_norm, 1e-6 * stopped.gradient_norm);
    hv_solver_free(solver);
    hv_problem_free(problem);
}
END_TEST

static hv_status count_down(void *left)
{
    return --*(int *)left > 0 ? HV_OK : HV_GIVE_UP;
}

START_TEST(a_poll_stops_a_solve_within_a_step)
{
    dense_model model = dense_random(INDEFINITE, 10, 1);
    hv_problem *problem = dense_problem(&model);
    hv_solver *solver = make_solver("trust-region");
    double x[10] = {0};
    int left = 4;
    hv_solver_set_poll(solver, count_down, &left);
    assert_ok(hv_solve(solver, problem, x, NULL));
    const hv_result *result = hv_solver_result(solver);
    ck_assert(result->outcome == HV_STOPPED && result->iterations == 0 && left == 0);
    hv_solver_free(solver);
    hv_problem_free(problem);
}
END_TEST

/* With its entries given, the first subproblem takes several factorisations and no product. */
START_TEST(a_stop_is_heeded_between_factorisations)
{
    hv_solver *solver = make_solver("trust-region backend=factor max_iterations=1");
    int64_t factorizations = 0;
    for (int polls = 1, left = 0; left == 0; polls++) {
        network net = {8, false, 1, 1, 1, .extra = {DENSE_ENTRIES}};
        hv_problem *problem = network_problem(&net);
        left = polls;
        hv_solver_set_poll(solver, count_down, &left);
        assert_ok(hv_solve(solver, problem, net.x, NULL));
        ck_assert_int_le(hv_solver_result(solver)->factorizations, factorizations + 1);
        factorizations = hv_solver_result(solver)->factorizations;
        network_free(&net, problem);
    }
    ck_assert_int_ge(factorizations, 3);
    hv_solver_free(solver);
}
END_TEST

/* These two answer with the number at `user`. */
static hv_status bad_entries(void *user, double *out)
{
    for (int i = 0; i < 4; i++)
        out[i] = *(double *)user;
    return HV_OK;
}

static hv_status bad_preconditioner(void *user, const double *v, double *out)
{
    (void)v;
    out[0] = out[1] = *(double *)user;
    return HV_OK;
}

static hv_status identity(void *user, const double *v, double *out)
{
    (void)user;
    memcpy(out, v, 2 * sizeof *v);
    return HV_OK;
}

START_TEST(an_evaluation_error_names_the_callback_at_fault)
{
    struct {
        const char *method;
        double answer;
        const char *culprit;
    } cases[] = {{"trust-region", NAN, "preconditioner"},
                 {"trust-region", 0, "preconditioner"},
                 {"newton-cg", INFINITY, "preconditioner"},
                 {"trust-region backend=factor", NAN, "entries"}};
    for (int k = 0; k < COUNT(cases); k++) {
        network net = {2, true, 1, 1, 1};
        hv_problem *problem = network_problem(&net);
        for (int turn = 0; turn < 2; turn++) {
            hv_operator_free(net.hessian[turn]);
            net.hessian[turn] = hv_operator_create(2, identity, &cases[k].answer, NULL);
            hv_operator_set_preconditioner(net.hessian[turn], bad_preconditioner);
            hv_operator_set_entries(net.hessian[turn], bad_entries);
        }
        hv_solver *solver = make_solver(cases[k].method);
        set_options(solver, "gtol=0");
        assert_ok(hv_solve(solver, problem, net.x, NULL));
        const hv_result *result = hv_solver_result(solver);
        ck_assert_msg(result->outcome == HV_EVALUATION_ERROR &&
                          strstr(result->message, cases[k].culprit),
                      "%d: %s", k, result->message);
        hv_solver_free(solver);
        network_free(&net, problem);
    }
}
END_TEST

static hv_status negate(void *user, const double *x, const double *v, double *out)
{
    (void)x;
    for (int i = 0; i < ((dense_model *)user)->n; i++)
        out[i] = -v[i];
    return HV_OK;
}

static hv_status no_operator(void *user, const double *x, const hv_operator **hessian)
{
    (void)user, (void)x, (void)hessian;
    return HV_OK;
}

static hv_status strange_status(void *user, const double *x, const hv_operator **hessian)
{
    (void)user, (void)x, (void)hessian;
    return (hv_status)7;
}

START_TEST(misuse_is_an_error_and_not_an_outcome)
{
    static const char *const messages[] = {"not finite", "not positive definite", "no operator",
                                           "returned 7"};
    dense_model model = dense_random(DEFINITE, 4, 1);
    hv_problem *problem = dense_problem(&model);
    hv_solver *solver = make_solver("auto");
    double x[4] = {1, 2, 3, _i == 0 ? NAN : 4};
    hv_problem_set_preconditioner(problem, _i == 1 ? negate : NULL);
    hv_problem_set_hessian(problem, _i == 2 ? no_operator : _i == 3 ? strange_status : NULL);
    hv_error error = {HV_OK};
    ck_assert_int_eq(hv_solve(solver, problem, x, &error), HV_ERROR_ARGUMENT);
    ck_assert_msg(strstr(error.message, messages[_i]), "%s", error.message);
    ck_assert(!hv_solver_result(solver) && x[0] == 1);
    ck_assert_int_eq(hv_solve(solver, NULL, x, NULL), HV_ERROR_ARGUMENT);
    hv_solver_free(solver);
    hv_problem_free(problem);
}
END_TEST

typedef struct {
    hv_solver *solver;
    hv_problem *problem;
    hv_error error;
} intruder;

static hv_status solve_again(void *user, const hv_iteration *iteration)
{
    intruder *self = user;
    double x = iteration->x[0];
    ck_assert_int_eq(hv_solve(self->solver, self->problem, &x, &self->error), HV_ERROR_ARGUMENT);
    return HV_OK;
}

START_TEST(a_solver_in_use_and_null_arguments_are_refused)
{
    dense_model model = dense_random(DEFINITE, 1, 1);
    intruder self = {make_solver("auto"), dense_problem(&model)};
    hv_solver_set_callback(self.solver, solve_again, &self);
    assert_ok(hv_solve(self.solver, self.problem, &(double){1}, NULL));
    ck_assert_int_eq(hv_solver_result(self.solver)->outcome, HV_CONVERGED);
    ck_assert(strstr(self.error.message, "in use"));
    ck_assert_int_eq(hv_solver_set(self.solver, NULL, "1", NULL), HV_ERROR_ARGUMENT);
    ck_assert_int_eq(hv_problem_set_pattern(self.problem, 1, NULL, NULL, NULL), HV_ERROR_ARGUMENT);
    hv_solver_free(self.solver);
    hv_problem_free(self.problem);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_mistake_names_its_remedy, 0, COUNT(MISTAKES));
    tcase_add_test(tests, a_wrong_method_suggests_the_nearest);
    tcase_add_test(tests, what_is_set_outlasts_the_preset);
    tcase_add_test(tests, every_default_is_valid_and_no_name_is_hidden);
    tcase_add_test(tests, a_stop_ends_one_solve);
    tcase_add_test(tests, a_poll_stops_a_solve_within_a_step);
    tcase_add_test(tests, a_stop_is_heeded_between_factorisations);
    tcase_add_test(tests, an_evaluation_error_names_the_callback_at_fault);
    tcase_add_loop_test(tests, misuse_is_an_error_and_not_an_outcome, 0, 4);
    tcase_add_test(tests, a_solver_in_use_and_null_arguments_are_refused);
}
