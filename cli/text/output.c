#include "cli/text/output.h"

#include <errno.h>
#include <string.h>

hv_status cli_check_output(const char *path, const char *flag, hv_error *error)
{
    if (strcmp(path, "-") == 0)
        return CLI_FAIL(error, "%s cannot be '-'; name a file, or /dev/stdout", flag);
    CLI_TRY(cli_protect_data(path, flag, error));
    return hv_model_check_path(path, error);
}

hv_status cli_write_file(const char *path, void (*write)(const void *context, FILE *out),
                         const void *context, hv_error *error)
{
    FILE *out = fopen(path, "w");
    if (out) {
        write(context, out);
        const bool failed = ferror(out);
        if (fclose(out) == 0 && !failed)
            return HV_OK;
    }
    cli_report(error, HV_ERROR_SYSTEM, "%s: cannot write: %s; make room, or write elsewhere", path,
               strerror(errno));
    return HV_ERROR_SYSTEM;
}
