/* Small inputs of the kinds that have tripped other solvers. threads.c runs the LCP in parallel. */
#include "models.h"

/* A failure is prompt if it takes no more calls of F than this. */
enum { PROMPT_CALLS = 100000 };

static void lcp_with_a_zero_block(void)
{
    vineq_solver *s = lcp_solver(0);
    check_solves_lcp(s);
    OK(s, vineq_set_jacobian_product(s, NULL, NULL));
    check_solves_lcp(s);
    vineq_destroy(s);
}

static void same_bits_after_a_failed_solve(void)
{
    vineq_solver *fresh = lcp_solver(0), *s = lcp_solver(0);
    double alone[4] = {0}, failed[4] = {0}, again[4] = {0};
    OK(fresh, vineq_solve(fresh, alone));
    OK(s, vineq_set_function(s, minus_one, NULL));
    CHECK(vineq_solve(s, failed) > 0);
    OK(s, vineq_set_function(s, lcp, NULL));
    OK(s, vineq_solve(s, again));
    CHECK(!memcmp(alone, again, sizeof alone));
    vineq_destroy(fresh);
    vineq_destroy(s);
}

static int32_t writes_nothing(int32_t n, const double *x, double *f, void *user)
{
    return 0;
}

static int32_t skips_the_third(int32_t n, const double *x, double *f, void *user)
{
    double all[4];
    lcp(n, x, all, user);
    f[0] = all[0], f[1] = all[1], f[3] = all[3];
    return 0;
}

static void forgotten_entries(void)
{
    vineq_solver *s = lcp_solver(1);
    double x[4] = {0};
    OK(s, vineq_set_name(s, 1, "first"));
    OK(s, vineq_set_name(s, 3, "third"));
    OK(s, vineq_set_function(s, writes_nothing, NULL));
    EXPECT(s, vineq_solve(s, x), VINEQ_EVALUATION_FAILED, "1 (first)");
    OK(s, vineq_set_function(s, skips_the_third, NULL));
    EXPECT(s, vineq_solve(s, x), VINEQ_EVALUATION_FAILED, "3 (third)");
    vineq_destroy(s);
}

/* Each entry of the LCP's matrix comes twice, as two halves, in no sorted order. */
enum { HALVES = 32 };

static int32_t halves(int32_t n, const double *x, double *values, void *user)
{
    for (int k = 0; k < HALVES; k++)
        CHECK(values[k] == 0);
    memcpy(values, user, HALVES * sizeof *values);
    return 0;
}

static void unsorted_duplicates_in_every_format(void)
{
    for (int base = 0; base <= 1; base++)
        for (int format = VINEQ_COO; format <= VINEQ_CSR; format++) {
            int32_t rows[HALVES], columns[HALVES], starts[5];
            double values[HALVES];
            for (int k = 0; k < HALVES; k++) {
                int place = format == VINEQ_COO ? 13 * k % HALVES : k;
                int major = place / 8, minor = 3 * (place + 1) % 4;
                int i = format == VINEQ_CSC ? minor : major, j = major + minor - i;
                rows[k] = i + base, columns[k] = j + base, values[k] = lcp_m[i][j] / 2;
            }
            for (int k = 0; k <= 4; k++)
                starts[k] = 8 * k + base;
            vineq_solver *s = lcp_solver(base);
            OK(s, vineq_set_sparse_jacobian(s, format, HALVES, format == VINEQ_CSR ? starts : rows,
                                            format == VINEQ_CSC ? starts : columns, halves,
                                            values));
            check_solves_lcp(s);
            vineq_destroy(s);
        }
}

