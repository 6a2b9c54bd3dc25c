/* Reporting and passing on failures. */
#ifndef HV_LIB_BASE_ERROR_H
#define HV_LIB_BASE_ERROR_H

#include <hvopt/base.h>

/* Returns from the caller unless `call` gives HV_OK. */
#define HV_TRY(call)                                                                               \
    do {                                                                                           \
        const hv_status status_ = (call);                                                          \
        if (status_ != HV_OK)                                                                      \
            return status_;                                                                        \
    } while (0)

/* Fills `error`, if there is one. A message reads "what is wrong; what to do". */
void hv_report(hv_error *error, hv_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* hv_report as an expression whose value is `status`. */
#define HV_FAIL(error, status, ...) (hv_report(error, status, __VA_ARGS__), (status))

#define HV_OUT_OF_MEMORY(error)                                                                    \
    HV_FAIL(error, HV_ERROR_MEMORY, "out of memory; free some, or use a smaller problem")

#define HV_INDEFINITE_PRECONDITIONER(error)                                                        \
    HV_FAIL(error, HV_ERROR_ARGUMENT,                                                              \
            "the preconditioner is not positive definite; mend it, or leave it out")

#endif
