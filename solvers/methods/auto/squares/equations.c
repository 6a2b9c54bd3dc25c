#include "solvers/methods/auto/squares/equations.h"

#include "lib/base/error.h"
#include "lib/step/damping.h"
#include "lib/vector.h"
#include "solvers/methods/auto/product_step.h"
#include "solvers/run/subproblem.h"

#include <math.h>

/* A step by a factor that costs no more products than this is taken without trying Lanczos. */
static const double CHEAP = 100;

/* From so many variables, finding and ordering a sparse matrix is charged as this many products. */
static const double LARGE = 1e5, ANALYSIS_PRICE = 100;

/* Products with a stored J cost no calls, so such steps may as well be accurate. */
static const double STORED_FORCING = 1e-4;
static const double SHIFT_SLACK = 0.1;

/* The first ridge for an exact J; the least that a factor can bear; and the least of all. */
static const double FIRST_RIDGE = 1e-12, FACTOR_RIDGE = 1e-14, LEAST_RIDGE = 1e-28;
static const double RIDGE_FALL = 1e-4;

/* A ridge holds a step back if it is the first of these shares of the curvature along it; or the
 * second, where the radius does so too. */
static const double HOLDS_INTERIOR = 1e-3, HOLDS_MOST = 0.5;

/* An entry of inverse(N) g may be wrong by so many times (error of J) (mean residual). */
static const double NOISE_FACTOR = 10;

/* Singular values below the error of J mean nothing, so the least ridge is its square. Within this
 * factor of that, a more exact J is wanted. */
static const double NEAR_ERROR = 1e5;

hv_status hv_equations_start(hv_equations *self, bool may_assemble, hv_run *run)
{
    *self = (hv_equations){.scaling = hv_column_scaling_take(&run->arena, run->n),
                           .may_assemble = may_assemble,
                           .affordable = CHEAP,
                           .highest_ridge = INFINITY,
                           .gradient = HV_TAKE(&run->arena, double, run->n),
                           .interior = true};
    if (run->arena.failed)
        return HV_ERROR_MEMORY;
    return run->backend ? HV_OK : hv_run_use_backend(run, HV_KRYLOV);
}

static hv_status apply_scaled(void *context, const double *v, double *out)
{
    const hv_equations *self = context;
    const hv_column_scaling *scaling = &self->scaling;
    hv_multiply(scaling->n, scaling->scale, v, scaling->work);
    HV_TRY(hv_operator_apply(self->hessian, scaling->work, out));
    const double ridge = self->way == HV_BY_LANCZOS ? 0 : self->ridge;
    for (int64_t j = 0; j < scaling->n; j++)
        out[j] = scaling->scale[j] * out[j] + ridge * scaling->columns[j] * v[j];
    return HV_OK;
}

static hv_status pose(hv_equations *self, hv_run *run, hv_equations_way way)
{
    hv_subproblem subproblem = {&self->scaled, self->scaling.scale, self->gradient, run->backend};
    if (way == HV_BY_FACTOR) {
        subproblem.hessian = &run->assembled.product;
        subproblem.krylov = NULL;
    } else if (way == HV_BY_ITERATION) {
        if (!self->iterated)
            self->iterated = hv_iterated_take(&run->arena, run->n, &run->assembled);
        if (!self->iterated)
            return HV_ERROR_MEMORY;
        subproblem.krylov = &self->iterated->backend;
        subproblem.exact = true;
    }
    self->way = way;
    HV_TRY(hv_pose_subproblem(run, subproblem));
    if (way == HV_BY_ITERATION && run->posed.in_box)
        self->iterated->mask = run->posed.in_box->mask;
    return HV_OK;
}

/* Brings the matrix's ridge as near to self->ridge as a factor can bear. */
static hv_status pose_on_matrix(hv_equations *self, hv_run *run)
{
    const double ridge = fmax(self->ridge, FACTOR_RIDGE);
    hv_symmetric_add_diagonal(hv_assembled_matrix(&run->assembled), ridge - self->matrix_ridge,
                              self->scaling.columns);
    self->matrix_ridge = ridge;
    const bool iterate = self->facts.partial_entries || (self->ridge < ridge && self->semidefinite);
    return pose(self, run, iterate ? HV_BY_ITERATION : HV_BY_FACTOR);
}

/* Of a step by a factor, in products. */
static hv_status matrix_price(const hv_equations *self, hv_run *run, double *price)
{
    *price = !self->may_assemble || !self->hessian->entries ? INFINITY : 0;
    if (isinf(*price) || self->is_affordable)
        return HV_OK;
    hv_assembled_costs costs;
    HV_TRY(hv_assembled_estimate(&run->assembled, self->hessian, &costs));
    const double flops = costs.dense ? pow(costs.n, 3) / 3 : costs.factor_flops;
    const bool to_order = flops == 0 && costs.n >= LARGE;
    *price = costs.products + hv_factor_price(costs.n, costs.product_flops / 4, flops) +
             (to_order ? ANALYSIS_PRICE : 0);
    return HV_OK;
}

/* Assembles the matrix if its price allows. The analysis may then show that it does not. */
static hv_status assemble(hv_equations *self, hv_run *run)
{
    HV_TRY(matrix_price(self, run, &self->price));
    if (self->price <= self->affordable) {
        hv_assembled_state state = HV_NO_MATRIX;
        HV_TRY(hv_assembled_update(&run->assembled, self->hessian, INFINITY, &state));
        self->may_assemble = state == HV_FACTORABLE;
        HV_TRY(matrix_price(self, run, &self->price));
    }
    self->is_affordable = self->price <= self->affordable;
    return HV_OK;
}

