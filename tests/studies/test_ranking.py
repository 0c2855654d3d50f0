import pandas as pd
import pytest

import rollsim
from rollsim.cli import main
from tests.making import FARM, STORE, make_study, profit, weather


def issued(view):
    return view.wind_forecast_mw


class Nothing:
    def offer(self, view):
        return 0 * view.wind_forecast_mw


def test_strategies_are_ranked_against_the_best_and_perfect_foresight(tmp_path):
    study = make_study(tmp_path, {"farm": FARM}, weather(12), history=3)
    result = rollsim.compare(study, strategies=[Nothing(), issued, issued], workers=1)
    table = result.ranking.set_index("strategy")
    assert table.index.tolist() == ["issued", "issued-2", "Nothing", "perfect-foresight"]
    assert table.loc["issued", "profit_eur"] == profit(rollsim.run(study, {"agents.owner.strategy": issued}))
    assert table.loc["issued-2", ["gain_eur", "gain_low_eur", "gain_high_eur"]].tolist() == [0, 0, 0]
    assert (
        table.loc["Nothing", "gain_low_eur"]
        < table.loc["Nothing", "gain_eur"]
        < table.loc["Nothing", "gain_high_eur"]
        < 0
    )
    # All its wind is a surplus, which is paid 70% of the price.
    assert table.loc[["Nothing", "perfect-foresight"], "foresight_percent"].tolist() == pytest.approx([70, 100])


def test_names_are_the_users_and_make_safe_folders(tmp_path):
    study = make_study(tmp_path, {"farm": FARM}, weather(2))
    named = {"../mine": issued, "perfect-foresight": Nothing}
    rollsim.compare(study, strategies=named, workers=1, out=tmp_path / "out")
    assert list(rollsim.load(tmp_path / "out").cases) == ["mine", "perfect-foresight-2", "perfect-foresight"]
    with pytest.raises(rollsim.InputError, match="changed since"):
        rollsim.compare(study, strategies=named | {"../mine": Nothing}, out=tmp_path / "out", resume=True)


@pytest.mark.parametrize(
    ("strategies", "message"),
    [([], "must be a list"), ("stochastic", "must be a list"), (["stocastic"], "Did you mean")],
)
def test_bad_strategies_are_refused(tmp_path, strategies, message):
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.compare(make_study(tmp_path, {"farm": FARM, "store": STORE}, weather(2)), strategies=strategies)


def test_the_command_prints_and_writes_the_ranking(tmp_path, capsys):
    (tmp_path / "mine.py").write_text("def greedy(view):\n    return view.wind_forecast_mw + 30\n")
    strategies = ["--strategy", f"{tmp_path / 'mine.py'}:greedy", "--strategy", "deterministic"]
    with pytest.raises(SystemExit, match="0"):
        main(["compare", *strategies, "--set", "end=2024-01-04", "--workers", "1", "--out", str(tmp_path / "out")])
    assert "The uplift is nominal, over the best strategy, `deterministic`" in capsys.readouterr().out
    ranking = pd.read_csv(tmp_path / "out" / "ranking.csv")
    assert ranking["strategy"].tolist() == ["deterministic", "greedy", "perfect-foresight"]
