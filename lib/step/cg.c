#include "lib/step/cg.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <float.h>
#include <math.h>

/* The diagonal D is fetched once p'Hp / p'Mp is below this share of its largest value. */
static const double DOUBTFUL = 1e-3;

/* A p'Hp / p'Dp below this counts as none, where the slope is only rounding too. */
static const double FLAT = 1e-8;

hv_cg hv_cg_take(hv_arena *arena, int64_t n, int64_t blocks)
{
    return (hv_cg){.blocks = hv_blocks_take(arena, blocks),
                   .residual = HV_TAKE(arena, double, n),
                   .direction = HV_TAKE(arena, double, n),
                   .image = HV_TAKE(arena, double, n),
                   .square = HV_TAKE(arena, double, blocks),
                   .number = HV_TAKE(arena, double, blocks),
                   .extent = HV_TAKE(arena, double, blocks),
                   .stiffest = HV_TAKE(arena, double, blocks),
                   .diagonal = HV_TAKE(arena, double, n)};
}

/* Ends the blocks whose residual is small enough. Leaves r'r in `number`, and gives its sum over
 * the others. */
static double sift(hv_cg *cg, int64_t n, const double *enough, double unit)
{
    double total = 0;
    hv_block_dot(cg->blocks, n, cg->residual, cg->residual, cg->number);
    for (int64_t k = 0; k < cg->blocks.count; k++) {
        if (unit * sqrt(cg->number[k]) <= enough[k])
            cg->square[k] = 0;
        total += cg->square[k] > 0 ? cg->number[k] : 0;
    }
    return total;
}

/* p = z + beta p, where z = inverse(M) r and beta is the ratio of r'z to the last one. */
static hv_status turn(hv_cg *cg, const hv_operator *op, double *total)
{
    const double *z = op->precondition ? cg->image : cg->residual;
    if (op->precondition) {
        HV_TRY(op->precondition(op->context, cg->residual, cg->image));
        hv_block_dot(cg->blocks, op->n, cg->residual, z, cg->number);
    }
    *total = 0;
    for (int64_t k = 0; k < cg->blocks.count; k++) {
        if (!isfinite(cg->number[k]))
            return HV_CANNOT_EVALUATE;
        const double square = cg->square[k] > 0 ? fmax(cg->number[k], 0) : 0;
        cg->number[k] = square > 0 ? square / cg->square[k] : 0;
        cg->extent[k] = square + cg->number[k] * cg->number[k] * cg->extent[k];
        *total += cg->square[k] = square;
    }
    hv_block_add(cg->blocks, op->n, z, cg->number, cg->direction, cg->direction);
    return HV_OK;
}

/* Whether block k's p is in the null space. `number` holds p' H p, and the slope is r'z. */
static hv_status test_null(hv_cg *cg, const hv_operator *op, int64_t k, double noise, bool *null)
{
    const double stiffness = cg->number[k] / cg->extent[k];
    cg->stiffest[k] = fmax(cg->stiffest[k], stiffness);
    if (!op->diagonal || !(stiffness < DOUBTFUL * cg->stiffest[k]))
        return HV_OK;
    if (!cg->has_diagonal)
        HV_TRY(op->diagonal(op->context, cg->diagonal));
    cg->has_diagonal = true;
    double size = 0;
    for (int64_t j = k; j < op->n; j += cg->blocks.count)
        size += cg->diagonal[j] * cg->direction[j] * cg->direction[j];
    *null = cg->number[k] <= FLAT * size && cg->square[k] <= noise * sqrt(size);
    return HV_OK;
}

/* Minimises the model along p. */
static hv_status advance(hv_cg *cg, const hv_operator *op, bool first, double noise, double *d)
{
    HV_TRY(op->apply(op->context, cg->direction, cg->image));
    hv_block_dot(cg->blocks, op->n, cg->direction, cg->image, cg->number);
    for (int64_t k = 0; k < cg->blocks.count; k++) {
        bool null = false;
        if (cg->square[k] > 0)
            HV_TRY(test_null(cg, op, k, noise, &null));
        const double length = cg->square[k] / cg->number[k];
        const bool curved = !null && length > 0 && isfinite(length);
        cg->number[k] = curved ? -length : first && cg->square[k] > 0 ? -1 : 0;
        cg->square[k] = curved ? cg->square[k] : 0;
    }
    hv_block_add(cg->blocks, op->n, d, cg->number, cg->direction, d);
    hv_block_add(cg->blocks, op->n, cg->residual, cg->number, cg->image, cg->residual);
    return HV_OK;
}

hv_status hv_cg_solve(hv_cg *cg, const hv_operator *hessian, const double *g, hv_cg_goal goal,
                      double *d)
{
    /* An exact scaling keeps the squares from underflow and overflow. */
    const int64_t n = hessian->n;
    const double unit = ldexp(1, ilogb(fmax(hv_norm(n, g), DBL_MIN)));
    hv_scale(n, 1 / unit, g, cg->residual);
    hv_zero(n, d);
    hv_zero(n, cg->direction);
    for (int64_t k = 0; k < cg->blocks.count; k++) {
        cg->square[k] = INFINITY; /* so that the first beta is 0 */
        cg->extent[k] = 0;
        cg->stiffest[k] = hessian->precondition ? 1 : 0;
    }
    cg->has_diagonal = false;

    const double forcing = fmax(goal.forcing, DBL_EPSILON);
    double first_plain = 0, first_square = 0, square = 0;
    for (int64_t step = 0; step < goal.steps; step++) {
        const double plain = sift(cg, n, goal.enough, unit);
        if (plain == 0)
            break;
        HV_TRY(turn(cg, hessian, &square));
        if (step == 0) {
            first_plain = plain;
            first_square = square;
        } else if (square <= forcing * forcing * first_square && plain <= forcing * first_plain) {
            break;
        }
        HV_TRY(advance(cg, hessian, step == 0, goal.noise / unit, d));
    }
    hv_scale(n, unit, d, d);
    return HV_OK;
}
