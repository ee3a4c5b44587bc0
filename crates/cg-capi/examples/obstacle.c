/* A string under a load, which rests on a floor: minimise its energy, subject to x >= floor.
 *
 *     cc obstacle.c $(pkg-config --cflags --libs cg_solver) -lm
 */
#include <cg_solver.h>
#include <math.h>
#include <stdio.h>

#define N 199
#define FLOOR (-0.09)

/* The integral of u'^2 / 2 + load * u over (0, 1), with u = 0 at both ends. */
static int energy(size_t n, const double *x, double *f, double *g, void *data) {
    const double load = *(const double *)data, h = 1.0 / (double)(n + 1);
    *f = x[n - 1] * x[n - 1] / (2.0 * h);
    for (size_t i = 0; i < n; i++) {
        const double left = i > 0 ? x[i - 1] : 0.0, right = i + 1 < n ? x[i + 1] : 0.0;
        *f += (x[i] - left) * (x[i] - left) / (2.0 * h) + h * load * x[i];
        g[i] = (2.0 * x[i] - left - right) / h + h * load;
    }
    return 0;
}

static int show(const cgs_iteration *iteration, size_t n, const double *x, void *data) {
    (void)data;
    if (iteration->number % 100 == 0) {
        printf("%5zu  f = %.9f  middle = %.6f\n", iteration->number, iteration->value, x[n / 2]);
    }
    return 0;
}

int main(void) {
    double x[N], lower[N], upper[N], load = 2.0;
    for (size_t i = 0; i < N; i++) {
        x[i] = 0.0;
        lower[i] = FLOOR;
        upper[i] = INFINITY;
    }

    cgs_solver *solver = cgs_new();
    cgs_set_gradient_tolerance(solver, 1e-8);
    cgs_set_bounds(solver, N, lower, upper);
    cgs_set_observer(solver, show, NULL);
    const cgs_status status = cgs_minimize(solver, N, x, energy, &load);
    if (status != CGS_CONVERGED) puts(cgs_message(solver));
    printf("%g after %zu calls\n", cgs_value(solver), cgs_evaluations(solver));
    cgs_free(solver);

    /* The string is a parabola up to t = 0.3, where it meets the floor. */
    const double t = 0.1, exact = FLOOR + (t - 0.3) * (t - 0.3);
    return status == CGS_CONVERGED && x[N / 2] == FLOOR && fabs(x[19] - exact) < 1e-6 ? 0 : 1;
}
