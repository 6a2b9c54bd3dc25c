#include "operators/squares/normal.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/lapack.h"
#include "lib/vector.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* So many sparse rows are made at once, where their columns of J have the same rows. */
enum { GROUP = 3 };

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
    free(self->repeats);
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

/* The parameters of one object, such as a point in space, are neighbours and have the same rows. */
static bool have_same_rows(const hv_jacobian_columns *columns, int64_t j, int64_t k)
{
    const int64_t *start = columns->start, length = start[j + 1] - start[j];
    return length > 0 && length == start[k + 1] - start[k] &&
           memcmp(columns->row + start[j], columns->row + start[k],
                  (size_t)length * sizeof *start) == 0;
}

/* Lists the columns of row j, in no order, and gives their number. `met_by` marks them with j. */
static int64_t list_row(const hv_normal_matrix *self, int64_t j, int64_t *met_by, int64_t *list)
{
    const hv_jacobian *a = &self->shape;
    const hv_jacobian_columns *columns = &self->columns;
    int64_t count = 1;
    list[0] = met_by[j] = j;
    for (int64_t at = columns->start[j]; at < columns->start[j + 1]; at++)
        for (int64_t k = a->start[columns->row[at]]; k < a->start[columns->row[at] + 1]; k++)
            if (met_by[a->index[k]] != j) {
                met_by[a->index[k]] = j;
                list[count++] = a->index[k];
            }
    return count;
}

/* Meets each position (j, k) of the matrix once, in the order of j. It advances next[k] for each,
 * and notes j at that place if there is an `index`. By symmetry, that makes sorted rows. */
static void scan_positions(const hv_normal_matrix *self, int64_t *work, int64_t *next,
                           int64_t *index)
{
    const int64_t n = self->shape.n;
    int64_t *met_by = work, *list = work + n, count = 0;
    for (int64_t j = 0; j < n; j++)
        met_by[j] = -1;
    for (int64_t j = 0; j < n; j++) {
        count = self->repeats[j] ? count : list_row(self, j, met_by, list);
        for (int64_t at = 0; at < count; at++) {
            if (index)
                index[next[list[at]]] = j;
            next[list[at]]++;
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
    self->repeats = HV_NEW(bool, a->n);
    if (!self->repeats)
        return HV_ERROR_MEMORY;
    for (int64_t j = 1; j < a->n; j++)
        self->repeats[j] = have_same_rows(&self->columns, j - 1, j);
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

/* Row j is the sum of the rows i of J that have column j, each times w_i J_ij. This makes so many
 * rows at once, for columns from j that have the same rows. `sum` holds zeros, and is left so. */
static inline void sparse_rows(const hv_normal_matrix *self, const hv_jacobian *a,
                               const double *weight, int64_t j, int count, double *restrict sum,
                               double *out)
{
    const int64_t *first = self->columns.start + j, *row = self->columns.row + first[0];
    const hv_pattern *pattern = self->pattern;
    for (int64_t at = 0; at < first[1] - first[0]; at++) {
        const int64_t i = row[at];
        double factor[GROUP] = {0};
        for (int c = 0; c < count; c++)
            factor[c] = weight[i] * a->value[self->columns.place[first[c] + at]];
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++)
            for (int c = 0; c < count; c++)
                sum[count * a->index[k] + c] += factor[c] * a->value[k];
    }
    for (int c = 0; c < count; c++)
        for (int64_t k = pattern->start[j + c]; k < pattern->start[j + c + 1]; k++) {
            out[k] = sum[count * pattern->index[k] + c];
            sum[count * pattern->index[k] + c] = 0;
        }
}

static void sparse_entries(const hv_normal_matrix *self, const hv_jacobian *a, const double *weight,
                           double *sum, double *out)
{
    for (int64_t j = 0; j < a->n;) {
        const bool grouped = j + GROUP <= a->n && self->repeats[j + 1] && self->repeats[j + 2];
        if (grouped)
            sparse_rows(self, a, weight, j, GROUP, sum, out);
        else
            sparse_rows(self, a, weight, j, 1, sum, out);
        j += grouped ? GROUP : 1;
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
    double *work = HV_NEW(double, a->start ? GROUP * a->n : least(DEPTH, a->m) * a->n);
    if (!work)
        return HV_ERROR_MEMORY;
    if (a->start)
        sparse_entries(self, a, weight, work, out);
    else
        dense_entries(a, weight, work, out);
    free(work);
    return HV_OK;
}
