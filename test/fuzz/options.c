/* Options by name and value. The input is a method, a loss and then NAME=VALUE, one to a line. A
 * value is refused with advice and no effect, or is held as given. Whatever was accepted, a solve
 * and a fit then end with a true result.
 *
 * Few mutations of text are valid, so a line of two bytes picks a name and a value from lists. */
#include "models/train/trainer.h"
#include "test/fuzz/fuzz.h"

enum { SIZE = 4, MOST_POLLS = 60, MOST_BYTES = 160 };

#define PICK(list, place) (list)[(place) % (sizeof(list) / sizeof *(list))]

static const char *const SETTINGS[] = {"c",
                                       "l2",
                                       "intercept",
                                       "bias",
                                       "insensitivity",
                                       "balanced",
                                       "liblinear_tolerance",
                                       "keep_columns",
                                       "1"};
static const char *const NUMBERS[] = {"0",
                                      "1",
                                      "2",
                                      "-1",
                                      "0.5",
                                      "0.01",
                                      "100",
                                      "1e-9",
                                      "1e9",
                                      "1e-150",
                                      "1e150",
                                      "5e-324",
                                      "1.7e308",
                                      "0.9999999999999999",
                                      "1.0000000000000002",
                                      "9007199254740992",
                                      "inf",
                                      "auto"};

/* Counts through the common options and then the method's. NULL past them. */
static const hv_option_info *option_at(const char *method, int64_t place)
{
    int64_t common = 0;
    while (hv_option_at(NULL, common))
        common++;
    return place < common ? hv_option_at(NULL, place) : hv_option_at(method, place - common);
}

static void check_advice(const hv_error *error)
{
    REQUIRE(error->status == HV_ERROR_ARGUMENT || error->status == HV_ERROR_UNAVAILABLE);
    REQUIRE(strstr(error->message, "; "));
}

static void set_solver(hv_solver *solver, const char *name, const char *text)
{
    double before = 0, after = 0;
    const bool is_number = hv_solver_get_number(solver, name, &before, NULL) == HV_OK;
    hv_error error;
    const hv_status status = hv_solver_set(solver, name, text, &error);
    hv_solver_get_number(solver, name, &after, NULL);
    char *end;
    const double value = strtod(text, &end);
    if (status != HV_OK) {
        check_advice(&error);
        REQUIRE(same_bits(1, sizeof before, &before, &after));
    } else if (is_number && end > text) {
        REQUIRE(after == value && hv_solver_set_number(solver, name, value, NULL) == HV_OK);
    }
}

/* A name that is a number is the label of a class to weigh. */
static void set_trainer(hv_trainer *trainer, const char *name, double value)
{
    char *end;
    const double label = strtod(name, &end);
    hv_error error;
    const hv_status status = *end ? hv_trainer_set_number(trainer, name, value, &error)
                                  : hv_trainer_set_class_weight(trainer, label, value, &error);
    if (status != HV_OK)
        check_advice(&error);
    REQUIRE(status != HV_OK || isfinite(value));
}

static void set_from_lists(const char *method, hv_solver *solver, hv_trainer *trainer, uint8_t name,
                           uint8_t value)
{
    const hv_option_info *info = option_at(method, name % 48);
    if (!info) {
        set_trainer(trainer, PICK(SETTINGS, name), strtod(PICK(NUMBERS, value), NULL));
    } else if (info->type == HV_CHOICE || info->type == HV_SWITCH) {
        const char *choice = info->range;
        for (int k = 0; k < value % 4 && strchr(choice, '|'); k++)
            choice = strchr(choice, '|') + 1;
        char text[32];
        snprintf(text, sizeof text, "%.*s", (int)strcspn(choice, "|"), choice);
        set_solver(solver, info->name, text);
    } else {
        set_solver(solver, info->name, PICK(NUMBERS, value));
    }
}

static hv_status limit_work(void *polls)
{
    return ++*(int *)polls < MOST_POLLS ? HV_OK : HV_GIVE_UP;
}

static double option(const hv_solver *solver, const char *name)
{
    double value;
    REQUIRE(hv_solver_get_number(solver, name, &value, NULL) == HV_OK);
    return value;
}

