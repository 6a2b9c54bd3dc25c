/* Random models on random boxes, in any units, however their derivatives are offered. No call may
 * be outside the box. HVOPT_DRAWS=N makes N draws for each method and offer, in place of a few. */
#include "lib/base/text.h"
#include "lib/vector.h"
#include "test/support/problems/boxed.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

#include <stdlib.h>

enum { DRAWS = 6 };

static const char *const METHODS[] = {
    "auto",         "auto quasi_newton=off",       "auto assemble=off",         "lbfgs",
    "trust-region", "trust-region backend=factor", "trust-region search=delta",
};

/* The height of f, the width of x, and the decades over which the variables' units differ. */
static const double UNITS[][3] = {{1, 1, 0},    {1, 1, 0},   {1e-8, 1, 0}, {1e6, 1, 0},
                                  {1, 1e-8, 0}, {1, 1e8, 0}, {1, 1, 4}};

static const int SIZES[] = {1, 2, 5, 12, 30};

typedef struct {
    boxed box;
    double z[DENSE_MAX];
    char label[400];
} solved;

#define require(condition) ck_assert_msg(condition, "%s, and not %s", self->label, #condition)

static int draws(void)
{
    const char *text = getenv("HVOPT_DRAWS");
    return text ? (int)strtol(text, NULL, 10) : DRAWS;
}

static void check_result(const solved *self, const hv_result *result, const double *x, offer what)
{
    const boxed *box = &self->box;
    const dense_model at = boxed_at(box, self->z);
    double norm = 0;
    for (int i = 0; i < at.n; i++) {
        const double unit = box->unit[i], g = result->gradient[i];
        const double lower = unit * box->lower[i], upper = unit * box->upper[i];
        const int active = result->active ? result->active[i] : 0;
        require(active < 0   ? x[i] == lower
                : active > 0 ? x[i] == upper
                             : x[i] > lower && x[i] < upper);
        require(what == BY_VALUES || fabs(g * unit / box->height - at.g[i]) <= 1e-12);
        norm = hypot(norm, fmin(fmax(g, x[i] - upper), x[i] - lower));
    }
    require(fabs(result->gradient_norm - norm) <= 1e-14 * norm);
    /* With a large f or a small x, the default tolerance can be below the gradient's rounding. */
    require(result->outcome == HV_CONVERGED ||
            (result->outcome == HV_PRECISION_LIMIT && box->height / box->unit[0] > 1e5));
}

static void solve_draw(solved *self, dense_kind kind, int variant, int draw)
{
    const char *method = METHODS[variant / OFFERS];
    const offer what = (offer)(variant % OFFERS);
    hv_random random = {(uint64_t)draw * 1000 + (uint64_t)variant};
    const int n = SIZES[hv_random_bits(&random) % (COUNT(SIZES) - (what == BY_VALUES))];
    const double *units = UNITS[hv_random_bits(&random) % COUNT(UNITS)];
    boxed *box = &self->box;
    *box = boxed_model(dense_random(kind, n, hv_random_bits(&random)), kind != DEFINITE);
    boxed_draw_bounds(box, &random);
    box->height = units[0];
    double x[DENSE_MAX];
    hv_random_normal(&random, n, x);
    for (int i = 0; i < n; i++) {
        box->unit[i] = units[1] * pow(10, units[2] * (hv_random_uniform(&random) - 0.5));
        x[i] *= box->unit[i];
    }
    hv_problem *problem = boxed_problem(box, what);
    hv_solver *solver = make_solver(method);
    assert_ok(hv_solve(solver, problem, x, NULL));
    const hv_result *result = hv_solver_result(solver);
    hv_format(self->label, sizeof self->label, "%s, offer %d, draw %d, n %d, units %g %g %g: %s",
              method, what, draw, n, units[0], units[1], units[2], result->message);
    for (int i = 0; i < n; i++)
        self->z[i] = x[i] / box->unit[i];
    check_result(self, result, x, what);
    hv_solver_free(solver);
    boxed_free(box, problem);
}

START_TEST(a_convex_quadratic_has_the_active_set_solution)
{
    static solved state;
    solved *self = &state;
    for (int draw = 0; draw < draws(); draw++) {
        double minimum[DENSE_MAX];
        solve_draw(self, DEFINITE, _i, draw);
        boxed_minimum(&self->box, minimum);
        for (int i = 0; i < self->box.model.n; i++)
            require(fabs(self->z[i] - minimum[i]) <= 1e-4);
    }
}
END_TEST

START_TEST(an_indefinite_model_meets_the_conditions_of_both_orders)
{
    static solved state;
    solved *self = &state;
    for (int draw = 0; draw < draws(); draw++) {
        solve_draw(self, draw % 2 ? HARD_CASE : INDEFINITE, _i, draw);
        const boxed *box = &self->box;
        const dense_model at = boxed_at(box, self->z);
        bool inside[DENSE_MAX];
        for (int i = 0; i < at.n; i++) {
            const double below = self->z[i] - box->lower[i], above = box->upper[i] - self->z[i];
            require(fmin(fabs(at.g[i]), at.g[i] > 0 ? below : above) <= 1e-3);
            inside[i] = fmin(below, above) > 1e-3;
        }
        const dense_model part = dense_part(&at, inside);
        require(part.n == 0 || dense_lowest(&part) >= -1e-3);
    }
}
END_TEST

START_TEST(the_derivative_check_keeps_to_the_box)
{
    static boxed box;
    for (int draw = 0; draw < draws(); draw++) {
        hv_random random = {(uint64_t)draw};
        box = boxed_model(dense_random(INDEFINITE, 8, (uint64_t)draw), 1);
        boxed_draw_bounds(&box, &random);
        double x[DENSE_MAX];
        hv_random_normal(&random, box.model.n, x);
        hv_problem *problem = boxed_problem(&box, (offer)_i);
        for (hv_check check = HV_CHECK_GRADIENT; check <= HV_CHECK_SYMMETRY; check++) {
            hv_verdict verdict = HV_FAILED;
            assert_ok(hv_problem_check(problem, x, check, &verdict, NULL, NULL));
            /* Second differences across a narrow interval are mostly rounding. */
            const bool exact = _i < BY_GRADIENTS || check == HV_CHECK_GRADIENT;
            ck_assert_msg(exact ? verdict == HV_PASSED : verdict != HV_FAILED || _i == BY_VALUES,
                          "draw %d, check %d: verdict %d", draw, check, verdict);
        }
        boxed_free(&box, problem);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    const int variants = COUNT(METHODS) * OFFERS;
    tcase_add_loop_test(tests, a_convex_quadratic_has_the_active_set_solution, 0, variants);
    tcase_add_loop_test(tests, an_indefinite_model_meets_the_conditions_of_both_orders, 0,
                        variants);
    tcase_add_loop_test(tests, the_derivative_check_keeps_to_the_box, 0, OFFERS);
}
