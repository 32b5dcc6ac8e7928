import numpy as np
import pytest

from dgvof.errors import InputError
from dgvof.inputs.tables import read_profile, read_table

DIALECTS = [(",", "."), (", ", "."), (";", "."), (";", ","), ("\t", ","), ("  ", "."), (" ", ",")]
HEADS = ["", "x{0}höhe\n", "Survey 3, May 2024\n\nX (m){0}Z (m)\n", "# made by hand\n", "sep={0}\n"]


def test_any_dialect_gives_the_same_numbers(write):
    random = np.random.default_rng(0)
    for _ in range(200):
        values = random.normal(size=(4, 2)) * 10.0 ** random.integers(-6, 7, (4, 2))
        delimiter, mark = DIALECTS[random.integers(len(DIALECTS))]
        rows = [delimiter.join(str(value).replace(".", mark) for value in row) for row in values]
        text = random.choice(HEADS).format(delimiter) + random.choice(["\n", "\r\n\r\n"]).join(rows)
        file = write("a.csv", text, random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        assert np.array_equal(read_table(file, 2), values), text


@pytest.mark.parametrize(
    "text",
    [
        'x,z\n0,"1,200.5"\n"2,000",-3\n',
        "x;z\n0;1.200,5\n2 000;−3\n",
        ",x,z\n0,0,1200.5\n1,2000,-3\n",
        ";;;\n;x;z;\n;0;1200,500;\n;;;\n;2E3;-3;\n",
        "x,z,remark\n0,1200.5,the crest\n2000,-3,\n",
        "elevation,distance\n-3,2000\n1200.5,0\n",
    ],
)
def test_profiles_as_programs_write_them(write, text):
    profile = read_profile(write("a.csv", text))
    assert (list(profile.axes[0]), list(profile.heights)) == ([0, 2000], [1200.5, -3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows of 2 plain numbers"),
        ("x,z\n0,nan\n1,2\n", "line 2: 'nan' is not a finite number"),
        ("x,z\n0,1\n1,1e999\n", "line 3: '1e999'"),
        ("x,z\n0,n/a\n1,2\n2,2\n", "line 2: 'n/a'"),
        ("x,z\n#DIV/0!,1\n1,2\n2,2\n", "line 2: '#DIV/0!'"),
        ("x,z\n0,\n1,2\n2,2\n", "line 2 has 1 values"),
        ("0,5,1,5\n1,5,2,5\n", "line 1 has 4 values, not 2"),
        ("0;1,5\n1;2.5\n", "line 2: '2.5' .* decimal mark"),
        ("0;1.200\n1;2.500\n", "decimals or thousands"),
        ("0\t1,200\n1\t2,500\n", "decimals or thousands"),
        ("0,1\n2,1\n1,3\n4,0\n", "turns at 2"),
        ("0,1\n", "two different values of x"),
    ],
)
def test_doubtful_tables_are_refused_with_the_cause(write, text, message):
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        read_profile(write("a.csv", text))
