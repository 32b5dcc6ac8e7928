"""From a form to C: FFCx writes the kernel of each integral, and a loop here feeds it.

With one point in a cell or face, an integrand is a formula in the values on either side. So those
values are listed in one vector, and FFCx sees an integral over the unit interval that reads it.
The loop and the kernel are compiled together, and what the kernel does not use is never loaded.
"""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import ffcx
import ufl
from ufl.algorithms import compute_form_data, expand_derivatives
from ufl.classes import Argument, Expr, GeometricQuantity, Restricted
from ufl.corealg.map_dag import map_expr_dag
from ufl.corealg.multifunction import MultiFunction

from dgvof.errors import InputError, SolverError
from dgvof.fv.fields import Field, shaped, space, symbolic_mesh

#: The loops, in the order of their ranges.
KINDS = ("cell", "interior_facet", "exterior_facet")
FFCX_KERNEL = re.compile(r"^void tabulate_tensor\w+(.*?)^ufcx_integral", re.M | re.DOTALL)
SOURCE = """\
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
static const double interval[] = {{0, 0, 0, 1, 0, 0}};
{kernels}
/* `ends` has the number of cells, of interior faces and of all faces. With a list of
 * `rows`, the loop over cells takes only those. */
void run(double *const *data, const int32_t (*faces)[4], const int32_t *ends,
         const int32_t *rows) {{
{loops}
}}
"""
LOOP = """\
for (int64_t turn = {start}; turn < {end}; ++turn) {{
  {indices}
  const double c[] = {{{loads}}};
  double A[{size}] = {{0}};
  {name}(A, 0, c, interval, 0, 0, 0);
  {stores}
}}"""
CELL = "const int64_t i = rows ? rows[turn] : turn;"
FACE = """const int64_t i = turn, P = faces[i][0], N = faces[i][1];
  const int64_t in_P = faces[i][2], in_N = faces[i][3];"""


class Output(NamedTuple):
    """Where the results go: the arrays that follow the form's inputs in `data`."""

    widths: tuple[int, ...]  #: of each array's rows; a matrix has one, of blocks
    assigns: bool = False  #: sets a value in each cell or on each face, instead of summing


def inputs(form: ufl.Form) -> list[Any]:
    """The arrays that a form's loop expects first in `data`, by their symbols."""
    return [*form.constants(), *form.coefficients()]


def source(form: ufl.Form, output: Output) -> str:
    """C code with the function `run`. The form's integrands hold their own areas and volumes."""
    symbols, kernels, loops = inputs(form), [], []
    for kind, start, end in zip(KINDS, (0, 0, "ends[1]"), range(3), strict=True):
        integrand = sum(integral.integrand() for integral in form.integrals_by_type(kind))
        integrand = expand_derivatives(ufl.as_ufl(integrand))
        if isinstance(integrand, ufl.classes.Zero):
            continue
        loop = _Loop(kind, symbols, form.arguments(), output)
        if kernel := _kernel(loop.lowered(integrand), kind):
            kernels.append(kernel)
            loops.append(loop.text(start=start, end=f"ends[{end}]", name=kind))
    # In local variables, the compiler need not fear that a store changes them.
    pointers = [f"double *f{k} = data[{k}];" for k in range(len(symbols) + len(output.widths))]
    constants = [
        f"const double k{k}[] = {{{', '.join(f'f{k}[{j}]' for j in range(_size(constant)))}}};"
        for k, constant in enumerate(form.constants())
    ]
    return SOURCE.format(kernels="\n".join(kernels), loops="\n".join(pointers + constants + loops))


