#include "cli/text/output.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

hv_status cli_check_output(const char *path, const char *flag, hv_error *error)
{
    if (strcmp(path, "-") == 0)
        return CLI_FAIL(error, "%s cannot be '-'; name a file, or /dev/stdout", flag);
    CLI_TRY(cli_protect_data(path, flag, error));
    return hv_model_check_path(path, error);
}

static bool is_standard_output(const char *path)
{
    struct stat named;
    struct stat output;
    return strcmp(path, "-") == 0 ||
           (stat(path, &named) == 0 && fstat(STDOUT_FILENO, &output) == 0 &&
            named.st_dev == output.st_dev && named.st_ino == output.st_ino);
}

hv_status cli_write_file(const char *path, void (*write)(const void *context, FILE *out),
                         const void *context, hv_error *error)
{
    /* Opened again, a log behind /dev/stdout would be emptied, and then written at two places. */
    if (is_standard_output(path)) {
        write(context, stdout);
        return HV_OK;
    }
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
