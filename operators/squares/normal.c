#include "operators/squares/normal.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/lapack.h"
#include "lib/vector.h"

#include <math.h>
#include <stdlib.h>

/* Dense tiles, small enough for the BLAS to do on the calling thread (see lib/tiled.c). */
enum { WIDTH = 32, HEIGHT = 64, DEPTH = 128, THREADS_PAY = 200 };
static const double TILE_SPEED = 8; /* beside a product */

/* A row is long from so many times the root of n, as in COLAMD. Each that is left out costs one
 * more step of conjugate gradients, so only a few are. */
static const double LONG_ROW = 10;
enum { MOST_LEFT_OUT = 50 };

/* Beyond this many products' work, a sparse matrix is not formed; nor with more entries than these.
 */
static const double MOST_PRODUCTS = 1000, MOST_ENTRIES = 1e8;

void hv_normal_release(hv_normal_matrix *self)
{
    hv_pattern_free(self->pattern);
    hv_jacobian_release(&self->shape);
    hv_jacobian_columns_release(&self->columns);
    *self = (hv_normal_matrix){0};
}

static int64_t row_length(const hv_jacobian *a, int64_t i)
{
    return a->start[i + 1] - a->start[i];
}

static void choose_rows(hv_normal_matrix *self, const hv_jacobian *a)
{
    int64_t longest = (int64_t)(LONG_ROW * sqrt((double)a->n)), long_rows = 0;
    for (int64_t i = 0; i < a->m; i++)
        long_rows += row_length(a, i) > longest;
    self->partial = long_rows > 0 && long_rows <= MOST_LEFT_OUT && 2 * long_rows < a->m;
    self->longest = self->partial ? longest : a->n;
    for (int64_t i = 0; i < a->m; i++)
        if (row_length(a, i) <= self->longest)
            self->flops += 2 * pow((double)row_length(a, i), 2);
}

/* Meets each position (j, k) of the matrix once, in the order of j. It advances next[k] for each,
 * and notes j at that place if there is an `index`. By symmetry, that makes sorted rows. */
static void scan_positions(const hv_normal_matrix *self, int64_t *met_by, int64_t *next,
                           int64_t *index)
{
    const hv_jacobian *a = &self->shape;
    const hv_jacobian_columns *columns = &self->columns;
    for (int64_t j = 0; j < a->n; j++)
        met_by[j] = -1;
    for (int64_t j = 0; j < a->n; j++) {
        met_by[j] = j;
        if (index)
            index[next[j]] = j;
        next[j]++;
        for (int64_t at = columns->start[j]; at < columns->start[j + 1]; at++) {
            const int64_t *k = a->index + a->start[columns->row[at]];
            for (const int64_t *end = a->index + a->start[columns->row[at] + 1]; k < end; k++) {
                if (met_by[*k] == j)
                    continue;
                met_by[*k] = j;
                if (index)
                    index[next[*k]] = j;
                next[*k]++;
            }
        }
    }
}

static hv_status find_pattern(hv_normal_matrix *self, int64_t *work)
{
    const int64_t n = self->shape.n;
    hv_pattern *pattern = self->pattern = HV_NEW(hv_pattern, 1);
    if (pattern)
        *pattern = (hv_pattern){.n = n, .start = HV_NEW(int64_t, n + 2)};
    if (!pattern || !pattern->start)
        return HV_ERROR_MEMORY;
    int64_t *next = pattern->start + 1;
    scan_positions(self, work, next + 1, NULL);
    for (int64_t j = 0; j < n; j++)
        next[j + 1] += next[j];
    self->affordable = (double)next[n] <= MOST_ENTRIES;
    if (!self->affordable)
        return HV_OK;
    pattern->index = HV_NEW(int64_t, next[n]);
    if (!pattern->index)
        return HV_ERROR_MEMORY;
    scan_positions(self, work, next, pattern->index);
    return HV_OK;
}

