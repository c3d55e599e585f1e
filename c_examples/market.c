/* A Nash-Cournot market: five firms each choose an output, given that of the others.
 * A firm produces until its marginal loss F_i is zero, or produces nothing with F_i >= 0.
 * The data are those of Murphy, Sherali and Soyster (1982). */
#include <math.h>
#include <stdio.h>
#include <vineq.h>

enum { FIRMS = 5 };
static const double base_cost[FIRMS] = {10, 8, 6, 4, 2}, beta[FIRMS] = {1.2, 1.1, 1.0, 0.9, 0.8};
static const double capacity = 5, elasticity = 1.1;

static double total(const double *q) { return q[0] + q[1] + q[2] + q[3] + q[4]; }
static double price(const double *q) { return pow(5000 / total(q), 1 / elasticity); }

/* Marginal cost less marginal revenue. */
static int32_t marginal_loss(int32_t n, const double *q, double *f, void *user)
{
    if (total(q) <= 0)
        return 1; /* undefined here: the solver tries elsewhere */
    double p = price(q), slope = -p / (elasticity * total(q));
    for (int i = 0; i < n; i++)
        f[i] = base_cost[i] + pow(q[i] / capacity, 1 / beta[i]) - p - q[i] * slope;
    return 0;
}

static int32_t jacobian(int32_t n, const double *q, double *values, void *user)
{
    double slope = -price(q) / (elasticity * total(q));
    double curvature = -(1 + 1 / elasticity) * slope / total(q);
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++)
            values[i * n + j] = -slope - q[i] * curvature;
        values[i * n + i] += pow(q[i] / capacity, 1 / beta[i] - 1) / (beta[i] * capacity) - slope;
    }
    return 0;
}

int main(void)
{
    double q[FIRMS] = {10, 10, 10, 10, 10}, zero[FIRMS] = {0};
    vineq_solver *solver;
    if (vineq_create(FIRMS, 0, &solver) != VINEQ_OK)
        return 1;
    vineq_set_function(solver, marginal_loss, NULL);
    vineq_set_dense_jacobian(solver, VINEQ_ROW_MAJOR, jacobian, NULL);
    vineq_set_bounds(solver, zero, NULL);

    vineq_status status = vineq_solve(solver, q);
    if (status == VINEQ_OK) {
        printf("Equilibrium price %.3f\n", price(q));
        for (int i = 0; i < FIRMS; i++)
            printf("  firm %d produces %.3f\n", i + 1, q[i]);
    } else {
        fprintf(stderr, "%s\n", vineq_message(solver));
    }
    vineq_destroy(solver);
    return status != VINEQ_OK;
}
