/* dpotrf would wake the BLAS's own pool of threads, which then spins for many milliseconds on the
 * cores that OpenMP needs. So the work is cut into tiles that the BLAS does on the calling thread.
 * The result does not depend on the number of threads. */
#include "lib/tiled.h"

#include "lib/lapack.h"

#include <math.h>

enum { WIDTH = 32, HEIGHT = 64, DEPTH = 128, THREADS_PAY = 200 };

static const int UNIT_STRIDE = 1;
static const double ONE = 1, MINUS_ONE = -1;

typedef struct {
    double *a;
    int stride;
    int column, width; /* the block of columns at work */
} matrix;

static int least(int a, int b)
{
    return a < b ? a : b;
}

static double *at(const matrix *m, int row, int column)
{
    return m->a + (ptrdiff_t)column * m->stride + row;
}

/* Subtracts from a tile what the finished blocks of columns contribute. */
static void update_tile(const matrix *m, int row, int height)
{
    for (int k = 0; k < m->column; k += DEPTH) {
        const int depth = least(DEPTH, m->column - k);
        dgemm_("N", "T", &height, &m->width, &depth, &MINUS_ONE, at(m, row, k), &m->stride,
               at(m, m->column, k), &m->stride, &ONE, at(m, row, m->column), &m->stride, 1, 1);
    }
}

/* Finishes a tile column by column. The one on the diagonal comes first, and finds the pivots. */
static bool finish_tile(const matrix *m, int row, int height)
{
    for (int done = 0; done < m->width; done++) {
        const int j = m->column + done;
        double *column = at(m, row, j);
        dgemv_("N", &height, &done, &MINUS_ONE, at(m, row, m->column), &m->stride,
               at(m, j, m->column), &m->stride, &ONE, column, &UNIT_STRIDE, 1);
        const double pivot = *at(m, j, j);
        if (!(pivot > 0 && isfinite(pivot)))
            return false;
        const double inverse = 1 / (row == m->column ? sqrt(pivot) : pivot);
#pragma omp simd
        for (int i = 0; i < height; i++)
            column[i] *= inverse;
    }
    return true;
}

bool hv_tiled_cholesky(int n, double *a, int stride)
{
    for (int column = 0; column < n; column += WIDTH) {
        const matrix m = {a, stride, column, least(WIDTH, n - column)};
        update_tile(&m, column, m.width);
        if (!finish_tile(&m, column, m.width))
            return false;
#pragma omp parallel for schedule(static) if (n > THREADS_PAY)
        for (int row = column + WIDTH; row < n; row += HEIGHT) {
            update_tile(&m, row, least(HEIGHT, n - row));
            finish_tile(&m, row, least(HEIGHT, n - row));
        }
    }
    return true;
}

void hv_tiled_solve(int n, const double *factor, int stride, double *x)
{
    dtrsv_("L", "N", "N", &n, factor, &stride, x, &UNIT_STRIDE, 1, 1, 1);
    dtrsv_("L", "T", "N", &n, factor, &stride, x, &UNIT_STRIDE, 1, 1, 1);
}
