#include "lib/box/face.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>

/* out = F A F v, for the A that `apply` multiplies by. It leaves F v in self->work. */
static hv_status apply_free(hv_face_operator *self, hv_apply_fn apply, const double *v, double *out)
{
    const int64_t n = self->op.n;
    hv_multiply(n, self->mask, v, self->work);
    HV_TRY(apply(self->whole->context, self->work, out));
    hv_multiply(n, self->mask, out, out);
    return HV_OK;
}

static void add_held(const hv_face_operator *self, double c, const double *v, double *out)
{
    for (int64_t i = 0; i < self->op.n; i++)
        out[i] += c * (v[i] - self->work[i]);
}

/* With a preconditioner, the held variables get the eigenvalue 1. */
static hv_status apply(void *context, const double *v, double *out)
{
    hv_face_operator *self = context;
    HV_TRY(apply_free(self, self->whole->apply, v, out));
    if (self->held == 0) {
        const double size = hv_norm(self->op.n, out) / hv_norm(self->op.n, self->work);
        self->held = isnormal(size) ? size : 1;
    }
    add_held(self, self->held, v, out);
    return HV_OK;
}

static hv_status precondition(void *context, const double *v, double *out)
{
    hv_face_operator *self = context;
    HV_TRY(apply_free(self, self->whole->precondition, v, out));
    add_held(self, 1, v, out);
    return HV_OK;
}

const hv_operator *hv_restrict(hv_face_operator *self, const hv_operator *whole, const double *mask,
                               double *work)
{
    *self = (hv_face_operator){.op = {.n = whole->n,
                                      .context = self,
                                      .apply = apply,
                                      .precondition = whole->precondition ? precondition : NULL,
                                      .noise = whole->noise},
                               .whole = whole,
                               .mask = mask,
                               .held = whole->precondition ? 1 : 0};
    self->work = work;
    return &self->op;
}

void hv_restrict_matrix(const double *whole, const double *mask, hv_symmetric *a)
{
    const int64_t n = a->n;
    const hv_pattern *pattern = a->pattern;
    for (int64_t i = 0; i < n; i++) {
        const int64_t first = pattern ? pattern->start[i] : i * n;
        const int64_t end = pattern ? pattern->start[i + 1] : first + n;
        for (int64_t k = first; k < end; k++)
            a->value[k] = mask[i] * mask[pattern ? pattern->index[k] : k - first] * whole[k];
    }
    const double largest = hv_max_norm(hv_symmetric_count(a), a->value);
    for (int64_t i = 0; i < n; i++)
        if (mask[i] == 0)
            *hv_symmetric_diagonal_entry(a, i) = largest > 0 ? largest : 1;
}
