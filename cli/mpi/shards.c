#include "cli/mpi/shards.h"

#include "cli/ranks.h"

#include <errno.h>
#include <mpi.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_LIST = 1 << 26 /* bytes */ };

static const char UTF8_MARK[] = "\xef\xbb\xbf";

static hv_status read_text(const char *path, char *text, int *size, hv_error *error)
{
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "r");
    *size = file ? (int)fread(text, 1, LONGEST_LIST, file) : 0;
    const int cause = !file || ferror(file) ? errno : 0;
    if (file && file != stdin)
        fclose(file);
    if (cause != 0) {
        cli_report(error, HV_ERROR_SYSTEM, "%s: cannot read the list of shards: %s; check the path",
                   path, strerror(cause));
        return HV_ERROR_SYSTEM;
    }
    if (*size < LONGEST_LIST && !memchr(text, 0, (size_t)*size))
        return HV_OK;
    cli_report(error, HV_ERROR_INPUT,
               "%s:1: this is no list of shards; name one file on each line, in under %d MiB of "
               "plain ASCII or UTF-8",
               path, LONGEST_LIST >> 20);
    return HV_ERROR_INPUT;
}

/* Lines end with LF, CR LF or CR. Empty ones are passed over. */
static hv_status split(const char *path, cli_shards *list, hv_error *error)
{
    char *next = list->text;
    if (strncmp(next, UTF8_MARK, strlen(UTF8_MARK)) == 0)
        next += strlen(UTF8_MARK);
    size_t most = 1;
    for (const char *c = next; *c; c++)
        most += *c == '\r' || *c == '\n';
    list->shard = malloc(most * sizeof *list->shard);
    if (!list->shard)
        return CLI_OUT_OF_MEMORY(error);
    for (int line = 1; *next; line++) {
        char *name = next, *end = name + strcspn(name, "\r\n");
        next = end + (*end != '\0') + (end[0] == '\r' && end[1] == '\n');
        *end = '\0';
        if (*name) /* Only rank 0 has a standard input, so "-" is a file like any other. */
            list->shard[list->count++] = (cli_shard){strcmp(name, "-") == 0 ? "./-" : name, line};
    }
    if (list->count > 0)
        return HV_OK;
    cli_report(error, HV_ERROR_INPUT, "%s:1: the list is empty; name one file on each line", path);
    return HV_ERROR_INPUT;
}

hv_status cli_read_shards(const char *path, cli_shards *list, hv_error *error)
{
    /* Only the pages that the text reaches are ever touched. */
    *list = (cli_shards){calloc(LONGEST_LIST, 1)};
    int size = 0;
    const hv_status status = !list->text   ? CLI_OUT_OF_MEMORY(error)
                             : cli_leads() ? read_text(path, list->text, &size, error)
                                           : HV_OK;
    CLI_TRY(cli_agree(status, error));
    CLI_TRY(status);
    MPI_Bcast(&size, 1, MPI_INT, 0, MPI_COMM_WORLD);
    MPI_Bcast(list->text, size, MPI_CHAR, 0, MPI_COMM_WORLD);
    return cli_agree(split(path, list, error), error);
}

void cli_shards_free(cli_shards *list)
{
    free(list->text);
    free(list->shard);
}
