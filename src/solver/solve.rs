//! A solve from start to report.

use super::Solver;
use crate::memory;
use crate::methods;
use crate::outcome::{Error, Halt, Status};
use crate::run::Run;

impl Solver<'_> {
    /// Solves from the start in x. On `Ok`, x holds a point of the set: a solution if the status is
    /// [`Status::Solved`], and otherwise the best point seen. On `Err`, x is unchanged.
    pub fn solve(&mut self, x: &mut [f64]) -> Result<Status, Error> {
        self.guarded(|solver| solver.solve_unguarded(x))
    }

    fn solve_unguarded(&mut self, x: &mut [f64]) -> Result<Status, Error> {
        self.check_ready(x)?;
        methods::check(&self.options, &self.set, &self.metric)?;
        let mut run =
            Run::new(&self.context, &mut self.model, &self.set, &self.options, &mut self.observers);
        let general = &self.options.general;
        run.iteration_limit =
            general.max_iterations.unwrap_or(methods::iteration_limit(general.method));
        let flow = run.find_start(x).and_then(|start| match start {
            Some(start) => {
                run.accept_start(&start)?;
                let stall =
                    methods::solve(&mut run, &self.set, &self.options, &self.metric, start)?;
                run.bring_in_stray()?;
                Ok(Some(stall))
            }
            None => Ok(None),
        });
        let (status, reason) = match flow {
            Err(Halt::Failed(error)) => return Err(error),
            _ if run.certified => (Status::Solved, "solved"),
            Ok(None) => (Status::EvaluationFailed, "F is undefined"),
            Ok(Some(stall)) => (Status::Stalled, stall),
            Err(Halt::IterationLimit) => {
                (Status::IterationLimit, "the iteration limit was reached")
            }
            Err(Halt::TimeLimit) => (Status::TimeLimit, "the time limit was reached"),
            Err(_) => (Status::Interrupted, "a callback asked to stop"),
        };
        self.context.start_clock(run.began, f64::INFINITY);
        let [function, residual, multipliers] = &mut self.report.vectors;
        memory::refill(function, self.n, 0.0);
        memory::refill(residual, self.n, f64::NAN);
        function.copy_from_slice(&run.best.f);
        if run.best_residual.is_finite() {
            let _ = self.set.residual(&run.best.x, &run.best.f, residual);
            let _ = self.set.multipliers(&run.best.x, &run.best.f, multipliers);
        }
        self.report.statistics = Some([
            run.best_residual,
            run.iterations as f64,
            run.outer_iterations as f64,
            run.model.function.calls as f64,
            run.model.jacobian_calls as f64,
            self.set.projection_calls.get() as f64,
            self.context.factorizations.get() as f64,
            run.began.elapsed().as_secs_f64(),
        ]);
        self.report.message.clear();
        self.report.message.push_str(reason);
        x.copy_from_slice(&run.best.x);
        Ok(status)
    }
}
