// Exceptions, moves, and who owns a callback.
#include "support.hpp"

#include <optional>

static_assert(!std::is_copy_constructible_v<Solver> && !std::is_copy_assignable_v<Solver>);
static_assert(std::is_nothrow_move_constructible_v<Solver>);
static_assert(std::is_nothrow_move_assignable_v<Solver>);
static_assert(!std::is_constructible_v<Out, const std::vector<double> &>);
static_assert(!std::is_constructible_v<In, std::vector<float> &>);

struct Fault {}; // not a std::exception

// `set` installs a callback that throws. Nothing may be called after it, and the solver recovers.
template <class Set> static void check_rethrown(Set set)
{
    bool thrown = false, caught = false;
    Solver solver(3);
    solver.set_function([&](In x, Out f) {
        CHECK(!thrown);
        affine(x, f);
    });
    solver.set_projection(clip);
    set(solver, [&](auto &&...) {
        CHECK(!std::exchange(thrown, true));
        throw Fault();
    });
    try {
        solves(solver);
    } catch (Fault) {
        caught = true;
    }
    CHECK(caught);
    solver.set_option("max_iterations", 1); // the exception is thrown once only
}

static void exceptions()
{
    using vineq::Format, vineq::Layout;
    check_rethrown([](Solver &s, auto f) { s.set_function(f); });
    check_rethrown([](Solver &s, auto f) { s.set_dense_jacobian(Layout::row_major, f); });
    check_rethrown([](Solver &s, auto f) { s.set_sparse_jacobian(Format::coo, {0}, {0}, f); });
    check_rethrown([](Solver &s, auto f) { s.set_jacobian_product(f); });
    check_rethrown([](Solver &s, auto f) { s.set_projection(f); });
    check_rethrown([](Solver &s, auto f) { s.set_projection_derivative(f); });
    check_rethrown([](Solver &s, auto f) { s.set_progress(f); });
    check_rethrown([](Solver &s, auto f) { s = model(), s.set_preconditioner(f); });
    check_rethrown([](Solver &s, auto f) { s = model(), s.set_linear_solver(f); });
    check_rethrown([](Solver &s, auto f) { s.set_log(f), s.set_option("log_level", 1); });

    Solver solver = model();
    bool fails = true;
    solver.set_function([&](In x, Out f) {
        if (fails)
            throw vineq::Error(Status::stalled, "mine");
        affine(x, f);
    });
    CHECK(refuses([&] { solver.evaluate_residual(start); }, Status::stalled, "mine"));
    CHECK(refuses([&] { solves(solver); }, Status::stalled, "mine"));
    fails = false;
    CHECK(solves(solver));
}

static void moves()
{
    auto calls = std::make_shared<int>(0);
    std::vector<Solver> solvers;
    {
        Solver solver = model();
        solver.set_function([calls, own = std::make_unique<int>(0)](In x, Out f) mutable {
            *calls = ++*own;
            affine(x, f);
        });
        solvers.push_back(std::move(solver));
        CHECK(refuses([&] { solves(solver); }, Status::error_argument, "moved from"));
    }
    for (int k = 0; k < 9; k++)
        solvers.push_back(model());
    CHECK(solves(solvers[0]) && *calls == int(solvers[0].statistic("function_calls")));
    solvers[0] = model();
    CHECK(calls.use_count() == 1);
}

static void calls_from_a_callback()
{
    std::optional<Solver> solver = model();
    solver->set_function([&, inner = model()](In x, Out f) mutable {
        CHECK(solves(inner));
        CHECK(refuses([&] { solver->set_function(clip); }, Status::error_busy));
        affine(x, f);
    });
    CHECK(solves(*solver));

    solver->set_function(affine);
    solver->set_progress([&](int, double, In) { solver.reset(); });
    CHECK(solves(*solver) && !solver);
}

int main()
{
    exceptions();
    moves();
    calls_from_a_callback();
}
