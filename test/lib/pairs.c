/* The limited-memory BFGS matrix, held against the dense update formulas. */
#include "lib/step/pairs.h"
#include "lib/base/random.h"
#include "lib/vector.h"
#include "test/support/problems/dense.h"
#include "test/support/suite.h"

enum { N = 9, STEPS = 8 };

typedef struct {
    double entry[N][N];
} matrix;

/* The steps and the changes in the gradient, oldest first. */
typedef struct {
    double s[STEPS][N], y[STEPS][N];
} history;

static void multiply(const matrix *a, const double *v, double *out)
{
    for (int i = 0; i < N; i++)
        out[i] = hv_dot(N, a->entry[i], v);
}

static hv_status apply(void *a, const double *v, double *out)
{
    multiply(a, v, out);
    return HV_OK;
}

static matrix definite(uint64_t seed)
{
    const dense_model model = dense_random(DEFINITE, N, seed);
    matrix a;
    for (int i = 0; i < N * N; i++)
        a.entry[i / N][i % N] = model.h[i];
    return a;
}

/* Neighbouring pairs disagree on the sign of s_k' H s_{k-1}, so none is made conjugate. */
static history far_from_quadratic(void)
{
    history h;
    hv_random random = {1};
    for (int k = 0; k < STEPS;) {
        for (int i = 0; i < N; i++) {
            h.s[k][i] = 2 * hv_random_uniform(&random) - 1;
            h.y[k][i] = (1 + i) * h.s[k][i] + 2 * hv_random_uniform(&random) - 1;
        }
        k += k == 0 || hv_dot(N, h.s[k], h.y[k - 1]) * hv_dot(N, h.y[k], h.s[k - 1]) < 0;
    }
    return h;
}

static history on_quadratic(const matrix *hessian)
{
    history h = far_from_quadratic();
    for (int k = 0; k < STEPS; k++)
        multiply(hessian, h.s[k], h.y[k]);
    return h;
}

/* Takes the steps from `first` up to `end`, from a point that makes no pair with the last. */
static void walk(hv_pairs *pairs, const history *h, int first, int end)
{
    double x[N] = {0}, g[N] = {0};
    hv_pairs_forget_point(pairs);
    assert_ok(hv_pairs_move(pairs, x, g));
    for (int k = first; k < end; k++) {
        hv_axpy(N, 1, h->s[k], x);
        hv_axpy(N, 1, h->y[k], g);
        assert_ok(hv_pairs_move(pairs, x, g));
    }
}

static hv_pairs after_steps(const history *h, int steps, int capacity)
{
    hv_pairs pairs;
    assert_ok(hv_pairs_create(&pairs, N, capacity));
    walk(&pairs, h, 0, steps);
    return pairs;
}

/* W <- (I - s y' / s'y) W (I - y s' / s'y) + s s' / s'y, for the pairs from `first` up to `end`. */
static matrix dense_inverse(matrix w, const history *h, int first, int end)
{
    for (int k = first; k < end; k++) {
        const double *s = h->s[k], *y = h->y[k], sy = hv_dot(N, s, y);
        double wy[N];
        multiply(&w, y, wy);
        const double weight = 1 + hv_dot(N, y, wy) / sy;
        for (int i = 0; i < N; i++)
            for (int j = 0; j < N; j++)
                w.entry[i][j] += (weight * s[i] * s[j] - s[i] * wy[j] - wy[i] * s[j]) / sy;
    }
    return w;
}

/* The inverse of Gilbert and Lemaréchal's diagonal: scale it to the pair, and keep the diagonal of
 * its BFGS update. The scalar s'y / y'y stands in unless the diagonal has been the better fit. */
static matrix learnt_inverse(const history *h, int steps)
{
    matrix w = {0};
    for (int i = 0; i < N; i++)
        w.entry[i][i] = 1;
    double gain = 0, scalar = 1;
    for (int k = 0; k < steps; k++) {
        const double *s = h->s[k], *y = h->y[k], sy = hv_dot(N, s, y);
        double wy[N], d[N], ds[N];
        multiply(&w, y, wy);
        for (int i = 0; i < N; i++)
            ds[i] = s[i] / w.entry[i][i];
        gain = 0.8 * gain +
               0.2 * log(hv_dot(N, s, s) * hv_dot(N, y, y) / hv_dot(N, s, ds) / hv_dot(N, y, wy));
        scalar = sy / hv_dot(N, y, y);
        for (int i = 0; i < N; i++) {
            d[i] = hv_dot(N, y, wy) / sy / w.entry[i][i];
            ds[i] = d[i] * s[i];
        }
        for (int i = 0; i < N; i++)
            w.entry[i][i] = 1 / (d[i] + y[i] * y[i] / sy - ds[i] * ds[i] / hv_dot(N, s, ds));
    }
    for (int i = 0; i < N && gain < 0.02; i++)
        w.entry[i][i] = scalar;
    return w;
}

