/* What the fuzz targets share. A target aborts if an input breaks one of its invariants. */
#ifndef HV_TEST_FUZZ_H
#define HV_TEST_FUZZ_H

#include <hvopt/hvopt.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

#define REQUIRE(condition)                                                                         \
    ((condition) ? (void)0                                                                         \
                 : (fprintf(stderr, "%s:%d: not %s\n", __FILE__, __LINE__, #condition), abort()))

/* The path of a file in memory, which holds these bytes until the next call. */
static inline const char *file_with(const void *bytes, size_t size)
{
    static int descriptor;
    static char path[32];
    if (!*path) {
        descriptor = memfd_create("input", 0);
        snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    }
    REQUIRE(ftruncate(descriptor, 0) == 0 && pwrite(descriptor, bytes, size, 0) == (ssize_t)size);
    return path;
}

/* A terminated copy, to be freed. */
static inline char *text_of(const uint8_t *bytes, size_t size)
{
    char *text = calloc(size + 1, 1);
    REQUIRE(text);
    return memcpy(text, bytes, size);
}

static inline bool same_bits(int64_t count, size_t size, const void *a, const void *b)
{
    return count == 0 || memcmp(a, b, (size_t)count * size) == 0;
}

/* A refusal reads "FILE:LINE: what is wrong; what to do", and is safe to print. A file may also ask
 * for more memory than there is, or for a codec that the build lacks. */
static inline void check_refusal(const char *path, const hv_error *error)
{
    REQUIRE(strstr(error->message, "; "));
    for (const char *c = error->message; *c; c++)
        REQUIRE(*c >= ' ' && *c <= '~');
    if (error->status == HV_ERROR_MEMORY || error->status == HV_ERROR_UNAVAILABLE)
        return;
    REQUIRE(error->status == HV_ERROR_INPUT);
    REQUIRE(strncmp(error->message, path, strlen(path)) == 0);
    char *end;
    REQUIRE(strtol(error->message + strlen(path) + 1, &end, 10) >= 1 && *end == ':');
}

#endif
