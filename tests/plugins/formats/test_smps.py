"""SMPS as people write it: layouts, lines that must not be skipped, naming a set, size, and damage."""

import gzip
import itertools
import math
import random
import time
import warnings

import numpy as np
import pytest

import hedgerow
from hedgerow import HedgerowWarning, InputError
from hedgerow_plugins.formats import memory
from hedgerow_plugins.formats.smps import reader, reading
from support import DATA, needs_data

pytestmark = pytest.mark.filterwarnings("error::hedgerow.HedgerowWarning")

# Buy grain now at 2, up to a silo of 8, or later at 5, up to 30. The need is 3 or 11.
TEXTS = {
    "cor": """NAME          MILL
ROWS
 N  SPEND
 L  SILO
 G  NEED
COLUMNS
    EARLY     SPEND     2              SILO      1
    EARLY     NEED      1
    LATE      SPEND     5              NEED      1
RHS
    SIDE      SILO      8              NEED      4
BOUNDS
 UP LIM       LATE      30
ENDATA
""",
    "tim": """TIME          MILL
PERIODS
    EARLY     SILO                     NOW
    LATE      NEED                     THEN
ENDATA
""",
    "sto": """STOCH         MILL
INDEP         DISCRETE
    SIDE      NEED      3              THEN      0.25
    SIDE      NEED      11             THEN      0.75
ENDATA
""",
}
MILL = {
    "costs": ([2], [[5]]),
    "silo": [8],
    "upper": ([math.inf], [[30]]),
    "need": [[3], [11]],
    "probabilities": [0.25, 0.75],
}
EXPLICIT = "TIME\nPERIODS EXPLICIT\n NOW\n THEN\nROWS\n SILO NOW\n NEED THEN\nCOLUMNS\n EARLY NOW\n LATE THEN\nENDATA"


def summary(problem):
    first, second = problem.first_stage, problem.second_stage
    assert [matrix.toarray().tolist() for matrix in (*second.technology, *second.recourse)] == [[[1]], [[1]]]
    return {
        "costs": (first.cost.tolist(), second.cost.tolist()),
        "silo": first.rows.upper.tolist(),
        "upper": (first.upper.tolist(), second.upper.tolist()),
        "need": second.row_lower.tolist(),
        "probabilities": problem.probabilities.tolist(),
    }


def stoch(*lines):
    return {"sto": "\n".join(["STOCH", *lines, "ENDATA"])}


def edit(suffix, old, new):
    assert old in TEXTS[suffix]
    return {suffix: TEXTS[suffix].replace(old, new)}


def everywhere(change):
    return {suffix: change(text) for suffix, text in TEXTS.items()}


def by_line(change):
    return everywhere(lambda text: "\n".join(map(change, text.splitlines())))


@pytest.fixture
def mill(tmp_path):
    def read(texts=(), **options):
        for suffix, text in {**TEXTS, **dict(texts)}.items():
            (tmp_path / f"mill.{suffix}").write_text(text)
        return hedgerow.read(tmp_path, options=options)

    return read


