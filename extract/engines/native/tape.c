/* Runs a CasADi function's instructions for many points, LANES of them at a time.
   tape.py puts the codes of the instructions and the list of OPERATIONS before this text. */

#include <math.h>
#include <stddef.h>

#ifdef _WIN32
#define API __declspec(dllexport)
#else
#define API
#endif
#define EACH(k, count) for (int k = 0; k < (count); k++)

/* A result may share its register with an operand, but no lane reads another. So the lanes can be vectorised. */
#ifdef __clang__
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT _Pragma("GCC ivdep") _Pragma("GCC unroll 8")
#endif
#define CASE(code, formula)                                                     \
    case code:                                                                  \
        INDEPENDENT EACH(k, LANES) {                                            \
            const double x = work[step->first][k], y = work[step->second][k];   \
            work[step->result][k] = formula;                                    \
        }                                                                       \
        break;

/* The loader picks the clone with the widest vectors that the processor has. Each gives the same numbers. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define CLONED __attribute__((target_clones("avx2", "default")))
#else
#define CLONED
#endif

typedef struct { int operation, result, first, second; } Instruction;

API CLONED void run(int length, int points, int inputs, int outputs, const Instruction *tape, const double *constants,
                    const double *per_point, const double *shared, double *packed, double (*work)[LANES]) {
    for (ptrdiff_t start = 0; start < points; start += LANES) {
        const int used = points - start < LANES ? points - start : LANES;
        for (const Instruction *step = tape; step < tape + length; step++) switch (step->operation) {
            case INPUT: /* `first` says which of the two inputs. Spare lanes repeat the first point. */
                EACH(k, LANES) work[step->result][k] =
                    step->first ? shared[step->second] : per_point[(start + (k < used ? k : 0)) * inputs + step->second];
                break;
            case OUTPUT:
                EACH(k, used) packed[(start + k) * outputs + step->result] = work[step->first][k];
                break;
            case CONST:
                EACH(k, LANES) work[step->result][k] = constants[step->first];
                break;
            OPERATIONS
        }
    }
}
