/* Bad input gets its status and a message that names the cause, and changes nothing. */
#include "every_call.h"

static void version_and_status_names(void)
{
    int major, minor, patch;
    CHECK(sscanf(vineq_version(), "%d.%d.%d", &major, &minor, &patch) == 3);
    for (vineq_status status = VINEQ_ERROR_INTERNAL; status <= VINEQ_ROUNDING_LIMIT; status++)
        CHECK(!strncmp(vineq_status_name(status), "VINEQ_", 6));
    CHECK(!strcmp(vineq_status_name(VINEQ_STALLED), "VINEQ_STALLED"));
    CHECK(!strcmp(vineq_status_name(INT32_MIN), "unknown status"));
}

static void a_failed_create_leaves_null(void)
{
    const int32_t cases[][2] = {{0, 0}, {-1, 0}, {INT32_MIN, 1}, {3, 2}, {3, -1}};
    for (int k = 0; k < COUNT(cases); k++) {
        vineq_solver *s = (vineq_solver *)&s;
        CHECK(vineq_create(cases[k][0], cases[k][1], &s) == VINEQ_ERROR_ARGUMENT);
        CHECK(s == NULL);
    }
    CHECK(vineq_create(3, 0, NULL) == VINEQ_ERROR_ARGUMENT);
}

static void null_handle(void)
{
    vineq_destroy(NULL);
    expect_of_every_call(NULL, VINEQ_ERROR_ARGUMENT, "solver is NULL");
}

static void null_pointers(void)
{
    vineq_solver *s = lcp_solver(0);
    const int32_t index[5] = {0};
    double value;
    check_solves_lcp(s);
    REFUSED(s, vineq_set_function(s, NULL, NULL), "function is NULL");
    REFUSED(s, vineq_set_sparse_jacobian(s, VINEQ_COO, 1, NULL, index, NULL, NULL), "rows is NULL");
    REFUSED(s, vineq_set_sparse_jacobian(s, VINEQ_CSC, 0, NULL, NULL, NULL, NULL), "columns is");
    REFUSED(s, vineq_set_name(s, 0, NULL), "name is NULL");
    REFUSED(s, vineq_set_option(s, NULL, "1"), "name is NULL");
    REFUSED(s, vineq_set_option(s, "tolerance", NULL), "value is NULL");
    REFUSED(s, vineq_set_real_option(s, NULL, 1), "name is NULL");
    REFUSED(s, vineq_read_options(s, NULL), "path is NULL");
    REFUSED(s, vineq_solve(s, NULL), "x is NULL");
    REFUSED(s, vineq_get_statistic(s, NULL, &value), "name is NULL");
    REFUSED(s, vineq_get_statistic(s, "residual", NULL), "value is NULL");
    REFUSED(s, vineq_get_vector(s, NULL, 1, &value), "name is NULL");
    REFUSED(s, vineq_get_vector(s, "function", 4, NULL), "values is NULL");
    check_solves_lcp(s);
    vineq_destroy(s);
}

static void numbers_out_of_range(void)
{
    vineq_solver *s = lcp_solver(1);
    const int32_t ones[2] = {1, 1}, falling[5] = {1, 3, 2, 3, 3}, short_end[5] = {1, 1, 1, 1, 2};
    REFUSED(s, vineq_set_dense_jacobian(s, 2, NULL, NULL), "layout is 2");
    REFUSED(s, vineq_set_sparse_jacobian(s, 3, 1, ones, ones, NULL, NULL), "format is 3");
    REFUSED(s, vineq_set_sparse_jacobian(s, VINEQ_COO, -1, ones, ones, NULL, NULL), "nnz is -1");
    REFUSED(s, vineq_set_sparse_jacobian(s, VINEQ_CSC, 2, ones, falling, NULL, NULL), "columns[3]");
    REFUSED(s, vineq_set_sparse_jacobian(s, VINEQ_CSR, 2, short_end, ones, NULL, NULL), "rows[5]");
    REFUSED(s, vineq_set_method(s, 7), "method is 7");
    REFUSED(s, vineq_set_method(s, -1), "method is -1");
    REFUSED(s, vineq_set_name(s, 0, "a"), "index is 0");
    REFUSED(s, vineq_set_name(s, 5, "a"), "index is 5");
    REFUSED(s, vineq_set_name(s, INT32_MIN, "a"), "index is -2147483648");
    check_solves_lcp(s);
    vineq_destroy(s);
}