LAYOUTS = {
    "plain": {},
    "all indented": by_line(lambda line: f"\t{line}"),
    "none indented": by_line(str.strip),
    "one header indented": edit("sto", "INDEP", "  INDEP"),
    "the last header indented": edit("cor", "BOUNDS", " BOUNDS"),
    "a side that looks like its header": {
        **edit("cor", "    SIDE  ", "RHS"),
        **edit("sto", "    SIDE", "RHS"),
    },
    "names with spaces": everywhere(
        lambda text: text.replace("NEED ", "MY ND").replace("NEED", "MY ND").replace("EARLY", "X 1 2")
    ),
    "a period with a space": everywhere(
        lambda text: text.replace("THEN  ", "STEP 2").replace("THEN", "STEP 2")
    ),
    "a repeated side": edit("cor", "BOUNDS", " SIDE SILO 8.0\nBOUNDS"),
    "comments": edit("cor", "NEED      1\n    LATE", "NEED      1 $ kept\n  * LATE SILO 4\n    LATE"),
    "the name on its own line": edit("cor", "NAME  ", "NAME\n"),
    "an unindented sense": edit("cor", "ROWS", "OBJSENSE\nMIN\nOBJNAME\nSPEND\nROWS"),
    "explicit periods in another case": {"tim": EXPLICIT.replace("EARLY NOW", "EARLY now")},
    "MULT": stoch("INDEP DISCRETE MULT", " SIDE NEED 0.75 0.25", " SIDE NEED 2.75 0.75"),
    "a usual name for a nameless side": {**edit("cor", "SIDE", "    "), **edit("sto", "SIDE", "RHS1")},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_read_alike_and_without_a_warning(mill, layout):
    assert summary(mill(LAYOUTS[layout])) == MILL


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (edit("cor", "BOUNDS", " OTHER SILO 1\nBOUNDS"), "line 12: only the first RHS set, 'SIDE'.*'OTHER'"),
        (edit("cor", "BOUNDS", " SILO 1\nBOUNDS"), "only the first RHS set"),
        (edit("cor", "BOUNDS", "RANGES\n A SILO 3\n B NEED 1\nBOUNDS"), "only the first RANGES set"),
        (edit("cor", "ENDATA", " UP OTHER EARLY 1\nENDATA"), "only the first BOUNDS set"),
        (edit("cor", "BOUNDS", "RANGES\n A SPEND 3\nBOUNDS"), "the range of 'SPEND' is not used"),
        (edit("cor", " L  SILO", " N  DUST\n L  SILO"), "line 4: the row 'DUST' of type N is left out"),
        (edit("cor", "BOUNDS", "BOUNDS\n UP LIM LATE 7"), "was 7, and this line makes it 30"),
        (edit("cor", "RHS", " LATE NEED 1\nRHS"), "given twice, and counts once"),
        (edit("cor", "ENDATA", "ENDATA\nRows and costs are from May."), "line 15: the text after ENDATA"),
        (edit("cor", "ROWS", " a small mill\nROWS"), "the text under NAME"),
        (edit("cor", "NAME", "*SENSE:Maximize\nNAME"), "needs OBJSENSE MAX"),
        (edit("tim", "ENDATA", ""), "no ENDATA"),
        (edit("tim", "EARLY", "ERALY"), "not at 'ERALY SILO'"),
        (edit("tim", "ENDATA", "ROWS\n NEED NOW\nENDATA"), "this section is not read"),
        ({"tim": EXPLICIT.replace(" LATE THEN\n", "")}, "'LATE' is given no period"),
        (edit("cor", "SIDE", "    "), "'SIDE' is not a column, so it is read as the right-hand side"),
        (
            stoch(
                "SCENARIOS", " SC A ROOT .25 THEN 9", " SIDE NEED 3", " SC B A .75 THEN 9", " SIDE NEED 11"
            ),
            "sixth field",
        ),
        (
            stoch("BLOCKS", " BL A .25", " SIDE NEED 1", " SIDE NEED 3", " BL A .75", " SIDE NEED 11"),
            "line 5: the right-hand side of 'NEED' is given twice",
        ),
        (
            stoch("INDEP", " SIDE NEED 3 0.251953125", " SIDE NEED 11 0.755859375"),
            "line 3.*1.0078125.*rescaled",
        ),
    ],
)
def test_what_is_skipped_or_repaired_gets_a_warning(mill, texts, message):
    with pytest.warns(HedgerowWarning, match=message):
        assert summary(mill(texts)) == MILL


