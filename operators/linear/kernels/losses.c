/* The losses, compiled once for each set of instructions. They bring their own exp and log, free of
 * branches and calls, so that the loops over rows become vector code. */
#include "operators/linear/kernels/kernels.h"
#include "operators/linear/kernels/special.h"

#include <math.h>

/* log 2, in two parts such that small multiples of the first are exact. */
static const double LOG_2_HIGH = 0x1.62e42feep-1, LOG_2_LOW = 0x1.a39ef35793c76p-33;

/* exp x for x <= 0, as 2^k exp r with |r| <= log(2) / 2, from the Taylor series of exp r. */
SPECIALISED double exp_negative(double x)
{
    static const double SERIES[] = {1. / 6227020800,
                                    1. / 479001600,
                                    1. / 39916800,
                                    1. / 3628800,
                                    1. / 362880,
                                    1. / 40320,
                                    1. / 5040,
                                    1. / 720,
                                    1. / 120,
                                    1. / 24,
                                    1. / 6,
                                    1. / 2,
                                    1,
                                    1};
    const double rounder = 0x1.8p52 + 1023; /* leaves k + 1023 in the lowest bits of a sum */
    const double shifted = x * M_LOG2E + rounder;
    const double k = shifted - rounder;
    const double r = (x - k * LOG_2_HIGH) - k * LOG_2_LOW;
    double sum = SERIES[0];
    UNROLLED
    for (int term = 1; term < 14; term++)
        sum = sum * r + SERIES[term];
    union {
        double number;
        uint64_t bits;
    } power = {shifted};
    power.bits <<= 52;
    return x < -600 ? 0 : sum * power.number; /* far from the slow subnormal numbers */
}

/* log(1 + x) for 0 <= x <= 1, as 2 atanh s or log 2 + 2 atanh s, with |s| <= 0.18. */
SPECIALISED double log_1_plus(double x)
{
    const bool halved = x > M_SQRT2 - 1;
    const double s = (halved ? x - 1 : x) / (halved ? x + 3 : x + 2);
    const double square = fabs(s) < 1e-100 ? 0 : s * s;
    double sum = 2. / 21;
    UNROLLED
    for (int power = 19; power > 0; power -= 2)
        sum = sum * square + 2. / power;
    return (halved ? M_LN2 : 0) + s * sum;
}

/* max(0, x), which passes on a NaN. */
SPECIALISED double positive_part(double x)
{
    return x < 0 ? 0 : x;
}

typedef struct {
    double value, slope, curvature;
} derivatives;

typedef derivatives (*scalar_loss)(double z, double y, double insensitivity);

SPECIALISED derivatives logistic(double z, double y, double insensitivity)
{
    (void)insensitivity;
    const double odds = exp_negative(-fabs(z));
    const double likelier = 1 / (1 + odds);
    return (derivatives){positive_part(-y * z) + log_1_plus(odds),
                         -y * (y * z > 0 ? odds * likelier : likelier), odds * likelier * likelier};
}

SPECIALISED derivatives squared_hinge(double z, double y, double insensitivity)
{
    (void)insensitivity;
    const double gap = positive_part(1 - y * z);
    return (derivatives){gap * gap, -2 * y * gap, gap > 0 ? 2 : 0};
}

SPECIALISED derivatives squared(double z, double y, double insensitivity)
{
    const double excess = fabs(z - y) - insensitivity;
    const double gap = positive_part(excess);
    return (derivatives){gap * gap / 2, z < y ? -gap : gap, excess >= 0 ? 1 : 0};
}

/* A row of no weight is left out, even if its loss is infinite. */
SPECIALISED double weighted(double weight, double x)
{
    return weight == 0 ? 0 : weight * x;
}

/* Writes the slopes or the curvatures of a loss that takes each output by itself. */
SPECIALISED double separable(scalar_loss loss, bool slopes, const hv_examples *rows,
                             const double *z, double *out)
{
    const double insensitivity = rows->insensitivity;
    const double *target = rows->target, *weight = rows->weight;
    const int64_t count = rows->count, outputs = rows->outputs;
    double sum = 0;
    if (outputs == 1) {
#pragma omp simd reduction(+ : sum)
        for (int64_t i = 0; i < count; i++) {
            const double margin = z[i];
            const double value = loss(margin, target[i], insensitivity).value;
            out[i] = weighted(weight[i], slopes ? loss(margin, target[i], insensitivity).slope
                                                : loss(margin, target[i], insensitivity).curvature);
            sum += weighted(weight[i], value);
        }
        return sum;
    }
    if (rows->many_targets) {
        for (int64_t i = 0; i < count; i++) {
            const double factor = weight[i];
#pragma omp simd reduction(+ : sum)
            for (int64_t at = i * outputs; at < (i + 1) * outputs; at++) {
                const double margin = z[at], y = target[at];
                const double value = loss(margin, y, insensitivity).value;
                out[at] = weighted(factor, slopes ? loss(margin, y, insensitivity).slope
                                                  : loss(margin, y, insensitivity).curvature);
                sum += weighted(factor, value);
            }
        }
        return sum;
    }
    for (int64_t i = 0; i < count; i++, z += outputs, out += outputs) {
        const int own = (int)target[i];
        const double rest = weight[i];
        const double positive =
            rows->positive_weight && own >= 0 ? rest * rows->positive_weight[own] : rest;
#pragma omp simd reduction(+ : sum)
        for (int k = 0; k < (int)outputs; k++) {
            const double margin = z[k], y = k == own ? 1 : -1, factor = k == own ? positive : rest;
            const double value = loss(margin, y, insensitivity).value;
            out[k] = weighted(factor, slopes ? loss(margin, y, insensitivity).slope
                                             : loss(margin, y, insensitivity).curvature);
            sum += weighted(factor, value);
        }
    }
    return sum;
}

