/* Each rank reads its byte range of one file, or its run of files from a list. Meanwhile the ranks
 * keep a poll going in the background, so that one that fails need not wait for the others to
 * finish. */
#include "cli/mpi/shards.h"
#include "cli/mpi/world.h"

#include <mpi.h>
#include <string.h>
#include <sys/stat.h>

static bool has_shards;

enum { READING, FAILED, NEWS };

typedef struct {
    int threads;
    hv_read_fn progress;
    void *user;
    cli_shards shards;
    hv_data *data;

    MPI_Request poll;
    int news[NEWS]; /* whether that is so of any rank, once the poll is in */
    bool called_off;
} reader;

cli_group cli_rank_flags(void)
{
    return (cli_group){
        "Ranks, as in 'mpirun -n 4 hvopt-mpi train DATA MODEL'",
        {{"--shards", NULL, NULL,
          "DATA names the files of the set, one a line, and each rank reads its own. Without "
          "this, each reads a byte range of DATA, which then cannot be compressed or a pipe",
          .on = &has_shards}},
    };
}

/* The analyser does not know that MPI_Test ends a request, nor follow one between functions. */
// NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker)
static void start_poll(reader *self, bool reading, bool failed)
{
    self->news[READING] = reading;
    self->news[FAILED] = failed;
    MPI_Iallreduce(MPI_IN_PLACE, self->news, NEWS, MPI_INT, MPI_MAX, MPI_COMM_WORLD, &self->poll);
}

static hv_status keep_polling(void *user, const hv_read_progress *progress)
{
    reader *self = user;
    int done;
    MPI_Test(&self->poll, &done, MPI_STATUS_IGNORE);
    self->called_off = done && self->news[FAILED];
    if (self->called_off)
        return HV_GIVE_UP;
    if (done)
        start_poll(self, true, false);
    return self->progress ? self->progress(self->user, progress) : HV_OK;
}

/* All ranks see the same polls, and so stop at the same one. */
static void finish_polling(reader *self, bool failed)
{
    MPI_Wait(&self->poll, MPI_STATUS_IGNORE);
    while (self->news[READING] && !self->news[FAILED]) {
        start_poll(self, false, failed);
        MPI_Wait(&self->poll, MPI_STATUS_IGNORE);
    }
}

static hv_status add_rows(reader *self, const char *path, int part, int parts, hv_error *error)
{
    hv_data *more = hv_data_read_part(path, part, parts, self->threads, keep_polling, self, error);
    CLI_TRY(cli_made(more, error));
    if (!self->data) {
        self->data = more;
        return HV_OK;
    }
    const hv_status status = hv_data_append(self->data, more, error);
    hv_data_free(more);
    return status;
}

static hv_status read_listed(reader *self, const char *path, hv_error *error)
{
    const cli_world *world = cli_the_world();
    for (int64_t k = 0; k < self->shards.count; k++) {
        if (k * world->count / self->shards.count != world->rank)
            continue;
        const cli_shard *shard = &self->shards.shard[k];
        const hv_status status = add_rows(self, shard->name, 0, 1, error);
        if (status == HV_ERROR_SYSTEM) {
            const hv_error cause = *error;
            cli_report(error, status, "%s:%d: on rank %d, %s", path, shard->line, world->rank,
                       cause.message);
        }
        CLI_TRY(status);
    }
    return self->data ? HV_OK : add_rows(self, "/dev/null", 0, 1, error);
}

static hv_status read_range(reader *self, const char *path, hv_error *error)
{
    const cli_world *world = cli_the_world();
    const hv_status status = add_rows(self, path, world->rank, world->count, error);
    if (status == HV_ERROR_ARGUMENT) {
        const hv_error cause = *error;
        cli_report(error, status, "%s (see --shards)", cause.message);
    }
    return status;
}

/* Ranks that shared a pipe would each get some of it, or wait for ever for a writer that has gone.
 * Copies of a file that differ from machine to machine would give a wrong set, and no error. */
hv_status cli_check_shared(const char *path, hv_error *error)
{
    struct stat facts;
    const bool found = stat(path, &facts) == 0;
    const bool is_stream =
        strcmp(path, "-") == 0 || (found && !S_ISREG(facts.st_mode) && !S_ISDIR(facts.st_mode));
    if (cli_largest(is_stream) != 0 && cli_the_world()->count > 1)
        return CLI_FAIL(error, "several ranks cannot read the pipe %s; save it as a file", path);
    const double size = found && S_ISREG(facts.st_mode) ? (double)facts.st_size : -1;
    const double largest = cli_largest(size), smallest = -cli_largest(-size);
    if (largest == smallest)
        return HV_OK;
    cli_report(error, HV_ERROR_INPUT, "%s: %s; give every rank the same file", path,
               smallest < 0 ? "some ranks cannot find it" : "its size differs among the ranks");
    return HV_ERROR_INPUT;
}

static hv_status read_together(reader *self, const char *path, hv_error *error)
{
    CLI_TRY(has_shards ? cli_read_shards(path, &self->shards, error)
                       : cli_check_shared(path, error));
    start_poll(self, true, false);
    const hv_status status = (has_shards ? read_listed : read_range)(self, path, error);
    finish_polling(self, status != HV_OK);
    CLI_TRY(cli_agree(self->called_off ? HV_OK : status, error));
    CLI_TRY(hv_data_spread(self->data, cli_the_world()->ranks, error));
    if (hv_data_describe(self->data)->total_rows > 0)
        return HV_OK;
    cli_report(error, HV_ERROR_INPUT, "%s:1: %s empty, with no rows; give lines like '1 3:0.5 7:2'",
               path, has_shards ? "the listed files are" : "the file is");
    return HV_ERROR_INPUT;
}

hv_data *cli_read_part(const char *path, int threads, hv_read_fn progress, void *user,
                       hv_error *error)
{
    reader self = {threads, progress, user};
    const hv_status status = read_together(&self, path, error);
    cli_shards_free(&self.shards);
    if (status == HV_OK)
        return self.data;
    hv_data_free(self.data);
    return NULL;
}
// NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker)
