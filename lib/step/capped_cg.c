/* Conjugate gradients on A y = -g, where A = H + 2 damping M and g is scaled to length 1.
 *
 * The paper's bound U on |H| needs |Hp|, |Hy| and |Hr|. Since A p_j = (r_{j+1} - r_j) / alpha_j
 * and the residuals are orthogonal, all three follow from the scalars of the iteration: a step
 * costs one product and one use of the preconditioner.
 *
 * The tests on y_j come before the product with p_j, which a solution does not need. The bound on
 * its residual holds all the same, as it rests on |H y_j| <= U |y_j| alone. */
#include "lib/step/capped_cg.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <float.h>
#include <math.h>

/* Rounding can call for more than n steps, but not endlessly many. */
enum { STEPS_PER_VARIABLE = 20 };

static const double LOST_IN_SHIFT = 100 * DBL_EPSILON;

/* A vector v and M v, which are one array if there is no preconditioner. */
typedef struct {
    double *v, *weighted;
} pair;

typedef struct {
    const hv_resources *resources;
    const hv_operator *hessian;
    const double *gradient;
    hv_capped_request request;
    int64_t n;

    pair y, p;
    pair residual; /* inverse(M) r and r */
    double *product;
    double scale; /* |g| */
    double bound; /* U */

    int64_t j;
    double square;      /* |r_j|^2 */
    double energy;      /* y_j'A y_j, which is -g'y_j */
    double alpha, beta; /* of the step that led to y_j */
    double p_square;    /* |p|^2 and p'Ap, of the p last multiplied */
    double p_energy;
} iteration;

static double square_of(int64_t n, pair x)
{
    return fabs(hv_dot(n, x.v, x.weighted));
}

/* out = x + a y */
static void add(int64_t n, pair x, double a, pair y, pair out)
{
    hv_add(n, x.v, a, y.v, out.v);
    if (out.weighted != out.v)
        hv_add(n, x.weighted, a, y.weighted, out.weighted);
}

/* out = a x */
static void scale(int64_t n, double a, pair x, pair out)
{
    hv_scale(n, a, x.v, out.v);
    if (out.weighted != out.v)
        hv_scale(n, a, x.weighted, out.weighted);
}

static hv_status precondition(iteration *cg)
{
    const hv_operator *op = cg->hessian;
    if (op->precondition)
        HV_TRY(op->precondition(op->context, cg->residual.weighted, cg->residual.v));
    cg->square = hv_dot(cg->n, cg->residual.v, cg->residual.weighted);
    if (!isfinite(cg->square))
        return HV_CANNOT_EVALUATE;
    if (cg->square < 0)
        return HV_INDEFINITE_PRECONDITIONER(cg->resources->error);
    return HV_OK;
}

/* y_0 = 0, r_0 = g. The vector p holds minus the paper's, so that p_0 = r_0. */
static hv_status begin(iteration *cg)
{
    const double norm = hv_norm(cg->n, cg->gradient);
    hv_scale(cg->n, 1 / norm, cg->gradient, cg->residual.weighted);
    HV_TRY(precondition(cg));
    if (cg->square == 0)
        return HV_CANNOT_EVALUATE;
    cg->scale = norm * sqrt(cg->square);
    scale(cg->n, 1 / sqrt(cg->square), cg->residual, cg->residual);
    scale(cg->n, 1, cg->residual, cg->p);
    scale(cg->n, 0, cg->residual, cg->y);
    cg->j = 0;
    cg->square = cg->alpha = 1;
    cg->energy = cg->beta = 0;
    return HV_OK;
}

static hv_status multiply(iteration *cg)
{
    HV_TRY(cg->hessian->apply(cg->hessian->context, cg->p.v, cg->product));
    hv_axpy(cg->n, 2 * cg->request.damping, cg->p.weighted, cg->product);
    cg->p_square = square_of(cg->n, cg->p);
    cg->p_energy = hv_dot(cg->n, cg->p.v, cg->product);
    return isfinite(cg->p_energy) ? HV_OK : HV_CANNOT_EVALUATE;
}

/* The standard operations, from j to j + 1. */
static hv_status advance(iteration *cg)
{
    const double square = cg->square;
    cg->alpha = square / cg->p_energy;
    cg->energy += cg->alpha * square;
    add(cg->n, cg->y, -cg->alpha, cg->p, cg->y);
    hv_axpy(cg->n, -cg->alpha, cg->product, cg->residual.weighted);
    HV_TRY(precondition(cg));
    cg->beta = cg->square / square;
    add(cg->n, cg->residual, cg->beta, cg->p, cg->p);
    cg->j++;
    return HV_OK;
}

/* Raises U to |Hv|, for a unit v with |Av| = image and v'Av = energy. */
static void raise_bound(iteration *cg, double image, double energy)
{
    const double across = sqrt(fmax(image - energy, 0)) * sqrt(image + energy);
    cg->bound = fmax(cg->bound, hypot(energy - 2 * cg->request.damping, across));
}