def test_a_column_on_both_sides_of_a_marker_keeps_its_first_type(mill):
    with pytest.warns(HedgerowWarning, match="'EARLY' stands both inside and outside"):
        problem = mill(edit("cor", "    EARLY     NEED", " M 'MARKER' 'INTORG'\n EARLY NEED"))
    assert (problem.first_stage.integer[0], problem.second_stage.integer[0]) == (False, True)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (
            edit("cor", "ENDATA", "ENDATA\nNAME MILL\nQUADOBJ\n LATE LATE 1"),
            "line 16: 'QUADOBJ' stands after ENDATA",
        ),
        (edit("cor", "BOUNDS", "ENDATA\nBOUNDS"), "line 13: 'BOUNDS' stands after ENDATA"),
        (edit("sto", "ENDATA", "ENDATA\n LATE SPEND 1 1"), "after ENDATA"),
        (edit("cor", "BOUNDS", "LAZYCONS"), "line 12: the section LAZYCONS is not supported"),
        (edit("cor", "BOUNDS", " SOS"), "line 13: expected S1 or S2"),
        (edit("cor", "BOUNDS", " SIDE SILO 9\nBOUNDS"), "line 12: .*'SILO' is given twice, as 8 and as 9"),
        (edit("cor", "ROWS", "OBJNAME SILO\nROWS"), "must have type N"),
        (edit("cor", "ROWS", "OBJSENSE MAX\n MIN\nROWS"), "must be MIN or MAX"),
        (edit("cor", "SPEND     5 ", "SPEND  1e30 "), "line 9: .* is infinite"),
        (edit("cor", "30", "+-inf"), "must be a number"),
        ({"tim": EXPLICIT.replace("EARLY NOW", "EARLY SOON")}, "line 9: unknown period 'SOON'"),
        ({"tim": EXPLICIT.replace("LATE THEN", "EARLY THEN")}, "in both periods"),
        (edit("tim", "ENDATA", "PERIODS\nENDATA"), "given twice"),
        (edit("tim", "LATE ", "EARLY"), "the first period has no column"),
        (edit("sto", "INDEP         DISCRETE\n", ""), "line 2: .*header is missing"),
        (edit("sto", "0.75", "0.5"), r"mill.sto, line 3: .*sum to 0.75"),
        (edit("sto", "NEED", "Need"), "unknown row 'Need'; did you mean 'NEED'"),
        (edit("cor", "SIDE", "    ") | edit("sto", "SIDE", "LATER"), "neither a column.*did you mean 'LATE'"),
        (stoch("INDEP", " EARLY LIM 1 1"), "gives 'EARLY' no bounds"),
        (stoch("INDEP", " UI LIM LATE 1 1"), "would make 'LATE' integer"),
        (stoch("BLOCKS", " BL A 1", " UP LIM LATE 1 EARLY 2"), "one bound"),
        (
            stoch("SCENARIOS", " SC A ROOT .5 NOW", " SIDE SILO 1", " SC B ROOT .5 THEN"),
            "line 4: .*first stage",
        ),
    ],
)
def test_what_would_change_the_model_is_refused(mill, texts, message):
    with pytest.raises(InputError, match=message):
        mill(texts)


def test_objname_chooses_among_free_rows(mill):
    core = (
        TEXTS["cor"].replace("ROWS\n", "OBJNAME\n SPEND\nROWS\n N DUST\n").replace("RHS", " LATE DUST 9\nRHS")
    )
    with pytest.warns(HedgerowWarning, match="'DUST' of type N is left out"):
        assert summary(mill({"cor": core})) == MILL


def test_a_bound_without_a_sets_name_joins_the_named_set(mill):
    assert summary(mill(edit("cor", "ENDATA", " UP EARLY 6\nENDATA")))["upper"] == ([6], [[30]])


@pytest.mark.parametrize("words", ["LATE LIM", "LIM LATE", "UP LIM LATE", "UP LATE"])
def test_the_ways_to_write_a_random_bound(mill, words):
    problem = mill(stoch("INDEP", f" {words} 7 THEN 0.5", f" {words} 9 0.5"))
    assert problem.second_stage.upper.tolist() == [[7], [9]]


def test_the_root_scenario_may_restate_the_first_stage(mill):
    lines = [
        " SC A ROOT .25 NOW",
        " SIDE SILO 6 NEED 3",
        " EARLY SILO 2",
        " SC B A .75 THEN",
        " SIDE NEED 11",
    ]
    problem = mill(stoch("SCENARIOS", *lines))
    assert summary(problem) == {**MILL, "silo": [6]}
    assert problem.first_stage.rows.matrix.toarray().tolist() == [[2]]


def lay_out(folder, names):
    """Files that are named with a `!` are wrong, and must not be read."""
    for name in names.split():
        suffix = name.rstrip("!").removesuffix(".gz").rpartition(".")[2].lower()[:3].replace("mps", "cor")
        content = b"wrong" if name.endswith("!") else TEXTS[suffix].encode()
        (folder / name.rstrip("!")).write_bytes(gzip.compress(content) if ".gz" in name else content)


@pytest.mark.parametrize(
    ("names", "given"),
    [
        ("m.cor.gz m.tim.gz m.sto.gz", ["."]),
        ("m.cor.gz M.TIME m.stoch.gz", ["M.TIME"]),
        ("m.cor m.tim m.sto.gz ._m.sto!", ["."]),
        ("m.cor m.mps m.cor.gz m.tim m.sto", ["m.sto"]),
        ("m.cor whole.mps! m.tim m.sto", ["."]),
        ("m.cor m.tim m-4.sto m-8.sto!", ["m-4.sto"]),
        ("m.cor m.tim m-4.sto", ["m.cor"]),
        ("m.cor m2.tim m2_4.sto m2_8.sto!", ["m.cor", "m2_4.sto"]),
        ("a.mps b.tim c.sto", ["."]),
    ],
)
def test_naming_a_set(tmp_path, names, given):
    lay_out(tmp_path, names)
    assert summary(hedgerow.read(*(tmp_path / name for name in given))) == MILL


