/* The inner loops of newton.py and small_signal.py, for a circuit of any size. This text follows that of tape.c. */

#define TINY 1e-100

/* The equations of the unknowns that are not held, factorised. */
typedef struct {
    int size, count;
    int *free, *pivot;
    double *lu; /* [count, count], with the reciprocals of the pivots on the diagonal */
} Factors;

static void swap(double *a, double *b, int count) {
    EACH(k, count) {
        const double kept = a[k];
        a[k] = b[k], b[k] = kept;
    }
}

static void factorise(Factors *f, const double *jacobian, const char *held) {
    int n = 0;
    /* Inner nodes come first, for the reason that newton.py gives. */
    for (int k = f->size - 1; k >= 0; k--)
        if (!held[k]) f->free[n++] = k;
    f->count = n;
    double(*lu)[n + !n] = (void *)f->lu;
    EACH(i, n) {
        EACH(k, n) lu[i][k] = jacobian[f->free[i] * f->size + f->free[k]];
        lu[i][i] += TINY;
    }
    EACH(k, n) {
        int best = k;
        for (int i = k + 1; i < n; i++)
            if (fabs(lu[i][k]) > fabs(lu[best][k])) best = i;
        if ((f->pivot[k] = best) != k) swap(lu[k], lu[best], n);
        lu[k][k] = 1 / lu[k][k];
        for (int i = k + 1; i < n; i++) {
            if (lu[i][k] == 0) continue;
            const double factor = lu[i][k] *= lu[k][k];
            for (int j = k + 1; j < n; j++) lu[i][j] -= factor * lu[k][j];
        }
    }
}

static inline void subtract(double *restrict row, double factor, const double *restrict other, int count) {
    if (factor != 0) EACH(k, count) row[k] -= factor * other[k];
}

/* Solves in place for the free rows of `right`, [unknown, case]. */
static inline void substitute(const Factors *f, double *right, const int cases) {
    const int n = f->count, *free = f->free;
    EACH(i, n) {
        double *row = right + free[i] * cases;
        if (f->pivot[i] != i) swap(row, right + free[f->pivot[i]] * cases, cases);
        EACH(k, i) subtract(row, f->lu[i * n + k], right + free[k] * cases, cases);
    }
    for (int i = n - 1; i >= 0; i--) {
        double *row = right + free[i] * cases;
        for (int k = i + 1; k < n; k++) subtract(row, f->lu[i * n + k], right + free[k] * cases, cases);
        EACH(k, cases) row[k] *= f->lu[i * n + i];
    }
}

static double dot(const double *a, const double *b, int count) {
    double sum = 0;
    EACH(k, count) sum += a[k] * b[k];
    return sum;
}

static double largest(const double *values, int count) {
    double most = 0;
    EACH(k, count) {
        if (isnan(values[k])) return INFINITY;
        if (fabs(values[k]) > most) most = fabs(values[k]);
    }
    return most;
}

/* `limits` holds each junction's slope and saturation current, and `across` its voltage as a sum of the unknowns. */
static double damping(int size, int junctions, const double *across, const double *limits, const double *x,
                      const double *step, double length) {
    double factor = fmin(1, (2 + largest(x, size)) / length);
    EACH(j, junctions) {
        const double slope = limits[2 * j], saturation = limits[2 * j + 1];
        const double rise = length * size > 2 * slope ? dot(across + j * size, step, size) : 0;
        if (rise > 2 * slope) {
            const double harmless = slope * log(1e-4 / saturation) - dot(across + j * size, x, size);
            factor = fmin(factor, fmax(harmless, slope * log1p(rise / slope)) / rise);
        }
    }
    return factor;
}

/* Damped Newton iteration. `inputs` [point, input] begin with the unknowns to start from, and are overwritten.
   `shunts` is df/dx of the conductances that are added, or null. A point that fails leaves its results untouched. */
