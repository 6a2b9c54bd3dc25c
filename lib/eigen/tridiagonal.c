#include "lib/eigen/tridiagonal.h"

#include "lib/base/memory.h"
#include "lib/lapack.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Per row. dstevx needs copies of the two diagonals, room for eigenvalues, and five more. */
enum { WORK = 8, INTEGERS = 6, ARRAYS = 9 + WORK };

static const int ONE = 1;

static hv_status enlarge(hv_tridiagonal *t)
{
    if (t->room > INT_MAX / 2 / ARRAYS)
        return HV_ERROR_MEMORY;
    const int64_t room = t->room ? 2 * t->room : 32;
    double *block = HV_NEW(double, room *ARRAYS);
    int *integers = HV_NEW(int, room *INTEGERS);
    if (!block || !integers) {
        free(block);
        free(integers);
        return HV_ERROR_MEMORY;
    }
    double *previous = t->diagonal;
    double **arrays[] = {&t->diagonal,  &t->coupling,  &t->vector[0], &t->vector[1],  &t->vector[2],
                         &t->vector[3], &t->vector[4], &t->pivot,     &t->multiplier, &t->work};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++, block += room) {
        if (previous)
            memcpy(block, *arrays[k], (size_t)t->size * sizeof *block);
        *arrays[k] = block;
    }
    free(previous);
    free(t->integers);
    t->integers = integers;
    t->room = (int)room;
    return HV_OK;
}

hv_status hv_tridiagonal_append(hv_tridiagonal *t, double diagonal, double coupling)
{
    if (t->size == t->room && enlarge(t) != HV_OK)
        return HV_ERROR_MEMORY;
    const int j = t->size++;
    t->diagonal[j] = diagonal;
    t->coupling[j] = coupling;
    const double row_sum = fabs(diagonal) + coupling + (j > 0 ? t->coupling[j - 1] : 0);
    t->norm = j > 0 ? fmax(t->norm, row_sum) : row_sum;
    return HV_OK;
}

void hv_tridiagonal_release(hv_tridiagonal *t)
{
    free(t->diagonal);
    free(t->integers);
    *t = (hv_tridiagonal){0};
}

bool hv_tridiagonal_factorize(hv_tridiagonal *t, double shift)
{
    for (int j = 0; j < t->size; j++) {
        t->pivot[j] = t->diagonal[j] + shift;
        t->multiplier[j] = t->coupling[j];
    }
    int info = 0;
    dpttrf_(&t->size, t->pivot, t->multiplier, &info);
    return info == 0;
}

void hv_tridiagonal_solve(const hv_tridiagonal *t, double *x)
{
    int info = 0;
    dpttrs_(&t->size, &ONE, t->pivot, t->multiplier, x, &t->size, &info);
}

void hv_tridiagonal_multiply(const hv_tridiagonal *t, const double *x, double *out)
{
    for (int j = 0; j < t->size; j++)
        out[j] = t->diagonal[j] * x[j];
    for (int j = 1; j < t->size; j++) {
        out[j] += t->coupling[j - 1] * x[j - 1];
        out[j - 1] += t->coupling[j - 1] * x[j];
    }
}

double hv_tridiagonal_leftmost(hv_tridiagonal *t, double *vector)
{
    const ptrdiff_t k = t->size;
    const double scale = t->norm > 0 ? t->norm : 1;
    double *diagonal = t->work;
    double *coupling = diagonal + k;
    double *values = coupling + k;
    for (int j = 0; j < k; j++) {
        diagonal[j] = t->diagonal[j] / scale;
        coupling[j] = t->coupling[j] / scale;
    }
    /* Near a minimum the homogenised matrix has an eigenvalue of order |g|^2, far below the
     * rounding of its norm. The matrix is graded, and bisection still finds it. */
    const double tolerance = DBL_EPSILON * DBL_EPSILON;
    const double unused = 0;
    int found = 0;
    int info = 0;
    dstevx_("V", "I", &t->size, diagonal, coupling, &unused, &unused, &ONE, &ONE, &tolerance,
            &found, values, vector, &t->size, values + k, t->integers + k, t->integers, &info, 1,
            1);
    return scale * values[0];
}
