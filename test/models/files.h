/* Files in memory, which vanish with the test's process. */
#ifndef HV_TEST_FILES_H
#define HV_TEST_FILES_H

#include "lib/base/text.h"
#include "test/support/suite.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

typedef struct {
    char text[64];
} path;

static inline path file_of_bytes(const void *bytes, size_t size)
{
    const int descriptor = memfd_create("test", 0);
    ck_assert_int_eq(write(descriptor, bytes, size), (ssize_t)size);
    path name;
    hv_format(name.text, sizeof name.text, "/proc/self/fd/%d", descriptor);
    return name;
}

static inline path file_of(const char *text)
{
    return file_of_bytes(text, strlen(text));
}

/* A real file, for what must be replaced by renaming. Unlink it afterwards. */
static inline path temporary_file(void)
{
    path name = {"/tmp/hvopt-test-XXXXXX"};
    ck_assert_int_eq(close(mkstemp(name.text)), 0);
    return name;
}

static inline hv_data *data_of(const char *text)
{
    hv_error error = {HV_OK};
    hv_data *data = hv_data_read(file_of(text).text, 0, NULL, NULL, &error);
    ck_assert_msg(data, "%s", error.message);
    return data;
}

static inline void assert_same_numbers(int64_t count, const double *value, const double *expected)
{
    int64_t same = 0;
    while (same < count && value[same] == expected[same])
        same++;
    ck_assert_int_eq(same, count);
}

#define assert_says(error, words)                                                                  \
    ck_assert_msg(strstr((error).message, words), "'%s' lacks '%s'", (error).message, words)

#endif