API int newton(const Tape *tape, int points, int input_count, int junctions, int iterations, double tolerance,
               double *inputs, const double *shared, const double *levels, const char *all_held, const double *across,
               const double *shunts, double *solved_x, double *solved_f, double *solved_jacobian) {
    const ptrdiff_t size = tape->moving;
    Machine m = machine(tape, shared, input_count);
    double *rows = malloc(LANES * tape->width * sizeof(double)), *lu = malloc(size * size * sizeof(double));
    int *active = malloc((points + 1) * sizeof(int)), free_rows[size], pivots[size], left = points;
    const int has_memory = m.memory && rows && lu && active;
    Factors factors = {size, 0, free_rows, pivots, lu};
    if (has_memory) EACH(k, points) active[k] = k;
    for (int iteration = 0; has_memory && left && iteration < iterations; iteration++) {
        const int count = left;
        left = 0;
        for (int start = 0; start < count; start += LANES) {
            const int used = count - start < LANES ? count - start : LANES;
            const double *own[LANES];
            EACH(k, used) own[k] = inputs + (ptrdiff_t)active[start + k] * input_count;
            if (shunts || !(iteration || start)) memset(rows, 0, LANES * tape->width * sizeof(double));
            evaluate(&m, own, used, rows);
            EACH(lane, used) {
                const ptrdiff_t point = active[start + lane];
                const char *held = all_held + point * size;
                double *x = inputs + point * input_count, *f = rows + lane * tape->width, *jacobian = f + size;
                double step[size];
                if (shunts) {
                    EACH(i, size) f[i] += dot(shunts + i * size, x, size);
                    EACH(k, size * size) jacobian[k] += shunts[k];
                }
                factorise(&factors, jacobian, held);
                EACH(k, size) step[k] = levels[point * size + k] - (held[k] ? x[k] : f[k]);
                EACH(k, size) if (held[k] && step[k] != 0)
                    EACH(i, factors.count) step[free_rows[i]] -= jacobian[free_rows[i] * size + k] * step[k];
                substitute(&factors, step, 1);
                const double length = largest(step, size);
                if (length < tolerance) {
                    EACH(k, size) solved_x[point * size + k] = x[k] + step[k];
                    EACH(k, size) solved_f[point * size + k] = f[k] + dot(jacobian + k * size, step, size);
                    memcpy(solved_jacobian + point * size * size, jacobian, size * size * sizeof(double));
                } else if (length < INFINITY) {
                    const double factor = damping(size, junctions, across, jacobian + size * size, x, step, length);
                    EACH(k, size) x[k] += factor * step[k];
                    active[left++] = point;
                }
            }
        }
    }
    free(m.memory), free(rows), free(lu), free(active);
    return has_memory;
}

/* The implicit function theorem. `rates` [point, unknown, case] comes as the derivatives of f, and leaves as those of
   the unknowns. `currents` [point, pin, case] gets those of the pins' currents. */
API int respond(int points, int size, int pins, int cases, const char *held, const double *jacobian, double *rates,
                double *currents) {
    int free_rows[size], pivots[size];
    Factors factors = {size, 0, free_rows, pivots, malloc(size * size * sizeof(double))};
    if (!factors.lu) return 0;
    EACH(point, points) {
        memcpy(currents, rates, pins * cases * sizeof(double));
        EACH(i, size) EACH(k, cases) rates[i * cases + k] = held[i] ? 0 : -rates[i * cases + k];
        factorise(&factors, jacobian, held);
        substitute(&factors, rates, cases);
        EACH(i, pins) EACH(k, factors.count)
            subtract(currents + i * cases, -jacobian[i * size + free_rows[k]], rates + free_rows[k] * cases, cases);
        held += size, jacobian += size * size, rates += size * cases, currents += pins * cases;
    }
    free(factors.lu);
    return 1;
}

typedef struct { double re, im; } Complex;

