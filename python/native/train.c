/* One fit of a linear model, or of several targets, to rows that are borrowed from Python. */
#include "python/native/memory.h"
#include "python/native/native.h"
#include "python/native/rows.h"
#include "python/native/solver.h"

typedef struct {
    bridge bridge;
    python_solver solver;

    python_rows rows;
    Py_buffer label, row_weight;

    const char *loss;
    double l2, bias;
    int free_intercept;
    Py_buffer class_label, class_weight;

    double relative_tolerance, weight_tolerance;
    Py_buffer first_weight; /* laid out as in hv_model_info; absent for a start at zero */

    Py_buffer target, target_l2, weight, gradient; /* only for targets */

    hv_data *data;
    hv_trainer *trainer;
    hv_model *first;
} fit;

static bool check_lengths(const fit *self)
{
    const int64_t rows = self->label.len / 8;
    return (!self->row_weight.buf || has_length(&self->row_weight, rows)) &&
           has_length(&self->class_weight, self->class_label.len / 8);
}

static bool borrow_data(fit *self, hv_error *error)
{
    self->data = rows_borrow(&self->rows, self->label.buf, error);
    return self->data && hv_data_set_weights(self->data, self->row_weight.buf, error) == HV_OK;
}

static bool set_up_trainer(fit *self, hv_error *error)
{
    const int64_t classes = self->class_label.len / 8;
    const double *label = self->class_label.buf, *weight = self->class_weight.buf;
    hv_trainer *trainer = self->trainer = hv_trainer_create(self->loss, error);
    bool valid =
        trainer && hv_trainer_set_number(trainer, "l2", self->l2, error) == HV_OK &&
        hv_trainer_set_number(trainer, "group_classes", 1, error) == HV_OK &&
        hv_trainer_set_number(trainer, "bias", self->bias, error) == HV_OK &&
        hv_trainer_set_number(trainer, "intercept", self->free_intercept, error) == HV_OK &&
        hv_trainer_set_number(trainer, "liblinear_tolerance", self->relative_tolerance, error) ==
            HV_OK &&
        hv_trainer_set_number(trainer, "weight_tolerance", self->weight_tolerance, error) ==
            HV_OK &&
        (classes == 0 || hv_trainer_set_classes(trainer, classes, label, error) == HV_OK);
    for (int64_t k = 0; valid && k < classes; k++)
        valid = hv_trainer_set_class_weight(trainer, label[k], weight[k], error) == HV_OK;
    return valid;
}

static bool set_start(fit *self, hv_error *error)
{
    if (!self->first_weight.buf)
        return true;
    self->first = hv_model_create(self->loss, self->class_label.len / 8, self->class_label.buf,
                                  self->rows.columns, 1, self->bias, self->first_weight.buf, error);
    hv_trainer_set_start(self->trainer, self->first);
    return self->first != NULL;
}

static void free_model(PyObject *capsule)
{
    hv_model_free(PyCapsule_GetPointer(capsule, NULL));
}

static PyObject *run(fit *self)
{
    hv_error *error = &self->bridge.error;
    bridge_release(&self->bridge);
    hv_model *model =
        borrow_data(self, error) && set_up_trainer(self, error) && set_start(self, error)
            ? hv_train(self->trainer, self->solver.solver, self->data, error)
            : NULL;
    PyObject *owner =
        bridge_acquire(&self->bridge) && model ? PyCapsule_New(model, NULL, free_model) : NULL;
    if (!owner) {
        hv_model_free(model);
        return NULL;
    }
    const hv_model_info *info = hv_model_describe(model);
    const int64_t count = (info->columns + (info->bias >= 0)) * info->outputs;
    PyObject *result = Py_BuildValue("NLN", solver_result(&self->solver), (long long)info->outputs,
                                     memory_share(owner, info->weight, count, 8));
    if (result && PyDict_SetItemString(PyTuple_GetItem(result, 0), "no_minimum",
                                       info->no_minimum ? Py_True : Py_False) < 0)
        Py_CLEAR(result);
    Py_DECREF(owner);
    return result;
}

