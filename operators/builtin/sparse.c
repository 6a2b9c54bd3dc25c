/* Problems whose Hessian is an arrowhead (a band, and full first or last rows) or is scattered. */
#include "operators/builtin/builtin.h"

static void arwhead(hv_sum *f, int64_t n)
{
    for (int64_t i = 1; i < n; i++) {
        TERM(f, 1, square, 0, {1, square, i}, {1, square, n});
        TERM(f, 1, LINEAR, 3, {-4, LINEAR, i});
    }
}

static void bdqrtic(hv_sum *f, int64_t n)
{
    for (int64_t i = 1; i + 4 <= n; i++) {
        TERM(f, 1, square, 3, {-4, LINEAR, i});
        TERM(f, 1, square, 0, {1, square, i}, {2, square, i + 1}, {3, square, i + 2},
             {4, square, i + 3}, {5, square, n});
    }
}

static void liarwhd(hv_sum *f, int64_t n)
{
    for (int64_t i = 1; i <= n; i++) {
        TERM(f, 4, square, 0, {1, square, i}, {-1, LINEAR, 1});
        TERM(f, 1, square, -1, {1, LINEAR, i});
    }
}

static void nondquar(hv_sum *f, int64_t n)
{
    TERM(f, 1, square, 0, {1, LINEAR, 1, 2});
    TERM(f, 1, square, 0, {1, LINEAR, n - 1, n});
    for (int64_t i = 1; i + 2 <= n; i++)
        TERM(f, 1, fourth_power, 0, {1, LINEAR, i}, {1, LINEAR, i + 1}, {1, LINEAR, n});
}

static double nondquar_start(int64_t i, int64_t n)
{
    (void)n;
    return i % 2 == 1 ? 1 : -1;
}

static void sinquad(hv_sum *f, int64_t n)
{
    TERM(f, 1, fourth_power, -1, {1, LINEAR, 1});
    for (int64_t i = 2; i < n; i++)
        TERM(f, 1, LINEAR, 0, {1, square, i}, {-1, square, 1}, {1, sine, i, n});
    TERM(f, 1, square, 0, {1, square, n}, {-1, square, 1});
}

static hv_jet rippled_square(double t)
{
    return (hv_jet){t * t + 4 * cos(t), 2 * t - 4 * sin(t), 2 - 4 * cos(t)};
}

static void noncvxun(hv_sum *f, int64_t n)
{
    for (int64_t i = 1; i <= n; i++)
        TERM(f, 1, rippled_square, 0, {1, LINEAR, i}, {1, LINEAR, wrap(2 * i, n)},
             {1, LINEAR, wrap(3 * i, n)});
}

static void sparsine(hv_sum *f, int64_t n)
{
    for (int64_t i = 1; i <= n; i++)
        TERM(f, (double)i / 2, square, 0, {1, sine, i}, {1, sine, wrap(2 * i, n)},
             {1, sine, wrap(3 * i, n)}, {1, sine, wrap(5 * i, n)}, {1, sine, wrap(7 * i, n)},
             {1, sine, wrap(11 * i, n)});
}

const hv_builtin hv_sparse_problems[] = {
    {{"ARWHEAD", "arrowhead", "quartic whose terms cancel at the minimum", 1000, 2, true},
     arwhead,
     .level = 1},
    {{"BDQRTIC", "arrowhead", "banded quartic with a full last row", 1000, 5, true},
     bdqrtic,
     .level = 1},
    {{"LIARWHD", "arrowhead", "Li's valleys, which share one variable", 1000, 2, false},
     liarwhd,
     .level = 4},
    {{"NONDQUAR", "arrowhead", "quartic, singular at the minimum", 1000, 3, true},
     nondquar,
     nondquar_start},
    {{"SINQUAD", "arrowhead", "sines and squares, indefinite at the start", 1000, 3, false},
     sinquad,
     .level = 0.1},
    {{"NONCVXUN", "scattered", "rippled squares, with many local minima", 1000, 2, false},
     noncvxun,
     start_at_index},
    {{"SPARSINE", "scattered", "squared sums of sines, whose factor fills in", 1000, 2, false},
     sparsine,
     .level = 0.5},
    {{NULL}},
};
