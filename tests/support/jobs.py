"""Small requests whose answers follow from the mathematics."""

from datetime import date, timedelta

from tests.support.api import eventually

NUMBERS = {"table": {"y": [1, 2, 3]}}

# A straight line has no second differences, so every order-1 trend filter returns it unchanged.
LINE = {"t": list(range(12)), "y": [3 + 2 * t for t in range(12)]}
LINE_CSV = ("t,y\n" + "".join(f"{t},{y}\n" for t, y in zip(*LINE.values(), strict=True))).encode()


def line_job(**data):
    data = data or {"table": LINE}
    return {"method": "trend_filter", "data": {"time": "t", **data}, "params": {"lambda": 1}}


def running_probe(user, **params):
    job = user.submit("probe", NUMBERS, **params)
    eventually(lambda: user.job(job)["status"] == "running")
    return job


def regions_csv(weeks, names=("North", "South", "East", "West")):
    """Weekly counts, flat but for the first region's, which take off after week 30."""
    rows = ["week," + ",".join(names)]
    for week in range(weeks):
        counts = [100 + (7 * week + 5 * k) % 19 for k in range(len(names))]
        counts[0] = round(counts[0] * 1.6 ** max(week - 29, 0))
        rows.append(",".join(map(str, [date(2024, 1, 1) + timedelta(weeks=week), *counts])))
    return "\n".join(rows).encode()


def fall_due(server, user, schedule, ago="0 seconds"):
    """Make the schedule due, as if `ago` had passed since, and return the run."""
    runs = len(user.items(f"{schedule}/runs"))
    statement = "UPDATE schedules SET next_run_at = now() - %s::interval WHERE id = %s"
    server.sql(statement, ago, schedule.rpartition("/")[2])
    eventually(lambda: len(user.items(f"{schedule}/runs")) > runs)
    return user.items(f"{schedule}/runs")[0]
