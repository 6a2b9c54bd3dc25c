/* Statuses, errors and the version. */
#ifndef HVOPT_BASE_H
#define HVOPT_BASE_H

#include <stdbool.h>
#include <stdint.h>

#if defined(__GNUC__)
#define HV_VISIBLE __attribute__((visibility("default")))
#else
#define HV_VISIBLE
#endif

#ifdef __cplusplus
#define HV_API extern "C" HV_VISIBLE
#else
#define HV_API HV_VISIBLE
#endif

/* What a call or a callback returns. How a solve ended is an hv_outcome, and is no error. */
typedef enum {
    HV_OK = 0,
    HV_CANNOT_EVALUATE = 1,   /* from a callback: undefined here, so try a shorter step */
    HV_GIVE_UP = 2,           /* from a callback: end the work now */
    HV_ERROR_MEMORY = 3,      /* an allocation failed, or would pass a limit */
    HV_ERROR_ARGUMENT = 4,    /* a wrong argument, option name or option value */
    HV_ERROR_INPUT = 5,       /* a file's content is wrong */
    HV_ERROR_SYSTEM = 6,      /* a file could not be opened, read or written */
    HV_ERROR_UNAVAILABLE = 7, /* this build lacks a library that the request needs */
} hv_status;

/* Filled in by a call that fails, and left alone by one that succeeds. The caller owns it, so
 * reporting a failed allocation needs none. */
typedef struct {
    hv_status status;
    char message[1020]; /* what is wrong; what to do */
} hv_error;

/* "MAJOR.MINOR.PATCH" of the library in use. */
HV_API const char *hv_version(void);

#endif
