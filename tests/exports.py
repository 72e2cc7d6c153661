"""A made-up tracker's export of a test that went well, for other tests to spoil."""

import datetime as dt
import json

import numpy as np
import pandas as pd

START = dt.datetime(2025, 1, 6)
#: The keywords of `read` for its whole test, of 120 days.
TEST = {"start": "2025-01-06", "end": "2025-05-05", "unit": "days"}
FLAGS = [word for name, value in TEST.items() for word in (f"--{name}", value)]


def day(number):
    return f"{START + dt.timedelta(days=float(number)):%Y-%m-%d %H:%M}"


def report(came, fixed=None, **fields):
    """A bug that is open, unless it has the day of its fix."""
    row = {"Issue key": "", "Issue Type": "Bug", "Status": "Open", "Resolution": ""}
    row |= {"Priority": "Major", "Affects Version/s": "4.2", "Created": day(came), "Resolved": ""}
    if fixed is not None:
        row |= {"Status": "Closed", "Resolution": "Fixed", "Resolved": day(fixed)}
    return row | {name.replace("_", " "): value for name, value in fields.items()}


def fixed_bugs(count=40, scale=14.0):
    """Bugs at the quantiles of an exponential wait, each fixed within days."""
    days = -scale * np.log1p(-(np.arange(count) + 0.5) / count)
    grades = ["Major", "Minor", "Critical"]
    return [report(t, t + 1 + i % 3, Priority=grades[i % 3]) for i, t in enumerate(days)]


def as_csv(rows):
    frame = pd.DataFrame(rows).fillna("")
    return frame.assign(**{"Issue key": [f"NAV-{i + 1}" for i in frame.index]}).to_csv(index=False)


def as_jira(rows, **about):
    """The answer of Jira's API, in which a status may have a category."""

    def fields(row):
        status = {"name": row["Status"], "statusCategory": {"key": row.get("Category")}}
        return {"created": row["Created"], "resolutiondate": row["Resolved"], "status": status}

    issues = [{"key": f"NAV-{i + 1}", "fields": fields(row)} for i, row in enumerate(rows)]
    return json.dumps({"startAt": 0, "total": len(rows), "issues": issues} | about)