/* Coupled double wells, with a saddle at 0. */
static hv_status wells(void *user, const double *x, double *f, double *g)
{
    (void)user;
    double sum = 0;
    for (int j = 0; j < SIZE; j++) {
        const double next = x[(j + 1) % SIZE], previous = x[(j + SIZE - 1) % SIZE];
        sum += (x[j] * x[j] - 1) * (x[j] * x[j] - 1) + x[j] * next;
        if (g)
            g[j] = 4 * x[j] * (x[j] * x[j] - 1) + next + previous;
    }
    if (f)
        *f = sum;
    return HV_OK;
}

static double norm(const double *g)
{
    double length = 0;
    for (int j = 0; j < SIZE; j++)
        length = hypot(length, g[j]);
    return length;
}

static void check_solve(hv_solver *solver)
{
    double x[SIZE] = {0.1, -0.2, 3, 0}, g[SIZE], first_f, f;
    wells(NULL, x, &first_f, g);
    const double tolerance = fmax(option(solver, "gtol"), option(solver, "rtol") * norm(g));
    hv_problem *problem = hv_problem_create(SIZE, wells, NULL, NULL, NULL);
    hv_error error;
    const hv_status status = hv_solve(solver, problem, x, &error);
    hv_problem_free(problem);
    wells(NULL, x, &f, g);
    if (status != HV_OK) {
        REQUIRE(strstr(error.message, "; ") && f <= first_f);
        return;
    }
    const hv_result *result = hv_solver_result(solver);
    REQUIRE(result->f == f && fabs(result->gradient_norm - norm(g)) <= 1e-14 * norm(g));
    REQUIRE(result->outcome == HV_CONVERGED ? norm(g) <= tolerance * (1 + 1e-14) : f <= first_f);
    REQUIRE(result->outcome != HV_UNBOUNDED || f <= option(solver, "f_lower"));
    REQUIRE(result->iterations <= option(solver, "max_iterations"));
    REQUIRE(result->products <= option(solver, "max_products"));
}

static void check_fit(const hv_trainer *trainer, hv_solver *solver)
{
    static const int64_t start[] = {0, 2, 3, 5, 5};
    static const int32_t column[] = {0, 2, 2, 0, 3};
    static const double value[] = {2, 1, -1, 0.5, 30}, label[] = {1, 2, 3, 1};
    hv_data *data = hv_data_borrow(4, 4, start, column, value, label, NULL);
    const double gtol = option(solver, "gtol");
    hv_error error;
    hv_model *model = hv_train(trainer, solver, data, &error);
    REQUIRE(option(solver, "gtol") == gtol);
    if (model) {
        const hv_model_info *info = hv_model_describe(model);
        for (int64_t k = 0; k < (info->columns + (info->bias >= 0)) * info->outputs; k++)
            REQUIRE(isfinite(info->weight[k]));
        /* No row has column 1. If it is kept as a variable, a random vector may move it. */
        REQUIRE(trainer->settings.keep_columns || info->weight[info->outputs] == 0);
    } else {
        REQUIRE(strstr(error.message, "; "));
    }
    hv_model_free(model);
    hv_data_free(data);
}

static void check_options(const char *method, hv_solver *solver, hv_trainer *trainer, char *text)
{
    for (char *value; (value = strsep(&text, "\n"));) {
        if (strlen(value) == 2)
            set_from_lists(method, solver, trainer, (uint8_t)value[0], (uint8_t)value[1]);
        const char *name = strsep(&value, "=");
        if (!value)
            continue;
        set_solver(solver, name, value);
        set_trainer(trainer, name, strtod(value, NULL));
    }
    REQUIRE(hv_solver_set_number(solver, "threads", 1, NULL) == HV_OK);
    int polls = 0;
    hv_solver_set_poll(solver, limit_work, &polls);
    check_solve(solver);
    polls = 0;
    check_fit(trainer, solver);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    char *text = text_of(bytes, size < MOST_BYTES ? size : MOST_BYTES);
    char *rest = text;
    const char *method = strsep(&rest, "\n");
    hv_error error;
    hv_solver *solver = hv_solver_create(method, &error);
    hv_trainer *trainer = solver ? hv_trainer_create(strsep(&rest, "\n"), &error) : NULL;
    if (trainer)
        check_options(method, solver, trainer, rest);
    else
        check_advice(&error);
    hv_trainer_free(trainer);
    hv_solver_free(solver);
    free(text);
    return 0;
}
