/* The folder of a compiled CUTEst problem. Fortran ends the process when a read fails, so the
 * data file is inspected here first. */
#include "lib/base/error.h"
#include "lib/base/text.h"
#include "operators/cutest/cutest.h"

#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#define REMEDY "give a folder with OUTSDIF.d and one shared object, made from a SIF file"

/* OUTSDIF.d starts with a line of sizes, n first, and has the name from column 3 of line 2. Its
 * last line repeats the name and adds twelve counts. Those of the constraints are the last four. */
enum { SNIPPET = 256, NAME_WIDTH = 10, COUNTS = 12, FIRST_CONSTRAINT = 8, BLOCK = 16384 };

static const struct {
    const char *name;
    size_t offset;
} ROUTINES[] = {
    {"fortran_open_", offsetof(hv_cutest, open)},
    {"fortran_close_", offsetof(hv_cutest, close)},
    {"cutest_udimen_", offsetof(hv_cutest, udimen)},
    {"cutest_usetup_", offsetof(hv_cutest, usetup)},
    {"cutest_uterminate_", offsetof(hv_cutest, uterminate)},
    {"cutest_ufn_", offsetof(hv_cutest, ufn)},
    {"cutest_cint_uofg_", offsetof(hv_cutest, uofg)},
    {"cutest_cint_uhprod_", offsetof(hv_cutest, uhprod)},
    {"cutest_udimsh_", offsetof(hv_cutest, udimsh)},
    {"cutest_ushp_", offsetof(hv_cutest, ushp)},
    {"cutest_ush_", offsetof(hv_cutest, ush)},
};

static hv_status cannot_open(const char *path, hv_error *error)
{
    return HV_FAIL(error, HV_ERROR_SYSTEM, "%s: %s; " REMEDY, path, strerror(errno));
}

static void read_snippet(int descriptor, off_t offset, char text[SNIPPET + 1])
{
    const ssize_t length = pread(descriptor, text, SNIPPET, offset > 0 ? offset : 0);
    text[length > 0 ? length : 0] = '\0';
}

/* Positive if there are constraints other than bounds; -1 unless the file starts and ends as it
 * should. */
static long count_constraints(int descriptor)
{
    char head[SNIPPET + 1];
    char tail[SNIPPET + 1];
    read_snippet(descriptor, 0, head);
    read_snippet(descriptor, lseek(descriptor, 0, SEEK_END) - SNIPPET, tail);
    const char *second = strchr(head, '\n');
    char *last = *tail ? memrchr(tail, '\n', strlen(tail) - 1) : NULL;
    if (strtol(head, NULL, 10) < 1 || !second || !last || strlen(second) < 3 + NAME_WIDTH ||
        strncmp(second + 3, last + 1, NAME_WIDTH) != 0)
        return -1;
    long constraints = 0;
    char *next = last + 1 + NAME_WIDTH;
    for (int k = 0; k < COUNTS; k++) {
        const char *field = next;
        const bool is_zero = strtol(field, &next, 10) == 0;
        if (next == field)
            return -1;
        constraints += k >= FIRST_CONSTRAINT && !is_zero;
    }
    return constraints;
}

/* SIFDecode writes lines of printable ASCII, and a crash or a bad copy seldom does. */
static bool is_text(int descriptor)
{
    char block[BLOCK];
    ssize_t length = 0;
    bool text = true;
    for (off_t at = 0; text && (length = pread(descriptor, block, BLOCK, at)) > 0; at += length)
        for (ssize_t k = 0; k < length; k++)
            text &= (block[k] >= ' ' && block[k] <= '~') || block[k] == '\n' || block[k] == '\r';
    return text && length == 0;
}

static hv_status open_data(hv_cutest *cutest, const char *folder, hv_error *error)
{
    char *path = cutest->data_path;
    const int length = hv_format(path, sizeof cutest->data_path, "%s/OUTSDIF.d", folder);
    if (length > HV_CUTEST_PATH)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "%.300s: CUTEst takes paths of at most %d bytes; use a shorter one", folder,
                       HV_CUTEST_PATH);
    cutest->descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (cutest->descriptor < 0)
        return cannot_open(path, error);
    /* Without the padding, fortran_open keeps the tail of an earlier, longer path. */
    memset(path + length, ' ', (size_t)(HV_CUTEST_PATH - length));
    return HV_OK;
}