/* Column by column, inverse(B) must be `unit` times the expected matrix. */
static void assert_inverse(hv_pairs *pairs, hv_first_matrix first, matrix expected, double unit)
{
    for (int j = 0; j < N; j++) {
        double v[N] = {0}, out[N], work[N];
        v[j] = 1;
        assert_ok(hv_pairs_solve(pairs, first, -2, v, out, first.solve ? work : NULL));
        const double size = hv_norm(N, expected.entry[j]);
        for (int i = 0; i < N; i++)
            assert_near(out[i] / unit, -2 * expected.entry[i][j], 1e-11 * size);
    }
}

static const hv_first_matrix DIAGONAL = {0};

/* The loop tests take _i as the capacity. */
static int oldest_kept(int steps, int capacity)
{
    return steps > capacity ? steps - capacity : 0;
}

START_TEST(the_newest_pairs_update_a_given_matrix)
{
    const history h = far_from_quadratic();
    matrix w = definite(1);
    for (int steps = 0; steps <= STEPS; steps++) {
        hv_pairs pairs = after_steps(&h, steps, _i);
        const int oldest = oldest_kept(steps, _i);
        ck_assert_int_eq(pairs.count, steps - oldest);
        assert_inverse(&pairs, (hv_first_matrix){&w, apply, true},
                       dense_inverse(w, &h, oldest, steps), 1);
        hv_pairs_release(&pairs);
    }
}
END_TEST

START_TEST(the_newest_pairs_update_a_diagonal_that_has_learnt_from_all)
{
    const history h = far_from_quadratic();
    for (int steps = 1; steps <= STEPS; steps++) {
        hv_pairs pairs = after_steps(&h, steps, _i);
        const matrix w = learnt_inverse(&h, steps);
        assert_inverse(&pairs, DIAGONAL, dense_inverse(w, &h, oldest_kept(steps, _i), steps), 1);
        hv_pairs_release(&pairs);
    }
}
END_TEST

START_TEST(a_matrix_without_a_scale_takes_that_of_the_newest_pair)
{
    const history h = far_from_quadratic();
    const double *s = h.s[STEPS - 1], *y = h.y[STEPS - 1];
    matrix w = definite(2), fitted;
    double wy[N];
    multiply(&w, y, wy);
    for (int i = 0; i < N; i++)
        hv_scale(N, hv_dot(N, s, y) / hv_dot(N, y, wy), w.entry[i], fitted.entry[i]);
    hv_pairs pairs = after_steps(&h, STEPS, STEPS);
    assert_inverse(&pairs, (hv_first_matrix){&w, apply}, dense_inverse(fitted, &h, 0, STEPS), 1);
    hv_pairs_release(&pairs);
}
END_TEST

START_TEST(on_a_quadratic_each_pair_is_made_conjugate_to_the_one_before)
{
    const matrix hessian = definite(3);
    history h = on_quadratic(&hessian);
    hv_pairs pairs = after_steps(&h, STEPS, STEPS);
    for (int k = 1; k < STEPS; k++) {
        const double share = hv_dot(N, h.s[k], h.y[k - 1]) / hv_dot(N, h.s[k - 1], h.y[k - 1]);
        hv_axpy(N, -share, h.s[k - 1], h.s[k]);
        multiply(&hessian, h.s[k], h.y[k]);
    }
    assert_inverse(&pairs, DIAGONAL, dense_inverse(learnt_inverse(&h, STEPS), &h, 0, STEPS), 1);
    hv_pairs_release(&pairs);
}
END_TEST