static inline Complex times(Complex a, Complex b) {
    return (Complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

static inline void add_product(Complex *sum, Complex a, Complex b) {
    const Complex product = times(a, b);
    sum->re += product.re, sum->im += product.im;
}

static inline double magnitude(Complex a) { return fabs(a.re) + fabs(a.im); }

/* -1 / a, scaled so that the square of a tiny pivot does not underflow. */
static Complex negative_reciprocal(Complex a) {
    const double scale = 1 / magnitude(a), re = a.re * scale, im = a.im * scale, factor = scale / (re * re + im * im);
    return (Complex){-re * factor, im * factor};
}

/* The unknowns x [port, unknown] with one volt at each port in turn, by Gaussian elimination in `work`.
   The strides of the matrix's rows and columns can be swapped, for its transpose. */
static void drive(const Complex *matrix, int row, int column, int size, int pins, int ports, const int *port,
                  Complex *work, Complex *x) {
    const int n = size - pins, width = n + ports;
    Complex(*a)[width] = (void *)work;
    EACH(i, n) {
        EACH(k, width) a[i][k] = matrix[(pins + i) * row + (k < n ? pins + k : port[k - n]) * column];
        a[i][i].re += TINY;
    }
    EACH(k, n) {
        int best = k;
        for (int i = k + 1; i < n; i++)
            if (magnitude(a[i][k]) > magnitude(a[best][k])) best = i;
        if (best != k) swap(&a[k][k].re, &a[best][k].re, 2 * (width - k));
        a[k][k] = negative_reciprocal(a[k][k]);
        for (int i = k + 1; i < n; i++) {
            if (magnitude(a[i][k]) == 0) continue;
            const Complex factor = times(a[i][k], a[k][k]);
            for (int j = k + 1; j < width; j++) add_product(&a[i][j], factor, a[k][j]);
        }
    }
    EACH(p, ports) {
        Complex *own = x + p * size;
        EACH(k, pins) own[k] = (Complex){k == port[p], 0};
        for (int i = n - 1; i >= 0; i--) {
            Complex sum = a[i][n + p];
            for (int k = i + 1; k < n; k++) add_product(&sum, a[i][k], own[pins + k]);
            own[pins + i] = times(sum, a[i][i]);
        }
    }
}

/* y [point, frequency, port, port] from `values` [point, entry or delay], and `places` [(row, column, term), entry].
   If `slopes` is not null, it must be zero, and gets dy / d value: [point, value, frequency, port, port]. */
API int admittances(int points, int size, int pins, int ports, int frequencies, int entries, int delays,
                    const int *port, const int *places, const double *omega, const double *values, Complex *y,
                    Complex *slopes) {
    const int *rows = places, *columns = places + entries, *terms = places + 2 * entries;
    const ptrdiff_t count = entries + delays, each = (ptrdiff_t)frequencies * ports * ports;
    Complex *matrix = malloc(size * (2 * size + 3 * ports) * sizeof(Complex)), factors[2 + delays];
    if (!matrix) return 0;
    Complex *driven = matrix + size * size, *adjoint = driven + ports * size, *work = adjoint + ports * size;
    EACH(point, points) EACH(f, frequencies) {
        const double *own = values + point * count, w = omega[f];
        factors[0] = (Complex){1, 0}, factors[1] = (Complex){0, w};
        EACH(k, delays) factors[2 + k] = (Complex){cos(w * own[entries + k]), -sin(w * own[entries + k])};
        memset(matrix, 0, size * size * sizeof(Complex));
        EACH(k, entries) add_product(matrix + rows[k] * size + columns[k], factors[terms[k]], (Complex){own[k], 0});
        drive(matrix, size, 1, size, pins, ports, port, work, driven);
        EACH(a, ports) EACH(b, ports) {
            Complex sum = {0, 0};
            EACH(k, size) add_product(&sum, matrix[port[a] * size + k], driven[b * size + k]);
            *y++ = sum;
        }
        if (!slopes) continue;
        drive(matrix, 1, size, size, pins, ports, port, work, adjoint);
        Complex *first = slopes + point * count * each + f * ports * ports;
        EACH(k, entries) EACH(a, ports) {
            const Complex left = times(adjoint[a * size + rows[k]], factors[terms[k]]);
            EACH(b, ports) {
                const Complex slope = first[k * each + a * ports + b] = times(left, driven[b * size + columns[k]]);
                if (terms[k] > 1)
                    add_product(first + (entries + terms[k] - 2) * each + a * ports + b, slope, (Complex){0, -w * own[k]});
            }
        }
    }
    free(matrix);
    return 1;
}
