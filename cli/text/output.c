#include "cli/text/output.h"

#include <errno.h>
#include <regex.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { HEAD = 1 << 16 /* bytes of a file that are searched */ };

/* The start of gzip, bzip2, xz or zstd; a label and an index on any line; the start of a model. */
#define COMPRESSED "^(\037\213|BZh[1-9]1AY|\3757zXZ|\\(\265/\375)"
#define ROW "(^|[\r\n])[ \t]*[-+]?[0-9.,]+([eE][-+]?[0-9]+)?[ \t]+(qid|[0-9]+):"
#define MODEL "^solver_type "

/* Zero bytes are left out, so that UTF-16 matches too. */
static bool head_matches(const char *path, const char *pattern)
{
    FILE *file = cli_is_file(path) ? fopen(path, "rb") : NULL;
    if (!file)
        return false;
    char head[HEAD + 1];
    size_t length = 0;
    for (int k = 0, byte = 0; k < HEAD && (byte = getc(file)) != EOF; k++)
        if (byte != 0)
            head[length++] = (char)byte;
    head[length] = '\0';
    fclose(file);
    regex_t compiled;
    if (regcomp(&compiled, pattern, REG_EXTENDED | REG_NOSUB) != 0)
        return true; /* without memory to tell, keep the file */
    const bool matches = regexec(&compiled, head, 0, NULL, 0) != REG_NOMATCH;
    regfree(&compiled);
    return matches;
}

static hv_status stop_at_an_entry(void *user, const hv_read_progress *progress)
{
    *(bool *)user = progress->nonzeros > 0;
    return progress->nonzeros > 0 ? HV_GIVE_UP : HV_OK;
}

/* The reader finds an entry anywhere in a sound file, and the patterns serve for a faulty one. */
hv_status cli_protect_data(const char *path, const char *role, hv_error *error)
{
    bool has_entries = false;
    if (cli_is_file(path))
        hv_data_free(hv_data_read(path, 1, stop_at_an_entry, &has_entries, NULL));
    if (!has_entries && !head_matches(path, ROW "|" COMPRESSED))
        return HV_OK;
    return CLI_FAIL(error, "%s holds data, which would be lost; give another name for %s", path,
                    role);
}

hv_status cli_check_output(const char *path, const char *flag, hv_error *error)
{
    if (strcmp(path, "-") == 0)
        return CLI_FAIL(error, "%s cannot be '-'; name a file, or /dev/stdout", flag);
    CLI_TRY(cli_protect_data(path, flag, error));
    if (strcmp(flag, "MODEL") != 0 && !cli_is_standard_output(path) && head_matches(path, MODEL))
        return CLI_FAIL(error, "%s holds a model, which would be lost; give another name for %s",
                        path, flag);
    return hv_model_check_path(path, error);
}

bool cli_is_standard_output(const char *path)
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
    if (cli_is_standard_output(path)) {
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
