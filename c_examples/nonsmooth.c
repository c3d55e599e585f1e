/* Three power producers compete in quantities. Each one's marginal cost has a kink where its peaking
 * plant starts, so F has no Jacobian there. The nonsmooth descent method needs only values of a
 * monotone F on a bounded set. */
#include <math.h>
#include <stdio.h>
#include <vineq.h>

enum { PRODUCERS = 3 };
static const double cost[PRODUCERS] = {10, 20, 30}, kink[PRODUCERS] = {15, 30, 10};
static const double zero[PRODUCERS], capacity[PRODUCERS] = {40, 40, 8};
static const double peaking_slope = 3;

static double price(const double *q) { return 100 - q[0] - q[1] - q[2]; }

static int32_t marginal_loss(int32_t n, const double *q, double *f, void *user)
{
    for (int i = 0; i < n; i++)
        f[i] = cost[i] + peaking_slope * fmax(q[i] - kink[i], 0) - (price(q) - q[i]);
    return 0;
}

int main(void)
{
    double q[PRODUCERS] = {0};
    vineq_solver *solver;
    if (vineq_create(PRODUCERS, 0, &solver) != VINEQ_OK)
        return 1;
    vineq_set_function(solver, marginal_loss, NULL);
    vineq_set_bounds(solver, zero, capacity);
    vineq_set_method(solver, VINEQ_METHOD_NONSMOOTH_DESCENT);
    vineq_set_option(solver, "tolerance", "1e-6");

    vineq_status status = vineq_solve(solver, q);
    if (status == VINEQ_OK)
        printf("Outputs %.3f, %.3f and %.3f at a price of %.3f\n", q[0], q[1], q[2], price(q));
    else
        fprintf(stderr, "%s\n", vineq_message(solver));
    vineq_destroy(solver);
    return status != VINEQ_OK;
}
