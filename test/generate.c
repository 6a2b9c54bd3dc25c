/* Writes a seeded sparse classification set as LIBSVM text.
 *
 * As with the words of a text, the column of rank r occurs at a rate of about 1/r, rarer columns
 * have larger values, and rows have unit length. Labels are drawn from a softmax model whose
 * weights depend on the column and the class alone, so a model learnt from one seed predicts
 * another. */
#include "lib/base/memory.h"
#include "lib/base/random.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ENTRY_SIZE = 24, LARGEST = 500000000, MOST_CLASSES = 10000 };
static const double SIGNAL = 8; /* the standard deviation of an output */

typedef struct {
    int64_t seed, rows, columns, nonzeros_per_row, classes;
} request;

typedef struct {
    int64_t count;
    int32_t *column, *spare;
    double *value;
    char *text;
} row;

static double hidden_weight(int64_t column, int64_t class_number)
{
    hv_random random = {(uint64_t)(column * MOST_CLASSES + class_number)};
    return SIGNAL * sqrt(3) * (2 * hv_random_uniform(&random) - 1);
}

/* Multiplying by a prime above LARGEST scatters the ranks over the columns, one to one. */
static int32_t column_of_rank(int64_t rank, int64_t columns)
{
    return (int32_t)(rank * 2654435761 % columns);
}

/* A radix sort: an even number of passes, so that the columns end where they began. */
static void sort_columns(row *self)
{
    int32_t *from = self->column;
    int32_t *to = self->spare;
    for (int shift = 0; shift < 32; shift += 8) {
        int32_t place[257] = {0};
        for (int64_t k = 0; k < self->count; k++)
            place[((from[k] >> shift) & 255) + 1]++;
        for (int digit = 0; digit < 256; digit++)
            place[digit + 1] += place[digit];
        for (int64_t k = 0; k < self->count; k++)
            to[place[(from[k] >> shift) & 255]++] = from[k];
        int32_t *filled = to;
        to = from;
        from = filled;
    }
}

/* pending[j] is column j's value in this row, and is zero between rows. */
static void draw_entries(row *self, const request *set, hv_random *random, float *pending)
{
    const int64_t half = set->nonzeros_per_row / 2;
    const int64_t room = set->columns - set->nonzeros_per_row;
    const int64_t spread = half < room ? half : room;
    self->count = set->nonzeros_per_row - spread +
                  (int64_t)(hv_random_uniform(random) * (double)(2 * spread + 1));
    const double range = log((double)set->columns + 1);
    for (int64_t k = 0; k < self->count;) {
        const double rarity = range * hv_random_uniform(random);
        const int32_t column = column_of_rank((int64_t)exp(rarity) - 1, set->columns);
        if (pending[column] == 0) {
            pending[column] = (float)((1 + rarity) * (0.5 + hv_random_uniform(random)));
            self->column[k++] = column;
        }
    }
    sort_columns(self);
    double square = 0;
    for (int64_t k = 0; k < self->count; k++) {
        self->value[k] = pending[self->column[k]];
        pending[self->column[k]] = 0;
        square += self->value[k] * self->value[k];
    }
    for (int64_t k = 0; k < self->count; k++)
        self->value[k] /= sqrt(square);
}

/* The largest of the outputs, each with Gumbel noise, is a draw from their softmax. */
static int draw_label(const row *self, const request *set, hv_random *random)
{
    int best = 0;
    double largest = -INFINITY;
    for (int class_number = 0; class_number < set->classes; class_number++) {
        double output = -log(-log(hv_random_uniform(random)));
        for (int64_t k = 0; k < self->count; k++)
            output += self->value[k] * hidden_weight(self->column[k], class_number);
        if (output > largest) {
            largest = output;
            best = class_number;
        }
    }
    return set->classes == 2 ? 1 - 2 * best : best + 1;
}

static char *put_digits(char *end, uint32_t number, int least)
{
    for (; number > 0 || least > 0; number /= 10, least--)
        *--end = (char)('0' + number % 10);
    return end;
}

/* Builds the line from its end, which suits the digits. */
static void print_row(const row *self, int label)
{
    char *end = self->text + self->count * ENTRY_SIZE + 1;
    char *text = end;
    *--text = '\n';
    for (int64_t k = self->count - 1; k >= 0; k--) {
        const uint32_t scaled = (uint32_t)lrint(1e7 * self->value[k]);
        text = put_digits(text, scaled % 10000000, 7);
        *--text = '.';
        text = put_digits(text, scaled / 10000000, 1);
        *--text = ':';
        text = put_digits(text, (uint32_t)self->column[k] + 1, 1);
        *--text = ' ';
    }
    printf("%d", label);
    fwrite(text, 1, (size_t)(end - text), stdout);
}

static bool generate(const request *set)
{
    const int64_t longest = 2 * set->nonzeros_per_row;
    hv_arena arena = {0};
    row line = {.column = HV_TAKE(&arena, int32_t, longest),
                .spare = HV_TAKE(&arena, int32_t, longest),
                .value = HV_TAKE(&arena, double, longest),
                .text = HV_TAKE(&arena, char, ENTRY_SIZE *(longest + 1))};
    float *pending = HV_TAKE(&arena, float, set->columns);
    const bool allocated = !arena.failed;
    hv_random random = {(uint64_t)set->seed};
    random.state = hv_random_bits(&random);
    for (int64_t i = 0; allocated && i < set->rows && !ferror(stdout); i++) {
        draw_entries(&line, set, &random, pending);
        print_row(&line, draw_label(&line, set, &random));
    }
    hv_arena_release(&arena);
    return allocated && fflush(stdout) == 0 && !ferror(stdout);
}

static bool parse(int argc, char **argv, request *set)
{
    const struct {
        const char *name;
        int64_t *value;
        int64_t least, most;
    } flags[] = {
        {"--seed", &set->seed, 0, INT64_MAX},
        {"--rows", &set->rows, 1, INT64_MAX},
        {"--columns", &set->columns, 1, LARGEST},
        {"--nonzeros-per-row", &set->nonzeros_per_row, 1, LARGEST},
        {"--classes", &set->classes, 2, MOST_CLASSES},
    };
    const size_t count = sizeof flags / sizeof *flags;
    for (int next = 1; next < argc; next += 2) {
        size_t k = 0;
        while (k < count && strcmp(argv[next], flags[k].name) != 0)
            k++;
        if (k == count || next + 1 == argc)
            return false;
        char *end;
        const int64_t value = *flags[k].value = strtoll(argv[next + 1], &end, 10);
        if (end == argv[next + 1] || *end || value < flags[k].least || value > flags[k].most)
            return false;
    }
    return set->nonzeros_per_row <= set->columns;
}

int main(int argc, char **argv)
{
    request set = {
        .seed = 1, .rows = 50000, .columns = 20000, .nonzeros_per_row = 50, .classes = 2};
    if (!parse(argc, argv, &set)) {
        fputs("usage: generate [--seed 1] [--rows 50000] [--columns 20000]\n"
              "                [--nonzeros-per-row 50] [--classes 2]\n"
              "These are the defaults. The nonzeros are a mean, and at most the columns.\n",
              stderr);
        return 2;
    }
    if (generate(&set))
        return 0;
    perror("generate");
    return 1;
}