static PyObject *run_targets(fit *self)
{
    hv_error *error = &self->bridge.error;
    hv_solver *solver = self->solver.solver;
    bridge_release(&self->bridge);
    const bool done = borrow_data(self, error) && set_up_trainer(self, error) &&
                      hv_train_targets(self->trainer, solver, self->data, self->target_l2.len / 8,
                                       self->target.buf, self->target_l2.buf,
                                       self->first_weight.buf, self->weight.buf, error) == HV_OK;
    if (!bridge_acquire(&self->bridge) || !done)
        return NULL;
    memcpy(self->gradient.buf, hv_solver_result(solver)->gradient, (size_t)self->gradient.len);
    return solver_result(&self->solver);
}

/* Raises the library's error if there is no result, and gives the result back. */
static PyObject *finish(fit *self, PyObject *result)
{
    if (!result)
        bridge_raise(&self->bridge);
    hv_model_free(self->first);
    hv_trainer_free(self->trainer);
    hv_data_free(self->data);
    solver_release(&self->solver);
    rows_release(&self->rows);
    Py_buffer *const buffers[] = {&self->label,        &self->row_weight,
                                  &self->class_label,  &self->class_weight,
                                  &self->first_weight, &self->target,
                                  &self->target_l2,    &self->weight,
                                  &self->gradient,     NULL};
    for (Py_buffer *const *buffer = buffers; *buffer; buffer++)
        PyBuffer_Release(*buffer);
    bridge_close(&self->bridge);
    return result;
}

PyObject *native_train(PyObject *module, PyObject *arguments)
{
    (void)module;
    fit self = {.solver.bridge = &self.bridge};
    PyObject *description = NULL, *rows = NULL;
    if (!PyArg_ParseTuple(arguments, "OO!y*z*(sddpy*y*)dz*", &description, &PyTuple_Type, &rows,
                          &self.label, &self.row_weight, &self.loss, &self.l2, &self.bias,
                          &self.free_intercept, &self.class_label, &self.class_weight,
                          &self.weight_tolerance, &self.first_weight))
        return NULL;
    const bool ready = bridge_open(&self.bridge, 0) &&
                       rows_read(&self.rows, rows, self.label.len / 8) && check_lengths(&self) &&
                       solver_create(&self.solver, description);
    return finish(&self, ready ? run(&self) : NULL);
}

static bool check_targets(const fit *self, int64_t rows)
{
    const int64_t count = self->target_l2.len / 8;
    const int64_t size = (self->rows.columns + self->free_intercept) * count;
    return has_length(&self->target, rows * count) && has_length(&self->weight, size) &&
           has_length(&self->gradient, size) &&
           (!self->first_weight.buf || has_length(&self->first_weight, size)) &&
           (!self->row_weight.buf || has_length(&self->row_weight, rows));
}

PyObject *native_train_targets(PyObject *module, PyObject *arguments)
{
    (void)module;
    fit self = {.solver.bridge = &self.bridge, .loss = "squared", .bias = -1};
    PyObject *description = NULL, *rows = NULL;
    long long count = 0;
    if (!PyArg_ParseTuple(arguments, "OO!Ly*z*y*p(dd)z*w*w*", &description, &PyTuple_Type, &rows,
                          &count, &self.target, &self.row_weight, &self.target_l2,
                          &self.free_intercept, &self.relative_tolerance, &self.weight_tolerance,
                          &self.first_weight, &self.weight, &self.gradient))
        return NULL;
    const bool ready = bridge_open(&self.bridge, 0) && rows_read(&self.rows, rows, count) &&
                       check_targets(&self, count) && solver_create(&self.solver, description);
    return finish(&self, ready ? run_targets(&self) : NULL);
}
