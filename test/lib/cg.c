/* Conjugate gradients on interleaved blocks, and the vector operations that they rest on. */
#include "lib/step/cg.h"
#include "lib/vector.h"
#include "test/support/problems/dense.h"
#include "test/support/suite.h"

enum { BLOCKS = 3, SIZE = 12, N = BLOCKS * SIZE };

typedef struct {
    dense_model block[BLOCKS];
    double enough[BLOCKS];
    double g[N], d[N];
    int products;
} fixture;

static hv_status apply(void *user, const double *v, double *out)
{
    fixture *s = user;
    s->products++;
    for (int i = 0; i < N; i++) {
        out[i] = 0;
        for (int j = 0; j < SIZE; j++)
            out[i] += s->block[i % BLOCKS].h[i / BLOCKS * SIZE + j] * v[j * BLOCKS + i % BLOCKS];
    }
    return HV_OK;
}

static hv_status divide_by_diagonal(void *user, const double *v, double *out)
{
    const fixture *s = user;
    for (int64_t i = 0; i < N; i++)
        out[i] = v[i] / s->block[i % BLOCKS].h[i / BLOCKS * (SIZE + 1)];
    return HV_OK;
}

static fixture *random_blocks(void)
{
    static fixture s;
    s = (fixture){0};
    for (int k = 0; k < BLOCKS; k++)
        s.block[k] = dense_random(DEFINITE, SIZE, k);
    return &s;
}

static void solve(fixture *s, hv_apply_fn precondition, double forcing, int64_t steps)
{
    for (int i = 0; i < N; i++)
        s->g[i] = s->block[i % BLOCKS].g[i / BLOCKS];
    const hv_operator op = {.n = N, .context = s, .apply = apply, .precondition = precondition};
    hv_arena arena = {0};
    hv_cg cg = hv_cg_take(&arena, N, BLOCKS);
    assert_ok(hv_cg_solve(&cg, &op, s->g, (hv_cg_goal){s->enough, forcing, steps}, s->d));
    hv_arena_release(&arena);
}

/* The fixture's g is left as it was. */
static void solve_by_guess(fixture *s, int64_t steps)
{
    const hv_operator op = {.n = N, .context = s, .apply = apply};
    hv_arena arena = {0};
    hv_cg cg = hv_cg_take(&arena, N, BLOCKS);
    assert_ok(
        hv_cg_solve(&cg, &op, s->g, (hv_cg_goal){s->enough, 0, steps, .may_guess = true}, s->d));
    hv_arena_release(&arena);
}

static double residual(const fixture *s, int k)
{
    double d[SIZE];
    for (int j = 0; j < SIZE; j++)
        d[j] = s->d[j * BLOCKS + k];
    return dense_residual(s->block + k, 0, d);
}

START_TEST(each_block_gets_its_newton_step_at_any_scale)
{
    const double scale = (double[]){1, 1e-200, 1e200}[_i / 2];
    fixture *s = random_blocks();
    double expected[BLOCKS][SIZE];
    for (int k = 0; k < BLOCKS; k++) {
        dense_step(s->block + k, 0, expected[k]);
        hv_scale(SIZE, scale, s->block[k].g, s->block[k].g);
    }
    solve(s, _i % 2 ? divide_by_diagonal : NULL, 1e-13, 1000);
    for (int i = 0; i < N; i++)
        assert_near(s->d[i] / scale, expected[i % BLOCKS][i / BLOCKS], 1e-9);
}
END_TEST

/* One recurrence would meet six eigenvalues, and need six products. */
START_TEST(blocks_with_two_eigenvalues_each_need_two_products)
{
    fixture *s = random_blocks();
    for (int k = 0; k < BLOCKS; k++)
        for (int e = 0; e < SIZE * SIZE; e++)
            s->block[k].h[e] = e % (SIZE + 1) ? 0 : pow(10, k) * (1 + e % 2);
    solve(s, NULL, 1e-12, 1000);
    ck_assert_int_eq(s->products, 2);
    for (int k = 0; k < BLOCKS; k++)
        assert_near(residual(s, k), 0, 1e-12);
}
END_TEST

