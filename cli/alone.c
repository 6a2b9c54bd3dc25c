/* One process, which has all the rows. */
#include "cli/ranks.h"

const char CLI_PROGRAM[] = "hvopt";

bool cli_leads(void)
{
    return true;
}

cli_group cli_rank_flags(void)
{
    return (cli_group){0};
}

void cli_json_ranks(cli_json *json)
{
    (void)json;
}

hv_status cli_agree(hv_status status, hv_error *error)
{
    (void)error;
    return status;
}

double cli_largest(double value)
{
    return value;
}

hv_status cli_check_shared(const char *path, hv_error *error)
{
    (void)path, (void)error;
    return HV_OK;
}

hv_data *cli_read_part(const char *path, int threads, hv_read_fn progress, void *user,
                       hv_error *error)
{
    return hv_data_read(path, threads, progress, user, error);
}
