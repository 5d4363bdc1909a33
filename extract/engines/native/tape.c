/* Runs a tape for many points, LANES of them at a time.
   compiled.py puts the codes of the instructions and the list of OPERATIONS before this text. */

#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define API __declspec(dllexport)
#else
#define API
#endif
#define EACH(k, count) for (ptrdiff_t k = 0; k < (count); k++)
#define LANES 32

/* A result may share its register with an operand, but no lane reads another. So the lanes can be vectorised. */
#ifdef __clang__
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#endif
#define ARITHMETIC(code, formula)                      \
    case code:                                         \
        INDEPENDENT EACH(k, LANES) {                   \
            const double x = first[k], y = second[k];  \
            result[k] = formula;                       \
        }                                              \
        break;
#define CALL(code, formula) \
    case code:              \
        return formula;

/* The loader picks the clone with the widest vectors that the processor has. Each gives the same numbers. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define CLONED __attribute__((target_clones("avx2", "default")))
#else
#define CLONED
#endif

typedef struct { int operation, result, first, second; } Instruction;

typedef struct {
    const Instruction *instructions;
    const double *constants;
    int length, steady, registers, moving, width;
} Tape;

typedef struct {
    const Tape *tape;
    const double *shared;
    int inputs, primed;
    double *memory, (*work)[LANES];
    double (*input)[LANES]; /* the inputs of the points in the lanes */
} Machine;

static double call(int operation, double x, double y) {
    switch (operation) { CALLS }
    return NAN;
}

static CLONED void execute(const Machine *m, int from, int to, int used, double *rows) {
    double(*work)[LANES] = m->work;
    const ptrdiff_t width = m->tape->width;
    for (const Instruction *step = m->tape->instructions + from; step < m->tape->instructions + to; step++) {
        if (step->operation == OUTPUT) {
            EACH(k, used) rows[k * width + step->result] = work[step->first][k];
            continue;
        }
        double *result = work[step->result];
        if (step->operation == INPUT && !step->first) { /* `first` says which of the two inputs. */
            memcpy(result, m->input[step->second], sizeof *work);
            continue;
        }
        if (step->operation == INPUT || step->operation == CONST) {
            const double value = (step->operation == INPUT ? m->shared : m->tape->constants)[step->second];
            EACH(k, LANES) result[k] = value;
            continue;
        }
        const double *first = work[step->first], *second = work[step->second];
        switch (step->operation) {
            OPERATIONS
        default: { /* Neighbouring points often have the same operands, and then share one call. */
            double x = 0, y = 0, value = 0;
            EACH(k, LANES) {
                if (!k || memcmp(&x, first + k, sizeof x) || memcmp(&y, second + k, sizeof y))
                    value = call(step->operation, x = first[k], y = second[k]);
                result[k] = value;
            }
        }
        }
    }
}

/* Its memory is null if there was none to be had. The registers begin on a cache line. */
static Machine machine(const Tape *tape, const double *shared, int inputs) {
    Machine m = {tape, shared, inputs, 0, malloc((tape->registers + inputs + 1) * sizeof(double[LANES]))};
    m.work = (void *)(((size_t)m.memory + 63) / 64 * 64);
    m.input = m.work + tape->registers;
    return m;
}

/* Fills a row for each of at most LANES points. Spare lanes repeat the last point. */
static void evaluate(Machine *m, const double *const *points, int used, double *rows) {
    const Tape *tape = m->tape;
    EACH(k, LANES) {
        const double *own = points[k < used ? k : used - 1];
        EACH(j, m->inputs) {
            if (j >= tape->moving && m->primed && m->input[j][k] != own[j]) m->primed = 0;
            m->input[j][k] = own[j];
        }
    }
    execute(m, m->primed ? tape->steady : 0, tape->length, used, rows);
    m->primed = 1;
}

/* The rows must be zero to begin with. Like the other functions, it returns 0 if it is out of memory. */
API int run(const Tape *tape, int points, int inputs, const double *per_point, const double *shared, double *rows) {
    Machine m = machine(tape, shared, inputs);
    if (!m.memory) return 0;
    for (ptrdiff_t start = 0; start < points; start += LANES) {
        const int used = points - start < LANES ? points - start : LANES;
        const double *own[LANES];
        EACH(k, used) own[k] = per_point + (start + k) * inputs;
        evaluate(&m, own, used, rows + start * tape->width);
    }
    free(m.memory);
    return 1;
}

/* Marks the instructions that the marked outputs need. `live` is a zero for each register. */
API int mark(const Tape *tape, char *needed, char *live) {
    for (int k = tape->length - 1; k >= 0; k--) {
        const Instruction *step = tape->instructions + k;
        if (step->operation != OUTPUT) needed[k] = live[step->result], live[step->result] = 0;
        if (needed[k] && step->operation != INPUT && step->operation != CONST) live[step->first] = live[step->second] = 1;
    }
    return 1;
}
