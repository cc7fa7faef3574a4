/* Dense linear algebra. Circuit matrices are mostly zeros, which these loops skip. */
#include "runtime.h"

int lu_factor(double *a, int *pivot, int n) {
    for (int k = 0; k < n; k++) {
        double *row = a + (size_t)k * n;
        int best = k;
        for (int i = k + 1; i < n; i++)
            if (fabs(a[(size_t)i * n + k]) > fabs(a[(size_t)best * n + k])) best = i;
        pivot[k] = best;
        if (best != k)
            for (int j = 0; j < n; j++) {
                double held = row[j];
                row[j] = a[(size_t)best * n + j];
                a[(size_t)best * n + j] = held;
            }
        if (row[k] == 0 || !isfinite(row[k])) return k;
        for (int i = k + 1; i < n; i++) {
            double *other = a + (size_t)i * n;
            if (other[k] == 0) continue;
            double factor = other[k] /= row[k];
            for (int j = k + 1; j < n; j++) other[j] -= factor * row[j];
        }
    }
    return -1;
}

void lu_solve(const double *a, const int *pivot, int n, double *b) {
    for (int i = 0; i < n; i++) {
        const double *row = a + (size_t)i * n;
        double sum = b[pivot[i]];
        b[pivot[i]] = b[i];
        for (int j = 0; j < i; j++) sum -= row[j] * b[j];
        b[i] = sum;
    }
    for (int i = n - 1; i >= 0; i--) {
        const double *row = a + (size_t)i * n;
        double sum = b[i];
        for (int j = i + 1; j < n; j++) sum -= row[j] * b[j];
        b[i] = sum / row[i];
    }
}

void multiply(double *c, const double *a, const double *b, int rows, int inner, int columns) {
    memset(c, 0, sizeof(double) * rows * columns);
    for (int i = 0; i < rows; i++)
        for (int k = 0; k < inner; k++) {
            double factor = a[(size_t)i * inner + k];
            if (factor == 0) continue;
            double *restrict to = c + (size_t)i * columns;
            const double *restrict from = b + (size_t)k * columns;
            for (int j = 0; j < columns; j++) to[j] += factor * from[j];
        }
}
