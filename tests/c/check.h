/* Assertions. Each test prints one line, "ok NAME" or "FAILED NAME", which run.sh counts. */
#ifndef CHECK_H
#define CHECK_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vineq.h>

/* Callbacks rarely need all their parameters. */
#pragma GCC diagnostic ignored "-Wunused-parameter"

static int failed_checks;

#define COUNT(array) ((int32_t)(sizeof(array) / sizeof *(array)))
#define CHECK(condition) check(condition, __LINE__, #condition, "")
#define CHECK_NEAR(value, wanted, within) check_near(value, wanted, within, __LINE__, #value)
/* The call returns this status, and the handle's message has these words. */
#define EXPECT(solver, call, status, words) expect(solver, call, status, words, __LINE__, #call)
#define OK(solver, call) EXPECT(solver, call, VINEQ_OK, "")
#define REFUSED(solver, call, words) EXPECT(solver, call, VINEQ_ERROR_ARGUMENT, words)
#define RUN(test) run(test, #test)

static inline void check(int holds, int line, const char *what, const char *detail)
{
    if (!holds) {
        failed_checks++;
        printf("  line %d: %s %s\n", line, what, detail);
    }
}

static inline void check_near(double value, double wanted, double within, int line,
                              const char *what)
{
    char detail[80];
    snprintf(detail, sizeof detail, "is %.17g, not %.17g", value, wanted);
    check(fabs(value - wanted) <= within, line, what, detail);
}

static inline void expect(const vineq_solver *solver, vineq_status got, vineq_status status,
                          const char *words, int line, const char *call)
{
    int holds = got == status && strstr(vineq_message(solver), words);
    check(holds, line, call, vineq_status_name(got));
    if (!holds)
        printf("  wanted %s with '%s': %s\n", vineq_status_name(status), words,
               vineq_message(solver));
}

static inline void run(void (*test)(void), const char *name)
{
    int before = failed_checks;
    test();
    printf("%s %s\n", failed_checks == before ? "ok" : "FAILED", name);
    fflush(stdout);
}

#endif
