/* A vector is cut into a fixed number of parts, which threads share out, and a part into pieces
 * short enough that the BLAS works on them without waking a thread pool of its own. */
#include "lib/vector.h"

#include "lib/lapack.h"

#include <math.h>
#include <string.h>

enum { PARTS = 64, PIECE = 4096, THREADS_PAY = 32768 };

static const int UNIT_STRIDE = 1;

typedef struct {
    double a;
    const double *x, *y;
    double *out;
    int64_t count;
    double *const *vectors;
} operands;

/* Works on the entries [first, first + length), and returns their share of a sum. */
typedef double (*kernel)(const operands *v, int64_t first, int length);

static double run_pieces(kernel work, const operands *v, int64_t first, int64_t end)
{
    double sum = 0;
    for (; first < end; first += PIECE)
        sum += work(v, first, end - first < PIECE ? (int)(end - first) : PIECE);
    return sum;
}

static inline double run(int64_t n, kernel work, const operands *v)
{
    if (n < THREADS_PAY)
        return run_pieces(work, v, 0, n);
    double share[PARTS];
#pragma omp parallel for schedule(static)
    for (int64_t part = 0; part < PARTS; part++)
        share[part] = run_pieces(work, v, n * part / PARTS, n * (part + 1) / PARTS);
    double sum = 0;
    for (int part = 0; part < PARTS; part++)
        sum += share[part];
    return sum;
}

static double dot(const operands *v, int64_t first, int length)
{
    return ddot_(&length, v->x + first, &UNIT_STRIDE, v->y + first, &UNIT_STRIDE);
}

double hv_dot(int64_t n, const double *x, const double *y)
{
    return run(n, dot, &(operands){.x = x, .y = y});
}

double hv_norm(int64_t n, const double *x)
{
    const double square = hv_dot(n, x, x);
    if (isnan(square) || (square > 1e-280 && square < 1e300))
        return sqrt(square);
    double largest = 0;
    for (int64_t i = 0; i < n; i++)
        largest = fabs(x[i]) > largest ? fabs(x[i]) : largest;
    if (largest == 0 || isinf(largest))
        return largest;
    double sum = 0;
    for (int64_t i = 0; i < n; i++)
        sum += (x[i] / largest) * (x[i] / largest);
    return largest * sqrt(sum);
}

bool hv_is_finite(int64_t n, const double *x)
{
    return isfinite(hv_norm(n, x));
}

void hv_zero(int64_t n, double *x)
{
    memset(x, 0, (size_t)n * sizeof *x);
}

static double copy(const operands *v, int64_t first, int length)
{
    memcpy(v->out + first, v->x + first, (size_t)length * sizeof *v->x);
    return 0;
}

void hv_copy(int64_t n, const double *x, double *out)
{
    if (x != out)
        run(n, copy, &(operands){.x = x, .out = out});
}

static double scale(const operands *v, int64_t first, int length)
{
    const double a = v->a;
#pragma omp simd
    for (int64_t i = first; i < first + length; i++)
        v->out[i] = a * v->x[i];
    return 0;
}

void hv_scale(int64_t n, double a, const double *x, double *out)
{
    run(n, scale, &(operands){.a = a, .x = x, .out = out});
}

static double add(const operands *v, int64_t first, int length)
{
    const double a = v->a;
#pragma omp simd
    for (int64_t i = first; i < first + length; i++)
        v->out[i] = v->x[i] + a * v->y[i];
    return 0;
}

void hv_add(int64_t n, const double *x, double a, const double *y, double *out)
{
    run(n, add, &(operands){.a = a, .x = x, .y = y, .out = out});
}

static double multiply(const operands *v, int64_t first, int length)
{
#pragma omp simd
    for (int64_t i = first; i < first + length; i++)
        v->out[i] = v->x[i] * v->y[i];
    return 0;
}

void hv_multiply(int64_t n, const double *x, const double *y, double *out)
{
    run(n, multiply, &(operands){.x = x, .y = y, .out = out});
}

static double axpy(const operands *v, int64_t first, int length)
{
    daxpy_(&length, &v->a, v->x + first, &UNIT_STRIDE, v->out + first, &UNIT_STRIDE);
    return 0;
}

void hv_axpy(int64_t n, double a, const double *x, double *y)
{
    run(n, axpy, &(operands){.a = a, .x = x, .out = y});
}

static double axpy_dot(const operands *v, int64_t first, int length)
{
    axpy(v, first, length);
    return v->y ? dot(&(operands){.x = v->y, .y = v->out}, first, length) : 0;
}

double hv_axpy_dot(int64_t n, double a, const double *x, double *y, const double *z)
{
    return run(n, axpy_dot, &(operands){.a = a, .x = x, .y = z, .out = y});
}

static double combine(const operands *v, int64_t first, int length)
{
    for (int64_t j = 0; j < v->count; j++)
        axpy(&(operands){.a = v->a * v->y[j], .x = v->vectors[j], .out = v->out}, first, length);
    return 0;
}

void hv_combine(int64_t n, double a, int64_t count, const double *weight, double *const *x,
                double *y)
{
    run(n, combine, &(operands){.a = a, .y = weight, .out = y, .count = count, .vectors = x});
}

void hv_dense_multiply(int64_t n, const double *a, const double *v, double *out)
{
    for (int64_t i = 0; i < n; i++)
        out[i] = hv_dot(n, a + i * n, v);
}

double hv_max_norm(int64_t n, const double *x)
{
    double largest = 0;
    for (int64_t i = 0; i < n; i++)
        largest = fabs(x[i]) > largest ? fabs(x[i]) : largest;
    return largest;
}
