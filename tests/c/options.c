/* Options by name, by constant and from a file. tests/boundary has the file's many forms. */
#include "models.h"

enum { WIDTH = 3, N = WIDTH * WIDTH };
static int width = WIDTH;

static void names_and_values_as_fortran_writes_them(void)
{
    vineq_solver *s = grid_solver(&width);
    double x[N] = {0};
    OK(s, vineq_set_option(s, " TOLERANCE   ", " 1.0D+2  "));
    OK(s, vineq_solve(s, x));
    CHECK(statistic(s, "iterations") == 0);
    vineq_destroy(s);
}

static void refusals_change_nothing(void)
{
    vineq_solver *s = lcp_solver(0);
    REFUSED(s, vineq_set_option(s, "tolerence", "1"), "'tolerance'");
    REFUSED(s, vineq_set_option(s, "", ""), "unknown option");
    REFUSED(s, vineq_set_option(s, "tolerance", "0"), "above 0");
    REFUSED(s, vineq_set_option(s, "tolerance", "1,5"), "'1,5'");
    REFUSED(s, vineq_set_option(s, "method", "newton"), "josephy-newton");
    REFUSED(s, vineq_set_real_option(s, "tolerance", NAN), "tolerance");
    REFUSED(s, vineq_set_real_option(s, "tolerance", INFINITY), "tolerance");
    REFUSED(s, vineq_set_real_option(s, "max_iterations", 0.5), "whole number");
    REFUSED(s, vineq_set_real_option(s, "time_limit", -1), "time_limit");
    REFUSED(s, vineq_set_real_option(s, "threads", 0), "threads");
    REFUSED(s, vineq_set_real_option(s, "method", 1), "method");
    check_solves_lcp(s);
    vineq_destroy(s);
}

static void keep_first_line(const char *line, int32_t length, void *first)
{
    if (!*(char *)first)
        snprintf(first, 200, "%s", line);
}

static void each_constant_chooses_its_method(void)
{
    const char *names[] = {[VINEQ_METHOD_AUTO] = " auto,",
                           [VINEQ_METHOD_JOSEPHY_NEWTON] = " josephy-newton,",
                           [VINEQ_METHOD_JOSEPHY_NEWTON_PROXIMAL] = " josephy-newton-proximal,",
                           [VINEQ_METHOD_DGAP] = " dgap,",
                           [VINEQ_METHOD_DGAP_DERIVATIVE_FREE] = " dgap-derivative-free,",
                           [VINEQ_METHOD_DGAP_REGULARIZED] = " dgap-regularized,",
                           [VINEQ_METHOD_NONSMOOTH_DESCENT] = " nonsmooth-descent,"};
    for (int32_t method = 0; method < COUNT(names); method++) {
        vineq_solver *s = grid_solver(&width);
        double x[N] = {0};
        char first[200] = "";
        OK(s, vineq_set_method(s, method));
        OK(s, vineq_set_log(s, keep_first_line, first));
        OK(s, vineq_set_real_option(s, "log_level", 1));
        OK(s, vineq_set_real_option(s, "tolerance", 1e-6));
        OK(s, vineq_solve(s, x));
        CHECK(strstr(first, names[method]) && residual_of(N, grid, x, &width) <= 1e-6);
        vineq_destroy(s);
    }
}

static vineq_status read_text(vineq_solver *s, const char *text)
{
    FILE *file = fopen("options.txt", "w");
    fputs(text, file);
    fclose(file);
    return vineq_read_options(s, "options.txt");
}

static void a_file_is_taken_whole_or_not_at_all(void)
{
    vineq_solver *s = lcp_solver(0);
    double x[4] = {0};
    REFUSED(s, read_text(s, "max_iterations 0\ntolerance = 0,5\n"), "line 2");
    REFUSED(s, vineq_read_options(s, "."), "'.'");
    check_solves_lcp(s);
    OK(s, read_text(s, "max_iterations 0\ntolerance = 0.5\n"));
    EXPECT(s, vineq_solve(s, x), VINEQ_ITERATION_LIMIT, "");
    vineq_destroy(s);
}

int main(void)
{
    RUN(names_and_values_as_fortran_writes_them);
    RUN(refusals_change_nothing);
    RUN(each_constant_chooses_its_method);
    RUN(a_file_is_taken_whole_or_not_at_all);
}
