/* Stands in for libFuzzer: gives a target each file of the folders named. */
#include "test/fuzz/fuzz.h"

#include <glob.h>

static void replay(const char *path)
{
    static uint8_t bytes[1 << 16];
    fprintf(stderr, "%s\n", path);
    FILE *file = fopen(path, "rb");
    REQUIRE(file);
    const size_t size = fread(bytes, 1, sizeof bytes, file);
    REQUIRE(feof(file));
    fclose(file);
    LLVMFuzzerTestOneInput(bytes, size);
}

int main(int argc, char **argv)
{
    REQUIRE(argc > 1);
    for (int k = 1; k < argc; k++) {
        glob_t found;
        REQUIRE(chdir(argv[k]) == 0 && glob("*", 0, NULL, &found) == 0);
        for (size_t i = 0; i < found.gl_pathc; i++)
            replay(found.gl_pathv[i]);
        globfree(&found);
    }
    return 0;
}