/* The equation is of the step as it was taken, whether or not its pair was made conjugate. */
START_TEST(the_last_step_meets_the_secant_equation)
{
    const matrix hessian = definite(4);
    const history h = _i ? on_quadratic(&hessian) : far_from_quadratic();
    for (int k = 0; k < STEPS; k++) {
        hv_pairs pairs = after_steps(&h, k + 1, 3);
        double s[N];
        assert_ok(hv_pairs_solve(&pairs, DIAGONAL, 1, h.y[k], s, NULL));
        for (int i = 0; i < N; i++)
            assert_near(s[i], h.s[k][i], 1e-11);
        assert_near(pairs.last_curvature / hv_dot(N, h.s[k], h.y[k]), 1, 1e-12);
        hv_pairs_release(&pairs);
    }
}
END_TEST

/* The last step has y = factor s. */
START_TEST(a_step_with_no_usable_curvature_changes_nothing)
{
    const double factor = (double[]){0, -1, NAN, INFINITY}[_i];
    history h = far_from_quadratic();
    hv_scale(N, factor, h.s[STEPS - 1], h.y[STEPS - 1]);
    hv_pairs pairs = after_steps(&h, STEPS, 3);
    const int good = STEPS - 1;
    ck_assert_double_eq(pairs.last_curvature, 0);
    assert_inverse(&pairs, DIAGONAL, dense_inverse(learnt_inverse(&h, good), &h, good - 3, good),
                   1);
    hv_pairs_release(&pairs);
}
END_TEST

START_TEST(clearing_keeps_the_diagonal_and_later_pairs_update_it)
{
    const history h = far_from_quadratic();
    hv_pairs pairs = after_steps(&h, 5, 4);
    hv_pairs_clear(&pairs);
    assert_inverse(&pairs, DIAGONAL, learnt_inverse(&h, 5), 1);
    walk(&pairs, &h, 5, STEPS);
    assert_inverse(&pairs, DIAGONAL, dense_inverse(learnt_inverse(&h, STEPS), &h, 5, STEPS), 1);
    hv_pairs_release(&pairs);
}
END_TEST

/* With x in units of `width` and f in units of `height`, the inverse is in width^2 / height. */
START_TEST(the_units_of_x_and_f_only_scale_the_matrix)
{
    const double units[] = {1e-80, 1, 1e80}, width = units[_i % 3], height = units[_i / 3];
    const history h = far_from_quadratic();
    history scaled;
    for (int k = 0; k < STEPS; k++) {
        hv_scale(N, width, h.s[k], scaled.s[k]);
        hv_scale(N, height / width, h.y[k], scaled.y[k]);
    }
    hv_pairs pairs = after_steps(&scaled, STEPS, STEPS);
    assert_inverse(&pairs, DIAGONAL, dense_inverse(learnt_inverse(&h, STEPS), &h, 0, STEPS),
                   width * width / height);
    hv_pairs_release(&pairs);
}
END_TEST

/* Each pair holds two vectors, and so does the last point. The diagonal is one more. */
START_TEST(the_capacity_keeps_to_the_budget)
{
    ck_assert_int_eq(hv_pairs_capacity(100, 1000), 30);
    ck_assert_int_eq(hv_pairs_capacity(1000000, 1000), 5);
    ck_assert_int_eq(hv_pairs_capacity(100, 0), 0);
    for (int64_t n = 10; n <= 10000000; n *= 10)
        for (int megabytes = 1; megabytes < 2000; megabytes *= 3) {
            const int64_t capacity = hv_pairs_capacity(n, megabytes);
            ck_assert(capacity == 0 || (2 * capacity + 3) * n * 8 <= (int64_t)megabytes * 1000000);
        }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_newest_pairs_update_a_given_matrix, 1, STEPS + 2);
    tcase_add_loop_test(tests, the_newest_pairs_update_a_diagonal_that_has_learnt_from_all, 1,
                        STEPS + 2);
    tcase_add_test(tests, a_matrix_without_a_scale_takes_that_of_the_newest_pair);
    tcase_add_test(tests, on_a_quadratic_each_pair_is_made_conjugate_to_the_one_before);
    tcase_add_loop_test(tests, the_last_step_meets_the_secant_equation, 0, 2);
    tcase_add_loop_test(tests, a_step_with_no_usable_curvature_changes_nothing, 0, 4);
    tcase_add_test(tests, clearing_keeps_the_diagonal_and_later_pairs_update_it);
    tcase_add_loop_test(tests, the_units_of_x_and_f_only_scale_the_matrix, 0, 9);
    tcase_add_test(tests, the_capacity_keeps_to_the_budget);
}
