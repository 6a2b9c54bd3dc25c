#include "cli/commands.h"

#include "cli/blas.h"
#include "cli/ranks.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    const cli_command *command;
    int count;
} menu;

static void print_usage(menu all, FILE *out)
{
    fprintf(out,
            "usage: %s COMMAND [ARGUMENTS]\n\n"
            "Minimises smooth functions from Hessian-vector products.\n\n",
            CLI_PROGRAM);
    for (int k = 0; k < all.count; k++)
        fprintf(out, "  %-10s%s\n", all.command[k].name, all.command[k].summary);
    fprintf(out,
            "\n'%s COMMAND --help' describes a command; '%s --version' gives the version.\n"
            "Exit status: 0 done, 1 a solve did not converge, 2 bad usage or input.\n",
            CLI_PROGRAM, CLI_PROGRAM);
}

static int run(menu all, const char *name, int argc, char **argv, hv_error *error)
{
    for (int k = 0; k < all.count; k++)
        if (strcmp(name, all.command[k].name) == 0)
            return all.command[k].run(argc, argv, error);
    (void)CLI_FAIL(error, "there is no command '%s'; '%s --help' lists them", name, CLI_PROGRAM);
    return CLI_ERROR;
}

static int dispatch(menu all, int argc, char **argv, hv_error *error)
{
    if (argc < 2) {
        if (cli_leads())
            print_usage(all, stderr);
        return CLI_ERROR;
    }
    if (strcmp(argv[1], "--version") == 0) {
        printf("%s %s\n", CLI_PROGRAM, hv_version());
        return CLI_SUCCESS;
    }
    if (strcmp(argv[1], "help") != 0 && strcmp(argv[1], "--help") != 0 &&
        strcmp(argv[1], "-h") != 0)
        return run(all, argv[1], argc - 2, argv + 2, error);
    if (argc > 2)
        return run(all, argv[2], 1, (char *[]){"--help", NULL}, error);
    print_usage(all, stdout);
    return CLI_SUCCESS;
}

int cli_main(const cli_command *commands, int count, int argc, char **argv)
{
    cli_prepare_blas(CLI_ERROR);
    hv_error error = {HV_OK};
    const int status = dispatch((menu){commands, count}, argc, argv, &error);
    return cli_finish(status, &error);
}

int cli_exit_status(hv_status status, const hv_error *error)
{
    if (status == HV_GIVE_UP)
        return error->status == HV_OK ? CLI_SUCCESS : CLI_NOT_CONVERGED;
    return status == HV_OK ? CLI_SUCCESS : CLI_ERROR;
}

int cli_finish(int status, hv_error *error)
{
    if ((fflush(stdout) != 0 || ferror(stdout)) && status != CLI_ERROR) {
        (void)CLI_FAIL(error, "cannot write the results: %s; send them elsewhere", strerror(errno));
        status = CLI_ERROR;
    }
    /* A message about a file starts with the file's name, for editors to follow. */
    const bool names_file = error->status == HV_ERROR_INPUT || error->status == HV_ERROR_SYSTEM;
    if (status != CLI_SUCCESS && error->status != HV_OK && cli_leads())
        fprintf(stderr, "%s%s\n", names_file ? "" : "hvopt: ", error->message);
    return status;
}
