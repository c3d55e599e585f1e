/* Under a cap on the address space, running out of memory is a status. */
#define _POSIX_C_SOURCE 200809L
#include "models.h"

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MEGABYTE = 1 << 20 };

static void cap(rlim_t bytes)
{
    struct rlimit limit;
    getrlimit(RLIMIT_AS, &limit);
    limit.rlim_cur = bytes;
    CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
}

static void the_largest_n(void)
{
    vineq_solver *s = (vineq_solver *)&s;
    CHECK(vineq_create(INT32_MAX, 0, &s) == VINEQ_ERROR_MEMORY && s == NULL);
}

static void a_dense_jacobian_of_order_50000(void)
{
    enum { N = 50000 };
    static double x[N], target[N] = {1};
    vineq_solver *s = solver_for(N, 0, away_from, target);
    const vineq_jacobian_fn jacobians[] = {minus_one, NULL};
    for (int k = 0; k < COUNT(jacobians); k++) {
        OK(s, vineq_set_dense_jacobian(s, VINEQ_COLUMN_MAJOR, jacobians[k], NULL));
        EXPECT(s, vineq_solve(s, x), VINEQ_ERROR_MEMORY, "memory");
        CHECK(x[0] == 0);
    }
    OK(s, vineq_set_jacobian_product(s, NULL, NULL));
    OK(s, vineq_solve(s, x));
    CHECK_NEAR(x[0], 1, 1e-8);
    vineq_destroy(s);
}

/* In a process of its own, whose thread has not yet run faer's kernels. Returns its exit code:
 * 0 if it solved, 1 if memory ran out, and something else if it went wrong. */
static int solve_under_cap(int megabytes, const char *threads)
{
    enum { WIDTH = 20 };
    int status, width = WIDTH;
    if (fork() == 0) {
        double x[WIDTH * WIDTH] = {0};
        vineq_solver *s = full_solver(&width);
        vineq_set_option(s, "linear_solver", "lu");
        vineq_set_option(s, "threads", threads);
        cap((rlim_t)megabytes * MEGABYTE);
        status = vineq_solve(s, x);
        _exit(status == VINEQ_OK ? 0 : status == VINEQ_ERROR_MEMORY ? 1 : 2);
    }
    wait(&status);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

static void every_cap_gives_a_solution_or_the_status(void)
{
    const char *threads[] = {"1", "2"};
    for (int k = 0; k < COUNT(threads); k++) {
        int megabytes = 4, code;
        while ((code = solve_under_cap(megabytes, threads[k])) == 1 && megabytes < 1 << 16)
            megabytes += 1 + megabytes / 8;
        CHECK(code == 0 && megabytes > 4);
    }
}

int main(void)
{
    RUN(every_cap_gives_a_solution_or_the_status);
    cap(1024 * MEGABYTE);
    RUN(the_largest_n);
    RUN(a_dense_jacobian_of_order_50000);
}
