#include "operators/squares/losses.h"

#include "lib/base/error.h"

#include <math.h>
#include <string.h>

/* 2 (sqrt(1 + z) - 1), without the cancellation. */
static hv_rho soft_l1(double z)
{
    const double root = sqrt(1 + z);
    return (hv_rho){2 * z / (root + 1), 1 / root, -0.5 / root / (1 + z)};
}

static hv_rho huber(double z)
{
    const double root = sqrt(z);
    return z <= 1 ? (hv_rho){z, 1, 0} : (hv_rho){2 * root - 1, 1 / root, -0.5 / root / z};
}

static hv_rho cauchy(double z)
{
    const double slope = 1 / (1 + z);
    return (hv_rho){log1p(z), slope, -slope * slope};
}

static hv_rho arctan(double z)
{
    const double slope = 1 / (1 + z * z);
    return (hv_rho){atan(z), slope, -2 * (z * slope) * slope};
}

hv_status hv_find_robust_loss(const char *name, hv_robust_loss *loss, hv_error *error)
{
    static const struct {
        const char *name;
        hv_robust_loss loss;
    } losses[] = {{"linear", NULL},
                  {"soft_l1", soft_l1},
                  {"huber", huber},
                  {"cauchy", cauchy},
                  {"arctan", arctan}};
    for (size_t k = 0; name && k < sizeof losses / sizeof *losses; k++)
        if (strcmp(name, losses[k].name) == 0) {
            *loss = losses[k].loss;
            return HV_OK;
        }
    return HV_FAIL(error, HV_ERROR_ARGUMENT,
                   "there is no loss '%.80s'; give linear, soft_l1, huber, cauchy or arctan",
                   name ? name : "");
}