/* CUTEst's own library is known by an inner routine. Another implementation of the interface may
 * have a file format of its own. */
static hv_status inspect_data(const hv_cutest *cutest, const char *folder, hv_error *error)
{
    if (!dlsym(cutest->handle, "cutest_usetup_threadsafe_"))
        return HV_OK;
    const long constraints = count_constraints(cutest->descriptor);
    if (constraints < 0 || !is_text(cutest->descriptor))
        return HV_FAIL(error, HV_ERROR_INPUT,
                       "%s/OUTSDIF.d: cut short, damaged, or not written by SIFDecode; decode the "
                       "problem again",
                       folder);
    if (constraints > 0)
        return HV_FAIL(error, HV_ERROR_INPUT,
                       "%s/OUTSDIF.d: the problem has constraints; choose one with bounds at most",
                       folder);
    return HV_OK;
}

static bool is_shared_object(const char *name)
{
    const char *suffix = strrchr(name, '.');
    return name[0] != '.' && suffix &&
           (strcmp(suffix, ".so") == 0 || strcmp(suffix, ".dylib") == 0);
}

/* The path is absolute, since dlopen takes two objects of the same name for one. */
static hv_status find_object(const char *folder, char path[PATH_MAX], hv_error *error)
{
    char absolute[PATH_MAX];
    DIR *listing = realpath(folder, absolute) ? opendir(absolute) : NULL;
    if (!listing)
        return cannot_open(folder, error);
    int found = 0;
    for (const struct dirent *entry = readdir(listing); entry; entry = readdir(listing))
        if (is_shared_object(entry->d_name)) {
            hv_format(path, PATH_MAX, "%s/%s", absolute, entry->d_name);
            found++;
        }
    closedir(listing);
    if (found != 1)
        return HV_FAIL(error, HV_ERROR_INPUT, "%s: holds %d shared objects; " REMEDY, folder,
                       found);
    return HV_OK;
}

static hv_status load_object(hv_cutest *cutest, const char *path, hv_error *error)
{
    /* The lock keeps two threads from both finding the object absent. */
    flock(cutest->descriptor, LOCK_EX);
    void *earlier = dlopen(path, RTLD_NOW | RTLD_LOCAL | RTLD_NOLOAD);
    cutest->handle = earlier ? NULL : dlopen(path, RTLD_NOW | RTLD_LOCAL);
    flock(cutest->descriptor, LOCK_UN);
    if (earlier) {
        dlclose(earlier);
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "%s: already loaded; free the first problem, or load a copy of the folder",
                       path);
    }
    if (!cutest->handle)
        return HV_FAIL(error, HV_ERROR_INPUT, "%s; compile the problem again for this machine",
                       dlerror());
    return HV_OK;
}

/* A routine from a library that the object only links to would share its state between problems. */
static hv_status find_routines(hv_cutest *cutest, const char *path, hv_error *error)
{
    for (size_t k = 0; k < sizeof ROUTINES / sizeof *ROUTINES; k++) {
        void *routine = dlsym(cutest->handle, ROUTINES[k].name);
        Dl_info owner;
        if (!routine || !dladdr(routine, &owner) || strcmp(owner.dli_fname, path) != 0)
            return HV_FAIL(error, HV_ERROR_INPUT,
                           "%s: lacks %s; link all of CUTEst's static double-precision library "
                           "into it",
                           path, ROUTINES[k].name);
        memcpy((char *)cutest + ROUTINES[k].offset, &routine, sizeof routine);
    }
    return HV_OK;
}

hv_status hv_cutest_open(hv_cutest *cutest, const char *folder, hv_error *error)
{
    *cutest = (hv_cutest){.descriptor = -1};
    if (!folder)
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "the folder is NULL; " REMEDY);
    char path[PATH_MAX];
    HV_TRY(open_data(cutest, folder, error));
    HV_TRY(find_object(folder, path, error));
    HV_TRY(load_object(cutest, path, error));
    HV_TRY(find_routines(cutest, path, error));
    return inspect_data(cutest, folder, error);
}

void hv_cutest_close(hv_cutest *cutest)
{
    if (cutest->handle)
        dlclose(cutest->handle);
    if (cutest->descriptor >= 0)
        close(cutest->descriptor);
}
