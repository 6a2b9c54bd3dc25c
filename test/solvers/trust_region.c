#include "test/support/solving/path.h"
#include "test/support/suite.h"

enum { N = 12, SEEDS = 3 };

static const char *const WAYS[] = {
    "trust-region",
    "trust-region search=delta",
    "trust-region backend=factor",
    "trust-region backend=factor search=delta",
};

#define EXACT "forcing=1e-13 search_tol=1e-10 lengthen=off "

/* Moré and Sorensen's conditions for a global minimiser within the radius. */
static void assert_optimal(const dense_move *move, double radius)
{
    assert_near(dense_residual(&move->local, move->shift, move->d), 0, 1e-7);
    ck_assert_double_ge(move->shift, fmax(-dense_lowest(&move->local) - 1e-9, 0));
    ck_assert_double_le(move->norm, radius * (1 + 1e-8));
    assert_near(move->shift * (radius - move->norm), 0, 1e-7);
}

START_TEST(steps_are_optimal_within_a_radius_that_follows_the_ratio)
{
    int widened = 0, kept = 0, inside = 0;
    for (int seed = 0; seed < 2 * SEEDS; seed++) {
        dense_model model = dense_random(seed % 2 ? INDEFINITE : SINGULAR, N, seed);
        /* From a smaller radius the driver would double the third step of negative curvature. */
        const trace *path = trace_dense(WAYS[_i], EXACT "radius=0.5 eta2=0.9", &model, 0);
        ck_assert_int_eq(path->result.outcome, HV_CONVERGED);
        double radius = 0.5;
        for (int k = 0; k + 1 < path->count && path->iteration[k].gradient_norm > 1e-4; k++) {
            const dense_move move = move_at(&model, path, k);
            if (move.refusals > 0) {
                ck_assert_double_le(move.norm, radius / 4 * (1 + 1e-8));
                radius = move.norm;
            }
            assert_optimal(&move, radius);
            const bool good = move.decrease >= -0.9 * dense_value(&move.local, move.d);
            radius = good ? fmax(radius, 2 * move.norm) : radius;
            widened += good;
            kept += !good;
            inside += move.shift == 0;
        }
    }
    ck_assert(widened > 0 && kept > 0 && inside > 0);
}
END_TEST

START_TEST(each_refusal_shrinks_the_radius)
{
    dense_model model = dense_random(INDEFINITE, N, 1);
    const dense_move move = move_at(&model, trace_dense(WAYS[_i], EXACT "radius=64", &model, 0), 0);
    /* Along the eigenvalue -3.5, f is below 0 up to a length of about sqrt(7). */
    ck_assert_int_eq(move.refusals, 3);
    assert_optimal(&move, 1);
}
END_TEST

START_TEST(the_hard_case_reaches_the_boundary)
{
    dense_model model = dense_random(HARD_CASE, N, 1);
    const dense_move move = move_at(&model, trace_dense(WAYS[_i], EXACT, &model, 0), 0);
    assert_near(move.shift, 2, 1e-7);
    assert_optimal(&move, 1);
}
END_TEST

START_TEST(every_way_takes_the_same_steps)
{
    for (dense_kind kind = DEFINITE; kind <= SINGULAR; kind++) {
        dense_model model = dense_random(kind, N, 7);
        assert_same_path(WAYS[0], WAYS[_i], EXACT "radius=0.03", &model);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, steps_are_optimal_within_a_radius_that_follows_the_ratio, 0,
                        COUNT(WAYS));
    tcase_add_loop_test(tests, each_refusal_shrinks_the_radius, 0, COUNT(WAYS));
    /* A basis from g does not hold the eigenvector. */
    tcase_add_loop_test(tests, the_hard_case_reaches_the_boundary, 2, COUNT(WAYS));
    tcase_add_loop_test(tests, every_way_takes_the_same_steps, 1, COUNT(WAYS));
}