START_TEST(each_block_ends_at_its_own_residual)
{
    fixture *s = random_blocks();
    s->enough[0] = INFINITY;
    s->enough[1] = 0.1 * hv_norm(SIZE, s->block[1].g);
    s->enough[2] = 1e-9;
    solve(s, NULL, 0, 1000);
    for (int i = 0; i < N; i += BLOCKS)
        ck_assert(s->d[i] == 0);
    ck_assert(residual(s, 1) <= s->enough[1] && residual(s, 1) > 1e-3 * s->enough[1]);
    ck_assert_double_le(residual(s, 2), 1e-9);
}
END_TEST

START_TEST(a_flat_block_goes_down_its_gradient_within_the_steps_allowed)
{
    fixture *s = random_blocks();
    hv_zero((int64_t)SIZE * SIZE, s->block[1].h);
    solve(s, NULL, 0, 3);
    ck_assert_int_eq(s->products, 3);
    for (int i = 1; i < N; i += BLOCKS)
        ck_assert(s->d[i] == -s->g[i]);
}
END_TEST

START_TEST(block_operations_follow_their_formulas)
{
    enum { COUNT = 5, LONG = COUNT * 9001 };
    static double x[LONG], y[LONG], out[LONG];
    const double a[COUNT] = {1, 2, 3, 4, 5};
    double dot[COUNT];
    for (int j = 0; j < LONG; j++) {
        x[j] = j % COUNT;
        y[j] = 2;
    }
    hv_arena arena = {0};
    const hv_blocks blocks = hv_blocks_take(&arena, COUNT);
    hv_block_dot(blocks, LONG, x, y, dot);
    hv_block_add(blocks, LONG, x, a, y, out);
    hv_block_scale(blocks, LONG, a, y);
    for (int j = 0; j < LONG; j++)
        if (out[j] != 3 * (j % COUNT) + 2 || y[j] != 2 * a[j % COUNT])
            ck_abort_msg("entry %d is wrong", j);
    hv_scale(LONG, 1e-200, x, x);
    for (int k = 0; k < COUNT; k++) {
        ck_assert(dot[k] == 2 * k * 9001);
        assert_near(1e200 * hv_block_norm(LONG, x, COUNT, k), k * sqrt(9001), 1e-10);
    }
    hv_arena_release(&arena);
}
END_TEST

/* With eigenvalues between 1 and 2, a step reduces the residual about sixfold. */
START_TEST(a_guessed_step_does_most_of_the_work_of_a_product)
{
    fixture *s = random_blocks();
    for (int k = 0; k < BLOCKS; k++)
        for (int i = 0; i < SIZE * SIZE; i++)
            s->block[k].h[i] = i % (SIZE + 1) == 0 ? (k + 1) * (1 + (double)i / (SIZE * SIZE)) : 0;
    solve(s, NULL, 0, 3);
    double plain[BLOCKS];
    for (int k = 0; k < BLOCKS; k++)
        plain[k] = residual(s, k);
    solve_by_guess(s, 3);
    ck_assert_int_eq(s->products, 6);
    for (int k = 0; k < BLOCKS; k++)
        ck_assert_double_lt(residual(s, k), plain[k] / 3);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_guessed_step_does_most_of_the_work_of_a_product);
    tcase_add_loop_test(tests, each_block_gets_its_newton_step_at_any_scale, 0, 6);
    tcase_add_test(tests, blocks_with_two_eigenvalues_each_need_two_products);
    tcase_add_test(tests, each_block_ends_at_its_own_residual);
    tcase_add_test(tests, a_flat_block_goes_down_its_gradient_within_the_steps_allowed);
    tcase_add_test(tests, block_operations_follow_their_formulas);
}