class _Loop:
    """One kind of integral: what it loads for its kernel, and where it stores the result."""

    def __init__(
        self, kind: str, symbols: Sequence[Any], arguments: Sequence[Argument], output: Output
    ) -> None:
        self._kind, self._output, self._first_output = kind, output, len(symbols)
        self._sides = {"cell": ["i"], "interior_facet": ["P", "N"], "exterior_facet": ["P"]}[kind]
        self._rows = ["i"] if output.assigns else self._sides
        self._shape = [_size(argument) for argument in arguments]

        self._loads: list[str] = []
        mesh, starts = symbolic_mesh(1), {}
        for k, symbol in enumerate(symbols):
            for side in self._sides:
                starts[symbol, side], size = len(self._loads), _size(symbol)
                if isinstance(symbol, Field):
                    row = "i" if symbol.on_faces else side
                    self._loads += [f"f{k}[{row} * {size} + {j}]" for j in range(size)]
                else:
                    self._loads += [f"k{k}[{j}]" for j in range(size)]
        values = list(ufl.Constant(mesh, (max(len(self._loads), 1),)))
        self._stand_ins = {
            (symbol, side): shaped(values[start:][: _size(symbol)], symbol.ufl_shape)
            for (symbol, side), start in starts.items()
        }
        for argument, size in zip(arguments, self._shape, strict=True):
            entries = list(Argument(space(mesh, (size * len(self._rows),)), argument.number()))
            for k, side in enumerate(self._sides):
                start = k % len(self._rows) * size
                self._stand_ins[argument, side] = shaped(entries[start:][:size], (size,))

    def lowered(self, integrand: Expr) -> ufl.Form:
        """The integral over the unit interval that has the same value."""
        side = self._sides[0] if len(self._sides) == 1 else None
        plain = map_expr_dag(_Substitute(self._stand_ins, side), integrand)
        return plain * ufl.dx(symbolic_mesh(1), degree=0)

    def text(self, **names: object) -> str:
        return LOOP.format(
            indices=CELL if self._kind == "cell" else FACE,
            loads=", ".join(self._loads or "0"),
            size=math.prod(size * len(self._rows) for size in self._shape),
            stores="\n  ".join(self._matrix_stores() if self._shape[1:] else self._stores()),
            **names,
        )

    def _stores(self) -> list[str]:
        places = [
            f"f{k}[{row} * {width} + {j}]"
            for row in self._rows
            for k, width in enumerate(self._output.widths, self._first_output)
            for j in range(width)
        ]
        operator = "=" if self._output.assigns else "+="
        return [f"{place} {operator} A[{entry}];" for entry, place in enumerate(places)]

    def _matrix_stores(self) -> list[str]:
        """A cell's row is its own block and then one for each face, each column by column."""
        (height, width), stores = self._shape, []
        for a, row in enumerate(self._rows):
            for b, column in enumerate(self._rows):
                slot = "0" if row == column else f"(1 + in_{row})"
                start = f"{row} * {self._output.widths[0]} + {slot} * {height * width}"
                stores += [
                    f"f{self._first_output}[{start} + {j * height + i}] += "
                    f"A[{((a * height + i) * len(self._rows) + b) * width + j}];"
                    for j in range(width)
                    for i in range(height)
                ]
        return stores


class _Substitute(MultiFunction):
    """Puts a stand-in for each symbol, as seen from one side of the face, or from neither."""

    def __init__(self, stand_ins: dict[tuple[Expr, str], Expr], side: str | None) -> None:
        super().__init__()
        self._stand_ins, self._side = stand_ins, side

    expr = MultiFunction.reuse_if_untouched

    def restricted(self, node: Restricted) -> Expr:
        side = self._side or {"+": "P", "-": "N"}[node.side()]
        return map_expr_dag(_Substitute(self._stand_ins, side), node.ufl_operands[0])

    def terminal(self, node: Expr) -> Expr:
        is_foreign = isinstance(node, ufl.Coefficient) and not isinstance(node, Field)
        if is_foreign or isinstance(node, GeometricQuantity):
            raise InputError(
                f"A form, law or force holds a {type(node).__name__}, which the solver cannot "
                "supply. Take lengths and positions from its `geometry`, `face`, `state` or `x`."
            )
        if self._side is None and isinstance(node, Field | Argument):
            raise InputError("A form reads a field on a face without face.P, face.N or face.own.")
        return self._stand_ins.get((node, self._side or "P"), node)


def _kernel(form: ufl.Form, name: str) -> str | None:
    """FFCx's function for the form's one integral, by another name. None if that is zero."""
    from ffcx.compiler import compile_ufl_objects
    from ffcx.options import get_options

    code = compile_ufl_objects([form], options=get_options({"scalar_type": "float64"}))
    text = code[1] if isinstance(code[0], str) else code[0][1]  # the latter since FFCx 0.11
    found = FFCX_KERNEL.search(text)
    if not found and compute_form_data(form).preprocessed_form.empty():
        return None
    if not found:
        raise SolverError(
            f"No kernel was found in the code that FFCx {ffcx.__version__} wrote for a form. "
            "Install the version of FFCx that environment.yml names."
        )
    return f"static inline __attribute__((always_inline)) void {name}{found[1]}"


def _size(symbol: Expr) -> int:
    return math.prod(symbol.ufl_shape)
