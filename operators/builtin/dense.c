/* Problems with a dense Hessian, whose products still take linear time and memory. */
#include "operators/builtin/builtin.h"

/* The exponent of problems (32) and (33) in He, Huang and Lu, "Newton-CG methods for nonconvex
 * unconstrained optimization with Hölder continuous Hessian". The Hessian is not Lipschitz. */
static const double EXPONENT = 2.5;

/* Those two problems have fewer terms where m n would pass this. */
enum { MOST_COEFFICIENTS = 2000000 };

static void penalty1(hv_sum *f, int64_t n)
{
    for (int64_t i = 1; i <= n; i++)
        TERM(f, 1e-5, square, -1, {1, LINEAR, i});
    for (int64_t i = 1; i <= n; i++)
        hv_sum_part(f, (hv_part){1, square, i});
    hv_sum_end(f, 1, square(hv_sum_total(f) - 0.25));
}

static hv_jet less_one(double t)
{
    return (hv_jet){t - 1, 1, 0};
}

static hv_jet square_and_fourth_power(double t)
{
    return (hv_jet){t * t * (1 + t * t), t * (2 + 4 * t * t), 2 + 12 * t * t};
}

static void vardim(hv_sum *f, int64_t n)
{
    for (int64_t i = 1; i <= n; i++)
        TERM(f, 1, square, -1, {1, LINEAR, i});
    for (int64_t i = 1; i <= n; i++)
        hv_sum_part(f, (hv_part){(double)i, less_one, i});
    hv_sum_end(f, 1, square_and_fourth_power(hv_sum_total(f)));
}

static double vardim_start(int64_t i, int64_t n)
{
    return 1 - (double)i / (double)n;
}

static void power(hv_sum *f, int64_t n)
{
    for (int64_t i = 1; i <= n; i++)
        hv_sum_part(f, (hv_part){(double)i, square, i});
    hv_sum_end(f, 1, square(hv_sum_total(f)));
}

static int64_t term_count(int64_t wanted, int64_t n)
{
    const int64_t m = wanted < MOST_COEFFICIENTS / n ? wanted : MOST_COEFFICIENTS / n;
    return m > 2 ? m : 2;
}

/* max(t, 0)^p */
static hv_jet rectified_power(double t)
{
    if (t <= 0)
        return (hv_jet){0, 0, 0};
    const double y = pow(t, EXPONENT - 2);
    return (hv_jet){y * t * t, EXPONENT * y * t, EXPONENT * (EXPONENT - 1) * y};
}

/* (32): the mean of max(x'A_k x + b_k'x + c_k, 0)^p. The paper does not say how its data are
 * drawn. Here A_k is tridiagonal and indefinite, and c_k > 0 makes the start infeasible. */
static void infeasibility(hv_sum *f, int64_t n)
{
    const int64_t m = term_count(n / 10, n);
    for (int64_t k = 0; k < m; k++) {
        for (int64_t i = 1; i <= n; i++) {
            hv_sum_part(f, (hv_part){hv_sum_normal(f), square, i});
            hv_sum_part(f, (hv_part){hv_sum_normal(f), square, i, i + 1});
            hv_sum_part(f, (hv_part){hv_sum_normal(f), LINEAR, i});
        }
        const double c = fabs(hv_sum_normal(f));
        hv_sum_end(f, 1 / (double)m, rectified_power(hv_sum_total(f) + c));
    }
}

/* phi(u - b) for phi(t) = t^2 / (1 + t^2), by the chain rule. */
static hv_jet bounded_loss(hv_jet u, double b)
{
    const double t = u.value - b;
    const double q = 1 / (1 + t * t);
    const double slope = 2 * t * q * q;
    const double curvature = (2 - 6 * t * t) * q * q * q;
    return (hv_jet){t * t * q, slope * u.slope,
                    curvature * u.slope * u.slope + slope * u.curvature};
}

/* (33): the mean of phi(max(a_k'x, 0)^p - b_k), with a_k normal and b_k the size of a normal. */
static void repu(hv_sum *f, int64_t n)
{
    const int64_t m = term_count(n / 5, n);
    for (int64_t k = 0; k < m; k++) {
        for (int64_t i = 1; i <= n; i++)
            hv_sum_part(f, (hv_part){hv_sum_normal(f), LINEAR, i});
        const double b = fabs(hv_sum_normal(f));
        hv_sum_end(f, 1 / (double)m, bounded_loss(rectified_power(hv_sum_total(f)), b));
    }
}

static double repu_start(int64_t i, int64_t n)
{
    (void)i;
    return 1 / (double)n;
}

const hv_builtin hv_dense_problems[] = {
    {{"PENALTY1", "dense", "a penalty on the distance from a sphere", 1000, 1, false},
     penalty1,
     start_at_index},
    {{"VARDIM", "dense", "the identity plus a huge term of rank one", 200, 1, true},
     vardim,
     vardim_start},
    {{"POWER", "dense", "Oren's squared quadratic", 1000, 1, true}, power, .level = 1},
    {{"infeasibility", "dense", "violation of random quadratic inequalities", 100, 1, false},
     infeasibility},
    {{"repu", "dense", "one layer of rectified power units, robust loss", 100, 1, false},
     repu,
     repu_start},
    {{NULL}},
};
