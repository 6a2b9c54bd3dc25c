#include "operators/linear/preconditioner/row_factors.h"

#include "lib/base/error.h"
#include "lib/tiled.h"
#include "lib/vector.h"
#include "operators/linear/entries.h"
#include "operators/linear/preconditioner/kinds.h"

/* The costs of turning an entry of a sparse A round, and of a multiply-add in a dense K. */
static const double TRANSPOSING_COST = 30;
static const double DENSE_COST = 0.1;

double hv_row_factors_cost(const hv_statistics *statistics, bool with_products)
{
    const hv_risk *risk = statistics->hessian->risk;
    const hv_layout *layout = &risk->layout;
    const double rows = statistics->survey.rows, blocks = (double)hv_distinct_blocks(risk);
    if (!hv_admits_row_factors(statistics) || (blocks + 1) * rows * rows > HV_MOST_FACTOR_ENTRIES)
        return INFINITY;
    const double slots = (double)layout->slots;
    const double entry =
        fmin(hv_shared_entries(risk, slots / rows), DENSE_COST * (double)layout->variables);
    const double forming =
        (hv_is_dense(&layout->data) ? 2 : TRANSPOSING_COST) * slots + rows * rows / 2 * entry;
    return ((with_products ? forming : 0) + blocks * (rows * rows + hv_cholesky_cost(rows)) +
            hv_slow_solves_cost(statistics, rows)) /
           hv_unit_of_cost(statistics);
}

/* A', in the layout's variables, which keep the inner products of the rows. */
static hv_status transpose_sparse(const hv_layout *layout, hv_arena *arena, hv_rows *out)
{
    const int64_t rows = layout->data.rows, room = hv_entries(&layout->data) + 2 * rows;
    hv_entry *entry = HV_TAKE(arena, hv_entry, layout->variables + 2);
    int64_t *start = HV_TAKE(arena, int64_t, layout->variables + 2);
    int32_t *row = HV_TAKE(arena, int32_t, room);
    double *value = HV_TAKE(arena, double, room);
    if (arena->failed)
        return HV_ERROR_MEMORY;
    for (int64_t i = 0; i < rows; i++)
        for (int64_t e = hv_layout_row(layout, i, entry) - 1; e >= 0; e--)
            start[entry[e].variable + 2]++;
    for (int64_t j = 0; j < layout->variables; j++)
        start[j + 2] += start[j + 1];
    for (int32_t i = 0; i < rows; i++)
        for (int64_t e = hv_layout_row(layout, i, entry) - 1; e >= 0; e--) {
            const int64_t place = start[entry[e].variable + 1]++;
            row[place] = i;
            value[place] = entry[e].value;
        }
    *out = (hv_rows){layout->variables, rows, start, row, value};
    return HV_OK;
}

/* K is the Gram matrix of A', which gets a layout for the purpose. */
static hv_status form_transposed(hv_row_factors *self, const hv_layout *layout, hv_layout *turned,
                                 hv_gram *gram, hv_arena *arena)
{
    const hv_rows *data = &layout->data;
    hv_linear_spec spec = {.data = {data->columns, data->rows, NULL, NULL, data->value,
                                    data->float_value, data->column_stride, data->row_stride},
                           .outputs = 1,
                           .keep_columns = true};
    if (!hv_is_dense(data))
        HV_TRY(transpose_sparse(layout, arena, &spec.data));
    HV_TRY(hv_layout_build(turned, &spec,
                           (hv_kernel_tables){layout->exact.kernels, layout->single.kernels}));
    (void)hv_gram_plan(gram, turned);
    double *ones = HV_TAKE(arena, double, spec.data.rows);
    double *products =
        ones ? hv_take_aligned(&self->arena, gram->order * gram->order, sizeof(double)) : NULL;
    if (!products)
        return HV_ERROR_MEMORY;
    for (int64_t j = 0; j < spec.data.rows; j++)
        ones[j] = 1;
    HV_TRY(hv_gram_form(gram, layout->exact.kernels, ones, products));
    for (int64_t k = 0; hv_is_dense(data) && k < gram->order * gram->order; k++)
        products[k] += layout->constant * layout->constant;
    self->products = products;
    self->stride = gram->order;
    return HV_OK;
}