static void bytes_that_are_not_utf8(void)
{
    vineq_solver *s = lcp_solver(0);
    double x[4] = {0, NAN, 0, 0};
    REFUSED(s, vineq_set_option(s, "tol\xe9rance", "1"), "'tolerance'");
    REFUSED(s, vineq_set_option(s, "tolerance", "1\xff"), "tolerance must be");
    REFUSED(s, vineq_read_options(s, "no-such-\xff"), "no-such-");
    OK(s, vineq_set_name(s, 1, "Z\xfcrich price"));
    REFUSED(s, vineq_solve(s, x), "rich price");
    vineq_destroy(s);
}

static void no_function(void)
{
    vineq_solver *s;
    double x[1] = {3};
    CHECK(vineq_create(1, 0, &s) == VINEQ_OK);
    EXPECT(s, vineq_solve(s, x), VINEQ_ERROR_INCOMPLETE, "function");
    CHECK(x[0] == 3);
    vineq_destroy(s);
}

static void results_by_name(void)
{
    vineq_solver *s = lcp_solver(0);
    double x[4] = {0}, f[4], values[4] = {7, 7, 7, 7}, value = 7;
    REFUSED(s, vineq_get_vector(s, "function", 4, values), "after a solve");
    CHECK(isinf(statistic(s, "residual")));
    OK(s, vineq_solve(s, x));
    REFUSED(s, vineq_get_statistic(s, "iteration", &value), "'iterations'");
    REFUSED(s, vineq_get_vector(s, "funtcion", 4, values), "'function'");
    REFUSED(s, vineq_get_vector(s, "function", 3, values), "count is 3");
    REFUSED(s, vineq_get_vector(s, "function", -4, values), "count is -4");
    CHECK(value == 7 && values[0] == 7);

    lcp(4, x, f, NULL);
    OK(s, vineq_get_vector(s, " FUNCTION ", 4, values));
    CHECK(!memcmp(f, values, sizeof f));
    OK(s, vineq_get_vector(s, "residual", 4, values));
    for (int i = 0; i < 4; i++)
        CHECK(values[i] == fmin(x[i], f[i]));
    OK(s, vineq_get_vector(s, "multipliers", 0, NULL));
    CHECK(statistic(s, "residual") == residual_of(4, lcp, x, NULL));
    CHECK(statistic(s, "factorizations") > 0 && statistic(s, "seconds") > 0);
    vineq_destroy(s);
}

static void a_solves_message_outlasts_the_getters(void)
{
    vineq_solver *s = lcp_solver(0);
    double x[4] = {0}, value;
    OK(s, vineq_set_option(s, "max_iterations", "0"));
    EXPECT(s, vineq_solve(s, x), VINEQ_ITERATION_LIMIT, "iteration");
    const char *message = vineq_message(s);
    REFUSED(s, vineq_get_statistic(s, "nothing", &value), "unknown statistic");
    EXPECT(s, vineq_get_statistic(s, "residual", &value), VINEQ_OK, "iteration");
    CHECK(vineq_message(s) == message);
    OK(s, vineq_set_option(s, "max_iterations", "9"));
    CHECK(!strcmp(vineq_message(s), "ok"));
    vineq_destroy(s);
}

int main(void)
{
    RUN(version_and_status_names);
    RUN(a_failed_create_leaves_null);
    RUN(null_handle);
    RUN(null_pointers);
    RUN(numbers_out_of_range);
    RUN(bytes_that_are_not_utf8);
    RUN(no_function);
    RUN(results_by_name);
    RUN(a_solves_message_outlasts_the_getters);
}
