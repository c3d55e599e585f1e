/* Values at one point. F = x - (3, -1) on x >= 0, at x = (1, 2), where F = (-2, 3). */
#include "models.h"

static double target[2] = {3, -1};
static const double point[2] = {1, 2};

static vineq_solver *solver(void)
{
    vineq_solver *s = solver_for(2, 0, away_from, target);
    OK(s, vineq_set_bounds(s, zeros, NULL));
    return s;
}

static void residual_gap_and_dgap(void)
{
    vineq_solver *s = solver();
    double value, x[2] = {1, 2}, gradient[2];
    OK(s, vineq_evaluate_residual(s, point, &value, NULL));
    CHECK(value == 2);
    OK(s, vineq_evaluate_residual(s, x, &value, x));
    CHECK(x[0] == -2 && x[1] == 2);
    OK(s, vineq_evaluate_gap(s, point, 1, &value));
    CHECK_NEAR(value, 6, 1e-12);
    OK(s, vineq_evaluate_gap(s, point, 0.5, &value));
    CHECK_NEAR(value, 3.25, 1e-12);
    OK(s, vineq_evaluate_dgap(s, point, 1, 0.5, &value, NULL));
    CHECK_NEAR(value, 2.75, 1e-12);
    OK(s, vineq_evaluate_dgap(s, point, 1, 0.5, &value, gradient));
    CHECK_NEAR(gradient[0], -1, 1e-6);
    CHECK_NEAR(gradient[1], 1.5, 1e-6);
    vineq_destroy(s);
}

static void the_error_bound_covers_the_distance(void)
{
    vineq_solver *s = solver();
    double bound;
    OK(s, vineq_error_bound(s, point, 1, &bound));
    CHECK(isfinite(bound) && bound >= hypot(2, 2));
    OK(s, vineq_error_bound(s, (double[]){3, 0}, 1, &bound));
    CHECK_NEAR(bound, 0, 1e-6);
    vineq_destroy(s);
}

static int32_t replies(int32_t n, const double *x, double *f, void *reply)
{
    return *(int32_t *)reply;
}

static void failures_write_nothing(void)
{
    vineq_solver *s = solver();
    double value = 7, vector[2] = {7, 7};
    int32_t reply = 1;
    REFUSED(s, vineq_evaluate_residual(s, NULL, &value, vector), "x is NULL");
    REFUSED(s, vineq_evaluate_residual(s, point, NULL, vector), "norm is NULL");
    REFUSED(s, vineq_evaluate_gap(s, point, 1, NULL), "gap is NULL");
    REFUSED(s, vineq_evaluate_dgap(s, point, 2, 1, NULL, vector), "dgap is NULL");
    REFUSED(s, vineq_error_bound(s, point, 1, NULL), "bound is NULL");
    REFUSED(s, vineq_evaluate_gap(s, point, -1, &value), "-1");
    REFUSED(s, vineq_evaluate_dgap(s, point, 1, 2, &value, vector), "2");
    REFUSED(s, vineq_error_bound(s, point, NAN, &value), "modulus");
    OK(s, vineq_set_function(s, replies, &reply));
    EXPECT(s, vineq_evaluate_residual(s, point, &value, vector), VINEQ_EVALUATION_FAILED, "undef");
    reply = -1;
    EXPECT(s, vineq_evaluate_dgap(s, point, 2, 1, &value, vector), VINEQ_INTERRUPTED, "stop");
    CHECK(value == 7 && vector[0] == 7 && vector[1] == 7);
    vineq_destroy(s);
}

static void the_metric(void)
{
    vineq_solver *s = solver();
    const double metric[4] = {2, 1, 1, 2};
    const int32_t counts[] = {0, 2, 4};
    OK(s, vineq_set_method(s, VINEQ_METHOD_NONSMOOTH_DESCENT));
    REFUSED(s, vineq_set_metric(s, 3, metric), "count is 3");
    REFUSED(s, vineq_set_metric(s, -2, metric), "count is -2");
    REFUSED(s, vineq_set_metric(s, 2, NULL), "values is NULL");
    REFUSED(s, vineq_set_metric(s, 4, (double[]){1, 2, 2, 1}), "definite");
    for (int k = 0; k < COUNT(counts); k++) {
        double x[2] = {1, 2};
        OK(s, vineq_set_metric(s, counts[k], counts[k] ? metric : NULL));
        OK(s, vineq_solve(s, x));
        CHECK(residual_of(2, away_from, x, target) <= 1e-8);
    }
    vineq_destroy(s);
}

int main(void)
{
    RUN(residual_gap_and_dgap);
    RUN(the_error_bound_covers_the_distance);
    RUN(failures_write_nothing);
    RUN(the_metric);
}
