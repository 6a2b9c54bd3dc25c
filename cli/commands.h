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

int cli_train(int argc, char **argv, hv_error *error);
int cli_predict(int argc, char **argv, hv_error *error);
int cli_solve(int argc, char **argv, hv_error *error);
int cli_compare(int argc, char **argv, hv_error *error);
int cli_list(int argc, char **argv, hv_error *error);

#endif
