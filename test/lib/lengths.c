#include "lib/step/lengths.h"
#include "test/support/suite.h"

/* The slope -1 + bend t + stiffness max(0, t - kink). */
typedef struct {
    double bend, kink, stiffness;
} line;

static const line LINES[] = {{1, 9, 0},       {0.01, 1e3, 0}, {300, 9, 0},
                             {1, 1e-6, 1e12}, {1, 0.4, 1e9},  {0, 20, 1e6}};
enum { LINE_COUNT = COUNT(LINES) };

static double rise(const line *along, double t)
{
    return along->bend * t + along->stiffness * fmax(t - along->kink, 0);
}

static hv_status set_line(void *context, const double *x, const double *d, int64_t lines)
{
    (void)context;
    return x && d && lines == LINE_COUNT ? HV_OK : HV_ERROR_ARGUMENT;
}

static hv_status slope_change(void *context, int64_t lines, const double *t, double *change)
{
    ++*(int *)context;
    for (int64_t k = 0; k < lines; k++)
        change[k] = rise(LINES + k, t[k]);
    return HV_OK;
}

START_TEST(each_line_ends_where_it_is_flat_even_beyond_a_kink)
{
    int evaluations = 0;
    const hv_line_oracle oracle = {set_line, slope_change};
    const hv_problem problem = {.n = LINE_COUNT, .context = &evaluations, .traits.lines = &oracle};
    const double d[LINE_COUNT] = {0}, slope[LINE_COUNT] = {-1, -1, -1, -1, -1, -1};
    double t[LINE_COUNT];
    assert_ok(hv_minimize_lines(&problem, d, d, LINE_COUNT, slope, t));
    for (int k = 0; k < LINE_COUNT; k++)
        assert_near(rise(LINES + k, t[k]), 1, 0.01);
    ck_assert_int_le(evaluations, 12);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, each_line_ends_where_it_is_flat_even_beyond_a_kink);
}
