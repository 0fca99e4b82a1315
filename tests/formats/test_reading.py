import bz2
import gzip
import io
import logging
import lzma
import zipfile
from pathlib import Path

import pytest

import moipactor
from moipactor.errors import InputError
from moipactor.formats import lp_text, read, text, write_lp
from moipactor.model.problem import Problem
from tests.formats.samples import INF, LP, MOF, MPS, NUMBERS, SAMPLES, load, numbers
from tests.model.helpers import enumerated_front, front, vectors


def zipped(content, *names):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as folder:
        for name in names:
            folder.writestr(name, content)
    return packed.getvalue()


SAVED_AS = {
    "plain": str.encode,
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 without a mark": lambda t: t.encode("utf-16-be"),
    "cp1252": lambda t: t.encode("cp1252"),
    "crlf": lambda t: t.replace("\n", "\r\n").encode() + b"\x1a",
    "cr": lambda t: t.replace("\n", "\r").encode(),
    "tabs": lambda t: t.replace(" ", "\t").encode(),
    "separate accent": lambda t: t.replace("ö", "o\u0308", 1).encode(),
    "gzip": lambda t: gzip.compress(t.encode("utf-16")),
    "bzip2": lambda t: bz2.compress(t.encode(), 1),
    "xz": lambda t: lzma.compress(t.encode(), preset=0),
    "zip": lambda t: zipped(t.encode(), "folder/", "folder/model", "__MACOSX/model"),
}


@pytest.mark.parametrize("saved", SAVED_AS)
@pytest.mark.parametrize("extension", SAMPLES)
def test_every_way_of_saving_gives_the_same_model(tmp_path, extension, saved):
    problem = load(tmp_path, SAVED_AS[saved](SAMPLES[extension]), extension)
    assert numbers(problem) == NUMBERS
    assert problem.variable_names == ("Köln", "b", "s")
    assert problem.senses == (("min", "min") if extension == "mof.json" else ("min", "max"))


@pytest.mark.parametrize("change", [str.upper, str.lower, lambda t: t.replace("\n ", "\n")])
@pytest.mark.parametrize("sample", [LP, MPS], ids=["lp", "mps"])
def test_case_indentation_and_extension_do_not_matter(tmp_path, sample, change):
    assert numbers(load(tmp_path, change(sample), "txt")) == NUMBERS


def test_lp_as_people_type_it(tmp_path):
    typed = "max\n3x+2e1y - -x[1,-2]+\nend\nst\n"
    typed += "bin + x+1 =< 4 c2: 0.1y+.2y>-1e30\nbounds\nbin free\nend"
    problem = load(tmp_path, typed)
    assert problem.variable_names == ("x", "y", "x[1,-2]", "end", "bin")
    assert problem.objectives.tolist() == [[3, 20, 1, 1, 0]]
    assert problem.rows.toarray().tolist() == [[1, 0, 0, 0, 1], [0, 0.3, 0, 0, 0]]
    assert (problem.row_upper[0], problem.row_lower[1], problem.lower[4]) == (3, -INF, -INF)


def test_trailing_rows_are_recognised_announced_and_optional(tmp_path, caplog):
    model = "maximize 0\ns.t.\na + b < 1\n2 a + b > 1\nrisk: a + 3 b > 2\nintegers\na b\nend"
    with caplog.at_level(logging.INFO, "moipactor"):
        problem = load(tmp_path, model)
    assert "last 2 rows as objectives" in caplog.text
    assert (problem.objective_names, problem.senses) == (("f1", "risk"), ("max", "max"))
    assert (problem.objectives.tolist(), problem.upper.tolist()) == ([[2, 1], [1, 3]], [1, 1])
    assert load(tmp_path, model, trailing_rows=False).rows.shape == (3, 2)
    stated = model.replace("maximize 0", "maximize a")
    assert len(load(tmp_path, stated).senses) == 1
    assert len(load(tmp_path, stated, trailing_rows=True).senses) == 2
    with pytest.raises(InputError, match="must be their number"):
        load(tmp_path, model.replace("> 2", "> 9"), trailing_rows=True)


