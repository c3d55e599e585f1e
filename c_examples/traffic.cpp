// Braess's paradox: a new road makes every trip slower. In a Wardrop equilibrium the flows on the
// routes lie on a simplex, and every route in use is a fastest one. The simplex is given here by
// its projection, as any closed convex set can be; add_simplex is the built-in way.
#include <algorithm>
#include <cstdio>
#include <functional>
#include <vector>
#include <vineq.hpp>

struct Road {
    double empty_time, time_per_car;
};
using Route = std::vector<std::size_t>;

static void project_on_simplex(vineq::In x, double total, vineq::Out projected)
{
    std::vector<double> sorted(x.begin(), x.end());
    std::sort(sorted.begin(), sorted.end(), std::greater<>());
    double sum = 0, level = 0;
    for (std::size_t k = 0; k < sorted.size() && (k == 0 || sorted[k] > level); k++) {
        sum += sorted[k];
        level = (sum - total) / double(k + 1);
    }
    for (std::size_t k = 0; k < x.size(); k++)
        projected[k] = std::max(x[k] - level, 0.0);
}

static bool show_equilibrium(const std::vector<Road> &roads, const std::vector<Route> &routes)
{
    const double cars = 6;
    vineq::Solver solver(routes.size());
    solver.set_function([&](vineq::In flow, vineq::Out time) {
        std::vector<double> load(roads.size());
        for (std::size_t r = 0; r < routes.size(); r++)
            for (std::size_t road : routes[r])
                load[road] += flow[r];
        for (std::size_t r = 0; r < routes.size(); r++) {
            time[r] = 0;
            for (std::size_t road : routes[r])
                time[r] += roads[road].empty_time + roads[road].time_per_car * load[road];
        }
    });
    solver.set_projection([=](vineq::In x, vineq::Out y) { project_on_simplex(x, cars, y); });

    std::vector<double> flow(routes.size());
    flow[0] = cars;
    if (solver.solve(flow) != vineq::Status::ok) {
        std::fprintf(stderr, "%s\n", solver.message().c_str());
        return false;
    }
    const std::vector<double> time = solver.function_values();
    std::printf("With %zu routes:\n", routes.size());
    for (std::size_t r = 0; r < routes.size(); r++)
        std::printf("  route %zu carries %.3f and takes %.3f\n", r + 1, flow[r], time[r]);
    return true;
}

int main()
{
    const std::vector<Road> roads{{0, 10}, {50, 1}, {50, 1}, {0, 10}, {10, 1}};
    const bool before = show_equilibrium(roads, {{0, 1}, {2, 3}});
    const bool after = show_equilibrium(roads, {{0, 1}, {2, 3}, {0, 4, 3}});
    return before && after ? 0 : 1;
}
