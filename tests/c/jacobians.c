/* Every way to give the Jacobian, or to do without one. */
#include "models.h"

enum { WIDTH = 6, N = WIDTH * WIDTH };

static int width = WIDTH, calls;
static double last_x[N];

static int32_t watched(int32_t n, const double *x, double *f, void *user)
{
    for (int i = 0; i < n; i++)
        CHECK(x[i] >= 0 && isnan(f[i]));
    memcpy(last_x, x, sizeof last_x);
    return grid(n, x, f, user);
}

static vineq_solver *watched_solver(void)
{
    vineq_solver *s = grid_solver(&width);
    OK(s, vineq_set_function(s, watched, &width));
    calls = 0;
    return s;
}

static void check_solves(vineq_solver *s)
{
    double x[N] = {0};
    OK(s, vineq_solve(s, x));
    CHECK(residual_of(N, grid, x, &width) <= 1e-8);
}

static int32_t dense(int32_t n, const double *x, double *values, void *layout)
{
    double by_columns[N * N] = {0};
    CHECK(!memcmp(x, last_x, sizeof last_x) && !memcmp(values, by_columns, sizeof by_columns));
    grid_dense(n, x, by_columns, &width);
    for (int k = 0; k < N * N; k++)
        values[*(int32_t *)layout == VINEQ_ROW_MAJOR ? k % N * N + k / N : k] = by_columns[k];
    calls++;
    return 0;
}

static void both_dense_layouts_take_the_same_steps(void)
{
    double steps[2];
    for (int32_t layout = VINEQ_COLUMN_MAJOR; layout <= VINEQ_ROW_MAJOR; layout++) {
        vineq_solver *s = watched_solver();
        OK(s, vineq_set_dense_jacobian(s, layout, dense, &layout));
        check_solves(s);
        CHECK(calls > 0 && statistic(s, "jacobian_calls") == calls);
        steps[layout] = statistic(s, "iterations");
        vineq_destroy(s);
    }
    CHECK(steps[0] == steps[1] && steps[0] <= 12);
}

static void a_pattern_makes_differences_cheaper(void)
{
    vineq_solver *s = watched_solver();
    int32_t rows[5 * N], columns[5 * N];
    int32_t nnz = grid_entries(N, width, NULL, rows, columns, NULL, NULL);
    OK(s, vineq_set_dense_jacobian(s, VINEQ_COLUMN_MAJOR, NULL, NULL));
    check_solves(s);
    double dense_calls = statistic(s, "function_calls");
    OK(s, vineq_set_sparse_jacobian(s, VINEQ_COO, nnz, rows, columns, NULL, NULL));
    check_solves(s);
    CHECK(statistic(s, "function_calls") < dense_calls / 2);
    vineq_destroy(s);
}

static int32_t product(int32_t n, const double *x, const double *v, double *result, void *user)
{
    for (int i = 0; i < n; i++) {
        result[i] = 3 * x[i] * x[i] * v[i];
        for (int j = 0; j < n; j++)
            result[i] += grid_entry(i, j, width) * v[j];
    }
    ++*(int *)user;
    return 0;
}

static void a_product_stands_for_the_matrix(void)
{
    vineq_solver *s = watched_solver();
    OK(s, vineq_set_jacobian_product(s, product, &calls));
    check_solves(s);
    CHECK(calls > 0);
    calls = 0;
    OK(s, vineq_set_jacobian_product(s, NULL, NULL));
    check_solves(s);
    CHECK(calls == 0);
    vineq_destroy(s);
}

/* *user sweeps of Jacobi's method, which converges since the diagonal dominates. */
static int32_t jacobi(int32_t n, const double *x, const double *shift, const double *scale,
                      int32_t is_new, double tolerance, const double *rhs, double *solution,
                      void *user)
{
    static double diagonal[N];
    double jv[N];
    int unused = 0;
    CHECK((is_new || calls > 0) && tolerance > 0 && tolerance < 1);
    calls++;
    for (int i = 0; i < n; i++) {
        if (is_new)
            diagonal[i] = shift[i] + scale[i] * (grid_entry(i, i, width) + 3 * x[i] * x[i]);
        solution[i] = 0;
    }
    for (int sweep = 0; sweep < *(int *)user; sweep++) {
        product(n, x, solution, jv, &unused);
        for (int i = 0; i < n; i++)
            solution[i] += (rhs[i] - shift[i] * solution[i] - scale[i] * jv[i]) / diagonal[i];
    }
    return 0;
}

static void check_host_solves(vineq_status set(vineq_solver *, vineq_linear_solver_fn, void *),
                              int sweeps)
{
    vineq_solver *s = watched_solver();
    OK(s, set(s, jacobi, &sweeps));
    check_solves(s);
    CHECK(calls > 0 && statistic(s, "iterations") <= 12);
    calls = 0;
    OK(s, set(s, NULL, NULL));
    check_solves(s);
    CHECK(calls == 0);
    vineq_destroy(s);
}

static void the_hosts_preconditioner(void)
{
    check_host_solves(vineq_set_preconditioner, 1);
}

static void the_hosts_linear_solver(void)
{
    check_host_solves(vineq_set_linear_solver, 200);
}

static void the_checker_finds_a_transposed_matrix(void)
{
    vineq_solver *s = lcp_solver(0);
    const double x[4] = {1, 2, 3, 4};
    int32_t faults = -1;
    OK(s, vineq_check_jacobian(s, x, &faults));
    CHECK(faults == 0);
    OK(s, vineq_set_dense_jacobian(s, VINEQ_COLUMN_MAJOR, lcp_by_rows, NULL));
    EXPECT(s, vineq_check_jacobian(s, x, &faults), VINEQ_OK, "transpose");
    CHECK(faults == 8);
    REFUSED(s, vineq_check_jacobian(s, x, NULL), "faults is NULL");
    REFUSED(s, vineq_check_jacobian(s, NULL, &faults), "x is NULL");
    vineq_destroy(s);
}

int main(void)
{
    RUN(both_dense_layouts_take_the_same_steps);
    RUN(a_pattern_makes_differences_cheaper);
    RUN(a_product_stands_for_the_matrix);
    RUN(the_hosts_preconditioner);
    RUN(the_hosts_linear_solver);
    RUN(the_checker_finds_a_transposed_matrix);
}