static void separable_multiply(const hv_examples *rows, const double *curvature, double *u)
{
    const int64_t size = rows->count * rows->outputs;
#pragma omp simd
    for (int64_t i = 0; i < size; i++)
        u[i] = weighted(curvature[i], u[i]);
}

#define SEPARABLE(loss)                                                                            \
    static double loss##_slope(const hv_examples *rows, const double *z, double *out)              \
    {                                                                                              \
        return separable(loss, true, rows, z, out);                                                \
    }                                                                                              \
    static void loss##_slope_only(const hv_examples *rows, const double *z, double *out)           \
    {                                                                                              \
        separable(loss, true, rows, z, out);                                                       \
    }                                                                                              \
    static void loss##_curvature(const hv_examples *rows, const double *z, double *out)            \
    {                                                                                              \
        separable(loss, false, rows, z, out);                                                      \
    }

SEPARABLE(logistic)
SEPARABLE(squared_hinge)
SEPARABLE(squared)

/* The sum of a row's numbers but that of its own class. Where the row is fitted well, 1 - p_y would
 * lose this to cancellation. */
SPECIALISED double sum_of_others(int outputs, int own, const double *p)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(4)
    for (int k = 0; k < outputs; k++)
        sum += k == own ? 0 : p[k];
    return sum;
}

SPECIALISED double largest_of(int64_t count, const double *x)
{
    double even = x[0], odd = x[count - 1];
    for (int64_t k = 0; k + 1 < count; k += 2) {
        even = x[k] > even ? x[k] : even;
        odd = x[k + 1] > odd ? x[k + 1] : odd;
    }
    return even > odd ? even : odd;
}

typedef enum { PROBABILITIES, SLOPES, SLOPES_AND_LOSS } softmax_result;

/* The probabilities are p = exp z / sum(exp z), and the loss, which is returned, is -log p_y. */
SPECIALISED double softmax(const hv_examples *rows, softmax_result wanted, const double *z,
                           double *p)
{
    const bool slopes = wanted != PROBABILITIES;
    const int64_t outputs = rows->outputs, size = rows->count * outputs;
    double loss = 0;
    for (int64_t i = 0; i < rows->count; i++) {
        const double *margin = z + i * outputs;
        const double largest = largest_of(outputs, margin);
        loss += weighted(rows->weight[i], largest - margin[(int64_t)rows->target[i]]);
        const double weight = rows->weight[i];
#pragma omp simd simdlen(4)
        for (int64_t k = 0; k < outputs; k++)
            p[i * outputs + k] = weight == 0 ? 0 : margin[k] - largest;
    }
#pragma omp simd
    for (int64_t k = 0; k < size; k++)
        p[k] = exp_negative(p[k]);
    for (int64_t i = 0; i < rows->count; i++, p += outputs) {
        const int own = (int)rows->target[i];
        const double others = sum_of_others((int)outputs, own, p);
        const double mine = p[own], factor = (slopes ? rows->weight[i] : 1) / (others + mine);
        if (wanted == SLOPES_AND_LOSS)
            loss += rows->weight[i] * log1p(others + (mine - 1));
#pragma omp simd simdlen(4)
        for (int64_t k = 0; k < outputs; k++)
            p[k] *= factor;
        if (slopes)
            p[own] = -others * factor;
    }
    return loss;
}

static double softmax_slope(const hv_examples *rows, const double *z, double *out)
{
    return softmax(rows, SLOPES_AND_LOSS, z, out);
}

static void softmax_slope_only(const hv_examples *rows, const double *z, double *out)
{
    softmax(rows, SLOPES, z, out);
}

static void softmax_curvature(const hv_examples *rows, const double *z, double *out)
{
    softmax(rows, PROBABILITIES, z, out);
}

/* The second derivatives are diag(p) - p p'. They ignore a constant in u, so u_y is taken off. */
static void softmax_multiply(const hv_examples *rows, const double *p, double *u)
{
    const int64_t outputs = rows->outputs;
    for (int64_t i = 0; i < rows->count; i++, p += outputs, u += outputs) {
        const double weight = rows->weight[i], own = u[(int64_t)rows->target[i]];
        double mean = 0;
#pragma omp simd reduction(+ : mean)
        for (int64_t k = 0; k < outputs; k++)
            mean += p[k] * (u[k] - own);
#pragma omp simd
        for (int64_t k = 0; k < outputs; k++)
            u[k] = weighted(weight, p[k] * ((u[k] - own) - mean));
    }
}

static void softmax_diagonal(const hv_examples *rows, const double *p, double *out)
{
    const int outputs = (int)rows->outputs;
    for (int64_t i = 0; i < rows->count; i++, p += outputs, out += outputs) {
        const int own = (int)rows->target[i];
        const double others = sum_of_others(outputs, own, p);
        for (int k = 0; k < outputs; k++)
            out[k] = rows->weight[i] * p[k] * (k == own ? others : 1 - p[k]);
    }
}

const hv_loss HV_LOSSES[] = {
    [HV_LOSS_LOGISTIC] = {logistic_slope, logistic_curvature, separable_multiply, NULL,
                          logistic_slope_only},
    [HV_LOSS_SQUARED_HINGE] = {squared_hinge_slope, squared_hinge_curvature, separable_multiply,
                               NULL, squared_hinge_slope_only},
    [HV_LOSS_SQUARED] = {squared_slope, squared_curvature, separable_multiply, NULL,
                         squared_slope_only},
    [HV_LOSS_SOFTMAX] = {softmax_slope, softmax_curvature, softmax_multiply, softmax_diagonal,
                         softmax_slope_only},
};