static hv_status prepare(hv_row_factors *self, const hv_risk *risk)
{
    const int64_t rows = risk->layout.data.rows, blocks = hv_distinct_blocks(risk);
    hv_arena_release(&self->arena);
    self->count = HV_TAKE(&self->arena, int64_t, blocks);
    self->row = HV_TAKE(&self->arena, int64_t, blocks * rows);
    self->root = HV_TAKE(&self->arena, double, blocks *rows);
    self->factors = HV_TAKE(&self->arena, double, blocks *rows *rows);
    self->columns = HV_TAKE(&self->arena, double, risk->layout.outputs *rows);
    if (self->arena.failed)
        return HV_ERROR_MEMORY;
    hv_layout turned = {0};
    hv_gram gram = {0};
    hv_arena arena = {0};
    const hv_status status = form_transposed(self, &risk->layout, &turned, &gram, &arena);
    hv_arena_release(&gram.arena);
    hv_arena_release(&turned.arena);
    hv_arena_release(&arena);
    return status;
}

static bool factorize(const hv_row_factors *self, const hv_hessian *hessian, int64_t k)
{
    const int64_t rows = hessian->risk->layout.data.rows, outputs = hessian->risk->layout.outputs;
    int64_t *row = self->row + k * rows, count = 0;
    double *root = self->root + k * rows, *factor = self->factors + k * rows * rows;
    for (int64_t i = 0; i < rows; i++)
        if (hessian->diagonal[i * outputs + k] > 0) {
            root[count] = sqrt(hessian->diagonal[i * outputs + k]);
            row[count++] = i;
        }
    for (int64_t r = 0; r < count; r++) {
        const double *products = self->products + row[r] * self->stride;
        for (int64_t s = r; s < count; s++)
            factor[r * count + s] = root[r] * root[s] * products[row[s]];
        factor[r * count + r] += HV_WOODBURY_RIDGE * factor[r * count + r] + hessian->risk->l2;
    }
    self->count[k] = count;
    return hv_tiled_cholesky((int)count, factor, (int)count);
}

hv_status hv_row_factors_build(hv_row_factors *self, hv_statistics *statistics, bool *succeeded)
{
    const hv_hessian *hessian = statistics->hessian;
    HV_TRY(hv_begin_build(statistics));
    if (!self->products)
        HV_TRY(prepare(self, hessian->risk));
    *succeeded = true;
    for (int64_t k = 0; k < hv_distinct_blocks(hessian->risk) && *succeeded; k++)
        *succeeded = factorize(self, hessian, k);
    return HV_OK;
}

/* Multiplies output k of z by -S inverse(l2 I + S K S) S / l2. */
static void solve_output(const hv_row_factors *self, const hv_risk *risk, int64_t k, double *z)
{
    const int64_t rows = risk->layout.data.rows, outputs = risk->layout.outputs;
    const int64_t block = k % hv_distinct_blocks(risk), count = self->count[block];
    const int64_t *row = self->row + block * rows;
    const double *root = self->root + block * rows;
    double *column = self->columns + k * rows;
    for (int64_t r = 0; r < count; r++)
        column[r] = root[r] * z[row[r] * outputs + k];
    if (count > 0)
        hv_tiled_solve((int)count, self->factors + block * rows * rows, (int)count, column);
    for (int64_t i = 0; i < rows; i++)
        z[i * outputs + k] = 0;
    for (int64_t r = 0; r < count; r++)
        z[row[r] * outputs + k] = -root[r] * column[r] / risk->l2;
}

hv_status hv_row_factors_solve(const hv_row_factors *self, const hv_hessian *hessian,
                               const double *v, double *out)
{
    hv_risk *risk = hessian->risk;
    const hv_matrix *exact = &risk->layout.exact;
    HV_TRY(hv_run_sweep(&risk->layout, &risk->team, &(hv_sweep){exact, v, .z = risk->work}, NULL));
#pragma omp parallel for if (risk->layout.outputs > 1)
    for (int64_t k = 0; k < risk->layout.outputs; k++)
        solve_output(self, risk, k, risk->work);
    hv_sweep back = {exact, .u = risk->work, .addend = v, .l2 = 1 / risk->l2,
                     .constant_l2 = 1 / risk->l2};
    back.out = out;
    return hv_run_sweep(&risk->layout, &risk->team, &back, NULL);
}
