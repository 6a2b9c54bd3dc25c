/* Solves at once in threads, and within a product: each gives the bits that it gives alone.
 * `./dev races` runs this under ThreadSanitizer. */
#include "lib/base/random.h"
#include "test/support/problems/network.h"
#include "test/support/solving/solve.h"
#include "test/support/solving/variants.h"
#include "test/support/suite.h"

#include <pthread.h>
#include <string.h>

enum { THREADS = 8 };

/* Runs `work` on THREADS jobs of `size` bytes each. */
static void run_at_once(void *(*work)(void *), void *jobs, size_t size)
{
    pthread_t threads[THREADS];
    for (size_t k = 0; k < THREADS; k++)
        ck_assert_int_eq(pthread_create(&threads[k], NULL, work, (char *)jobs + k * size), 0);
    for (size_t k = 0; k < THREADS; k++)
        ck_assert_int_eq(pthread_join(threads[k], NULL), 0);
}

typedef struct {
    network net;
    const variant *which;
    const char *options;
    hv_result result;
} job;

static void *solve(void *context)
{
    job *self = context;
    hv_problem *problem = network_problem(&self->net);
    hv_solver *solver = variant_solver(self->which, 30);
    set_options(solver, self->options);
    assert_ok(hv_solve(solver, problem, self->net.x, NULL));
    self->result = *hv_solver_result(solver);
    hv_solver_free(solver);
    network_free(&self->net, problem);
    return NULL;
}

static void assert_same(const job *a, const job *b)
{
    ck_assert_msg(memcmp(a->net.x, b->net.x, (size_t)a->net.n * sizeof(double)) == 0 &&
                      a->result.products == b->result.products &&
                      a->result.factorizations == b->result.factorizations,
                  "%s, n = %d", a->which->words, a->net.n);
}

static job small_job(const variant *which)
{
    return (job){{3, true, 1, 1, 1}, which, "gtol=1e-3"};
}

/* Its pattern is found by probing, and is factorised by CHOLMOD. */
static job sparse_job(const variant *which)
{
    return (job){{NETWORK_SPARSE, false, 1, 1, 1, 100}, which, "max_iterations=2 max_products=150"};
}

START_TEST(solves_in_threads_give_the_same_bits)
{
    for (int sparse = 0; sparse < 2; sparse++) {
        job alone = (sparse ? sparse_job : small_job)(&VARIANTS[_i]);
        static job jobs[THREADS];
        for (int k = 0; k < THREADS; k++)
            jobs[k] = alone;
        solve(&alone);
        ck_assert(sparse || alone.result.outcome == HV_CONVERGED);
        run_at_once(solve, jobs, sizeof *jobs);
        for (int k = 0; k < THREADS; k++)
            assert_same(&jobs[k], &alone);
    }
}
END_TEST

START_TEST(a_solve_inside_a_product_disturbs_neither)
{
    job alone = small_job(&VARIANTS[_i]);
    job outer = alone;
    job inner = alone;
    outer.net.guest.run = solve;
    outer.net.guest.context = &inner;
    solve(&alone);
    solve(&outer);
    assert_same(&outer, &alone);
    ck_assert(inner.result.outcome == HV_CONVERGED && inner.result.iterations > 0);
    /* Within ARPACK, Lanczos stands in for it. */
    if (!strstr(alone.which->words, "arpack"))
        assert_same(&inner, &alone);
}
END_TEST

static void *stop(void *solver)
{
    hv_solver_stop(solver);
    return NULL;
}

/* With steps this short, only the request can end the solve. */
START_TEST(another_thread_can_stop_a_solve)
{
    network net = {3, true, 1, 1, 1};
    hv_problem *problem = network_problem(&net);
    hv_solver *solver = make_solver("hsodm step_rule=radius radius=1e-9 max_iterations=inf");
    pthread_t thread;
    ck_assert_int_eq(pthread_create(&thread, NULL, stop, solver), 0);
    assert_ok(hv_solve(solver, problem, net.x, NULL));
    ck_assert_int_eq(pthread_join(thread, NULL), 0);
    ck_assert_int_eq(hv_solver_result(solver)->outcome, HV_STOPPED);
    hv_solver_free(solver);
    network_free(&net, problem);
}
END_TEST

enum { ROWS = 60, COLUMNS = 40, PER_ROW = 5, CLASSES = 3 };

static const char *const LOSSES[] = {"logistic", "squared-hinge", "squared", "softmax"};

static hv_data *random_rows(void)
{
    static int64_t start[ROWS + 1];
    static int32_t column[ROWS * PER_ROW];
    static double value[ROWS * PER_ROW];
    static double label[ROWS];
    hv_random random = {1};
    hv_random_normal(&random, COUNT(value), value);
    for (int k = 0; k < COUNT(column); k++)
        column[k] = (int32_t)((k % PER_ROW + hv_random_uniform(&random)) * COLUMNS / PER_ROW);
    for (int i = 0; i < ROWS; i++) {
        start[i + 1] = start[i] + PER_ROW;
        label[i] = i % CLASSES;
    }
    return hv_data_borrow(ROWS, COLUMNS, start, column, value, label, NULL);
}

/* All but the outputs are shared between threads. */
typedef struct {
    const hv_data *data;
    const hv_trainer *trainer;
    const hv_model *first; /* NULL until there is one */
    hv_model *model;
    double output[2][ROWS * CLASSES];
} lesson;

static void *train(void *context)
{
    lesson *self = context;
    hv_solver *solver = hv_solver_create(NULL, NULL);
    self->model = hv_train(self->trainer, solver, self->data, NULL);
    const hv_model *const models[] = {self->model, self->first ? self->first : self->model};
    for (int k = 0; self->model && k < 2; k++)
        hv_predict(models[k], self->data, NULL, self->output[k], NULL, NULL);
    hv_solver_free(solver);
    return NULL;
}

START_TEST(trainings_on_one_data_set_give_the_same_bits)
{
    hv_data *data = random_rows();
    hv_trainer *trainer = hv_trainer_create(LOSSES[_i], NULL);
    lesson alone = {data, trainer};
    train(&alone);
    ck_assert(alone.model && alone.output[0][0] != 0);
    static lesson lessons[THREADS];
    for (int k = 0; k < THREADS; k++)
        lessons[k] = (lesson){data, trainer, alone.model};
    run_at_once(train, lessons, sizeof *lessons);
    for (int k = 0; k < THREADS; k++) {
        ck_assert_mem_eq(lessons[k].output, alone.output, sizeof alone.output);
        hv_model_free(lessons[k].model);
    }
    hv_model_free(alone.model);
    hv_trainer_free(trainer);
    hv_data_free(data);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, solves_in_threads_give_the_same_bits, 0, VARIANT_COUNT);
    tcase_add_loop_test(tests, a_solve_inside_a_product_disturbs_neither, 0, VARIANT_COUNT);
    tcase_add_test(tests, another_thread_can_stop_a_solve);
    tcase_add_loop_test(tests, trainings_on_one_data_set_give_the_same_bits, 0, COUNT(LOSSES));
}
