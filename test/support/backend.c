#include "test/support/backend.h"

#include "lib/vector.h"
#include "test/support/suite.h"

static hv_status apply(void *context, const double *v, double *out)
{
    fixture *t = context;
    t->products++;
    hv_dense_multiply(t->model.n, t->model.h, v, out);
    return HV_OK;
}

static hv_status entries(void *context, double *out)
{
    const dense_model *model = &((fixture *)context)->model;
    hv_copy((int64_t)model->n * model->n, model->h, out);
    return HV_OK;
}

void open_fixture(fixture *t, setup kind, dense_model model, hv_apply_fn preconditioner)
{
    const int n = model.n;
    *t = (fixture){.model = model,
                   .resources = {.max_inner = INT64_MAX,
                                 .reorthogonalize = kind == KRYLOV_ORTHOGONAL ? n + 1 : 0,
                                 .basis_megabytes = kind == KRYLOV_FORGETFUL ? 4.5 * n * 8e-6 : 1,
                                 .factor_megabytes = 1},
                   .op = {.n = n,
                          .context = t,
                          .apply = apply,
                          .precondition = preconditioner,
                          .entries = kind == FACTOR ? entries : NULL},
                   .step = {.d = t->d}};
    hv_assembled_init(&t->assembled, n, &t->resources);
    t->backend =
        kind >= FACTOR ? hv_factor_backend(&t->assembled) : hv_krylov_backend(&t->resources);
    assert_ok(t->backend->prepare(t->backend, &t->op, t->model.g));
}

void close_fixture(fixture *t)
{
    t->backend->free(t->backend);
    hv_assembled_release(&t->assembled);
}
