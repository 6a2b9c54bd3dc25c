#include "cli/commands.h"
#include "cli/common.h"

static const cli_command COMMANDS[] = {
    {"train", cli_train, "fit a linear model to a LIBSVM file"},
    {"predict", cli_predict, "apply a model to a LIBSVM file"},
    {"solve", cli_solve, "minimise a built-in or CUTEst problem"},
    {"compare", cli_compare, "run methods on problems, for a table and plots"},
    {"list", cli_list, "show the methods, their options or the built-in problems"},
};

int main(int argc, char **argv)
{
    return cli_main(COMMANDS, CLI_COUNT(COMMANDS), argc, argv);
}
