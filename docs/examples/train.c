/* Fits logistic regression to compressed rows that the caller holds, and predicts them. */
#include <hvopt/hvopt.h>
#include <stdio.h>

int main(void)
{
    const int64_t row_start[] = {0, 2, 3, 5, 6};
    const int32_t column[] = {0, 2, 1, 0, 1, 2};
    const double value[] = {2, 1, 1, 0.5, 2, 3};
    const double label[] = {1, -1, -1, 1};
    double predicted[4];

    hv_error error = {HV_OK};
    hv_data *data = hv_data_borrow(4, 3, row_start, column, value, label, &error);
    hv_trainer *trainer = hv_trainer_create("logistic", &error);
    hv_solver *solver = hv_solver_create("auto", &error);
    hv_model *model = NULL;
    if (data && trainer && solver && hv_trainer_set_number(trainer, "c", 10, &error) == HV_OK)
        model = hv_train(trainer, solver, data, &error);

    if (model && hv_predict(model, data, predicted, NULL, NULL, &error) == HV_OK)
        printf("%s: %g %g %g %g\n", hv_outcome_name(hv_solver_result(solver)->outcome),
               predicted[0], predicted[1], predicted[2], predicted[3]);
    else
        fprintf(stderr, "%s\n", error.message);

    hv_model_free(model);
    hv_solver_free(solver);
    hv_trainer_free(trainer);
    hv_data_free(data);
    return error.status != HV_OK;
}