@pytest.mark.parametrize(
    ("names", "given", "message"),
    [
        ("m.cor m.mps! m.tim m.sto", "m.sto", "not m.mps, which differs"),
        ("m.cor m-base.cor! m.tim m-4.sto", "m-4.sto", "so m.cor is read"),
        ("m.cor m-2.tim m-3.tim! m-2-6.sto", "m-2-6.sto", "so m-2.tim is read"),
        ("m1.cor! m10.cor m.tim m10-5.sto", "m10-5.sto", "so m10.cor is read"),
        ("m.cor other.tim other.sto", "other.sto", "so m.cor is read"),
    ],
)
def test_a_choice_between_files_is_told(tmp_path, names, given, message):
    lay_out(tmp_path, names)
    with pytest.warns(HedgerowWarning, match=message):
        assert summary(hedgerow.read(tmp_path / given)) == MILL


@pytest.mark.parametrize(
    ("names", "given", "message"),
    [
        ("a.cor b.cor c.tim c.sto", "c.sto", r"several core files \(a.cor, b.cor\)"),
        ("m.cor m.tim m-4.sto m-8.sto", "m.cor", "several stoch files"),
        ("m.cor m.sto", "m.sto", "needs a time file"),
    ],
)
def test_an_unclear_set_is_refused(tmp_path, names, given, message):
    lay_out(tmp_path, names)
    with pytest.raises(InputError, match=message):
        hedgerow.read(tmp_path / given)


def test_an_index_names_the_files_in_any_order(tmp_path):
    (tmp_path / "parts").mkdir()
    lay_out(tmp_path / "parts", "a.cor b.tim.gz c.sto d.sto!")
    index = tmp_path / "mill.smps"
    index.write_text("* the mill\nparts\\c.sto\nparts/a.cor\n\n parts/b.tim\n")
    assert summary(hedgerow.read(index)) == summary(hedgerow.read(tmp_path)) == MILL
    index.write_text("parts/a.cor\nparts/b.tim\nparts/e.sto\n")
    with pytest.raises(InputError, match=r"line 3: there is no file 'parts/e\.sto'"):
        hedgerow.read(index)


def independent(sizes):
    """A stoch file for the need, the late price and the early grain's yield; and their (value, probability)."""
    outcomes = [[(n, 2 * n / (size * (size + 1))) for n in range(1, size + 1)] for size in sizes]
    names = ["SIDE NEED", "LATE SPEND", "EARLY NEED"]
    lines = [f" {name} {n} {p!r}" for name, own in zip(names, outcomes, strict=False) for n, p in own]
    return stoch("INDEP DISCRETE", *lines), outcomes


def test_independent_values_come_in_every_combination(mill):
    texts, outcomes = independent([3, 4, 2])
    problem = mill(texts)
    assert problem.scenario_count == 24
    for position, parts in enumerate(itertools.product(*outcomes)):
        own = problem.scenario(position)
        assert [own.row_lower[0], own.cost[0], own.technology[0, 0]] == [value for value, _ in parts]
        assert problem.probabilities[position] == pytest.approx(math.prod(chance for _, chance in parts))


def test_a_seed_draws_each_element_in_turn(mill):
    texts, outcomes = independent([5, 7])
    second, rng = mill(texts, sample=40, seed=3).second_stage, np.random.default_rng(3)
    for drawn, own in zip((second.row_lower, second.cost), outcomes, strict=True):
        values, probabilities = zip(*own, strict=True)
        assert drawn.ravel().tolist() == rng.choice(values, 40, p=probabilities).tolist()


def test_many_scenarios_are_read_quickly(mill):
    texts, _ = independent([300, 300])
    began = time.process_time()
    assert mill(texts).scenario_count == 90_000
    assert time.process_time() - began < 0.5


def test_too_many_for_the_memory_is_said_with_the_size(mill, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e7)
    texts, _ = independent([40, 40, 40])
    with pytest.raises(InputError, match=r"too large for the memory: 64,000 scenarios need about .* GB"):
        mill(texts)
    assert mill(texts, sample=10).scenario_count == 10


