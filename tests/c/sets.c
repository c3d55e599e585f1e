/* Sets other than a box. With F = x - target, the solution is the projection of the target. */
#include "models.h"

static void check_solution(vineq_solver *s, int32_t n, const double *wanted)
{
    double x[8] = {0};
    OK(s, vineq_solve(s, x));
    for (int i = 0; i < n; i++)
        CHECK_NEAR(x[i], wanted[i], 1e-7);
}

static void blocks_beside_bounds(void)
{
    double target[8] = {1, 0.5, 4, 5, 0, 3, 4, -1}, lower[8], center[2] = {1, 1};
    for (int i = 0; i < 8; i++)
        lower[i] = i < 7 ? -INFINITY : 0;
    for (int base = 0; base <= 1; base++) {
        vineq_solver *s = solver_for(8, base, away_from, target);
        OK(s, vineq_set_bounds(s, lower, NULL));
        OK(s, vineq_add_simplex(s, base, 2, 1));
        OK(s, vineq_add_ball(s, base + 2, 2, center, 2.5));
        OK(s, vineq_add_cone(s, base + 4, 3, 1));
        check_solution(s, 8, (double[]){0.75, 0.25, 2.5, 3, 2.5, 1.5, 2, 0});
        OK(s, vineq_clear_blocks(s));
        OK(s, vineq_add_ball(s, base + 5, 2, NULL, 1));
        check_solution(s, 8, (double[]){1, 0.5, 4, 5, 0, 0.6, 0.8, 0});
        vineq_destroy(s);
    }
}

static void bad_blocks(void)
{
    double target[4] = {3, 1, 2, 2};
    vineq_solver *s = solver_for(4, 0, away_from, target);
    OK(s, vineq_add_simplex(s, 0, 2, 1));
    REFUSED(s, vineq_add_cone(s, 1, 2, 1), "overlap");
    REFUSED(s, vineq_add_cone(s, -1, 2, 1), "first is -1");
    REFUSED(s, vineq_add_simplex(s, 2, -2, 1), "count is -2");
    REFUSED(s, vineq_add_simplex(s, 2, 0, 1), "count");
    REFUSED(s, vineq_add_simplex(s, INT32_MAX, INT32_MAX, 1), "2147483647");
    REFUSED(s, vineq_add_ball(s, 2, INT32_MAX, target, 1), "count is 2147483647");
    REFUSED(s, vineq_add_ball(s, 2, 2, NULL, -1), "radius");
    REFUSED(s, vineq_add_ball(s, 2, 2, (double[]){0, NAN}, 1), "center");
    REFUSED(s, vineq_add_simplex(s, 2, 2, NAN), "total");
    REFUSED(s, vineq_add_cone(s, 2, 2, -1), "slope");
    check_solution(s, 4, (double[]){1, 0, 2, 2});
    vineq_destroy(s);
}

static void linear_constraints_and_their_multipliers(void)
{
    double target[2] = {2, 1}, ones[2] = {1, 1}, multiplier = 0;
    const int32_t row[2] = {0, 0}, starts[3] = {0, 1, 2}, span[2] = {0, 2};
    const int32_t *rows[] = {row, row, span};
    vineq_solver *s = solver_for(2, 0, away_from, target);
    for (int format = VINEQ_COO; format <= VINEQ_CSR; format++) {
        OK(s,
           vineq_set_linear_constraints(s, 1, format, 2, rows[format], starts, ones, NULL, ones));
        check_solution(s, 2, (double[]){1, 0});
        OK(s, vineq_get_vector(s, "multipliers", 1, &multiplier));
        CHECK_NEAR(multiplier, -1, 1e-7);
    }
#define SET(m, nnz, values) \
    vineq_set_linear_constraints(s, m, VINEQ_COO, nnz, row, starts, values, ones, ones)
    REFUSED(s, SET(-1, 2, ones), "m is -1");
    REFUSED(s, SET(1, -2, ones), "nnz is -2");
    REFUSED(s, SET(0, 2, ones), "m is 0");
    REFUSED(s, SET(1, 2, NULL), "values is NULL");
    OK(s, vineq_set_bounds(s, ones, NULL));
    double x[2] = {5, 5};
    REFUSED(s, vineq_solve(s, x), "empty");
    CHECK(x[0] == 5 && x[1] == 5);
    OK(s, vineq_set_linear_constraints(s, 0, VINEQ_CSR, 0, NULL, NULL, NULL, NULL, NULL));
    check_solution(s, 2, target);
    vineq_destroy(s);
}

static int32_t on_disc(int32_t n, const double *x, double *projected, void *calls)
{
    double length = fmax(1, hypot(x[0], x[1]));
    projected[0] = x[0] / length, projected[1] = x[1] / length;
    ++*(int *)calls;
    return 0;
}

static int32_t disc_derivative(int32_t n, const double *x, const double *v, double *product,
                               void *calls)
{
    double length = hypot(x[0], x[1]), along = x[0] * v[0] + x[1] * v[1];
    for (int i = 0; i < 2; i++)
        product[i] = length <= 1 ? v[i] : (v[i] - along * x[i] / (length * length)) / length;
    ++*(int *)calls;
    return 0;
}

static int32_t stretched(int32_t n, const double *x, double *f, void *user)
{
    f[0] = 9 * (x[0] - 0.6) - 0.6, f[1] = (x[1] - 0.8) - 0.8;
    return 0;
}

static void a_projection_callback(void)
{
    vineq_solver *s = solver_for(2, 0, stretched, NULL);
    int projections = 0, derivatives = 0;
    OK(s, vineq_set_projection(s, on_disc, &projections));
    check_solution(s, 2, (double[]){0.6, 0.8});
    CHECK(projections > 0 && statistic(s, "projection_calls") == projections);
    OK(s, vineq_set_projection_derivative(s, disc_derivative, &derivatives));
    check_solution(s, 2, (double[]){0.6, 0.8});
    CHECK(derivatives > 0);
    OK(s, vineq_set_bounds(s, zeros, NULL));
    REFUSED(s, vineq_solve(s, (double[]){0, 0}), "projection");
    OK(s, vineq_set_projection(s, NULL, NULL));
    check_solution(s, 2, (double[]){0.6 + 0.6 / 9, 1.6});
    vineq_destroy(s);
}

static void a_callback_that_is_no_projection(void)
{
    double shift[2] = {1, 1}, x[2] = {3, 3};
    vineq_solver *s = solver_for(2, 0, stretched, NULL);
    OK(s, vineq_set_projection(s, away_from, shift));
    REFUSED(s, vineq_solve(s, x), "projection");
    CHECK(x[0] == 3 && x[1] == 3);
    vineq_destroy(s);
}

int main(void)
{
    RUN(blocks_beside_bounds);
    RUN(bad_blocks);
    RUN(linear_constraints_and_their_multipliers);
    RUN(a_projection_callback);
    RUN(a_callback_that_is_no_projection);
}
