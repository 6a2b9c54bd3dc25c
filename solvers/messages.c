#include "solvers/messages.h"

#include <math.h>
#include <stddef.h>

#define PASSED "the gradient is within the tolerance"

static const struct {
    const char *name;
    const char *message;
} OUTCOMES[] = {
    [HV_CONVERGED] = {"converged", PASSED},
    [HV_PRECISION_LIMIT] = {"precision_limit", NULL},
    [HV_UNBOUNDED] = {"unbounded", "f fell below f_lower; lower that if f has a minimum there"},
    [HV_STALLED] = {"stalled", NULL},
    [HV_EVALUATION_ERROR] = {"evaluation_error", NULL},
    [HV_ITERATION_LIMIT] = {"iteration_limit", "the steps ran out; raise max_iterations"},
    [HV_EVALUATION_LIMIT] = {"evaluation_limit", "the products ran out; raise max_products"},
    [HV_TIME_LIMIT] = {"time_limit", "the time ran out; raise max_seconds"},
    [HV_STOPPED] = {"stopped", "stopped on request"},
};

const char *hv_outcome_name(hv_outcome outcome)
{
    return (size_t)outcome < sizeof OUTCOMES / sizeof *OUTCOMES ? OUTCOMES[outcome].name
                                                                : "unknown";
}

const char *hv_usual_message(hv_outcome outcome)
{
    return OUTCOMES[outcome].message;
}

#define UNSETTLED PASSED ", but x has not settled: "
#define INCONCLUSIVE                                                                               \
    "; the check for a saddle was inconclusive (second_order=certify looks further)"
#define REASON(text)                                                                               \
    {                                                                                              \
        text,                                                                                      \
        {                                                                                          \
            UNSETTLED text, UNSETTLED text INCONCLUSIVE                                            \
        }                                                                                          \
    }

static const struct {
    const char *alone;
    const char *converged[2];
} REASONS[] = {
    [HV_NO_FAULT] =
        REASON("the minimum may be singular or at infinity, or a limit ended the search"),
    [HV_WRONG_GRADIENT] = REASON("f does not change as its gradient says; check the derivatives"),
    [HV_ROUGH_FUNCTION] = REASON("f is too rough next to x to bear out its gradient; check that it "
                                 "is smooth, or scale the problem"),
    [HV_DOMAIN_EDGE] =
        REASON("f is undefined just downhill of x; the minimum may lie on the edge of its domain"),
    [HV_ASYMMETRIC_HESSIAN] = REASON("the Hessian is not symmetric; check the product"),
};

const char *hv_fault_message(hv_fault fault)
{
    return fault == HV_NO_FAULT ? NULL : REASONS[fault].alone;
}

const char *hv_converged_message(bool x_is_unsettled, hv_fault fault,
                                 bool saddle_check_is_inconclusive)
{
    if (x_is_unsettled)
        return REASONS[fault].converged[saddle_check_is_inconclusive];
    return saddle_check_is_inconclusive ? PASSED INCONCLUSIVE : PASSED;
}

#define ESTIMATED "the gradient is zero as far as differences of f can tell"

const char *hv_estimated_message(bool saddle_check_is_inconclusive)
{
    return saddle_check_is_inconclusive ? ESTIMATED INCONCLUSIVE : ESTIMATED;
}

/* A message for each number of digits in which x agrees with the minimum. */
enum { MOST_DIGITS = 12 };
#define WITHIN(before, bound, after)                                                               \
    before ", and x is within about " #bound " of the minimum, relative to its size; " after
#define BY_DIGITS(before, after)                                                                   \
    {                                                                                              \
        before ", and the distance to the minimum is not known; " after,                           \
            WITHIN(before, 0.1, after), WITHIN(before, 0.01, after), WITHIN(before, 1e-3, after),  \
            WITHIN(before, 1e-4, after), WITHIN(before, 1e-5, after), WITHIN(before, 1e-6, after), \
            WITHIN(before, 1e-7, after), WITHIN(before, 1e-8, after), WITHIN(before, 1e-9, after), \
            WITHIN(before, 1e-10, after), WITHIN(before, 1e-11, after),                            \
            WITHIN(before, 1e-12, after)                                                           \
    }

static int digits(double error)
{
    return error < 1 ? (int)fmin(-log10(error), MOST_DIGITS) : 0;
}

const char *hv_precision_message(hv_noise_source cause, double error)
{
    static const char *const messages[][MOST_DIGITS + 1] = {
        [HV_DOUBLE_ROUNDING] =
            BY_DIGITS("rounding hides any further progress", "raise gtol, or scale the problem"),
        [HV_SINGLE_ROUNDING] = BY_DIGITS("rounding in single precision hides any further progress",
                                         "raise gtol, or compute in double precision"),
        [HV_MEASURED_NOISE] = BY_DIGITS("noise or rounding in f hides any further progress",
                                        "raise gtol, or compute f more exactly")};
    return messages[cause][digits(error)];
}

const char *hv_stall_message(double error)
{
    static const char *const messages[] =
        BY_DIGITS("no step of this method lowers f, though f agrees with its gradient",
                  "try other options, or another method");
    return messages[digits(error)];
}
