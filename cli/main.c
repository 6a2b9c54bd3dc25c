#include "cli/commands.h"
#include "cli/common.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *name;
    int (*run)(int argc, char **argv, hv_error *error);
    const char *summary;
} COMMANDS[] = {
    {"train", cli_train, "fit a linear model to a LIBSVM file"},
    {"predict", cli_predict, "apply a model to a LIBSVM file"},
    {"solve", cli_solve, "minimise a built-in or CUTEst problem"},
    {"compare", cli_compare, "run methods on problems, for a table and plots"},
    {"list", cli_list, "show the methods, their options or the built-in problems"},
};

static void print_usage(FILE *out)
{
    fputs("usage: hvopt COMMAND [ARGUMENTS]\n\n"
          "Minimises smooth functions from Hessian-vector products.\n\n",
          out);
    for (int k = 0; k < CLI_COUNT(COMMANDS); k++)
        fprintf(out, "  %-10s%s\n", COMMANDS[k].name, COMMANDS[k].summary);
    fputs("\n'hvopt COMMAND --help' describes a command; 'hvopt --version' gives the version.\n"
          "Exit status: 0 done or converged, 1 a solve ended otherwise, 2 bad usage or input.\n",
          out);
}

static int run(const char *name, int argc, char **argv, hv_error *error)
{
    for (int k = 0; k < CLI_COUNT(COMMANDS); k++)
        if (strcmp(name, COMMANDS[k].name) == 0)
            return COMMANDS[k].run(argc, argv, error);
    (void)CLI_FAIL(error, "there is no command '%s'; 'hvopt --help' lists them", name);
    return CLI_ERROR;
}

static int dispatch(int argc, char **argv, hv_error *error)
{
    if (argc < 2) {
        print_usage(stderr);
        return CLI_ERROR;
    }
    if (strcmp(argv[1], "--version") == 0) {
        printf("hvopt %s\n", hv_version());
        return CLI_SUCCESS;
    }
    if (strcmp(argv[1], "help") != 0 && strcmp(argv[1], "--help") != 0 &&
        strcmp(argv[1], "-h") != 0)
        return run(argv[1], argc - 2, argv + 2, error);
    if (argc > 2)
        return run(argv[2], 1, (char *[]){"--help", NULL}, error);
    print_usage(stdout);
    return CLI_SUCCESS;
}

#ifdef __ELF__
int openblas_get_parallel(void) __attribute__((weak));
int blas_thread_shutdown_(void) __attribute__((weak));
#endif

/* OpenBLAS starts a pool of threads as it loads, and they spin on the cores that OpenMP needs. This
 * ends them, as OpenBLAS itself does before a fork. A call that wants them starts them again. */
static void rest_blas_threads(void)
{
#ifdef __ELF__
    enum { OWN_POOL = 1 };
    if (openblas_get_parallel && blas_thread_shutdown_ && openblas_get_parallel() == OWN_POOL)
        blas_thread_shutdown_();
#endif
}

int main(int argc, char **argv)
{
    rest_blas_threads();
    hv_error error = {HV_OK};
    int status = dispatch(argc, argv, &error);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status != CLI_ERROR) {
        (void)CLI_FAIL(&error, "cannot write the results: %s; send them elsewhere",
                       strerror(errno));
        status = CLI_ERROR;
    }
    /* A message about a file starts with the file's name, for editors to follow. */
    const bool names_file = error.status == HV_ERROR_INPUT || error.status == HV_ERROR_SYSTEM;
    if (status != CLI_SUCCESS && error.status != HV_OK)
        fprintf(stderr, "%s%s\n", names_file ? "" : "hvopt: ", error.message);
    return status;
}
