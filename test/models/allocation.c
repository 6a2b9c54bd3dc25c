/* Makes each allocation on the way from a file to a prediction fail in turn. */
#include "test/support/allocation.h"
#include "models/text/lines.h"
#include "test/models/files.h"

#include <dlfcn.h>

/* Runs a job until it has no allocation left to refuse. Returns how often it failed. */
static int refuse_each(bool (*job)(const void *context, hv_error *error), const void *context)
{
    int failures = 0;
    for (long allowed = 0;; allowed++) {
        hv_error error = {HV_OK};
        refuse_allocation(allowed);
        const bool done = job(context, &error);
        const bool refused = stop_refusing();
        ck_assert_msg(done || (refused && error.status == HV_ERROR_MEMORY), "%ld: %s", allowed,
                      error.message);
        if (!refused)
            return failures;
        failures += !done;
    }
}

/* The linker cannot redirect the calls within a codec's shared library, so this takes the place of
 * malloc for the whole program, and refuses only those. */
static const char *watched_library;
static int refused_there;

#ifdef __GLIBC__
// NOLINTBEGIN(bugprone-reserved-identifier)
void *__libc_malloc(size_t size);
void *__interceptor_malloc(size_t size) __attribute__((weak)); /* a sanitizer's */
// NOLINTEND(bugprone-reserved-identifier)

__attribute__((no_sanitize("address", "thread"))) void *malloc(size_t size)
{
    Dl_info caller;
    if (watched_library && dladdr(__builtin_return_address(0), &caller) &&
        strstr(caller.dli_fname, watched_library) && is_refused()) {
        refused_there++;
        return NULL;
    }
    return __interceptor_malloc ? __interceptor_malloc(size) : __libc_malloc(size);
}
#endif

#define BYTES(text) text, sizeof(text) - 1

/* "1 1:1\n" */
static const struct {
    const char *library, *bytes;
    size_t size;
} PACKED[] = {
    {"libz.", BYTES("\x1f\x8b\x08\x00\x00\x00\x00\x00\x02\x03\x33\x54\x30\xb4\x32\xe4\x02"
                    "\x00\x81\x4b\xc6\xf8\x06\x00\x00\x00")},
    {"libbz2.", BYTES("\x42\x5a\x68\x31\x31\x41\x59\x26\x53\x59\x24\xd1\x22\xc8\x00\x00\x01"
                      "\xd8\x00\x00\x10\x40\x00\x20\x10\x20\x00\x21\x8c\x83\x34\xd0\x88\xbc"
                      "\x5d\xc9\x14\xe1\x42\x40\x93\x44\x8b\x20")},
    {"liblzma.", BYTES("\xfd\x37\x7a\x58\x5a\x00\x00\x00\xff\x12\xd9\x41\x02\x00\x21\x01\x0c"
                       "\x00\x00\x00\x8f\x98\x41\x9c\x01\x00\x05\x31\x20\x31\x3a\x31\x0a\x00"
                       "\x00\x00\x00\x01\x16\x06\xc9\xa5\x7d\xd5\x06\x72\x9e\x7a\x01\x00\x00"
                       "\x00\x00\x00\x59\x5a")},
    {"libzstd.", BYTES("\x28\xb5\x2f\xfd\x04\x58\x31\x00\x00\x31\x20\x31\x3a\x31\x0a\x5d\x5a"
                       "\x82\x48")},
};

static bool read_one_entry(const void *file, hv_error *error)
{
    hv_data *data = hv_data_read(file, 1, NULL, NULL, error);
    if (!data)
        return false;
    ck_assert(hv_data_describe(data)->rows == 1 && hv_data_describe(data)->total_nonzeros == 1);
    hv_data_free(data);
    return true;
}

START_TEST(through_each_codec)
{
    const path file = file_of_bytes(PACKED[_i].bytes, PACKED[_i].size);
    hv_error error;
    if (!read_one_entry(file.text, &error)) {
        ck_assert_int_eq(error.status, HV_ERROR_UNAVAILABLE);
        return;
    }
    watched_library = PACKED[_i].library;
    ck_assert_int_gt(refuse_each(read_one_entry, file.text), 10);
    watched_library = NULL;
#ifdef __GLIBC__
    ck_assert_int_gt(refused_there, 0);
#endif
}
END_TEST

