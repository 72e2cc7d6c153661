"""Open bugs, groups and earlier versions, on real trackers from day 90 to day 180 of each release.

    python benchmarks/trackers.py FOLDER [backlog] [groups] [earlier] [findings] [speed]

FOLDER holds trackers/, as docs/evidence/trackers.md describes it. What came later is counted with
pandas, and not by the reader. The script fails if it misses a target. It takes about 20 minutes.

For each project, trackers/ has the export as NAME.csv, and NAME-releases.csv with the columns
version and date. Labels are as they stood at the export. `groups` forecasts each group with two
reports or more, both with `by=` and by a fit to its own reports. The held-out figures of `backlog`
had been seen once before the factor for the recent rate of fixes was added to the model.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measures import SHARES, in_parallel, judged, ours, run_parts, show

import bayes_sr as sr
from bayes_sr.records.summaries import doubts_about

SEEN = AHEAD = 90
FEWEST = 20
#: The projects that were looked at while the priors were chosen.
CHOSEN_ON = ("HDFS", "Hadoop")
VERSIONS, DAY = "Affects Version/s", pd.Timedelta(days=1)


def releases_in(folder):
    """For each: its project's part, how to read it, and its reports with their times in days."""
    for dates in sorted(folder.glob("trackers/*-releases.csv")):
        export = dates.with_name(dates.name.replace("-releases", ""))
        rows = pd.read_csv(export, dtype=str, keep_default_na=False)
        created, resolved = (pd.to_datetime(rows[name]) for name in ("Created", "Resolved"))
        listed = rows[VERSIONS].str.split(", ").explode()
        for version, date in pd.read_csv(dates, dtype=str).to_numpy():
            start = pd.Timestamp(date)
            own = rows.assign(came=(created - start) / DAY, went=(resolved - start) / DAY)
            own = own.loc[listed.index[listed == version]]
            followed = created.max() >= start + (SEEN + AHEAD) * DAY
            if followed and own.came.between(0, SEEN).sum() >= FEWEST:
                options = {"release": version, "releases": dates, "end": SEEN, "unit": "days"}
                yield "chosen on" if export.stem in CHOSEN_ON else "held out", export, options, own


def later(reports):
    return int(reports.came.between(SEEN, SEEN + AHEAD, inclusive="right").sum())


def by_part(table, *columns):
    show(table, [*columns, "part"])
    return show(table, list(columns))


def one_backlog(part, export, options, reports):
    now, then = ((reports.came.le(t) & ~reports.went.le(t)).sum() for t in (SEEN, SEEN + AHEAD))
    ahead = sr.forecast(sr.read(export, **options), horizon=AHEAD)
    assert ahead.open_bugs.now == now
    ways = {"ours": ahead.open_paths.quantiles(SHARES)[:, -1], "no change": now + 0 * SHARES}
    return [{"part": part, "forecast": way, **judged(each, then)} for way, each in ways.items()]


def backlog(folder):
    table = in_parallel(one_backlog, releases_in(folder))
    means = by_part(table, "forecast")
    misses = table.bias.abs().groupby([table.forecast, table.part]).mean().unstack()
    misses["all"] = table.bias.abs().groupby(table.forecast).mean()
    print(
        "Width", np.exp(table.width.groupby([table.forecast, table.part]).mean()).round(2), sep="\n"
    )
    print("Miss of the median", misses.round(3), sep="\n")
    own = means.loc["ours"]
    better = misses["all"]["ours"] < misses["all"]["no change"]
    return own.held >= 0.85 and np.exp(own.width) < 4 and better


def one_split(part, export, options, reports):
    """A separate fit needs a failure, and each is costly. So a group needs two."""
    whole, rows = sr.forecast(sr.read(export, **options), horizon=AHEAD), []
    for column in ("Priority", "Component/s"):
        split = sr.forecast(whole, horizon=AHEAD, by=column)
        for name, own in reports.groupby(reports[column].replace("", "(none)")):
            seen = np.sort(own.came[own.came.between(0, SEEN)])
            if seen.size > 1 and name in split.groups:
                draws = split.draws["new_failures_by_group"].sel(group=name)
                apart = sr.forecast(sr.FailureTimes(seen, SEEN), horizon=AHEAD)
                both = {"by": np.quantile(draws, SHARES, method="inverted_cdf")}
                rows += [
                    {"part": part, "column": column, "forecast": way, **judged(each, later(own))}
                    for way, each in (both | {"separate fits": ours(apart)}).items()
                ]
    return rows


