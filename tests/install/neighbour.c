/* Links vineq beside another Rust library. Each must unwind with its own runtime: vineq does so
 * inside when an allocation fails. */
#include <sys/resource.h>
#include <vineq.h>

int32_t neighbour_unwinds(void);

int main(void)
{
    const struct rlimit gigabyte = {1 << 30, 1 << 30};
    vineq_solver *solver;
    if (setrlimit(RLIMIT_AS, &gigabyte))
        return 2;
    return !(vineq_create(INT32_MAX, 0, &solver) == VINEQ_ERROR_MEMORY && neighbour_unwinds());
}
