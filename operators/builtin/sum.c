/* With p = a inner(x_i - x_j) a part and t the argument of a term,
 *
 *     gradient = sum_terms w outer' grad t,
 *     Hessian  = sum_terms w (outer'' grad t grad t' + outer' sum_parts p'' e e'),  e = e_i - e_j.
 *
 * So the Hessian is a diagonal plus weighted squares of sparse rows. They are formed once at each
 * point, and a product reads them once. */
#include "operators/builtin/sum.h"

#include "lib/base/error.h"
#include "lib/base/random.h"
#include "lib/problem/problem.h"
#include "lib/vector.h"

enum { NEAR = 64 }; /* bits in a word */

typedef enum { MEASURE, VALUE, GRADIENT, HESSIAN } task;

/* A part's variables, from 0 or else negative, and its derivatives. */
typedef struct {
    int64_t i;
    int64_t j;
    double slope;
    double curvature;
    bool is_linear;
} pending_part;

/* diag(diagonal) + sum_k weight[k] r_k r_k', where row r_k ends before position end[k]. */
typedef struct {
    double *diagonal;
    int64_t rows;
    double *weight;
    int64_t *end;
    int64_t entries;
    int32_t *index;
    double *value;
} squares;

struct hv_sum {
    hv_formula formula;
    int64_t n;
    task task;
    const double *x;

    double value;
    double lost; /* to rounding, from `value` */
    double *gradient;
    squares hessian;
    hv_operator op;

    /* The term under way. */
    double total;
    int64_t part_count;
    int64_t most_parts;
    pending_part *parts;

    int64_t normals_used;
    double *normals;
};

static hv_jet evaluate(hv_curve curve, double t)
{
    return curve ? curve(t) : (hv_jet){t, 1, 0};
}

double hv_sum_normal(hv_sum *f)
{
    const int64_t k = f->normals_used++;
    return f->normals ? f->normals[k] : 0;
}

void hv_sum_part(hv_sum *f, hv_part part)
{
    const int64_t i = part.i <= f->n ? part.i - 1 : -1;
    const int64_t j = part.j <= f->n ? part.j - 1 : -1;
    if (f->task == MEASURE) {
        /* A bound: the part's entries in its term's row, and a row of its own. */
        const bool has_row = part.inner && i >= 0 && j >= 0;
        f->hessian.rows += has_row;
        f->hessian.entries += (i >= 0) + (j >= 0) + 2 * has_row;
        f->part_count++;
        return;
    }
    const hv_jet inner = evaluate(part.inner, (i >= 0 ? f->x[i] : 0) - (j >= 0 ? f->x[j] : 0));
    f->total += part.a * inner.value;
    if (f->task != VALUE)
        f->parts[f->part_count++] =
            (pending_part){i, j, part.a * inner.slope, part.a * inner.curvature, !part.inner};
}

/* Knuth's exact sum of two numbers keeps f accurate over millions of terms. */
static void add_to_value(hv_sum *f, double term)
{
    const double sum = f->value + term;
    const double kept = sum - f->value;
    f->lost += (f->value - (sum - kept)) + (term - kept);
    f->value = sum;
}

static void add_to_gradient(hv_sum *f, double slope)
{
    for (const pending_part *part = f->parts; part < f->parts + f->part_count; part++) {
        if (part->i >= 0)
            f->gradient[part->i] += slope * part->slope;
        if (part->j >= 0)
            f->gradient[part->j] -= slope * part->slope;
    }
}

static void add_entry(squares *h, int64_t index, double value)
{
    if (index < 0)
        return;
    h->index[h->entries] = (int32_t)index;
    h->value[h->entries++] = value;
}

/* Makes a row of the entries since the last one. A single entry goes to the diagonal. */
static void end_row(squares *h, double weight)
{
    const int64_t first = h->rows > 0 ? h->end[h->rows - 1] : 0;
    if (h->entries == first + 1) {
        h->diagonal[h->index[first]] += weight * h->value[first] * h->value[first];
        h->entries = first;
    } else if (h->entries > first) {
        h->weight[h->rows] = weight;
        h->end[h->rows++] = h->entries;
    }
}

static void add_to_hessian(hv_sum *f, bool is_linear, double slope, double curvature)
{
    squares *h = &f->hessian;
    const pending_part *end = f->parts + f->part_count;
    for (const pending_part *part = f->parts; part < end; part++)
        if (!part->is_linear) {
            add_entry(h, part->i, 1);
            add_entry(h, part->j, -1);
            end_row(h, slope * part->curvature);
        }
    if (is_linear)
        return;
    for (const pending_part *part = f->parts; part < end; part++) {
        add_entry(h, part->i, part->slope);
        add_entry(h, part->j, -part->slope);
    }
    end_row(h, curvature);
}

static void end_term(hv_sum *f, double weight, hv_jet outer, bool is_linear)
{
    add_to_value(f, weight * outer.value);
    if (f->task == GRADIENT) {
        add_to_gradient(f, weight * outer.slope);
    } else if (f->task == HESSIAN) {
        add_to_hessian(f, is_linear, weight * outer.slope, weight * outer.curvature);
    } else if (f->task == MEASURE) {
        f->hessian.rows++;
        f->most_parts = f->part_count > f->most_parts ? f->part_count : f->most_parts;
    }
    f->total = 0;
    f->part_count = 0;
}

double hv_sum_total(const hv_sum *f)
{
    return f->total;
}

void hv_sum_end(hv_sum *f, double weight, hv_jet outer)
{
    end_term(f, weight, outer, false);
}