@pytest.mark.parametrize(
    ("entry", "bounds"),
    [("", (0, 1)), (" LO bnd b 0", (0, INF)), (" PL b", (0, INF)), (" UP bnd b -2", (-INF, -2))],
)
def test_mps_bounds_of_marked_columns(tmp_path, entry, bounds):
    problem = load(tmp_path, MPS.replace(" LO bnd b -2\n UP bnd b 3", entry), "mps")
    assert (problem.lower[1], problem.upper[1]) == bounds


@pytest.mark.parametrize("sense", ["OBJSENSE MAX", "OBJSENSE\n    MAX", "*SENSE:Maximize"])
def test_mps_sense(tmp_path, sense):
    assert load(tmp_path, MPS.replace("ROWS", sense + "\nROWS"), "mps").senses == ("max", "min")


def test_mps_in_fixed_columns_may_have_blanks_in_names(tmp_path):
    model = f"NAME\nROWS\n N  my cost\nCOLUMNS\n    {'new car':10}{'my cost':10}7\nENDATA\n"
    problem = load(tmp_path, model, "mps")
    assert (problem.variable_names, problem.objectives.tolist()) == (("new car",), [[7]])


@pytest.mark.parametrize(
    ("extension", "old", "new", "message"),
    [
        ("lp", "   >= 1", "   1", "line 9: expected .* found '1'"),
        ("lp", ">= 1", ">= 1 b", "line 9: .*variables go on the left"),
        ("lp", "2.5", "2,5", "line 4: .*decimals take a point"),
        ("lp", "2 b", "[ b ^ 2 ]", "line 8: quadratic"),
        ("lp", "2 b", "b * s", "line 8: quadratic"),
        ("lp", "need:", "need: s = 2 ->", "line 8: an indicator begins"),
        ("lp", "End", "SOS\n s1: S1:: b:1 c:2\nEnd", "line 19: variable 'c'"),
        ("lp", "End", "Gencons\n g: s = EXP ( b )\nEnd", "line 19: 'EXP' .* 'g'"),
        ("lp", "End", "", "line 17: 'End' is missing"),
        ("lp", "Subject To", "Subjet To", "line 7: expected"),
        ("lp", "Binaries", "Binarys", "line 14: expected"),
        ("lp", "Generals", "Generls", "line 16: 'Generls' .* 'generals'"),
        ("lp", "3 b", "3e999 b", "line 4: .*safe range"),
        ("mps", "b need", "b neat", "line 12: row 'neat' is not in ROWS"),
        ("mps", "2.5", "nan", "line 9: expected a number"),
        ("mps", "ENDATA", "GENCONS\n SIN g\n b s\nENDATA", "line 25: 'SIN' .* 'g'"),
        ("mps", "ENDATA", "QUADOBJ\n b b 1\nENDATA", "line 24: quadratic"),
        ("mps", "ENDATA", "", "line 23: 'ENDATA' is missing"),
        ("mps", "rhs band", "other band", "line 17: RHS has two sets"),
        ("mof.json", "ZeroOne", "Cone", r"constraints\[2\].set: .*'Cone'"),
        ("mof.json", "VectorAffine", "VectorQuadratic", "objective.function: .*Quadratic"),
        ("mof.json", '"major": 1', '"major": 1,,', "line 3, column"),
    ],
)
def test_faults_are_located(tmp_path, extension, old, new, message):
    with pytest.raises(InputError, match=f"model.{extension}, (at )?{message}"):
        load(tmp_path, SAMPLES[extension].replace(old, new), extension)


