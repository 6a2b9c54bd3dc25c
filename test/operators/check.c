#include "lib/base/memory.h"
#include "test/support/suite.h"

#include <stdlib.h>

/* f = offset + sum (x_i^4 / 4 - log x_i) + sum x_i x_{i+1}, with faults in one place. */
typedef struct {
    int64_t n;
    double offset;
    double in_gradient;
    double in_product;
    double asymmetry;
    double stray_entry; /* at (2, n - 3) and its mirror image */
    hv_status status;
} faults;

static double neighbours(const faults *self, const double *x, int64_t i)
{
    return (i > 0 ? x[i - 1] : 0) + (i + 1 < self->n ? x[i + 1] : 0);
}

static hv_status objective(void *user, const double *x, double *f, double *g)
{
    const faults *self = user;
    double sum = 0;
    for (int64_t i = 0; i < self->n; i++) {
        sum += pow(x[i], 4) / 4 - log(x[i]) + x[i] * neighbours(self, x, i) / 2;
        if (g)
            g[i] = pow(x[i], 3) - 1 / x[i] + neighbours(self, x, i) + (i == 1) * self->in_gradient;
    }
    if (f)
        *f = self->offset + sum;
    return self->status;
}

static hv_status product(void *user, const double *x, const double *v, double *out)
{
    const faults *self = user;
    for (int64_t i = 0; i < self->n; i++)
        out[i] = (3 * x[i] * x[i] + 1 / (x[i] * x[i])) * v[i] + neighbours(self, v, i);
    out[1] += self->in_product * v[1] + self->asymmetry * v[0];
    out[2] += self->stray_entry * v[self->n - 3];
    out[self->n - 3] += self->stray_entry * v[2];
    return HV_OK;
}

static hv_problem *create(faults *self, hv_product_fn multiply)
{
    hv_problem *problem = hv_problem_create(self->n, objective, multiply, self, NULL);
    int64_t *index = HV_NEW(int64_t, self->n);
    for (int64_t i = 0; i < self->n; i++)
        index[i] = i;
    assert_ok(hv_problem_set_pattern(problem, self->n - 1, index, index + 1, NULL));
    free(index);
    return problem;
}

/* `expected` has a letter for each check: Passed, Failed or Inconclusive. */
static void assert_verdicts(faults self, hv_product_fn multiply, double level, const char *expected)
{
    hv_problem *problem = create(&self, multiply);
    double *x = HV_NEW(double, self.n);
    for (int64_t i = 0; i < self.n; i++)
        x[i] = level * (1 + (double)(i % 3));
    char found[5] = {0};
    for (hv_check check = HV_CHECK_GRADIENT; check <= HV_CHECK_PATTERN; check++) {
        hv_verdict verdict;
        assert_ok(hv_problem_check(problem, x, check, &verdict, NULL, NULL));
        found[check] = "PFIN"[verdict];
    }
    ck_assert_str_eq(found, expected);
    free(x);
    hv_problem_free(problem);
}

static const int64_t SIZES[] = {10, 2000};

START_TEST(each_fault_is_caught_by_its_check)
{
    const int64_t n = SIZES[_i];
    assert_verdicts((faults){n}, product, 1, "PPPP");
    assert_verdicts((faults){n, .in_gradient = 0.1}, product, 1, "FPPP");
    assert_verdicts((faults){n, .in_product = 0.1}, product, 1, "PFPP");
    assert_verdicts((faults){n, .asymmetry = 0.5}, product, 1, "PFFP");
    assert_verdicts((faults){n, .stray_entry = 0.1}, product, 1, "PFPF");
}
END_TEST

START_TEST(right_derivatives_never_fail)
{
    assert_verdicts((faults){10}, NULL, 1, "PPPP");
    assert_verdicts((faults){10}, product, 1e-9, "PPPP"); /* at the edge of the domain */
    assert_verdicts((faults){10}, product, 1e9, "PPPP");
    assert_verdicts((faults){10, .offset = 1e18}, product, 1, "IPPP");
}
END_TEST

START_TEST(a_point_outside_the_domain_is_an_error)
{
    faults self = {6};
    hv_problem *problem = create(&self, product);
    double x[] = {1, 1, 1, 1, 1, -1};
    hv_verdict verdict;
    hv_error error;
    ck_assert_int_eq(hv_problem_check(problem, x, HV_CHECK_GRADIENT, &verdict, NULL, &error),
                     HV_CANNOT_EVALUATE);
    ck_assert_ptr_nonnull(strstr(error.message, "cannot be evaluated"));
    x[5] = 1;
    self.status = HV_GIVE_UP;
    ck_assert_int_eq(hv_problem_check(problem, x, HV_CHECK_PRODUCT, &verdict, NULL, NULL),
                     HV_GIVE_UP);
    ck_assert_int_eq(hv_problem_check(problem, x, (hv_check)9, &verdict, NULL, NULL),
                     HV_ERROR_ARGUMENT);
    hv_problem_free(problem);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_fault_is_caught_by_its_check, 0, COUNT(SIZES));
    tcase_add_test(tests, right_derivatives_never_fail);
    tcase_add_test(tests, a_point_outside_the_domain_is_an_error);
}