static hv_status turn_to_factors(hv_equations *self, hv_run *run)
{
    hv_symmetric_scale(hv_assembled_matrix(&run->assembled), self->scaling.scale);
    self->matrix_ridge = 0;
    return pose_on_matrix(self, run);
}

hv_status hv_equations_measure(hv_equations *self, hv_run *run, hv_approximation approximation)
{
    approximation.central = self->wants_central;
    HV_TRY(hv_run_approximate_hessian(run, approximation, &self->hessian));
    if (self->wants_central) /* J may have been made anew */
        HV_TRY(hv_run_evaluate(run, &run->current, false, true));
    return hv_run_translate(run, run->traits->squares->facts(run->problem->context, &self->facts));
}

hv_status hv_equations_prepare(hv_equations *self, hv_run *run, hv_approximation approximation)
{
    HV_TRY(hv_equations_measure(self, run, approximation));
    HV_TRY(assemble(self, run));
    hv_column_scaling_update(&self->scaling, run, self->facts.column_squares, !self->is_affordable);
    hv_multiply(run->n, self->scaling.scale, run->current.g, self->gradient);
    self->scaled = (hv_operator){.n = run->n, .context = self, .apply = apply_scaled};
    self->semidefinite = approximation.model == HV_GAUSS_NEWTON;
    self->ridge = fmin(fmax(FIRST_RIDGE, self->facts.error), self->highest_ridge);
    return self->is_affordable ? turn_to_factors(self, run) : pose(self, run, HV_BY_LANCZOS);
}

/* Lanczos may spend what a step by a factor would. Once it has, the factor counts as affordable,
 * and this leaves the step to it. */
static hv_status solve_by_lanczos(hv_equations *self, hv_run *run, double radius, double forcing)
{
    const bool stored = self->hessian->entries && self->semidefinite;
    const hv_inexactness inexactness = {stored ? fmin(forcing, STORED_FORCING) : forcing,
                                        SHIFT_SLACK};
    do {
        HV_TRY(hv_product_step(run, radius, inexactness, self->price));
        self->shift = run->step.shift;
        self->length = run->step.norm;
        self->interior = run->step.shift == 0;
        if (!run->step.unfinished)
            return HV_OK;
        self->affordable = self->price;
        HV_TRY(assemble(self, run));
    } while (!self->is_affordable);
    return turn_to_factors(self, run);
}

/* A large shift is inversely proportional to the length of its step, and a small one falls faster.
 */
static double guess_shift(const hv_equations *self, double radius)
{
    const double ratio = self->length / radius;
    return self->interior ? 0 : self->shift * ratio * fmin(ratio, 1);
}

/* Takes the ridge out of the step's curvature. It gives the share of that which the ridge was, and
 * tells if the gradient that it has held back may be only noise. */
static double remove_ridge(const hv_equations *self, hv_step *step, bool *noise)
{
    const double ridge = self->way == HV_BY_FACTOR ? self->matrix_ridge : self->ridge;
    const double square = hv_terms_square(self->scaling.n, self->scaling.columns, step->d);
    step->curvature -= ridge * square;
    *noise = ridge * sqrt(square) <= NOISE_FACTOR * self->facts.error * self->facts.mean_residual;
    return ridge * square / -step->slope;
}

static hv_status solve_by_factors(hv_equations *self, hv_run *run, double radius)
{
    const double error = self->facts.error;
    const double least = self->semidefinite ? fmax(error * error, LEAST_RIDGE) : FACTOR_RIDGE;
    for (;;) {
        hv_damping damping = {radius, guess_shift(self, radius)};
        HV_TRY(
            hv_solve_subproblem(run, hv_damping_rule, &damping, (hv_inexactness){STORED_FORCING}));
        self->shift = damping.shift;
        self->length = run->step.norm;
        self->interior = !damping.bound;
        bool noise = false;
        const double share = remove_ridge(self, &run->step, &noise);
        const bool held = !noise && share > (self->interior ? HOLDS_INTERIOR : HOLDS_MOST);
        self->limited = share > HOLDS_MOST && self->semidefinite;
        self->wants_central |= held && self->semidefinite && self->ridge <= NEAR_ERROR * least;
        if (!held || self->ridge <= least)
            return HV_OK;
        const double floor = fmax(self->ridge > FACTOR_RIDGE ? FACTOR_RIDGE : 0, least);
        self->highest_ridge = self->ridge = fmax(RIDGE_FALL * self->ridge, floor);
        HV_TRY(pose_on_matrix(self, run));
    }
}

hv_status hv_equations_solve(hv_equations *self, hv_run *run, double radius, double forcing)
{
    self->limited = false;
    if (self->way == HV_BY_LANCZOS)
        HV_TRY(solve_by_lanczos(self, run, radius, forcing));
    if (self->way != HV_BY_LANCZOS)
        HV_TRY(solve_by_factors(self, run, radius));
    hv_multiply(run->n, self->scaling.scale, run->step.d, run->step.d);
    return HV_OK;
}

hv_status hv_equations_backsolve(hv_equations *self, hv_run *run, double *x)
{
    hv_multiply(run->n, self->scaling.scale, x, x);
    HV_TRY(self->way == HV_BY_ITERATION ? hv_iterated_backsolve(self->iterated, x)
                                        : hv_assembled_backsolve(&run->assembled, x));
    hv_multiply(run->n, self->scaling.scale, x, x);
    return HV_OK;
}
