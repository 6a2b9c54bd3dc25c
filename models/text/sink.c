#include "models/text/sink.h"

#include "lib/base/error.h"
#include "lib/base/text.h"
#include "models/text/source.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_LINKS = 40, MOST_TRIES = 1000, FLUSH_SIZE = 4 << 20 };

static hv_status unwritable(const char *path, hv_error *error)
{
    return hv_system_error(path, "write", "check the folder and the permissions", error);
}

/* A name for an open descriptor may lead to a regular file, such as a log, that must stay. */
static bool is_stream(const char *path, const struct stat *facts)
{
    static const char *const descriptors[] = {"/dev/std", "/dev/fd/", "/proc/self/fd/"};
    for (size_t k = 0; k < sizeof descriptors / sizeof *descriptors; k++)
        if (strncmp(path, descriptors[k], strlen(descriptors[k])) == 0)
            return true;
    return !S_ISREG(facts->st_mode) && !S_ISDIR(facts->st_mode);
}

/* Puts `name` in the folder of `path`, unless it is absolute. `out` may be `path`. */
static bool place_beside(const char *path, const char *name, char out[PATH_MAX])
{
    const char *slash = strrchr(path, '/');
    const size_t folder = slash && name[0] != '/' ? (size_t)(slash + 1 - path) : 0;
    const size_t size = strlen(name) + 1;
    if (folder + size > PATH_MAX) {
        errno = ENAMETOOLONG;
        return false;
    }
    memmove(out, path, folder);
    memcpy(out + folder, name, size);
    return true;
}

/* The last link may name a file that does not exist yet. */
static bool follow_links(const char *path, char target[PATH_MAX])
{
    if (!place_beside("", path, target))
        return false;
    char link[PATH_MAX];
    for (int links = 0; links < MOST_LINKS; links++) {
        const ssize_t length = readlink(target, link, sizeof link - 1);
        if (length < 0)
            return errno == EINVAL || (errno == ENOENT && *target);
        link[length] = 0;
        if (!place_beside(target, link, target))
            return false;
    }
    errno = ELOOP;
    return false;
}

static int create_temporary(hv_sink *sink)
{
    for (int tries = 0; tries < MOST_TRIES; tries++) {
        char name[64];
        hv_format(name, sizeof name, ".hvopt-%ld-%d.tmp", (long)getpid(), tries);
        if (!place_beside(sink->target, name, sink->temporary))
            break;
        const int descriptor = open(sink->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (descriptor >= 0 || errno != EEXIST)
            return descriptor;
    }
    return -1;
}

hv_status hv_sink_open(hv_sink *sink, const char *path, hv_error *error)
{
    *sink = (hv_sink){.name = path, .descriptor = -1};
    if (!path)
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "the path is NULL; name a file");
    struct stat old;
    const bool exists = stat(path, &old) == 0;
    if (exists && (is_stream(path, &old) || S_ISDIR(old.st_mode)))
        sink->descriptor = open(path, O_WRONLY | O_APPEND | O_CLOEXEC);
    else if ((!exists || access(path, W_OK) == 0) && follow_links(path, sink->target))
        sink->descriptor = create_temporary(sink);
    if (sink->descriptor < 0)
        return unwritable(path, error);
    sink->replaces = exists && *sink->temporary;
    if (sink->replaces)
        fchmod(sink->descriptor, old.st_mode & 0777U);
    return HV_OK;
}

/* Sets the disk to work while the rest is written, so that the final fsync has little left. */
static void start_flushing(hv_sink *sink, size_t more)
{
#ifdef SYNC_FILE_RANGE_WRITE
    if (sink->replaces && sink->unflushed >= FLUSH_SIZE) {
        sync_file_range(sink->descriptor, 0, 0, SYNC_FILE_RANGE_WRITE);
        sink->unflushed = 0;
    }
#endif
    sink->unflushed += more;
}

void hv_sink_write(hv_sink *sink, const char *text, size_t size)
{
    start_flushing(sink, size);
    while (size > 0 && !sink->failure) {
        const ssize_t written = write(sink->descriptor, text, size);
        if (written >= 0) {
            text += written;
            size -= (size_t)written;
        } else if (errno != EINTR) {
            sink->failure = errno;
        }
    }
}

static void note(hv_sink *sink, int code)
{
    if (code != 0 && !sink->failure)
        sink->failure = errno;
}

hv_status hv_sink_commit(hv_sink *sink, hv_error *error)
{
    /* An older file is given up only for one that is on the disk. */
    if (sink->replaces && !sink->failure)
        note(sink, fsync(sink->descriptor));
    note(sink, close(sink->descriptor));
    if (*sink->temporary && !sink->failure)
        note(sink, rename(sink->temporary, sink->target));
    if (!sink->failure)
        return HV_OK;
    if (*sink->temporary)
        unlink(sink->temporary);
    errno = sink->failure;
    return hv_system_error(sink->name, "write", "make room, or write elsewhere", error);
}

hv_status hv_sink_check(const char *path, hv_error *error)
{
    struct stat facts;
    if (path && stat(path, &facts) == 0 && is_stream(path, &facts))
        return access(path, W_OK) == 0 ? HV_OK : unwritable(path, error);
    hv_sink sink;
    HV_TRY(hv_sink_open(&sink, path, error));
    close(sink.descriptor);
    if (*sink.temporary)
        unlink(sink.temporary);
    return HV_OK;
}
