/* The model problems that the tests share. */
#ifndef MODELS_H
#define MODELS_H

#include "check.h"

static const double zeros[64];

static inline vineq_solver *solver_for(int32_t n, int32_t base, vineq_function_fn f, void *user)
{
    vineq_solver *s;
    if (vineq_create(n, base, &s) || vineq_set_function(s, f, user))
        abort();
    return s;
}

static inline double statistic(const vineq_solver *s, const char *name)
{
    double value = NAN;
    OK(s, vineq_get_statistic(s, name, &value));
    return value;
}

/* The natural residual on x >= 0, from F itself. */
static inline double residual_of(int32_t n, vineq_function_fn function, const double *x, void *user)
{
    double *f = malloc(n * sizeof *f), worst = function(n, x, f, user) ? INFINITY : 0;
    for (int i = 0; i < n; i++)
        worst = x[i] >= 0 && !isnan(f[i]) ? fmax(worst, fabs(fmin(x[i], f[i]))) : INFINITY;
    free(f);
    return worst;
}

/* An LCP on x >= 0 with a zero block on the diagonal. */
static const double lcp_m[4][4] = {{0, 0, -1, -1}, {0, 0, 1, -2}, {1, -1, 2, -2}, {1, 2, -2, 4}};
static const double lcp_q[4] = {2, 2, -2, -6};
static const double lcp_solution[4] = {2.8, 0, 0.8, 1.2};

static inline int32_t lcp(int32_t n, const double *x, double *f, void *user)
{
    for (int i = 0; i < 4; i++) {
        f[i] = lcp_q[i];
        for (int j = 0; j < 4; j++)
            f[i] += lcp_m[i][j] * x[j];
    }
    return 0;
}

static inline int32_t lcp_by_rows(int32_t n, const double *x, double *values, void *user)
{
    memcpy(values, lcp_m, sizeof lcp_m);
    return 0;
}

static inline vineq_solver *lcp_solver(int32_t base)
{
    vineq_solver *s = solver_for(4, base, lcp, NULL);
    if (vineq_set_bounds(s, zeros, NULL) ||
        vineq_set_dense_jacobian(s, VINEQ_ROW_MAJOR, lcp_by_rows, NULL))
        abort();
    return s;
}

static inline void check_solves_lcp(vineq_solver *s)
{
    double x[4] = {0};
    OK(s, vineq_solve(s, x));
    for (int i = 0; i < 4; i++)
        CHECK_NEAR(x[i], lcp_solution[i], 1e-7);
}

/* Strongly monotone, unsymmetric and nonlinear, on x >= 0. Row i is coupled with the rows at
 * distances 1 and *user, as on a grid of that width. */
static inline double grid_entry(int i, int j, int width)
{
    int apart = abs(i - j);
    return apart == 0 ? 4.5 : apart != 1 && apart != width ? 0 : j > i ? -1.2 : -0.8;
}

static inline int32_t grid(int32_t n, const double *x, double *f, void *user)
{
    int width = *(int *)user, offsets[] = {-width, -1, 0, 1, width};
    for (int i = 0; i < n; i++) {
        f[i] = x[i] * x[i] * x[i] + (i % 7 == 0 ? 5 : -1);
        for (int k = 0, j; k < 5; k++)
            if ((j = i + offsets[k]) >= 0 && j < n)
                f[i] += grid_entry(i, j, width) * x[j];
    }
    return 0;
}

/* The Jacobian's entries: into any of a pattern, its values, and a dense matrix by columns. */
static inline int32_t grid_entries(int32_t n, int width, const double *x, int32_t *rows,
                                   int32_t *columns, double *values, double *dense)
{
    int nnz = 0, offsets[] = {-width, -1, 0, 1, width};
    for (int i = 0; i < n; i++)
        for (int k = 0, j; k < 5; k++)
            if ((j = i + offsets[k]) >= 0 && j < n) {
                double value = grid_entry(i, j, width) + (x && i == j ? 3 * x[i] * x[i] : 0);
                if (rows)
                    rows[nnz] = i, columns[nnz] = j;
                if (values)
                    values[nnz] = value;
                if (dense)
                    dense[i + (size_t)n * j] = value;
                nnz++;
            }
    return nnz;
}

static inline int32_t grid_sparse(int32_t n, const double *x, double *values, void *user)
{
    grid_entries(n, *(int *)user, x, NULL, NULL, values, NULL);
    return 0;
}

static inline int32_t grid_dense(int32_t n, const double *x, double *values, void *user)
{
    grid_entries(n, *(int *)user, x, NULL, NULL, NULL, values);
    return 0;
}

/* width^2 variables, with a sparse Jacobian. */
static inline vineq_solver *grid_solver(int *width)
{
    int32_t n = *width * *width, *pattern = malloc(10 * (size_t)n * sizeof *pattern);
    double *lower = calloc(n, sizeof *lower);
    int32_t nnz = grid_entries(n, *width, NULL, pattern, pattern + 5 * n, NULL, NULL);
    vineq_solver *s = solver_for(n, 0, grid, width);
    if (vineq_set_bounds(s, lower, NULL) ||
        vineq_set_sparse_jacobian(s, VINEQ_COO, nnz, pattern, pattern + 5 * n, grid_sparse, width))
        abort();
    free(lower);
    free(pattern);
    return s;
}

/* The same with a term of rank one, so that no entry of the Jacobian is zero. */
static inline int32_t full(int32_t n, const double *x, double *f, void *user)
{
    double mean = 0;
    for (int j = 0; j < n; j++)
        mean += x[j] / n;
    grid(n, x, f, user);
    for (int i = 0; i < n; i++)
        f[i] += 0.5 * mean;
    return 0;
}

static inline int32_t full_jacobian(int32_t n, const double *x, double *values, void *user)
{
    grid_dense(n, x, values, user);
    for (size_t k = 0; k < (size_t)n * n; k++)
        values[k] += 0.5 / n;
    return 0;
}

static inline vineq_solver *full_solver(int *width)
{
    vineq_solver *s = grid_solver(width);
    if (vineq_set_function(s, full, width) ||
        vineq_set_dense_jacobian(s, VINEQ_COLUMN_MAJOR, full_jacobian, width))
        abort();
    return s;
}

/* On x >= 0 this has no solution. */
static inline int32_t minus_one(int32_t n, const double *x, double *f, void *user)
{
    for (int i = 0; i < n; i++)
        f[i] = -1;
    return 0;
}

/* F = x - user[], whose solution is the projection of that point. */
static inline int32_t away_from(int32_t n, const double *x, double *f, void *user)
{
    for (int i = 0; i < n; i++)
        f[i] = x[i] - ((const double *)user)[i];
    return 0;
}

#endif
