/* Makes each allocation on the way from a file to a prediction fail in turn. */
#include "test/support/allocation.h"
#include "test/models/files.h"

static bool whole_journey(const char *data_path, const char *model_path, hv_error *error)
{
    hv_data *data = hv_data_read(data_path, 1, NULL, NULL, error);
    hv_solver *solver = data ? hv_solver_create("hsodm", error) : NULL;
    hv_trainer *trainer = solver ? hv_trainer_create(NULL, error) : NULL;
    bool done = trainer && hv_solver_set(solver, "max_iterations", "1", error) == HV_OK &&
                hv_data_set_weights(data, (double[]){1, 2, 3, 4}, error) == HV_OK &&
                hv_trainer_set_number(trainer, "liblinear_tolerance", 0.1, error) == HV_OK &&
                hv_trainer_set_number(trainer, "c", 1024, error) == HV_OK &&
                hv_trainer_set_classes(trainer, 3, (double[]){3, 2, 1}, error) == HV_OK &&
                hv_trainer_set_class_weight(trainer, 1, 2, error) == HV_OK &&
                hv_search_c(trainer, solver, data, 2, NULL, NULL, error);
    hv_model *first = done ? hv_train(trainer, solver, data, error) : NULL;
    done = first && hv_model_save(first, model_path, 1, error) == HV_OK;
    hv_model *loaded = done ? hv_model_load(model_path, error) : NULL;
    if (loaded)
        hv_trainer_set_start(trainer, loaded);
    hv_model *second = loaded ? hv_train(trainer, solver, data, error) : NULL;
    done = second && hv_model_score(second, data, error) &&
           hv_predict(second, data, (double[4]){0}, NULL, NULL, error) == HV_OK;
    hv_model_free(second);
    hv_model_free(loaded);
    hv_model_free(first);
    hv_trainer_free(trainer);
    hv_solver_free(solver);
    hv_data_free(data);
    return done;
}

START_TEST(each_failed_allocation_is_reported)
{
    const path data = file_of("1 2:1 1:1\n2 1:-1\n3 2:2 3:1\n1 1:2\n");
    const path model = temporary_file();
    long failures = 0;
    bool refused = true;
    for (long allowed = 0; refused; allowed++) {
        hv_error error = {HV_OK};
        unlink(model.text);
        refuse_allocation(allowed);
        const bool done = whole_journey(data.text, model.text, &error);
        refused = stop_refusing();
        ck_assert_msg(done || error.status == HV_ERROR_MEMORY, "%ld: %s", allowed, error.message);
        failures += !done;
    }
    unlink(model.text);
    ck_assert_int_gt(failures, 50);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, each_failed_allocation_is_reported);
}