static void pattern_in_the_wrong_base(void)
{
    vineq_solver *s = lcp_solver(0);
    const int32_t indices[4] = {1, 2, 3, 4}, starts[5] = {1, 2, 3, 4, 5}, rows[4] = {0};
    REFUSED(s, vineq_set_sparse_jacobian(s, VINEQ_COO, 4, indices, indices, NULL, NULL), "rows[3]");
    CHECK(strstr(vineq_message(s), "index_base 1") != NULL);
    REFUSED(s, vineq_set_sparse_jacobian(s, VINEQ_CSC, 4, rows, starts, NULL, NULL),
            "index_base 1");
    check_solves_lcp(s);
    vineq_destroy(s);
}

/* Solves from 0 with the Jacobian and by differences. */
static void check_solution(int32_t n, vineq_function_fn f, vineq_jacobian_fn jacobian,
                           const double *lower, const double *wanted, double within)
{
    for (int exact = 0; exact <= 1; exact++) {
        vineq_solver *s = solver_for(n, 0, f, NULL);
        double x[2] = {0};
        OK(s, vineq_set_bounds(s, lower, NULL));
        if (exact)
            OK(s, vineq_set_dense_jacobian(s, VINEQ_ROW_MAJOR, jacobian, NULL));
        OK(s, vineq_solve(s, x));
        for (int i = 0; i < n; i++)
            CHECK_NEAR(x[i], wanted[i], within);
        vineq_destroy(s);
    }
}

#define CALLBACK(name, ...)                                                                        \
    static int32_t name(int32_t n, const double *x, double *out, void *user)                       \
    {                                                                                              \
        const double values[] = {__VA_ARGS__};                                                     \
        memcpy(out, values, sizeof values);                                                        \
        return 0;                                                                                  \
    }

CALLBACK(line, 2 * x[0] - 1)
CALLBACK(line_slope, 2)
static void one_free_variable(void)
{
    check_solution(1, line, line_slope, NULL, (double[]){0.5}, 1e-8);
}

CALLBACK(hollow, x[0] + 2, 2)
CALLBACK(hollow_jacobian, 1, 0, 0, 0)
CALLBACK(only_entry, 1)
static void an_empty_row_and_column(void)
{
    check_solution(2, hollow, hollow_jacobian, zeros, zeros, 0);
    vineq_solver *s = solver_for(2, 0, hollow, NULL);
    const int32_t index[1] = {0};
    double x[2] = {3, 5};
    OK(s, vineq_set_bounds(s, zeros, NULL));
    OK(s, vineq_set_sparse_jacobian(s, VINEQ_COO, 1, index, index, only_entry, NULL));
    OK(s, vineq_solve(s, x));
    CHECK(x[0] == 0 && x[1] == 0);
    vineq_destroy(s);
}

CALLBACK(nought, 0, 0)
static void zero_function_with_an_empty_pattern(void)
{
    vineq_solver *s = solver_for(2, 0, nought, NULL);
    double x[2] = {3, -5};
    OK(s, vineq_set_sparse_jacobian(s, VINEQ_COO, 0, NULL, NULL, writes_nothing, NULL));
    OK(s, vineq_solve(s, x));
    CHECK(x[0] == 3 && x[1] == -5);
    vineq_destroy(s);
}

static void crossed_bounds_and_nan(void)
{
    vineq_solver *s = lcp_solver(0);
    double x[4] = {-1, -1, NAN, -1};
    OK(s, vineq_set_name(s, 2, "price"));
    REFUSED(s, vineq_set_bounds(s, zeros, (double[]){0, 0, -1, 0}), "2 (price)");
    REFUSED(s, vineq_set_bounds(s, (double[]){9, 9, NAN, 9}, NULL), "2 (price)");
    REFUSED(s, vineq_set_bounds(s, NULL, (double[]){0, 0, NAN, 0}), "2 (price)");
    REFUSED(s, vineq_solve(s, x), "2 (price)");
    CHECK(x[0] == -1 && isnan(x[2]));
    check_solves_lcp(s);
    vineq_destroy(s);
}

CALLBACK(tied, 2.57023 * x[0] - 0.580137 * x[1] - 0.938699,
         -0.580137 * x[0] + 2.59027 * x[1] - 0.938699)