def groups(folder):
    means = by_part(in_parallel(one_split, releases_in(folder)), "column", "forecast")
    split, apart = (means.xs(way, level="forecast") for way in ("by", "separate fits"))
    return (split.held >= 0.85).all() and (split.score <= apart.score).all()


def has_earlier(data):
    return bool(data.tracker.release.starts)


def one_history(part, export, options, reports):
    data, undated = sr.read(export, **options), {"releases": None}
    if not has_earlier(data):
        return []
    same_start = sr.read(export, **options | undated, start=data.start)
    ways = {
        "alone": (data, None),
        "public-releases": (data, "public-releases"),
        "earlier": (data, "earlier"),
        "earlier, undated": (same_start, (has_earlier(same_start) and "earlier") or None),
    }
    forecasts = {k: sr.forecast(d, horizon=AHEAD, history=h) for k, (d, h) in ways.items()}
    return [
        {"part": part, "history": name, **judged(ours(ahead), later(reports))}
        for name, ahead in forecasts.items()
    ]


def earlier(folder):
    means = by_part(in_parallel(one_history, releases_in(folder)), "history")
    own = means.loc["earlier"]
    return own.held >= 0.85 and own.score <= 0.85 * means.score["alone"]


def seconds(*words):
    def once():
        start = time.perf_counter()
        subprocess.run([sys.executable, *map(str, words)], check=True, capture_output=True)
        return time.perf_counter() - start

    return min(once() for _ in range(3))


def one_export(part, export, options, _):
    """The findings in the whole project's export, as it would have been made on that day."""
    dates = pd.read_csv(options["releases"], dtype=str, index_col="version")["date"]
    rows, day = pd.read_csv(export, dtype=str), pd.Timestamp(dates[options["release"]]) + SEEN * DAY
    later_fix = pd.to_datetime(rows["Resolved"]) > day
    rows.loc[later_fix, ["Status", "Resolution", "Resolved"]] = "Open", None, None
    data = sr.read(rows[pd.to_datetime(rows["Created"]) <= day], **options)
    return [{"part": part, "codes": " ".join(sorted({each.code for each in doubts_about(data)}))}]


def findings(folder):
    """Which findings would shut the gate. They may do so for one release in twenty."""
    exports = [path for path in sorted(folder.glob("trackers/*.csv")) if "-rel" not in path.name]
    whole = {path.stem: [each.code for each in doubts_about(sr.read(path))] for path in exports}
    table = in_parallel(one_export, releases_in(folder))
    print("Whole exports", whole, table.codes.replace("", "none").value_counts(), sep="\n")
    return not any(whole.values()) and (table.codes != "").mean() <= 0.05


def speed(folder):
    export, dates = (folder / f"trackers/Hadoop{end}.csv" for end in ("", "-releases"))
    flags = ["--release", "2.7.0", "--releases", dates, "--end", "2015-07-18", "--history"]
    flags += ["earlier", "--by", "Component/s", "--by", "Priority"]
    rows, rng = pd.read_csv(export, dtype=str), np.random.default_rng(0)
    more = pd.concat([rows] * 10, ignore_index=True).assign(**{"Issue key": lambda d: d.index})
    sooner = pd.to_timedelta(rng.integers(0, 7 * 24 * 60, len(more)), "min")
    more["Created"] = pd.to_datetime(more["Created"]) - sooner
    with tempfile.TemporaryDirectory() as scratch:
        more.to_csv(larger := Path(scratch) / "larger.csv", index=False)
        unit = seconds("-c", "import pandas, scipy.optimize")
        one, ten = (seconds("-m", "bayes_sr", "forecast", f, *flags) for f in (export, larger))
    print(
        f"{len(rows):,} rows take {one / unit:.1f} imports, and ten times as many {ten / unit:.1f}"
    )
    return one <= 12 * unit and ten <= 3 * one


if __name__ == "__main__":
    run_parts(__doc__, backlog, groups, earlier, findings, speed)
