/* Eight threads with small stacks, one handle each, give the bits of one. */
#define _POSIX_C_SOURCE 200809L
#include "models.h"

#include <pthread.h>

enum { THREADS = 8, STACK = 256 * 1024, LARGEST = 40 * 40 };

typedef struct {
    vineq_solver *(*make)(int *width);
    int width;
    const char *option, *value;
    vineq_status status;
    double x[LARGEST];
} job;

static void *work(void *argument)
{
    job *j = argument;
    vineq_solver *s = j->make(&j->width);
    j->status = vineq_set_option(s, j->option, j->value);
    if (j->status == VINEQ_OK)
        j->status = vineq_solve(s, j->x);
    vineq_destroy(s);
    return NULL;
}

static void check_in_parallel(vineq_solver *make(int *), int width, const char *option,
                              const char *value)
{
    static job alone, jobs[THREADS];
    pthread_t threads[THREADS];
    pthread_attr_t small;
    alone = (job){make, width, option, value, VINEQ_ERROR_INTERNAL, {0}};
    pthread_attr_init(&small);
    CHECK(pthread_attr_setstacksize(&small, STACK) == 0);
    for (int k = 0; k < THREADS; k++) {
        jobs[k] = alone;
        if (pthread_create(&threads[k], &small, work, &jobs[k]))
            abort();
    }
    for (int k = 0; k < THREADS; k++)
        pthread_join(threads[k], NULL);
    pthread_attr_destroy(&small);
    work(&alone);
    check(alone.status == VINEQ_OK, __LINE__, value, vineq_status_name(alone.status));
    for (int k = 0; k < THREADS; k++)
        CHECK(jobs[k].status == VINEQ_OK && !memcmp(jobs[k].x, alone.x, sizeof alone.x));
}

static vineq_solver *small_lcp(int *width)
{
    return lcp_solver(0);
}

static vineq_solver *in_a_ball(int *width)
{
    vineq_solver *s = grid_solver(width);
    if (vineq_set_bounds(s, NULL, NULL) || vineq_add_ball(s, 0, *width * *width, NULL, 1))
        abort();
    return s;
}

static void the_lcp(void)
{
    check_in_parallel(small_lcp, 0, "method", "auto");
}

static void dense_factors(void)
{
    check_in_parallel(full_solver, 18, "linear_solver", "lu");
    check_in_parallel(full_solver, 18, "threads", "2");
}

static void sparse_solvers(void)
{
    const char *solvers[] = {"auto", "banded", "lu", "incomplete", "multigrid"};
    for (int k = 0; k < COUNT(solvers); k++)
        check_in_parallel(grid_solver, 40, "linear_solver", solvers[k]);
}

static void other_methods_and_sets(void)
{
    const char *methods[] = {"josephy-newton", "josephy-newton-proximal", "dgap"};
    for (int k = 0; k < COUNT(methods); k++)
        check_in_parallel(grid_solver, 10, "method", methods[k]);
    check_in_parallel(in_a_ball, 10, "method", "auto");
}

int main(void)
{
    RUN(the_lcp);
    RUN(dense_factors);
    RUN(sparse_solvers);
    RUN(other_methods_and_sets);
}
