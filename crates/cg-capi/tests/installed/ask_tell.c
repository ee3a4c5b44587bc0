/* Batches, ask and tell, and slices. Under valgrind, it also shows that an abandoned solve leaks nothing. */
#include <cg_solver.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define N 6
#define REQUIRE(condition) ((condition) ? (void)0 : fail(#condition, __LINE__))

static const char *const path = "ask_tell.checkpoint";

static void fail(const char *condition, int line) {
    fprintf(stderr, "ask_tell.c:%d: %s\n", line, condition);
    exit(1);
}

static double chain(const double *x, double *g) {
    double sum = g[0] = 0.0;
    for (size_t i = 0; i + 1 < N; i++) {
        const double bend = x[i + 1] - x[i] * x[i], gap = 1.0 - x[i];
        sum += 10.0 * bend * bend + gap * gap;
        g[i] -= 40.0 * bend * x[i] + 2.0 * gap;
        g[i + 1] = 20.0 * bend;
    }
    return sum;
}

static int chains(size_t n, size_t count, const double *x, double *f, double *g, void *data) {
    (void)data;
    for (size_t k = 0; k < count; k++) f[k] = chain(x + k * n, g + k * n);
    return 0;
}

static int values(size_t n, size_t count, const double *x, double *f, void *data) {
    double g[N];
    (void)data;
    for (size_t k = 0; k < count; k++) f[k] = chain(x + k * n, g);
    return 0;
}

static cgs_status start(cgs_solver *solver, double *x, bool has_gradient) {
    memset(x, 0, N * sizeof *x);
    return (has_gradient ? cgs_start : cgs_start_by_differences)(solver, N, x);
}

/* Starts a solve, and tells it at most `calls` values. */
static cgs_status one_by_one(cgs_solver *solver, double *x, bool has_gradient, size_t calls) {
    double g[N];
    cgs_status status = start(solver, x, has_gradient);
    while (status == CGS_EVALUATE && calls-- > 0) status = cgs_tell(solver, N, x, chain(x, g), g);
    return status;
}

static cgs_status in_batches(cgs_solver *solver, double *x, bool has_gradient) {
    cgs_status status = start(solver, x, has_gradient);
    while (status == CGS_EVALUATE) {
        const size_t count = cgs_batch_size(solver);
        double points[count * N], f[count], g[count * N];
        REQUIRE(cgs_ask(solver, N, count, points) == CGS_OK);
        chains(N, count, points, f, g, NULL);
        status = cgs_tell_batch(solver, N, x, count, f, has_gradient ? g : NULL);
    }
    return status;
}

static void check(bool has_gradient) {
    const size_t slices[] = {5, 10, 23};
    double expected[N] = {0}, x[N];
    cgs_solver *solver = cgs_new();
    cgs_status status = has_gradient
                            ? cgs_minimize_in_batches(solver, N, expected, chains, NULL)
                            : cgs_minimize_by_differences_in_batches(solver, N, expected, values, NULL);
    const size_t calls = cgs_evaluations(solver);
    REQUIRE(status == CGS_CONVERGED);

    /* The first solve is abandoned by the start of the second. */
    REQUIRE(one_by_one(solver, x, has_gradient, 7) == CGS_EVALUATE);
    REQUIRE(one_by_one(solver, x, has_gradient, calls) == CGS_CONVERGED);
    REQUIRE(cgs_evaluations(solver) == calls && !memcmp(x, expected, sizeof x));
    cgs_set_batches(solver, true);
    REQUIRE(in_batches(solver, x, has_gradient) == CGS_CONVERGED);
    REQUIRE(cgs_evaluations(solver) == calls && !memcmp(x, expected, sizeof x));
    cgs_free(solver);

    for (size_t i = 0; i < sizeof slices / sizeof *slices; i++) {
        size_t resumptions = 0;
        for (;; resumptions++) {
            solver = cgs_new();
            cgs_set_checkpoint_file(solver, path, 60.0);
            cgs_set_max_evaluations(solver, slices[i]);
            status = one_by_one(solver, x, has_gradient, calls);
            if (status != CGS_MAX_EVALUATIONS || resumptions == calls) break;
            cgs_free(solver);
        }
        REQUIRE(status == CGS_CONVERGED && !memcmp(x, expected, sizeof x));
        REQUIRE(cgs_evaluations(solver) == calls + resumptions);
        cgs_free(solver);
        REQUIRE(remove(path) == 0);
    }

    for (size_t told = 0; told < 20; told += 4) {
        solver = cgs_new();
        REQUIRE(one_by_one(solver, x, has_gradient, told) == CGS_EVALUATE);
        REQUIRE(cgs_save(solver, path) == CGS_OK);
        cgs_free(solver);
    }
    REQUIRE(remove(path) == 0);
}

int main(void) {
    check(true);
    check(false);
    return 0;
}
