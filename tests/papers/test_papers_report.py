"""What `reproduce` says of the real papers, in each format."""

import collections
import csv
import io
import json

import pytest

from cgfort import reproduce, solve

WITH_TABLES = ("murad2025", "omar2020", "qasim2020", "hassan2024")


@pytest.fixture(scope="module")
def murad():
    return reproduce("murad2025")


@pytest.fixture(scope="module")
def cells():
    return {cell[:1] + cell[2:5]: cell for paper in WITH_TABLES for cell in reproduce(paper).cells}


def test_every_printed_cell_has_a_verdict_that_its_counts_bear_out(cells):
    verdicts = collections.Counter(cell.verdict for cell in cells.values())
    assert set(verdicts) == {"exact", "explained", "impossible", "differs"}
    assert verdicts.total() == 587
    assert verdicts["exact"] >= 194
    for cell in cells.values():
        assert (cell.verdict == "exact") == ((cell.noi, cell.nof) == (cell.published_noi, cell.published_nof))
        assert cell.reason or cell.verdict == "exact"


@pytest.mark.parametrize(
    ("cell", "verdict", "words"),
    [
        (("omar2020", "wolfe", 5000, "fr"), "explained", "144 for 141"),
        (("omar2020", "rosenbrock", 4, "prp"), "explained", "counts of hs"),
        (("omar2020", "powell3", 4, "prp"), "explained", "counts of fr on powell"),
        (("omar2020", "rosenbrock", 4, "dho"), "impossible", "NOF < NOI + 1"),
        (("omar2020", "wolfe", 100, "dho"), "impossible", "NOF < 2 NOI + 1"),
        (("omar2020", "cubic", 4, "dho"), "exact", "fitted"),
        (("hassan2024", "dixmaank", 100, "hs"), "impossible", "NOF < NOI + 1"),
        (("murad2025", "wolfe", 1000, "murad_shareef"), "differs", "NOF 1.40"),
    ],
)
def test_known_verdicts(cells, cell, verdict, words):
    assert cells[cell].verdict == verdict
    assert words in cells[cell].reason


def test_sensitivity_to_rounding(cells):
    assert cells["murad2025", "nondiagonal", 500, "hs"].rounding_sensitive
    assert not cells["murad2025", "rosenbrock", 1000, "hs"].rounding_sensitive


def test_a_claim_stands_beside_the_saving_in_our_cells(murad):
    claim = next(claim for claim in murad.claims if (claim.baseline, claim.measure) == ("birgin_martinez", "nof"))
    columns = ([cell.nof for cell in murad.cells if cell.method == name] for name in (claim.method, claim.baseline))
    ours, theirs = map(sum, zip(*(pair for pair in zip(*columns, strict=True) if None not in pair), strict=True))
    assert (claim.stated_saving, claim.saving) == (45.06, pytest.approx(100 - 100 * ours / theirs, abs=1e-3))
    headline = murad.claims[0]
    assert (headline.stated_saving, headline.holds) == (15.23, False)


def test_a_sweep_moves_the_parameter(murad):
    savings = {row.value: row.saving for row in murad.sweeps if (row.parameter, row.baseline) == ("t", "hs")}
    assert savings[0] == 0  # The method is then HS itself.
    assert savings[1e8] < -10


def test_csv_has_the_promised_columns(command):
    code, out, _ = command("reproduce omar2020 --format csv")
    rows = list(csv.DictReader(io.StringIO(out)))
    assert (code, len(rows)) == (0, 105)
    assert out.startswith("paper,table,problem,n,method,published_noi,published_nof,noi,nof,verdict")
    for row in (row for row in rows if row["method"] == "fr"):
        result = solve(row["problem"], n=int(row["n"]), method="fr", protocol="omar2020")
        assert [row["noi"], row["nof"]] == ([str(result.noi), str(result.nof)] if result.success else ["F", "F"])


def test_the_other_formats(murad):
    assert json.loads(murad.table("json"))["cells"] == [cell._asdict() for cell in murad.cells]
    for format in ("text", "markdown", "latex"):
        assert "105 of 216" in murad.table(format)
    latex = murad.table("latex")
    assert "_" not in latex.replace(r"\_", "")
    assert "%" not in latex.replace(r"\%", "")


@pytest.mark.parametrize(("paper", "figures"), [("murad2025", 2), ("hassan2024", 4), ("abdullah2023", 3)])
def test_plots(tmp_path, paper, figures):
    paths = reproduce(paper).plot(tmp_path / "new")
    assert [path.read_bytes()[:4] for path in set(paths)] == [b"\x89PNG"] * figures
