import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import optimize, special

import bayes_sr as sr
from bayes_sr.classical.exponential import simulate_summaries
from bayes_sr.studies import papers
from bayes_sr.studies.papers import TABLES, distance, printed_table
from bayes_sr.studies.results import Simulated


@pytest.fixture(scope="module")
def pul():
    return sr.paper_study("van-pul", replicates=2000, workers=1)


def rows(study, table, containing=""):
    frame = study.to_frame()
    return frame[(frame["table"] == table) & frame["row"].str.contains(containing, regex=False)]


@pytest.mark.parametrize("name", TABLES)
def test_every_printed_figure_is_compared(name):
    table, printed = TABLES[name], printed_table(name)
    assert set(printed[0]) <= {*table.keys, *(column.name for column in table.columns)}
    labels = [tuple(row[key] for key in table.keys) for row in table.rows()]
    assert len(set(labels)) == len(labels)
    assert all(table.job(row, 0) or row["nu"] == "inf" for row in printed)


def test_distance():
    assert distance(Simulated(94.4, 0.1), "94", 10_000) == 0
    assert distance(Simulated(95.5, 0.1), "94", 10_000) == pytest.approx(1 / (0.1 * math.sqrt(2)))
    assert distance(Simulated(math.inf, 0), "inf", 100) == 0
    assert distance(Simulated(math.inf, 0), "780", 100) == math.inf
    assert math.isnan(distance(Simulated(1, 1), "", 100))


def test_real_wilks_ends_solve_the_papers_equation():
    data = simulate_summaries(np.random.default_rng(0), 500, 1.0, 3)
    low, high = (papers.wilks_end(data, np.array([[z]]))[0] for z in (-1.96, 1.96))
    for n, c, *ends in zip(data.found, data.fixed, low, high, strict=True):

        def loglik(nu, n=n, c=c):
            return special.gammaln(nu + 1) - special.gammaln(nu - n + 1) - n * np.log(nu - c)

        top = -optimize.minimize_scalar(lambda nu: -loglik(nu), bounds=(n, 5000)).fun
        assert 2 * (top - loglik(np.array(ends))) == pytest.approx(1.96**2, abs=1e-3)


def test_van_pul_reproduces_at_the_larger_totals(pul):
    for table in ("van-pul-1", "van-pul-2", "van-pul-3"):
        assert not rows(pul, table, "nu=500")["differs"].any()
    hits = rows(pul, "van-pul-5", "nu=500").query("column == 'hit'")
    assert len(hits) == 40
    assert hits[hits["differs"]]["printed_text"].tolist() == ["44"]  # 24 + 44 + 21 is not 100


def test_van_puls_count_of_finite_estimates_follows_his_mistaken_rule(pul):
    strict, moek = rows(pul, "van-pul-1", "nu=50,").itertuples()
    assert (strict.differs, moek.differs) == (False, True)
    assert moek.ours == pytest.approx(9750, abs=3 * moek.mcse)
    assert "* 97" in str(pul)


def test_van_puls_figures(pul, tmp_path):
    assert pul["quantiles"].sel(quantity="rate", nu=5000).std() == pytest.approx(
        math.sqrt(19.94 / 5000), rel=0.06
    )
    pul.save(tmp_path / "pul.nc")
    again = sr.load(tmp_path / "pul.nc")
    assert again.to_dict() == pul.to_dict()
    for what, panels in (("total", 6), ("differences", 1)):
        drawn = again.plot(what)
        assert len(drawn.axes) == panels
        plt.close(drawn)
    with pytest.raises(sr.BayesSRError, match="no plot"):
        again.plot("pie")


def test_both_panels_of_a_large_total_mark_their_thousands(pul):
    drawn = pul.plot("total")
    above, below = drawn.axes[2::3]
    assert above.get_title("left") == "N₀ = 5,000"
    for ticks in (above.get_xticklabels(), below.get_yticklabels()):
        assert "5,000" in [tick.get_text() for tick in ticks]
    plt.close(drawn)


def test_the_periodic_paper_reproduces_from_500_bugs():
    study = sr.paper_study("periodic-1", replicates=1000, workers=1)
    larger = rows(study, "periodic-1").query("~row.str.startswith('nu=100,') and z.notna()")
    assert len(larger) == 36
    assert not larger["differs"].any()


def test_a_renewal_table_runs_each_fit():
    study = sr.paper_study("renewal-4", replicates=3, workers=1)
    means = rows(study, "renewal-4").query("column == 'mean'")
    assert len(means) == 16
    assert means["ours"].between(750, 1300).all()


def test_names():
    with pytest.raises(sr.BayesSRError, match="Did you mean van-pul-1"):
        sr.paper_study("vanpul-1")
    study = sr.paper_study("van-pul-figures", replicates=20)
    assert study.to_dict()["figures"] == []
    assert "Right tail" in str(study)


def test_the_quick_rows_of_a_table_run_the_papers_own_replicates():
    counts = {
        name: [TABLES[name].replicates_for(row) for row in TABLES[name].rows()]
        for name in ("renewal-1", "renewal-2a")
    }
    assert counts["renewal-1"] == [10_000] * 9 + [100] * 9
    assert set(counts["renewal-2a"]) == {100}
