"""Small requests whose answers follow from the mathematics."""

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
