#include "cli/common.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

void cli_report(hv_error *error, hv_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->status = status;
}

double cli_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static bool is_regular(const char *path, struct stat *facts)
{
    const int failed = strcmp(path, "-") == 0 ? fstat(STDIN_FILENO, facts) : stat(path, facts);
    return !failed && S_ISREG(facts->st_mode);
}

bool cli_is_file(const char *path)
{
    struct stat facts;
    return is_regular(path, &facts);
}

bool cli_same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return is_regular(a, &first) && is_regular(b, &second) && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

/* Gives the last part of a path, or NULL if the folder before it is not there. */
static const char *find_folder(const char *path, struct stat *facts)
{
    const char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%.*s.", (int)(name - path), path);
    return stat(folder, facts) == 0 ? name : NULL;
}

bool cli_same_output(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    const char *first_name = find_folder(a, &first), *second_name = find_folder(b, &second);
    return cli_same_file(a, b) ||
           (first_name && second_name && strcmp(first_name, second_name) == 0 &&
            first.st_dev == second.st_dev && first.st_ino == second.st_ino);
}

cli_digits cli_exact(double value)
{
    cli_digits digits;
    for (int count = 15; count <= 17; count++) {
        snprintf(digits.text, sizeof digits.text, "%.*g", count, value);
        if (strtod(digits.text, NULL) == value)
            break;
    }
    return digits;
}
