#include "solvers/checks/newton.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <float.h>

/* Shares of the typical |x_i|, and of the typical distance from the start, that count as a size. */
static const double SHARE_OF_TYPICAL = 0.1;
static const double SHARE_OF_TRAVEL = 0.1;

/* Curvature below this share of the norm is rounding. */
static const double LEAST_SHIFT = 16 * DBL_EPSILON;
static const double FLAT = 1e-8; /* and below this it is next to none */
static const double EIGENVALUE_ACCURACY = 0.01;

/* A soft direction shows in the step only once the residual is below its share of the gradient. */
static const double FORCING = 1e-4;

/* A Krylov solve may take so many products, or this share of the work before it. */
static const double FEWEST_PRODUCTS = 300;
static const double SHARE_OF_WORK = 0.5;

static const double SUFFICIENT_DECREASE = 1e-4;
static const double GRADIENT_GAIN = 0.5;
static const double SHRINK = 0.25;
enum { MAX_TRIALS = 30 };

typedef struct {
    bool solved; /* false if the steps ran out first */
    bool unresolved;
    double norm; /* of S H S */
} finding;

/* Newton's step, with each eigenvalue raised to at least the size of the lowest. It notes the norm.
 */
static hv_status newton_rule(void *norm, hv_quadratic *model, hv_step *step)
{
    *(double *)norm = model->norm;
    bool definite = false;
    step->shift = LEAST_SHIFT * model->norm;
    HV_TRY(hv_quadratic_solve(model, step->shift, &definite));
    if (definite)
        return HV_OK;
    HV_TRY(hv_quadratic_leftmost(model, EIGENVALUE_ACCURACY));
    step->shift = fmax(step->shift, -2 * model->eigenvalue);
    return hv_quadratic_solve_above(model, &step->shift);
}

static hv_status solve_by_lanczos(hv_inspection *inspection, double steps, finding *found)
{
    hv_run *run = inspection->run;
    hv_resources own = run->resources;
    own.max_inner = (int64_t)steps;
    if ((double)run->n <= steps)
        own.reorthogonalize = run->n + 1;
    hv_backend *backend = hv_krylov_backend(&own);
    if (!backend)
        return HV_ERROR_MEMORY;
    hv_step *step = &run->step;
    hv_status status = backend->prepare(backend, inspection->op, inspection->gradient);
    if (status == HV_OK)
        status =
            backend->solve(backend, newton_rule, &found->norm, (hv_inexactness){FORCING}, step);
    backend->free(backend);
    found->solved = step->accurate;
    return status;
}

static hv_status find_step(hv_inspection *inspection, finding *found)
{
    hv_run *run = inspection->run;
    bool changed = false;
    HV_TRY(hv_inspect_precisely(inspection, &found->unresolved));
    HV_TRY(hv_inspection_measure_units(inspection, &changed));
    const double price = hv_inspection_factor_price(inspection);
    const double budget = fmax(FEWEST_PRODUCTS, SHARE_OF_WORK * hv_run_work(run));
    if (price > HV_CHEAP_FACTOR)
        HV_TRY(solve_by_lanczos(inspection, isfinite(price) ? price : budget, found));
    if (!found->solved && isfinite(price)) {
        HV_TRY(hv_assembled_solve(&run->assembled, newton_rule, &found->norm, &run->step));
        found->solved = true;
    }
    hv_multiply(run->n, inspection->scale, run->step.d, run->step.d);
    return HV_OK;
}

double hv_error_by_steps(hv_run *run)
{
    const double *x = run->current.x, *g = run->current.g;
    double *travel = run->trial.x;
    hv_add(run->n, x, -1, run->start, travel);
    const double size = fmax(hv_norm(run->n, x), SHARE_OF_TRAVEL * hv_norm(run->n, travel));
    const double typical = size / sqrt((double)run->n);
    const double curvature = hv_progress_curvature(&run->progress);
    double largest = 0;
    for (int64_t i = 0; i < run->n; i++)
        largest = fmax(largest, fabs(g[i]) / (fabs(x[i]) + typical));
    return curvature > 0 && isfinite(curvature) ? largest / curvature : INFINITY;
}

static double relative_length(const hv_inspection *inspection)
{
    const hv_run *run = inspection->run;
    const double *x = run->current.x, *d = run->step.d;
    double *travel = run->trial.x;
    hv_add(run->n, x, -1, run->start, travel);
    const double size = fmax(hv_inspection_length(inspection, x),
                             SHARE_OF_TRAVEL * hv_inspection_length(inspection, travel));
    const double least = SHARE_OF_TYPICAL * size / sqrt((double)run->n);
    double largest = 0;
    for (int64_t i = 0; i < run->n; i++)
        largest = fmax(largest, fabs(d[i]) / (fabs(x[i]) + least * inspection->scale[i]));
    return largest;
}

double hv_distance_to(hv_inspection *inspection, const double *x)
{
    hv_run *run = inspection->run;
    hv_add(run->n, x, -1, run->current.x, run->step.d);
    return relative_length(inspection);
}

hv_status hv_measure_distance(hv_inspection *inspection, hv_distance *distance)
{
    hv_step *step = &inspection->run->step;
    finding found = {0};
    const hv_status status = find_step(inspection, &found);
    *distance = (hv_distance){.error = INFINITY, .decrement = INFINITY};
    if (status == HV_CANNOT_EVALUATE)
        *step = (hv_step){.d = step->d};
    if (status != HV_OK)
        return status == HV_CANNOT_EVALUATE ? HV_OK : status;
    if (found.solved)
        *distance =
            (hv_distance){.error = relative_length(inspection),
                          .decrement = -step->slope / 2,
                          .flat = step->curvature <= FLAT * found.norm * step->norm * step->norm,
                          .understated = found.unresolved};
    return HV_OK;
}

/* Where f cannot show the gain, it must at least not have risen, and the gradient must show it. */
static hv_status lowers_gradient(hv_inspection *inspection, bool *lower)
{
    hv_run *run = inspection->run;
    if (hv_noise_value_rose(&run->noise, run->current.f, run->trial.f - run->progress.lowest_f))
        return HV_OK;
    HV_TRY(hv_run_complete_trial(run));
    *lower = isfinite(run->trial.f) && hv_inspection_gradient_norm(inspection, run->trial.g) <=
                                           GRADIENT_GAIN * hv_norm(run->n, inspection->gradient);
    return HV_OK;
}

hv_status hv_take_newton_step(hv_inspection *inspection, bool *accepted)
{
    hv_run *run = inspection->run;
    const double slope = run->step.slope;
    double t = 1;
    *accepted = false;
    if (!(slope < 0) || run->result->iterations >= run->settings.max_iterations)
        return HV_OK;
    for (int k = 0; k < MAX_TRIALS && (k == 0 || -t * slope > hv_run_noise(run)); k++) {
        HV_TRY(hv_run_evaluate_move(run, t, false));
        const double decrease = run->progress.lowest_f - run->trial.f;
        bool gains = decrease > fmax(hv_run_noise(run), -SUFFICIENT_DECREASE * t * slope);
        if (k == 0)
            HV_TRY(gains ? hv_run_lengthen(run) : lowers_gradient(inspection, &gains));
        if (gains)
            HV_TRY(hv_run_accept(run, accepted));
        if (*accepted)
            break;
        t *= SHRINK;
    }
    return HV_OK;
}