/* U from p_j and r_j, once the step from `before` has been made. */
static void bound_by_directions(iteration *cg, const iteration *before)
{
    raise_bound(cg, sqrt((before->square + cg->square) / cg->p_square) / cg->alpha,
                cg->p_energy / cg->p_square);
    /* Row j of the Lanczos matrix. */
    const double diagonal = 1 / cg->alpha + before->beta / before->alpha;
    const double sides = hypot(sqrt(before->beta) / before->alpha, sqrt(cg->beta) / cg->alpha);
    raise_bound(cg, hypot(diagonal, sides), diagonal);
}

static double kappa(const iteration *cg)
{
    return cg->bound / cg->request.damping + 2;
}

static bool is_solved(const iteration *cg, double y_norm)
{
    const hv_inexactness *rule = &cg->request.inexactness;
    const double zeta_hat = cg->request.zeta / (3 * kappa(cg));
    const double residual = sqrt(cg->square);
    if (residual <= fmax(fmax(zeta_hat, rule->forcing), DBL_EPSILON) ||
        residual <= rule->slack * 2 * cg->request.damping * y_norm)
        return true;
    const bool plain = !cg->hessian->precondition;
    return cg->scale * (plain ? residual : hv_norm(cg->n, cg->residual.weighted)) <= rule->enough;
}

/* |r_j|^2 > T tau^j, in logarithms: slower than is possible if A >= damping M. */
static bool is_slow(const iteration *cg, int64_t j, double square)
{
    const double log_tau = -log1p(1 / sqrt(kappa(cg)));
    const double log_t = log(4) + 4 * log(kappa(cg)) - 2 * log(-expm1(log_tau / 2));
    return log(square) > log_t + (double)j * log_tau;
}

static bool curves_down(const iteration *cg, double energy, double square)
{
    return energy < cg->request.damping * square;
}

/* Returns v, with v'Av = energy, at the scale of the true gradient. */
static hv_status finish(const iteration *cg, hv_step_kind kind, pair v, double energy,
                        hv_step *step)
{
    const double square = square_of(cg->n, v);
    const double shift = 2 * cg->request.damping;
    /* A shift far above |H| leaves nothing of v'Hv but rounding. */
    const double curvature = energy - shift * square;
    const bool lost = fabs(curvature) <= LOST_IN_SHIFT * shift * square;
    hv_copy(cg->n, v.v, step->d);
    *step = (hv_step){.d = step->d,
                      .kind = kind,
                      .shift = shift,
                      .norm = sqrt(square),
                      .slope = hv_dot(cg->n, cg->gradient, v.v),
                      .curvature = lost ? 0 : curvature,
                      .residual = cg->scale * sqrt(cg->square)};
    hv_step_scale(cg->n, step->slope > 0 ? -cg->scale : cg->scale, step);
    return HV_OK;
}

/* The last branch: some y_{j+1} - y_i curves down. The y_i are made again, a product each. */
static hv_status search_differences(iteration *cg, pair difference, hv_step *step)
{
    const int64_t last = cg->j;
    const double last_energy = cg->energy;
    scale(cg->n, 1, cg->y, difference);
    HV_TRY(begin(cg));
    while (cg->j < last) {
        const double energy = last_energy - cg->energy;
        if (cg->j + 1 < last && curves_down(cg, energy, square_of(cg->n, difference)))
            return finish(cg, HV_CURVATURE_STEP, difference, energy, step);
        HV_TRY(multiply(cg));
        add(cg->n, difference, cg->square / cg->p_energy, cg->p, difference);
        HV_TRY(advance(cg));
    }
    /* Only rounding, or a product that is not symmetric, leaves none. */
    return finish(cg, HV_KRYLOV_STEP, cg->y, cg->energy, step);
}

static hv_status iterate(iteration *cg, pair difference, hv_step *step)
{
    HV_TRY(begin(cg));
    for (;;) {
        HV_TRY(multiply(cg));
        if (curves_down(cg, cg->p_energy, cg->p_square))
            return finish(cg, HV_CURVATURE_STEP, cg->p, cg->p_energy, step);
        const iteration before = *cg;
        HV_TRY(advance(cg));
        bound_by_directions(cg, &before);
        if (is_slow(cg, before.j, before.square))
            return search_differences(cg, difference, step);

        const double y_square = square_of(cg->n, cg->y);
        raise_bound(cg, sqrt((1 + cg->square) / y_square), cg->energy / y_square);
        if (curves_down(cg, cg->energy, y_square))
            return finish(cg, HV_CURVATURE_STEP, cg->y, cg->energy, step);
        if (is_solved(cg, sqrt(y_square)) || cg->j >= cg->resources->max_inner ||
            cg->j >= STEPS_PER_VARIABLE * cg->n)
            return finish(cg, HV_KRYLOV_STEP, cg->y, cg->energy, step);
    }
}

hv_status hv_capped_cg(const hv_resources *resources, const hv_operator *hessian,
                       const double *gradient, hv_capped_request request, double *work,
                       hv_step *step)
{
    const int64_t n = hessian->n;
    const int64_t apart = hessian->precondition ? n : 0;
    iteration cg = {.resources = resources,
                    .hessian = hessian,
                    .gradient = gradient,
                    .request = request,
                    .n = n,
                    .y = {work, work + apart},
                    .p = {work + 2 * n, work + 2 * n + apart},
                    .residual = {work + 4 * n, work + 4 * n + apart},
                    .product = work + 6 * n};
    return iterate(&cg, (pair){step->d, apart ? work + 7 * n : step->d}, step);
}