void hv_sum_term(hv_sum *f, double weight, hv_curve outer, double constant, size_t count,
                 const hv_part *parts)
{
    for (size_t k = 0; k < count; k++)
        hv_sum_part(f, parts[k]);
    end_term(f, weight, evaluate(outer, f->total + constant), !outer);
}

static void run(hv_sum *f, task what, const double *x)
{
    f->task = what;
    f->x = x;
    f->value = f->lost = 0;
    f->normals_used = 0;
    f->formula(f, f->n);
}

static hv_status objective(void *context, const double *x, double *value, double *gradient)
{
    hv_sum *f = context;
    f->gradient = gradient;
    if (gradient)
        hv_zero(f->n, gradient);
    run(f, gradient ? GRADIENT : VALUE, x);
    if (value)
        *value = f->value + f->lost;
    return HV_OK;
}

static hv_status hessian_at(void *context, const double *x, const hv_operator **hessian)
{
    hv_sum *f = context;
    f->hessian.rows = f->hessian.entries = 0;
    hv_zero(f->n, f->hessian.diagonal);
    run(f, HESSIAN, x);
    f->op.product_flops = (double)(f->n + 4 * f->hessian.entries);
    *hessian = &f->op;
    return HV_OK;
}

static hv_status product(void *context, const double *v, double *out)
{
    const hv_sum *f = context;
    const squares *h = &f->hessian;
    hv_multiply(f->n, h->diagonal, v, out);
    for (int64_t row = 0, first = 0; row < h->rows; first = h->end[row++]) {
        double along = 0;
        for (int64_t k = first; k < h->end[row]; k++)
            along += h->value[k] * v[h->index[k]];
        along *= h->weight[row];
        for (int64_t k = first; k < h->end[row]; k++)
            out[h->index[k]] += along * h->value[k];
    }
    return HV_OK;
}

/* Counts the positions below the diagonal that the rows' squares fill, and lists them if `row` is
 * given. Bit d of the zeroed seen[i] notes position (i, i - d), which keeps a band's repeats out.
 */
static int64_t list_positions(const squares *h, uint64_t *seen, int64_t *row, int64_t *column)
{
    int64_t count = 0;
    for (int64_t r = 0, first = 0; r < h->rows; first = h->end[r++])
        for (int64_t k = first; k < h->end[r]; k++)
            for (int64_t l = first; l < h->end[r]; l++) {
                const int64_t i = h->index[k];
                const int64_t j = h->index[l];
                const uint64_t bit = i > j && i - j < NEAR ? (uint64_t)1 << (i - j) : 0;
                if (i <= j || (seen[i] & bit))
                    continue;
                seen[i] |= bit;
                if (row) {
                    row[count] = i;
                    column[count] = j;
                }
                count++;
            }
    return count;
}

/* The rows have the same positions at every point, so the origin serves. */
static hv_status declare_pattern(hv_problem *problem, hv_sum *f, hv_error *error)
{
    hv_arena work = {0};
    const double *origin = HV_TAKE(&work, double, f->n);
    uint64_t *seen = HV_TAKE(&work, uint64_t, 2 * f->n);
    int64_t count = 0;
    if (!work.failed) {
        hessian_at(f, origin, &(const hv_operator *){NULL});
        count = list_positions(&f->hessian, seen, NULL, NULL);
    }
    int64_t *row = HV_TAKE(&work, int64_t, count);
    int64_t *column = HV_TAKE(&work, int64_t, count);
    if (!work.failed)
        list_positions(&f->hessian, seen + f->n, row, column);
    const hv_status status = work.failed
                                 ? HV_OUT_OF_MEMORY(error)
                                 : hv_problem_set_pattern(problem, count, row, column, error);
    hv_arena_release(&work);
    return status;
}

static hv_status prepare(hv_problem *problem, hv_formula formula, bool is_sparse, hv_error *error)
{
    hv_arena *arena = &problem->arena;
    hv_sum *f = HV_TAKE(arena, hv_sum, 1);
    double *diagonal = HV_TAKE(arena, double, problem->n);
    if (arena->failed)
        return HV_OUT_OF_MEMORY(error);
    *f = (hv_sum){.formula = formula,
                  .n = problem->n,
                  .hessian.diagonal = diagonal,
                  .op = {.n = problem->n, .context = f, .apply = product}};
    run(f, MEASURE, NULL);
    f->hessian.weight = HV_TAKE(arena, double, f->hessian.rows);
    f->hessian.end = HV_TAKE(arena, int64_t, f->hessian.rows);
    f->hessian.index = HV_TAKE(arena, int32_t, f->hessian.entries);
    f->hessian.value = HV_TAKE(arena, double, f->hessian.entries);
    f->parts = HV_TAKE(arena, pending_part, f->most_parts);
    f->normals = HV_TAKE(arena, double, f->normals_used);
    if (arena->failed)
        return HV_OUT_OF_MEMORY(error);
    hv_random_normal(&(hv_random){0}, f->normals_used, f->normals);
    problem->context = f;
    problem->hessian = hessian_at;
    return is_sparse ? declare_pattern(problem, f, error) : HV_OK;
}

hv_problem *hv_sum_problem(hv_formula formula, int64_t n, bool is_sparse, hv_error *error)
{
    hv_problem *problem = hv_problem_create(n, objective, NULL, NULL, error);
    if (problem && prepare(problem, formula, is_sparse, error) != HV_OK) {
        hv_problem_free(problem);
        return NULL;
    }
    return problem;
}
