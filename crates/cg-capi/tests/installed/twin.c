/* The solve of twin.rs, from C. Both must print the same. */
#include <cg_solver.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define N 10000

static int chain(size_t n, const double *x, double *f, double *g, void *data) {
    double sum = 0.0;
    (void)data;
    g[0] = 0.0;
    for (size_t i = 0; i + 1 < n; i++) {
        const double bend = x[i + 1] - x[i] * x[i], gap = 1.0 - x[i];
        sum += 100.0 * bend * bend + gap * gap;
        g[i] -= 400.0 * bend * x[i] + 2.0 * gap;
        g[i + 1] = 200.0 * bend;
    }
    *f = sum;
    return 0;
}

int main(void) {
    static double x[N];
    uint64_t digest = 0, bits;
    cgs_solver *solver = cgs_new();
    cgs_set_max_iterations(solver, 200);
    if (cgs_minimize(solver, N, x, chain, NULL) < 0) return 1;
    for (size_t i = 0; i < N; i++) {
        memcpy(&bits, &x[i], sizeof bits);
        digest = digest * 31 + bits;
    }
    printf("%zu calls, digest %016" PRIx64 "\n", cgs_evaluations(solver), digest);
    cgs_free(solver);
    return 0;
}