enum { ROWS = 3 };

typedef struct {
    path rows, weights;
} two_files;

static bool read_in_parts(const void *context, hv_error *error)
{
    const two_files *files = context;
    hv_data *data = hv_data_read_part(files->rows.text, 0, 2, 2, NULL, NULL, error);
    hv_data *more = data ? hv_data_read_part(files->rows.text, 1, 2, 2, NULL, NULL, error) : NULL;
    const bool done = more && hv_data_append(data, more, error) == HV_OK &&
                      hv_data_set_weights(data, (double[ROWS]){0}, error) == HV_OK &&
                      hv_data_read_weights(data, files->weights.text, error) == HV_OK;
    if (data) /* what was there before a failure is still there */
        ck_assert_double_eq(hv_data_describe(data)->value[0], 5);
    if (done)
        assert_same_numbers(ROWS, hv_data_describe(data)->label, (double[]){1, 2, 3});
    hv_data_free(more);
    hv_data_free(data);
    return done;
}

START_TEST(through_long_lines_on_two_threads_and_weights)
{
    static char text[4 * HV_BLOCK_SIZE];
    hv_format(text, sizeof text, "1 2:1 1:5\n2%*s\n3 1:1\n", 3 * HV_BLOCK_SIZE, "1:1");
    const two_files files = {file_of(text), file_of("1\n2\n3\n")};
    ck_assert_int_gt(refuse_each(read_in_parts, &files), 30);
}
END_TEST

static const struct {
    const char *loss, *rows;
} KINDS[] = {
    {"logistic", "1 1:1 2:1\n2 1:-1\n1 2:2 3:1\n2 1:2\n"},
    {"logistic", "1 1:1 2:1\n2 1:-1\n3 2:2 3000:1\n1 1:2\n"},
    {"squared-hinge", "1 1:1 2:1\n2 1:-1\n3 2:2 3:1\n1 1:2\n"},
    {"softmax", "1 1:1 2:1\n2 1:-1\n3 2:2 3:1\n1 1:2\n"},
    {"squared", "1 1:1 2:1\n2 1:-1\n3 2:2 3:1\n1 1:2\n"},
};

typedef enum { FIT, CROSS_VALIDATE, SEARCH, TASKS } task;

typedef struct {
    const char *loss;
    const hv_data *data;
    task task;
} request;

static bool configure(hv_trainer *trainer, const request *wanted, hv_error *error)
{
    const bool regression = strcmp(wanted->loss, "squared") == 0;
    return hv_trainer_set_number(trainer, "liblinear_tolerance", 0.1, error) == HV_OK &&
           hv_trainer_set_number(trainer, "intercept", 1, error) == HV_OK &&
           hv_trainer_set_number(trainer, "c", regression ? 0x1p20 : 0x1p9, error) == HV_OK &&
           (regression || hv_trainer_set_class_weight(trainer, 1, 2, error) == HV_OK) &&
           (regression || wanted->task != SEARCH ||
            hv_trainer_set_classes(trainer, 3, (double[]){3, 2, 1}, error) == HV_OK);
}

static bool fit_twice_and_predict(hv_trainer *trainer, hv_solver *solver, const hv_data *data,
                                  hv_error *error)
{
    hv_model *first = hv_train(trainer, solver, data, error);
    hv_trainer_set_start(trainer, first);
    hv_model *second = first ? hv_train(trainer, solver, data, error) : NULL;
    const bool done = second && hv_model_score(second, data, error) &&
                      hv_predict(second, data, (double[4]){0}, NULL, NULL, error) == HV_OK;
    hv_model_free(second);
    hv_model_free(first);
    return done;
}

