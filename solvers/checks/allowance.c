#include "solvers/checks/allowance.h"

static const double SOLVED_REDUCTION = 1e-5;

/* A nearly solved problem gets as much work again, and at least the first of these. Any other may
 * only have begun, and gets the second; so does one of few variables, whose steps are cheap. */
static const double LEAST_EXTRA_WORK = 3000, WORK_FOR_A_SOLVE = 30000;
enum { FEW_VARIABLES = 8 };

enum { LEAST_EXTRA_STEPS = 30 }; /* however much work they take */

bool hv_has_reduced_gradient(const hv_run *run)
{
    return run->current.gradient_norm <= SOLVED_REDUCTION * run->progress.first_norm;
}

/* A solve that starts at an answer has no reduction to show. But changing each x_i by a share of
 * itself then changes f by a far smaller share. */
static bool is_nearly_solved(const hv_run *run)
{
    double change = 0;
    for (int64_t i = 0; i < run->n; i++)
        change += fabs(run->current.g[i] * run->current.x[i]);
    return hv_has_reduced_gradient(run) ||
           (change > 0 && change <= SOLVED_REDUCTION * fabs(run->current.f));
}

void hv_allowance_update(hv_allowance *self, const hv_run *run)
{
    const double work = hv_run_work(run);
    if (!self->begun)
        *self = (hv_allowance){true, run->result->iterations, work + WORK_FOR_A_SOLVE};
    if (!self->nearly_solved && run->n > FEW_VARIABLES && is_nearly_solved(run)) {
        self->nearly_solved = true;
        self->work_limit = work + fmax(work, LEAST_EXTRA_WORK);
    }
}

bool hv_allowance_is_spent(const hv_allowance *self, const hv_run *run)
{
    return self->begun && hv_run_work(run) >= self->work_limit &&
           run->result->iterations >= self->first_iteration + LEAST_EXTRA_STEPS;
}
