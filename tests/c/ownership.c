/* What a handle copies, and what a callback may do while it is busy. */
#include "every_call.h"

static void *on_heap(const void *data, size_t size)
{
    return memcpy(malloc(size), data, size);
}

static void spoil_and_free(void *data, size_t size)
{
    for (size_t k = 0; k < size; k++)
        ((volatile char *)data)[k] = 0x7f;
    free(data);
}

static void arrays_and_strings_are_copied(void)
{
    vineq_solver *s = solver_for(4, 0, lcp, NULL);
    int32_t indices[32];
    for (int k = 0; k < 16; k++)
        indices[k] = k / 4, indices[16 + k] = k % 4;
    int32_t *pattern = on_heap(indices, sizeof indices);
    double *lower = on_heap(zeros, 4 * sizeof *lower);
    char *name = on_heap("price", 6);
    OK(s, vineq_set_sparse_jacobian(s, VINEQ_COO, 16, pattern, pattern + 16, lcp_by_rows, NULL));
    OK(s, vineq_set_bounds(s, lower, NULL));
    OK(s, vineq_set_name(s, 0, name));
    spoil_and_free(pattern, sizeof indices);
    spoil_and_free(lower, 4 * sizeof *lower);
    spoil_and_free(name, 6);
    check_solves_lcp(s);
    REFUSED(s, vineq_solve(s, (double[]){INFINITY, 0, 0, 0}), "(price)");
    vineq_destroy(s);
}

static void setters_and_data_may_change_between_solves(void)
{
    double target[3] = {-1, 2, -3e20}, x[3] = {0};
    vineq_solver *s = solver_for(3, 0, away_from, target);
    OK(s, vineq_set_bounds(s, (double[]){0, 1, -5}, (double[]){1, 1, 1e20}));
    OK(s, vineq_solve(s, x));
    CHECK(x[0] == 0 && x[1] == 1 && x[2] == -5);
    target[0] = 9, target[2] = x[2] = -2e20;
    OK(s, vineq_set_bounds(s, (double[]){0, -INFINITY, -1e20}, NULL));
    OK(s, vineq_solve(s, x));
    CHECK(fabs(x[0] - 9) <= 1e-8 && fabs(x[1] - 2) <= 1e-8 && x[2] == -2e20);
    vineq_destroy(s);
}

/* As old Fortran does: the caller's x is also the model's state. */
static int32_t through_common_block(int32_t n, const double *x, double *f, void *state)
{
    memcpy(state, x, n * sizeof *x);
    lcp(n, state, f, NULL);
    ((double *)state)[0] = NAN;
    return 0;
}

static void callbacks_may_write_the_callers_x(void)
{
    vineq_solver *s = lcp_solver(0);
    double x[4] = {0};
    OK(s, vineq_set_function(s, through_common_block, x));
    OK(s, vineq_solve(s, x));
    CHECK(residual_of(4, lcp, x, NULL) <= 1e-8);
    vineq_destroy(s);
}

static int intrusions;

static void intrude(vineq_solver *s)
{
    vineq_destroy(s);
    expect_of_every_call(s, VINEQ_ERROR_BUSY, "busy");
    intrusions++;
}

static int32_t intruding_function(int32_t n, const double *x, double *f, void *s)
{
    intrude(s);
    return lcp(n, x, f, NULL);
}

static int32_t intruding_jacobian(int32_t n, const double *x, double *values, void *s)
{
    intrude(s);
    return lcp_by_rows(n, x, values, NULL);
}

static int32_t intruding_progress(int32_t k, double residual, int32_t n, const double *x, void *s)
{
    intrude(s);
    return 0;
}

static void intruding_log(const char *line, int32_t length, void *s)
{
    intrude(s);
}

static void a_busy_handle_refuses_everything_and_is_unharmed(void)
{
    vineq_solver *quiet = lcp_solver(0), *s = lcp_solver(0);
    double alone[4] = {0}, x[4] = {0};
    OK(quiet, vineq_solve(quiet, alone));
    OK(s, vineq_set_function(s, intruding_function, s));
    OK(s, vineq_set_dense_jacobian(s, VINEQ_ROW_MAJOR, intruding_jacobian, s));
    OK(s, vineq_set_progress(s, intruding_progress, s));
    OK(s, vineq_set_log(s, intruding_log, s));
    OK(s, vineq_set_option(s, "log_level", "1"));
    EXPECT(s, vineq_solve(s, x), VINEQ_OK, "solved");
    CHECK(intrusions >= 4 && !memcmp(x, alone, sizeof x));
    vineq_destroy(quiet);
    vineq_destroy(s);
}

/* F(x) = x + max(0, x) - 3, with the maximum found by a solve on a handle of its own. */
static int32_t outer(int32_t n, const double *x, double *f, void *user)
{
    double target = x[0], y = 1;
    vineq_solver *inner = solver_for(1, 0, away_from, &target);
    OK(inner, vineq_set_bounds(inner, zeros, NULL));
    OK(inner, vineq_set_option(inner, "tolerance", "1e-14"));
    OK(inner, vineq_solve(inner, &y));
    vineq_destroy(inner);
    f[0] = x[0] + y - 3;
    return 0;
}

static void solves_nest(void)
{
    vineq_solver *s = solver_for(1, 0, outer, NULL);
    double x = -2;
    OK(s, vineq_solve(s, &x));
    CHECK_NEAR(x, 1.5, 1e-8);
    vineq_destroy(s);
}

int main(void)
{
    RUN(arrays_and_strings_are_copied);
    RUN(setters_and_data_may_change_between_solves);
    RUN(callbacks_may_write_the_callers_x);
    RUN(a_busy_handle_refuses_everything_and_is_unharmed);
    RUN(solves_nest);
}
