#include "cli/commands.h"
#include "cli/mpi/world.h"

static const cli_command COMMANDS[] = {
    {"train", cli_train, "fit a linear model to rows that are shared out among the ranks"},
};

/* The job's exit status is that of rank 0, which has heard of any other rank's error. */
int main(int argc, char **argv)
{
    hv_error error = {HV_OK};
    const int status = cli_open_world(&argc, &argv, &error) == HV_OK
                           ? cli_main(COMMANDS, CLI_COUNT(COMMANDS), argc, argv)
                           : cli_finish(CLI_ERROR, &error);
    cli_close_world();
    return cli_leads() ? status : CLI_SUCCESS;
}
