/* dlopen, a solve and dlclose leave no mapping, thread, file or signal handler behind. This
 * program is not linked with the library; its argument is the library's path. */
#define _GNU_SOURCE
#include "models.h"

#include <dirent.h>
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>

#define LOADED(name) (__extension__(__typeof__(name) *) dlsym(library, #name))

static const char *path;

typedef struct {
    int width;
    const char *threads;
} job;

static void *load_solve_unload(void *argument)
{
    job *j = argument;
    int32_t n = j->width * j->width;
    double *x = calloc(n, sizeof *x);
    void *library = dlopen(path, RTLD_NOW);
    vineq_solver *s;
    if (!library || LOADED(vineq_create)(n, 0, &s))
        abort();
    CHECK(!LOADED(vineq_set_function)(s, full, &j->width));
    CHECK(!LOADED(vineq_set_dense_jacobian)(s, VINEQ_COLUMN_MAJOR, full_jacobian, &j->width));
    CHECK(!LOADED(vineq_set_bounds)(s, x, NULL));
    CHECK(!LOADED(vineq_set_option)(s, "linear_solver", "lu"));
    CHECK(!LOADED(vineq_set_option)(s, "threads", j->threads));
    CHECK(LOADED(vineq_set_option)(s, "no such option", "1") == VINEQ_ERROR_ARGUMENT);
    CHECK(!LOADED(vineq_solve)(s, x));
    LOADED(vineq_destroy)(s);
    CHECK(dlclose(library) == 0);
    CHECK(residual_of(n, full, x, &j->width) <= 1e-8);
    free(x);
    return NULL;
}

static int is_loaded(void)
{
    void *library = dlopen(path, RTLD_NOW | RTLD_NOLOAD);
    /* This also lets the loader drop a library that was waiting for a thread to end. */
    if (library && dlclose(library) == 0 && (library = dlopen(path, RTLD_NOW | RTLD_NOLOAD)))
        dlclose(library);
    return library != NULL;
}

static int open_files(void)
{
    int count = 0;
    DIR *directory = opendir("/dev/fd");
    while (readdir(directory))
        count++;
    closedir(directory);
    return count;
}

static void check_leaves_nothing(job j, int on_a_thread)
{
    int files = open_files();
    struct sigaction before[NSIG] = {0}, after[NSIG] = {0};
    for (int signal = 1; signal < NSIG; signal++)
        sigaction(signal, NULL, &before[signal]);
    for (int cycle = 0; cycle < 3; cycle++) {
        pthread_t thread;
        if (!on_a_thread)
            load_solve_unload(&j);
        else
            CHECK(!pthread_create(&thread, NULL, load_solve_unload, &j) &&
                  !pthread_join(thread, NULL));
        CHECK(!is_loaded());
    }
    CHECK(open_files() == files);
    for (int signal = 1; signal < NSIG; signal++)
        if (sigaction(signal, NULL, &after[signal]) == 0)
            CHECK(after[signal].sa_handler == before[signal].sa_handler);
}

static void after_a_small_solve(void)
{
    check_leaves_nothing((job){3, "1"}, 0);
}

static void after_a_large_solve(void)
{
    check_leaves_nothing((job){12, "1"}, 1);
}

static void after_a_solve_with_a_pool(void)
{
    check_leaves_nothing((job){12, "2"}, 1);
}

int main(int argc, char **argv)
{
    path = argv[argc - 1];
    RUN(after_a_small_solve);
    RUN(after_a_large_solve);
    RUN(after_a_solve_with_a_pool);
}
