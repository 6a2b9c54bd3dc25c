/* Files of results. */
#ifndef HV_CLI_TEXT_OUTPUT_H
#define HV_CLI_TEXT_OUTPUT_H

#include "cli/common.h"

#include <stdio.h>

/* Fails if writing to `path` would destroy LIBSVM data. `role` is the operand's name. */
hv_status cli_protect_data(const char *path, const char *role, hv_error *error);

/* Fails, before the work is done, if `path` could not be written, or holds data; or if it holds a
 * model, unless `flag` is "MODEL". */
hv_status cli_check_output(const char *path, const char *flag, hv_error *error);

bool cli_is_standard_output(const char *path);

/* "-" is standard output, whose failures cli_finish reports. */
hv_status cli_write_file(const char *path, void (*write)(const void *context, FILE *out),
                         const void *context, hv_error *error);

#endif