def test_unreadable_files_are_explained(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no such file"):
        read(tmp_path / "absent.lp")
    with pytest.raises(InputError, match="cannot read"):
        read(tmp_path)
    monkeypatch.setattr(text, "SIZE_LIMIT", 10**4)
    for content, message in [
        (b"", "empty"),
        (gzip.compress(MOF.encode())[:-9], "cut short"),
        (gzip.compress(b" " * 10**5), "larger than the limit"),
        (bz2.compress(b" " * 10**5), "larger than the limit"),
        (lzma.compress(b" " * 10**5, preset=0), "larger than the limit"),
        (zipped(b" " * 10**5, "a"), "larger than the limit"),
        (bz2.compress(MOF.encode())[:-9], "bzip2 data are damaged"),
        (lzma.compress(MOF.encode(), preset=0)[:-30] + bytes(30), "xz data are damaged"),
        (zipped(MOF.encode(), "a")[:-9], "zip data are damaged"),
        (zipped(MOF.encode(), "a", "b"), "one model, but this has 2"),
        (gzip.compress(zipped(MOF.encode(), "a")), "holds a zip archive"),
        (b"\x7fELF\x02\x01\x00" * 9, "binary data"),
    ]:
        with pytest.raises(InputError, match=message):
            load(tmp_path, content)


def test_written_files_read_back(tmp_path):
    problem = Problem(
        [[0, 1 / 3, -2, 0], [0, 0, 0, 0]],
        senses=["max", "min"],
        constants=[-0.1 * 3, 2],
        rows=[[1, 0, 2.5, 0], [0, 0, 0, 0], [1, 1, 1, 1]],
        row_lower=[1, -INF, 2],
        row_upper=[4, INF, 2],
        lower=[-1, 0, 1, -2],
        upper=[2, 1, 1, 0],
        variable_names=["end", "a b", "a_b", "2[0]"],
    )
    write_lp(problem, tmp_path / "copy.lp.gz")
    copy = read(tmp_path / "copy.lp.gz")
    assert copy.variable_names == ("_end", "a_b_2", "a_b", "_2(0)")
    assert (copy.senses, copy.constants.tolist()) == (problem.senses, [-0.3, 2])
    assert copy.rows.toarray().tolist() == problem.rows.toarray()[[0, 0, 1, 2]].tolist()
    assert (copy.row_lower.tolist(), copy.row_upper.tolist()) == (
        [1, -INF, -INF, 2],
        [INF, 4, INF, 2],
    )
    assert all(numbers(copy)[k] == numbers(problem)[k] for k in ("objectives", "lower", "upper"))
    assert lp_text(copy) == lp_text(problem)


def test_a_sample_gives_its_enumerated_front(tmp_path):
    problem = load(tmp_path, LP)
    assert vectors(front(problem)) == enumerated_front(problem, fineness=2) != set()


def test_the_example_has_named_objectives_of_mixed_senses():
    problem = read(Path(moipactor.__file__).with_name("example.lp"))
    assert problem.objective_names == ("cost", "co2_saved", "jobs")
    assert problem.senses == ("min", "max", "max")


@pytest.mark.parametrize("odd_one", [None, 30, 100, 199])
def test_a_long_row_reads_the_same_with_a_term_of_another_form(tmp_path, odd_one):
    values = [(-1) ** (j // 3) * (1.5 + j) for j in range(200)]
    terms = [f"{'-' if value < 0 else '+'} {abs(value)} x{j}" for j, value in enumerate(values)]
    if odd_one:
        terms[odd_one], values[odd_one] = f"- x{odd_one} + 7", -1
    (path := tmp_path / "long.lp").write_text(
        f"Minimize\n a: {' '.join(terms)}\n b: x0\nSubject To\n c: {' '.join(terms)} <= 9\nEnd\n"
    )
    problem = moipactor.read(path)
    assert problem.objectives[0].tolist() == problem.rows.toarray()[0].tolist() == values
    assert problem.row_upper.tolist() == [2 if odd_one else 9]