def test_running_out_of_memory_is_an_input_error(mill, monkeypatch):
    def fail(*_):
        raise MemoryError("Unable to allocate 9 GiB")

    monkeypatch.setattr(reading, "build_problem", fail)
    with pytest.raises(InputError, match=r"too large for the memory.*9 GiB"):
        mill()


@needs_data
def test_the_cargo_family_is_named_by_its_stoch_file():
    assert hedgerow.read(DATA / "smps/4node-16/4node-16.sto").scenario_count == 16


TRIALS = 200
VOCABULARY = (
    "ROWS COLUMNS RHS RANGES BOUNDS ENDATA NAME OBJSENSE OBJNAME MAX PERIODS INDEP BLOCKS SCENARIOS ADD MULT SC BL"
    " ROOT N E UP FR BV 'MARKER' 'INTORG' EARLY LATE SPEND SILO NEED SIDE LIM NOW THEN 0 -1 0.5 1e30 -1e30 1e999"
    " 1e-320 inf -inf nan 1,5 1d2 + . $ * \u00b2 \u0663 \x00 \x0c"
)
WORDS = VOCABULARY.split(" ")


def damaged(text, rng):
    lines = text.splitlines()
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(lines))
        line, words = lines[at], lines[at].split() or [""]
        indent, cut = " " * rng.randint(0, 1), rng.randrange(len(line) + 1)
        spot = rng.randrange(len(words))
        lines[at : at + 1] = rng.choice(
            [
                [""],
                [line, line],
                [line, rng.choice(lines)],
                [line[:cut]],
                [line[:cut], line[cut:]],
                [f"{line[:cut]} {line[cut + 1 :]}"],
                [indent + " ".join([*words[:spot], *words[spot + 1 :]])],
                [indent + " ".join([*words[:spot], rng.choice(WORDS), *words[spot + 1 :]])],
                [line.replace(words[spot], rng.choice(WORDS))],
                [line, indent + " ".join(rng.choices(WORDS, k=rng.randint(1, 6)))],
            ]
        )
    return "\n".join(lines)


@pytest.mark.parametrize("suffix", TEXTS)
def test_a_damaged_file_gives_a_problem_or_an_input_error(tmp_path, suffix):
    forms = {
        "cor": [
            edit("cor", "BOUNDS", "RANGES\n R NEED 2\nBOUNDS")["cor"],
            LAYOUTS["an unindented sense"]["cor"],
        ],
        "tim": [EXPLICIT],
        "sto": [
            stoch("SCENARIOS ADD", " SC A ROOT .5 NOW", " LATE LIM 1", " SC B A .5", " EARLY NEED 2")["sto"],
            stoch("BLOCKS MULT", " BL A THEN .5", " UP LIM LATE 2", " BL A THEN .5", " SIDE NEED 2")["sto"],
        ],
    }
    lay_out(tmp_path, "m.cor m.tim m.sto")
    rng, refused = random.Random(suffix), 0
    for _ in range(TRIALS):
        (tmp_path / f"m.{suffix}").write_text(
            damaged(rng.choice([TEXTS[suffix], *forms[suffix]]), rng), "utf-8"
        )
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", HedgerowWarning)
            try:
                assert reader.Smps().read(tmp_path, None).probabilities.sum() == pytest.approx(1)
            except InputError as error:
                assert str(tmp_path) in str(error)
                refused += 1
    assert 0 < refused < TRIALS


MARKED = (
    TEXTS["cor"]
    .replace("COLUMNS\n", "COLUMNS\n M 'MARKER' 'INTORG'\n")
    .replace("    LATE      SPEND", " M 'MARKER' 'INTEND'\n    LATE      SPEND")
)


def test_a_marked_integer_without_a_bound_is_named(mill):
    with pytest.warns(HedgerowWarning, match="line 8: the integer 'EARLY' has no bound"):
        assert summary(mill({"cor": MARKED})) == MILL
    assert summary(mill({"cor": MARKED.replace("BOUNDS", "BOUNDS\n PL LIM EARLY")})) == MILL


def test_an_integer_that_is_fixed_at_a_solvers_value_is_whole(mill):
    problem = mill({"cor": MARKED.replace("BOUNDS", "BOUNDS\n FX LIM EARLY 2.9999996")})
    assert hedgerow.solve(problem, executor="inline").objective == pytest.approx(2 * 3 + 0.75 * 5 * 8)
