"""The verify command."""

from dataclasses import replace
from pathlib import Path

from parbic.solvers.row.loops.couplings.periodised import PeriodisedCoupling

EXAMPLES = Path(__file__).parents[3] / "examples"
QUESTION = ("verify", EXAMPLES / "discs.toml", "--omega", 3.258749031631, "--near", 2.6)


def test_json(cli):
    run = cli(*QUESTION, "--json")
    assert (run.status, run.json["kind"], run.json["cross_checked"]) == (0, "bic", True)
    assert abs(complex(*run.json["beta"]) - 2.601070534430) < 2e-11
    assert run.json["disagreement"] < 1e-12 and run.json["radiation"] < run.json["radiation_bound"] < 1e-10


def test_a_disagreement_is_shown_and_fails(cli, monkeypatch):
    true = PeriodisedCoupling.transfer
    monkeypatch.setattr(
        PeriodisedCoupling, "transfer", lambda *given: replace(true(*given), regular=1.000001 * true(*given).regular)
    )
    run = cli(*QUESTION)
    assert run.status == 1
    assert "Not verified. The methods disagree" in run.out and "Order 0" in run.out
