/* Functions of the form
 *
 *     f(x) = sum_k w_k outer_k(t_k),    t_k = c_k + sum of parts a inner(x_i - x_j),
 *
 * where outer and inner are curves: functions of one variable that know their two derivatives.
 * A formula lists the terms. Value, gradient, Hessian and pattern all follow from running it.
 *
 * Variables count from 1, as in the literature, and x_i is zero for any other i. So a part that
 * leaves out j is a inner(x_i), and a formula need not treat its ends apart. */
#ifndef HV_OPERATORS_BUILTIN_SUM_H
#define HV_OPERATORS_BUILTIN_SUM_H

#include <hvopt/problem.h>
#include <stddef.h>

typedef struct {
    double value;
    double slope;
    double curvature;
} hv_jet;

typedef hv_jet (*hv_curve)(double t);

/* The curve t itself. */
#define LINEAR ((hv_curve)NULL)

typedef struct {
    double a;
    hv_curve inner;
    int64_t i;
    int64_t j;
} hv_part;

typedef struct hv_sum hv_sum;

/* Must list the same terms and parts every time. */
typedef void (*hv_formula)(hv_sum *f, int64_t n);

/* In a formula: adds the term weight * outer(constant + the parts that follow). */
#define TERM(f, weight, outer, constant, ...)                                                      \
    hv_sum_term(f, weight, outer, constant, sizeof((hv_part[]){__VA_ARGS__}) / sizeof(hv_part),    \
                (hv_part[]){__VA_ARGS__})
void hv_sum_term(hv_sum *f, double weight, hv_curve outer, double constant, size_t count,
                 const hv_part *parts);

/* Adds a long term: give each part, then end it with the outer curve at the parts' total. */
void hv_sum_part(hv_sum *f, hv_part part);
double hv_sum_total(const hv_sum *f);
void hv_sum_end(hv_sum *f, double weight, hv_jet outer);

/* The next of a fixed sequence of standard normal numbers. */
double hv_sum_normal(hv_sum *f);

/* The problem, with exact products. Its pattern is declared if `is_sparse`. */
hv_problem *hv_sum_problem(hv_formula formula, int64_t n, bool is_sparse, hv_error *error);

#endif
