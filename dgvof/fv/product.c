/* The rows of own + left · right, handed to PETSc one by one.
 *
 * A cell has a block for each of the CELLS cells of its stencil, stored column by column. The blocks
 * of `own` are SIZE × SIZE, those of `left` SIZE × INNER, and those of `right` INNER × SIZE. */
#include <stdint.h>
#include <string.h>

typedef int (*SetValuesBlocked)(void *, Int, const Int *, Int, const Int *, const double *, int);
enum { INSERT_VALUES = 1 };

int multiply(int32_t count, Int first, const int32_t (*stencils)[CELLS],
             const uint8_t (*places)[CELLS][CELLS], const int64_t *starts, const Int *columns,
             const double (*own)[CELLS][SIZE][SIZE], const double (*left)[CELLS][INNER][SIZE],
             const double (*right)[CELLS][SIZE][INNER], const double (*weights)[SIZE],
             SetValuesBlocked set, void *matrix) {
  for (int32_t cell = 0; cell < count; ++cell) {
    const Int row = first + cell, length = starts[cell + 1] - starts[cell];
    double sums[CELLS * CELLS][SIZE][SIZE];
    memset(sums, 0, length * sizeof sums[0]);
    for (int near = 0; near < CELLS; ++near)
      for (int far = 0; far < CELLS; ++far) {
        const double(*factor)[INNER] = right[stencils[cell][near]][far];
        for (int j = 0; j < SIZE; ++j) {
          double column[SIZE];
          for (int i = 0; i < SIZE; ++i) column[i] = far ? 0 : own[cell][near][j][i];
          for (int k = 0; k < INNER; ++k)
            for (int i = 0; i < SIZE; ++i) column[i] += left[cell][near][k][i] * factor[j][k];
          for (int i = 0; i < SIZE; ++i)
            sums[places[cell][near][far]][j][i] += weights[cell][i] * column[i];
        }
      }
    const int error = set(matrix, 1, &row, length, columns + starts[cell], **sums, INSERT_VALUES);
    if (error) return error;
  }
  return 0;
}
