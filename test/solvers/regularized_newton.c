#include "lib/vector.h"
#include "test/support/solving/path.h"
#include "test/support/suite.h"

enum { N = 12 };

static const char *const WAYS[] = {
    "regularized-newton",
    "regularized-newton search=delta",
    "regularized-newton backend=factor",
    "regularized-newton backend=factor search=delta",
};

#define EXACT "forcing=1e-13 lengthen=off "

/* The step must be `length` times the solution for this shift. */
static void assert_step(const dense_move *move, double shift, double length)
{
    double d[N];
    dense_step(&move->local, shift, d);
    assert_near(move->shift, shift, 1e-7 * shift);
    for (int i = 0; i < N; i++)
        assert_near(move->d[i], length * d[i], 1e-7);
}

START_TEST(a_fixed_weight_gives_the_papers_step_halved_until_f_falls)
{
    dense_model model = dense_random(SINGULAR, N, 1);
    const trace *path = trace_dense(WAYS[_i], EXACT "adapt_sigma=off sigma=0.01", &model, 0);
    ck_assert_int_eq(path->result.outcome, HV_CONVERGED);
    ck_assert_int_gt(move_at(&model, path, 0).refusals, 0);
    for (int k = 0; k + 1 < path->count; k++) {
        const dense_move move = move_at(&model, path, k);
        assert_step(&move, 0.01 * sqrt(hv_norm(N, move.local.g)), ldexp(1, -move.refusals));
        ck_assert_double_ge(move.decrease, 0);
    }
}
END_TEST

START_TEST(an_adaptive_weight_follows_the_ratio)
{
    dense_model model = dense_random(SINGULAR, N, 1);
    const trace *path =
        trace_dense(WAYS[_i], EXACT "sigma=0.01 sigma_min=0.1 eta2=0.95", &model, 0);
    ck_assert_int_eq(path->result.outcome, HV_CONVERGED);
    double sigma = 0.01;
    int kept = 0;
    for (int k = 0; k + 1 < path->count; k++) {
        const dense_move move = move_at(&model, path, k);
        sigma *= pow(8, move.refusals);
        assert_step(&move, sigma * sqrt(hv_norm(N, move.local.g)), 1);
        if (move.decrease >= -0.95 * dense_value(&move.local, move.d))
            sigma = fmax(sigma / 4, 0.1);
        else
            kept++;
    }
    ck_assert(kept > 0 && path->result.rejected_steps > 0 && sigma == 0.1);
}
END_TEST

START_TEST(negative_curvature_is_added_to_the_shift)
{
    dense_model model = dense_random(INDEFINITE, N, 2);
    const dense_move move = move_at(&model, trace_dense(WAYS[_i], EXACT "sigma=1", &model, 0), 0);
    assert_step(&move, 3.5 + sqrt(hv_norm(N, model.g)), 1);
}
END_TEST

START_TEST(the_papers_preset_has_its_weight_and_residual)
{
    dense_model model = dense_random(DEFINITE, 60, 3);
    const trace *path = trace_dense(WAYS[0], "preset=paper", &model, 1);
    assert_residuals(&model, path, 1e-4, 1e-3);
    for (int k = 0; k + 1 < path->count; k++)
        assert_near(path->iteration[k + 1].shift, 1e-4 * sqrt(path->iteration[k].gradient_norm),
                    1e-15);
}
END_TEST

START_TEST(every_way_takes_the_same_steps)
{
    for (dense_kind kind = DEFINITE; kind <= SINGULAR; kind++) {
        dense_model model = dense_random(kind, N, 7);
        assert_same_path(WAYS[0], WAYS[_i], EXACT "sigma=2", &model);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_fixed_weight_gives_the_papers_step_halved_until_f_falls, 0,
                        COUNT(WAYS));
    tcase_add_loop_test(tests, an_adaptive_weight_follows_the_ratio, 0, COUNT(WAYS));
    tcase_add_loop_test(tests, negative_curvature_is_added_to_the_shift, 0, COUNT(WAYS));
    tcase_add_test(tests, the_papers_preset_has_its_weight_and_residual);
    tcase_add_loop_test(tests, every_way_takes_the_same_steps, 1, COUNT(WAYS));
}
