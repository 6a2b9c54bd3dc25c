/* Small things that every command needs. */
#ifndef HV_CLI_COMMON_H
#define HV_CLI_COMMON_H

#include <hvopt/hvopt.h>

#define CLI_COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* Returns from the caller unless `call` gives HV_OK. */
#define CLI_TRY(call)                                                                              \
    do {                                                                                           \
        const hv_status status_ = (call);                                                          \
        if (status_ != HV_OK)                                                                      \
            return status_;                                                                        \
    } while (0)

/* A message reads "what is wrong; what to do". */
void cli_report(hv_error *error, hv_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Reports bad usage, as an expression whose value is HV_ERROR_ARGUMENT. */
#define CLI_FAIL(error, ...) (cli_report(error, HV_ERROR_ARGUMENT, __VA_ARGS__), HV_ERROR_ARGUMENT)

#define CLI_OUT_OF_MEMORY(error)                                                                   \
    (cli_report(error, HV_ERROR_MEMORY, "out of memory; free some"), HV_ERROR_MEMORY)

/* The status of a call that made `handle`, or failed to. */
static inline hv_status cli_made(const void *handle, const hv_error *error)
{
    return handle ? HV_OK : error->status != HV_OK ? error->status : HV_ERROR_MEMORY;
}

/* Seconds of wall time from an arbitrary origin. */
double cli_clock(void);

/* Whether a path names a regular file, and two paths the same one. "-" is standard input. */
bool cli_is_file(const char *path);
bool cli_same_file(const char *a, const char *b);

/* As cli_same_file, for files that may not exist yet. */
bool cli_same_output(const char *a, const char *b);

/* The first of 15, 16 and 17 digits that read back as `value`. */
typedef struct {
    char text[32];
} cli_digits;

cli_digits cli_exact(double value);

#endif