static bool train(const void *context, hv_error *error)
{
    const request *wanted = context;
    hv_solver *solver = hv_solver_create(NULL, error);
    hv_trainer *trainer = solver ? hv_trainer_create(wanted->loss, error) : NULL;
    bool done = trainer && configure(trainer, wanted, error) &&
                hv_solver_set(solver, "max_iterations", "2", error) == HV_OK;
    if (done && wanted->task == FIT)
        done = fit_twice_and_predict(trainer, solver, wanted->data, error);
    if (done && wanted->task == CROSS_VALIDATE && strcmp(wanted->loss, "softmax") == 0)
        done = hv_trainer_set_score(trainer, "auc", error) == HV_OK;
    if (done && wanted->task == CROSS_VALIDATE)
        done = hv_cross_validate(trainer, solver, wanted->data, 2, error);
    if (done && wanted->task == SEARCH)
        done = hv_search_c(trainer, solver, wanted->data, 2, NULL, NULL, error);
    hv_trainer_free(trainer);
    hv_solver_free(solver);
    return done;
}

START_TEST(through_each_loss_and_task)
{
    hv_data *data = data_of(KINDS[_i].rows);
    for (task which = FIT; which < TASKS; which++)
        ck_assert_int_gt(refuse_each(train, &(request){KINDS[_i].loss, data, which}), 30);
    hv_data_free(data);
}
END_TEST

static bool find_separation(const void *data, hv_error *error)
{
    hv_solver *solver = hv_solver_create(NULL, error);
    hv_trainer *trainer = solver ? hv_trainer_create(NULL, error) : NULL;
    const bool ready = trainer && hv_trainer_set_number(trainer, "l2", 0, error) == HV_OK;
    hv_model *model = ready ? hv_train(trainer, solver, data, error) : NULL;
    const bool done = model;
    ck_assert(!done || hv_model_describe(model)->no_minimum);
    hv_model_free(model);
    hv_trainer_free(trainer);
    hv_solver_free(solver);
    return done;
}

/* The loss falls for ever along (1, 1), and along no axis. */
START_TEST(through_the_search_for_separation)
{
    hv_data *data = data_of("1 1:1 2:-1\n1 1:1 2:-1\n-1 1:1 2:-1\n1 1:1 2:2\n");
    ck_assert_int_gt(refuse_each(find_separation, data), 30);
    hv_data_free(data);
}
END_TEST

static bool polish_weights(const void *data, hv_error *error)
{
    hv_solver *solver = hv_solver_create(NULL, error);
    hv_trainer *trainer = solver ? hv_trainer_create("squared", error) : NULL;
    const bool ready =
        trainer && hv_trainer_set_number(trainer, "weight_tolerance", 1e-6, error) == HV_OK;
    hv_model *model = ready ? hv_train(trainer, solver, data, error) : NULL;
    const bool done = model;
    hv_model_free(model);
    hv_trainer_free(trainer);
    hv_solver_free(solver);
    return done;
}

/* The last column is the sum of the others. */
START_TEST(through_polishing)
{
    hv_data *data = data_of("1 1:1e6 2:2e6 3:3e6\n5 1:4e6 2:1e6 3:5e6\n2 1:7e6 2:2e6 3:9e6\n");
    ck_assert_int_gt(refuse_each(polish_weights, data), 30);
    hv_data_free(data);
}
END_TEST

static bool save_and_load(const void *file, hv_error *error)
{
    const double numbers[] = {1, 2, 3};
    hv_model *model = hv_model_create("softmax", 3, numbers, 1, 1, -1, numbers, error);
    const bool saved = model && hv_model_save(model, file, 1, error) == HV_OK;
    hv_model_free(model);
    /* Only one allocation is refused, so after a failure this loads the earlier model. */
    model = hv_model_load(file, error);
    ck_assert(model || saved);
    const bool done = saved && model;
    hv_model_free(model);
    return done;
}

START_TEST(through_saving_and_loading)
{
    const path file = temporary_file();
    ck_assert(save_and_load(file.text, NULL));
    ck_assert_int_gt(refuse_each(save_and_load, file.text), 10);
    unlink(file.text);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, through_each_codec, 0, COUNT(PACKED));
    tcase_add_test(tests, through_long_lines_on_two_threads_and_weights);
    tcase_add_loop_test(tests, through_each_loss_and_task, 0, COUNT(KINDS));
    tcase_add_test(tests, through_the_search_for_separation);
    tcase_add_test(tests, through_polishing);
    tcase_add_test(tests, through_saving_and_loading);
}
