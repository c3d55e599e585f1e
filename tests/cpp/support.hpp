// A model with a known solution: F = M x + q, with M unsymmetric so that a transposed Jacobian
// shows. On x >= 0, x = (1, 2, 0).
#include <vineq.hpp>

#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>

#define CHECK(condition) ((condition) ? void() : fail(#condition, __FILE__, __LINE__))

[[noreturn]] inline void fail(const char *what, const char *file, int line)
{
    std::fprintf(stderr, "%s:%d: FAILED: %s\n", file, line, what);
    std::exit(1);
}

using vineq::In, vineq::Out, vineq::Solver, vineq::Status;
using Point = std::array<double, 3>;

inline constexpr double matrix[3][3] = {{4, 2, 0}, {-1, 3, -1}, {0, 1, 5}};
inline constexpr Point zero{}, start{3, 3, 3}, answer{1, 2, 0};

inline void times(In, In v, Out product)
{
    for (std::size_t i = 0; i < 3; i++)
        product[i] = matrix[i][0] * v[0] + matrix[i][1] * v[1] + matrix[i][2] * v[2];
}

inline void affine(In x, Out f)
{
    times(x, x, f);
    f[0] -= 8, f[1] -= 5, f[2] += 1;
}

inline void clip(In x, Out y)
{
    for (std::size_t i = 0; i < 3; i++)
        y[i] = std::fmax(x[i], 0);
}

inline Solver model()
{
    Solver solver(3);
    solver.set_function(affine);
    solver.set_bounds(zero);
    return solver;
}

inline bool near(In a, In b)
{
    bool all = a.size() == b.size();
    for (std::size_t i = 0; all && i < a.size(); i++)
        all = std::fabs(a[i] - b[i]) < 1e-6;
    return all;
}

inline bool solves(Solver &solver, In expected = answer)
{
    Point x = start;
    return solver.solve(x) == Status::ok && near(x, expected);
}

template <class Call> bool refuses(Call call, Status status, std::string_view words = "")
{
    try {
        call();
    } catch (const vineq::Error &error) {
        return error.status() == status &&
               std::string_view(error.what()).find(words) != std::string_view::npos;
    }
    return false;
}
