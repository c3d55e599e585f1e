/* The log, the progress callback, and the ways to stop a solve. */
#define _POSIX_C_SOURCE 200809L
#include "models.h"

#include <unistd.h>

enum { WIDTH = 4, N = WIDTH * WIDTH };
static int width = WIDTH;

static void count_line(const char *line, int32_t length, void *lines)
{
    CHECK(strlen(line) == (size_t)length && !strchr(line, '\n'));
    ++*(int *)lines;
}

/* Solves, and counts the lines that reach standard output or standard error. */
static int lines_printed(vineq_solver *s)
{
    double x[N] = {0};
    FILE *capture = tmpfile();
    int out = dup(1), error = dup(2), lines = 0;
    dup2(fileno(capture), 1), dup2(fileno(capture), 2);
    vineq_status status = vineq_solve(s, x);
    dup2(out, 1), dup2(error, 2), close(out), close(error);
    OK(s, status);
    rewind(capture);
    for (int c; (c = getc(capture)) != EOF;)
        lines += c == '\n';
    fclose(capture);
    return lines;
}

static void the_log_goes_only_where_it_is_sent(void)
{
    vineq_solver *s = grid_solver(&width);
    int lines = 0;
    CHECK(lines_printed(s) == 0);
    OK(s, vineq_set_log(s, count_line, &lines));
    CHECK(lines_printed(s) == 0 && lines == 0);
    OK(s, vineq_set_option(s, "log_level", "1"));
    CHECK(lines_printed(s) == 0 && lines > statistic(s, "iterations"));
    OK(s, vineq_set_log(s, NULL, NULL));
    CHECK(lines_printed(s) == lines);
    vineq_destroy(s);
}

typedef struct {
    int seen, stop_at;
    double least;
} watcher;

static int32_t watch(int32_t iteration, double residual, int32_t n, const double *x, void *user)
{
    watcher *w = user;
    CHECK(iteration == w->seen++ && n == N);
    CHECK_NEAR(residual, residual_of(n, grid, x, &width), 1e-14);
    w->least = fmin(w->least, residual);
    return iteration == w->stop_at ? -1 : 0;
}

static void progress_sees_every_iterate(void)
{
    vineq_solver *s = grid_solver(&width);
    watcher w = {0, -1, INFINITY};
    double x[N] = {0};
    OK(s, vineq_set_progress(s, watch, &w));
    OK(s, vineq_solve(s, x));
    CHECK(w.seen == statistic(s, "iterations") + 1 && w.least <= 1e-8);
    w.seen = 0;
    OK(s, vineq_set_progress(s, NULL, NULL));
    OK(s, vineq_solve(s, x));
    CHECK(w.seen == 0);
    vineq_destroy(s);
}

static void progress_stops_at_the_best_point(void)
{
    vineq_solver *s = grid_solver(&width);
    watcher w = {0, 2, INFINITY};
    double x[N] = {0};
    OK(s, vineq_set_progress(s, watch, &w));
    EXPECT(s, vineq_solve(s, x), VINEQ_INTERRUPTED, "callback");
    CHECK(w.seen == 3 && residual_of(N, grid, x, &width) <= w.least);
    vineq_destroy(s);
}

static int calls_left;

static int32_t stopping(int32_t n, const double *x, double *f, void *user)
{
    return --calls_left <= 0 ? INT32_MIN : grid(n, x, f, user);
}

static void nothing_is_called_after_a_stop(void)
{
    for (int calls = 1; calls <= 3; calls++) {
        vineq_solver *s = grid_solver(&width);
        double x[N] = {-1};
        calls_left = calls;
        OK(s, vineq_set_function(s, stopping, &width));
        EXPECT(s, vineq_solve(s, x), VINEQ_INTERRUPTED, "callback");
        CHECK(calls_left == 0 && x[0] >= 0 && statistic(s, "function_calls") == calls);
        vineq_destroy(s);
    }
}

static int32_t undefined(int32_t n, const double *x, double *f, void *user)
{
    memset(f, 0, n * sizeof *f);
    return 1;
}

static void a_positive_reply_voids_the_value(void)
{
    vineq_solver *s = solver_for(1, 0, undefined, NULL);
    double x = 2;
    EXPECT(s, vineq_solve(s, &x), VINEQ_EVALUATION_FAILED, "undefined");
    CHECK(x == 2);
    vineq_destroy(s);
}

static int32_t steep(int32_t n, const double *x, double *f, void *user)
{
    f[0] = 1e12 * (x[0] * x[0] - 2);
    return 0;
}

static void limits(void)
{
    vineq_solver *s = grid_solver(&width);
    double x[N] = {0};
    OK(s, vineq_set_real_option(s, "max_iterations", 1));
    EXPECT(s, vineq_solve(s, x), VINEQ_ITERATION_LIMIT, "iteration");
    CHECK(statistic(s, "iterations") == 1);
    OK(s, vineq_set_real_option(s, "time_limit", 0));
    EXPECT(s, vineq_solve(s, x), VINEQ_TIME_LIMIT, "time");
    vineq_destroy(s);

    s = solver_for(1, 0, steep, NULL);
    x[0] = 1;
    EXPECT(s, vineq_solve(s, x), VINEQ_ROUNDING_LIMIT, "tolerance");
    CHECK_NEAR(x[0], sqrt(2), 1e-14);
    vineq_destroy(s);
}

int main(void)
{
    RUN(the_log_goes_only_where_it_is_sent);
    RUN(progress_sees_every_iterate);
    RUN(progress_stops_at_the_best_point);
    RUN(nothing_is_called_after_a_stop);
    RUN(a_positive_reply_voids_the_value);
    RUN(limits);
}