static hv_status analyze_sparse(hv_normal_matrix *self, const hv_jacobian *a, int64_t *work)
{
    HV_TRY(hv_jacobian_copy(&self->shape, a->start, a->index, NULL, work, NULL));
    choose_rows(self, a);
    if (self->flops > MOST_PRODUCTS * 4 * (double)hv_jacobian_count(a))
        return HV_OK;
    HV_TRY(hv_jacobian_columns_create(&self->columns, a, self->longest));
    return find_pattern(self, work);
}

hv_status hv_normal_analyze(hv_normal_matrix *self, const hv_jacobian *a, int64_t *work)
{
    if (self->analyzed && hv_jacobian_same_pattern(&self->shape, a))
        return HV_OK;
    hv_normal_release(self);
    self->shape = (hv_jacobian){.m = a->m, .n = a->n};
    if (a->start) {
        HV_TRY(analyze_sparse(self, a, work));
    } else {
        const double entries = (double)a->n * (double)a->n;
        self->affordable = entries <= MOST_ENTRIES;
        self->flops = (double)a->m * entries / TILE_SPEED;
    }
    self->analyzed = true;
    return HV_OK;
}

/* Row j is the sum of the rows i of J that have column j, each times w_i J_ij. */
static void sparse_entries(const hv_normal_matrix *self, const hv_jacobian *a, const double *weight,
                           double *restrict sum, double *out)
{
    const hv_jacobian_columns *columns = &self->columns;
    const hv_pattern *pattern = self->pattern;
    for (int64_t j = 0; j < a->n; j++) {
        for (int64_t at = columns->start[j]; at < columns->start[j + 1]; at++) {
            const int64_t i = columns->row[at];
            const double factor = weight[i] * a->value[columns->place[at]];
            for (int64_t k = a->start[i]; k < a->start[i + 1]; k++)
                sum[a->index[k]] += factor * a->value[k];
        }
        for (int64_t k = pattern->start[j]; k < pattern->start[j + 1]; k++) {
            out[k] = sum[pattern->index[k]];
            sum[pattern->index[k]] = 0;
        }
    }
}

static int least(int64_t a, int64_t b)
{
    return (int)(a < b ? a : b);
}

/* out += rows' weighted, in the tiles that meet the upper triangle. */
static void add_dense_rows(int n, int depth, const double *rows, const double *weighted,
                           double *out)
{
    static const double one = 1;
#pragma omp parallel for schedule(dynamic) if (n > THREADS_PAY)
    for (int j = 0; j < n; j += WIDTH)
        for (int k = j; k < n; k += HEIGHT) {
            const int width = least(WIDTH, n - j), height = least(HEIGHT, n - k);
            dgemm_("N", "T", &height, &width, &depth, &one, rows + k, &n, weighted + j, &n, &one,
                   out + (int64_t)j * n + k, &n, 1, 1);
        }
}

static void dense_entries(const hv_jacobian *a, const double *weight, double *restrict weighted,
                          double *out)
{
    const int64_t n = a->n;
    hv_zero(n * n, out);
    for (int64_t first = 0; first < a->m; first += DEPTH) {
        const int depth = least(DEPTH, a->m - first);
        const double *rows = a->value + first * n;
        for (int64_t i = 0; i < depth; i++)
            for (int64_t j = 0; j < n; j++)
                weighted[i * n + j] = weight[first + i] * rows[i * n + j];
        add_dense_rows((int)n, depth, rows, weighted, out);
    }
    for (int64_t j = 0; j < n; j++)
        for (int64_t k = 0; k < j; k++)
            out[j * n + k] = out[k * n + j];
}

hv_status hv_normal_entries(const hv_normal_matrix *self, const hv_jacobian *a,
                            const double *weight, double *out)
{
    double *work = HV_NEW(double, a->start ? a->n : least(DEPTH, a->m) * a->n);
    if (!work)
        return HV_ERROR_MEMORY;
    if (a->start)
        sparse_entries(self, a, weight, work, out);
    else
        dense_entries(a, weight, work, out);
    free(work);
    return HV_OK;
}
