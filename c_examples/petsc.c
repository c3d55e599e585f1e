/* Elastic-plastic torsion of a square bar, with the host's own linear solver: PETSc's KSP.
 * The stress function obeys -Laplace(u) = twist, except where |u| reaches the distance to the edge.
 * vineq never sees the matrix. Options such as -ksp_monitor or -pc_type gamg work as usual. */
#include <petscksp.h>
#include <vineq.h>

enum { SIDE = 41, N = SIDE * SIDE };
static const double h = 1.0 / (SIDE + 1), twist = 5;

typedef struct {
    Mat jacobian, system;
    Vec in, out, diagonal; /* they borrow vineq's arrays */
    KSP ksp;
} host;

static PetscErrorCode multiply(host *p, const double *v, double *product)
{
    PetscCall(VecPlaceArray(p->in, v));
    PetscCall(VecPlaceArray(p->out, product));
    PetscCall(MatMult(p->jacobian, p->in, p->out));
    PetscCall(VecResetArray(p->in));
    return VecResetArray(p->out);
}

static int32_t function(int32_t n, const double *u, double *f, void *user)
{
    if (multiply(user, u, f))
        return -1;
    for (int i = 0; i < n; i++)
        f[i] -= twist * h * h;
    return 0;
}

static int32_t product(int32_t n, const double *u, const double *v, double *jv, void *user)
{
    return multiply(user, v, jv) ? -1 : 0;
}

/* system = diag(shift) + diag(scale) J. A nonlinear model would first evaluate J at x. */
static PetscErrorCode assemble(host *p, const double *shift, const double *scale)
{
    PetscCall(MatCopy(p->jacobian, p->system, SAME_NONZERO_PATTERN));
    PetscCall(VecPlaceArray(p->diagonal, scale));
    PetscCall(MatDiagonalScale(p->system, p->diagonal, NULL));
    PetscCall(VecResetArray(p->diagonal));
    PetscCall(VecPlaceArray(p->diagonal, shift));
    PetscCall(MatDiagonalSet(p->system, p->diagonal, ADD_VALUES));
    PetscCall(VecResetArray(p->diagonal));
    return KSPSetOperators(p->ksp, p->system, p->system);
}

static int32_t linear_solver(int32_t n, const double *x, const double *shift, const double *scale,
                             int32_t is_new, double tolerance, const double *rhs, double *solution,
                             void *user)
{
    host *p = user;
    KSPConvergedReason reason;
    if ((is_new && assemble(p, shift, scale)) ||
        KSPSetTolerances(p->ksp, tolerance, 0, PETSC_DEFAULT, PETSC_DEFAULT) ||
        VecPlaceArray(p->in, rhs) || VecPlaceArray(p->out, solution) ||
        KSPSolve(p->ksp, p->in, p->out) || KSPGetConvergedReason(p->ksp, &reason) ||
        VecResetArray(p->in) || VecResetArray(p->out))
        return -1;
    return reason < 0; /* positive tells vineq that this matrix could not be solved */
}

static PetscErrorCode create(host *p)
{
    PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, N, N, 5, NULL, &p->jacobian));
    for (PetscInt k = 0; k < N; k++) { /* PETSc skips a negative column */
        PetscInt columns[] = {k, k % SIDE > 0 ? k - 1 : -1, (k + 1) % SIDE > 0 ? k + 1 : -1,
                              k - SIDE, k + SIDE < N ? k + SIDE : -1};
        PetscScalar stencil[] = {4, -1, -1, -1, -1};
        PetscCall(MatSetValues(p->jacobian, 1, &k, 5, columns, stencil, INSERT_VALUES));
    }
    PetscCall(MatAssemblyBegin(p->jacobian, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(p->jacobian, MAT_FINAL_ASSEMBLY));
    PetscCall(MatDuplicate(p->jacobian, MAT_COPY_VALUES, &p->system));
    PetscCall(MatCreateVecs(p->jacobian, &p->in, &p->out));
    PetscCall(VecDuplicate(p->in, &p->diagonal));
    PetscCall(KSPCreate(PETSC_COMM_SELF, &p->ksp));
    PetscCall(KSPSetPCSide(p->ksp, PC_RIGHT)); /* so that the tolerance is on the true residual */
    return KSPSetFromOptions(p->ksp);
}

int main(int argc, char **argv)
{
    static double u[N], lower[N], upper[N];
    host p;
    vineq_solver *solver;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(create(&p));
    for (int k = 0; k < N; k++) {
        int i = k % SIDE + 1, j = k / SIDE + 1;
        upper[k] = h * PetscMin(PetscMin(i, SIDE + 1 - i), PetscMin(j, SIDE + 1 - j));
        lower[k] = -upper[k];
    }

    if (vineq_create(N, 0, &solver) != VINEQ_OK)
        return 1;
    vineq_set_function(solver, function, &p);
    vineq_set_jacobian_product(solver, product, &p);
    vineq_set_linear_solver(solver, linear_solver, &p);
    vineq_set_bounds(solver, lower, upper);
    vineq_set_option(solver, "tolerance", "1e-10");
    vineq_status status = vineq_solve(solver, u);
    if (status == VINEQ_OK) {
        int plastic = 0;
        for (int k = 0; k < N; k++)
            plastic += upper[k] - u[k] < 1e-8;
        printf("%d of %d nodes are plastic, and u is %.5f at the centre\n", plastic, N, u[N / 2]);
    } else {
        fprintf(stderr, "%s\n", vineq_message(solver));
    }
    vineq_destroy(solver);

    PetscCall(KSPDestroy(&p.ksp) || MatDestroy(&p.system) || MatDestroy(&p.jacobian));
    PetscCall(VecDestroy(&p.in) || VecDestroy(&p.out) || VecDestroy(&p.diagonal));
    PetscCall(PetscFinalize());
    return status != VINEQ_OK;
}
