/* The sparse Cholesky factor, by CHOLMOD. */
#include "lib/factor/cholesky.h"

#ifdef HV_HAVE_CHOLMOD

#include "lib/base/threads.h"
#include "lib/vector.h"

#include <stdlib.h>

#if __has_include(<cholmod.h>)
#include <cholmod.h>
#else
#include <suitesparse/cholmod.h>
#endif

typedef struct {
    hv_cholesky base;
    cholmod_common common;
    cholmod_factor *factor;
    cholmod_dense *solution, *work[2];
} sparse;

/* CHOLMOD reads one triangle of the matrix where it lies. */
static cholmod_sparse view(const hv_symmetric *a)
{
    return (cholmod_sparse){.nrow = (size_t)a->n,
                            .ncol = (size_t)a->n,
                            .nzmax = (size_t)hv_symmetric_count(a),
                            .p = a->pattern->start,
                            .i = a->pattern->index,
                            .x = a->value,
                            .stype = -1,
                            .itype = CHOLMOD_LONG,
                            .xtype = CHOLMOD_REAL,
                            .dtype = CHOLMOD_DOUBLE,
                            .sorted = true,
                            .packed = true};
}

static hv_status factorize(hv_cholesky *base, const hv_symmetric *a, double shift, bool *definite)
{
    sparse *self = (sparse *)base;
    cholmod_sparse matrix = view(a);
    /* A supernodal factorisation transposes the lower triangle twice, and the upper once. */
    matrix.stype = self->factor->is_super ? 1 : -1;
    /* Its copying loops ask for four threads, whatever the user allowed. */
    const int threads = hv_use_threads(1);
    const int levels = omp_get_max_active_levels();
    omp_set_max_active_levels(0);
    cholmod_l_factorize_p(&matrix, (double[]){shift, 0}, NULL, 0, self->factor, &self->common);
    omp_set_max_active_levels(levels);
    hv_use_threads(threads);
    /* "Not positive definite" is a warning, and the call itself succeeds. */
    *definite = self->common.status == CHOLMOD_OK && self->factor->minor == self->factor->n;
    return self->common.status < CHOLMOD_OK ? HV_ERROR_MEMORY : HV_OK;
}

static hv_status solve(hv_cholesky *base, double *x)
{
    sparse *self = (sparse *)base;
    const size_t n = self->factor->n;
    cholmod_dense right_side = {
        .nrow = n, .ncol = 1, .nzmax = n, .d = n, .x = x, .xtype = CHOLMOD_REAL};
    /* A supernodal solve overlooks a failure to allocate this, and crashes. */
    if (self->factor->is_super &&
        !cholmod_l_ensure_dense(&self->work[0], n, 1, n, CHOLMOD_REAL, &self->common))
        return HV_ERROR_MEMORY;
    if (!cholmod_l_solve2(CHOLMOD_A, self->factor, &right_side, NULL, &self->solution, NULL,
                          &self->work[0], &self->work[1], &self->common))
        return HV_ERROR_MEMORY;
    hv_copy((int64_t)n, self->solution->x, x);
    return HV_OK;
}

static void release(hv_cholesky *base)
{
    sparse *self = (sparse *)base;
    cholmod_l_free_factor(&self->factor, &self->common);
    cholmod_l_free_dense(&self->solution, &self->common);
    cholmod_l_free_dense(&self->work[0], &self->common);
    cholmod_l_free_dense(&self->work[1], &self->common);
    cholmod_l_finish(&self->common);
    free(self);
}

hv_status hv_sparse_cholesky(const hv_symmetric *a, hv_cholesky **cholesky)
{
    sparse *self = HV_NEW(sparse, 1);
    if (!self)
        return HV_ERROR_MEMORY;
    cholmod_common *common = &self->common;
    cholmod_l_start(common);
    common->print = 0;
    common->final_ll = true; /* its default, LDL', would factorise an indefinite matrix */
    common->quick_return_if_not_posdef = true;
    /* METIS keeps random state in globals, so that solves would disturb each other. */
    common->nmethods = 1;
    common->method[0].ordering = CHOLMOD_AMD;
    cholmod_sparse matrix = view(a);
    self->factor = cholmod_l_analyze(&matrix, common);
    self->base = (hv_cholesky){factorize, solve, release, common->fl, common->lnz};
    if (!self->factor) {
        release(&self->base);
        return HV_ERROR_MEMORY;
    }
    *cholesky = &self->base;
    return HV_OK;
}

#else

hv_status hv_sparse_cholesky(const hv_symmetric *a, hv_cholesky **cholesky)
{
    (void)a;
    (void)cholesky;
    return HV_ERROR_UNAVAILABLE;
}

#endif
