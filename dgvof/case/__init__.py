"""What to simulate: the schema of a case, and reading one from a file or a demo."""

from dgvof.case.overrides import parse_setting
from dgvof.case.reading import demos, load_case
from dgvof.case.schema import Case
from dgvof.case.sides import Side
from dgvof.case.soils import Body

__all__ = ["Body", "Case", "Side", "demos", "load_case", "parse_setting"]