CALLBACK(tied_jacobian, 2.57023, -0.580137, -0.580137, 2.59027)
static void a_tie(void)
{
    check_solution(2, tied, tied_jacobian, zeros, (double[]){0.470818, 0.467842}, 1e-6);
}

CALLBACK(root, sqrt(x[0]) - 2)
CALLBACK(root_slope, 0.5 / sqrt(x[0]))
static void infinite_derivative_at_the_start(void)
{
    check_solution(1, root, root_slope, zeros, (double[]){4}, 1e-7);
}

CALLBACK(logarithm, log(x[0]) - 1)
CALLBACK(logarithm_slope, 1 / x[0])
static void undefined_at_the_start(void)
{
    check_solution(1, logarithm, logarithm_slope, zeros, (double[]){exp(1)}, 1e-7);
}

static void no_solution_however_large_x_is(void)
{
    const double starts[] = {0, 1e17};
    for (int k = 0; k < COUNT(starts); k++) {
        vineq_solver *s = solver_for(1, 0, minus_one, NULL);
        double x = starts[k];
        OK(s, vineq_set_bounds(s, zeros, NULL));
        CHECK(vineq_solve(s, &x) > 0);
        CHECK(x >= 0 && statistic(s, "residual") == 1);
        CHECK(statistic(s, "function_calls") <= PROMPT_CALLS);
        vineq_destroy(s);
    }
}

enum { PERIODS = 10 };

/* An exhaustible resource, with the conditions of its price and its stock exchanged. */
static int32_t resource(int32_t n, const double *x, double *f, void *user)
{
    const double *q = x, *price = x + PERIODS, *stock = x + 2 * PERIODS;
    for (int t = 0; t < PERIODS; t++) {
        f[t] = price[t] + 0.1 * q[t] - 50;
        f[PERIODS + t] = 1.05 * price[t] - (t + 1 < PERIODS ? price[t + 1] : 52.5);
        f[2 * PERIODS + t] = (t > 0 ? stock[t - 1] : 0.5) - stock[t] - q[t];
    }
    return 0;
}

static void a_wrong_pairing_names_the_worst_rows(void)
{
    enum { N = 3 * PERIODS };
    vineq_solver *s = solver_for(N, 0, resource, NULL);
    double x[N] = {0}, f[N];
    char names[N][16];
    for (int i = 0; i < N; i++) {
        sprintf(names[i], "%c[%d]", "qpR"[i / PERIODS], i % PERIODS + 1);
        OK(s, vineq_set_name(s, i, names[i]));
    }
    OK(s, vineq_set_bounds(s, zeros, NULL));
    vineq_status status = vineq_solve(s, x);
    resource(N, x, f, NULL);
    int worst = 0;
    for (int i = 0; i < N; i++)
        if (fabs(fmin(x[i], f[i])) > fabs(fmin(x[worst], f[worst])))
            worst = i;
    CHECK(status > 0 && statistic(s, "function_calls") <= PROMPT_CALLS);
    const char *row = strstr(vineq_message(s), names[worst]);
    CHECK(row && strstr(row, "x = ") && strstr(row, "[0, ") && strstr(row, "F = "));
    vineq_destroy(s);
}

int main(void)
{
    RUN(lcp_with_a_zero_block);
    RUN(same_bits_after_a_failed_solve);
    RUN(forgotten_entries);
    RUN(unsorted_duplicates_in_every_format);
    RUN(pattern_in_the_wrong_base);
    RUN(one_free_variable);
    RUN(an_empty_row_and_column);
    RUN(zero_function_with_an_empty_pattern);
    RUN(crossed_bounds_and_nan);
    RUN(a_tie);
    RUN(infinite_derivative_at_the_start);
    RUN(undefined_at_the_start);
    RUN(no_solution_however_large_x_is);
    RUN(a_wrong_pairing_names_the_worst_rows);
}
