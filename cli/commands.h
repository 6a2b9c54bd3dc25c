/* The commands. Each takes the arguments after its name, and returns the exit status. One that
 * fails fills `error` for main to print. */
#ifndef HV_CLI_COMMANDS_H
#define HV_CLI_COMMANDS_H

#include <hvopt/hvopt.h>

enum {
    CLI_SUCCESS = 0,
    CLI_NOT_CONVERGED = 1,
    CLI_ERROR = 2,
};

typedef struct {
    const char *name;
    int (*run)(int argc, char **argv, hv_error *error);
    const char *summary;
} cli_command;

/* Runs the command that a program's arguments name, then cli_finish. */
int cli_main(const cli_command *commands, int count, int argc, char **argv);

/* The exit status of a command that solved nothing, or failed. */
int cli_exit_status(hv_status status, const hv_error *error);

/* Flushes the results, prints any error, and gives the exit status. */
int cli_finish(int status, hv_error *error);

int cli_train(int argc, char **argv, hv_error *error);
int cli_predict(int argc, char **argv, hv_error *error);
int cli_solve(int argc, char **argv, hv_error *error);
int cli_compare(int argc, char **argv, hv_error *error);
int cli_list(int argc, char **argv, hv_error *error);

#endif
