"""Small tables whose trend is known."""

from datetime import date, timedelta

DAYS = [date(2024, 1, 1) + timedelta(days) for days in range(21)]
TENT = [10.0 - abs(days - 10) for days in range(21)]  # it turns on 11 January
TENT_CSV = "day,y\n" + "".join(f"{day},{y}\n" for day, y in zip(DAYS, TENT, strict=True))

# With LONG_PARAMS, minutes of work for a test to cancel.
LONG_CSV = "t,y\n" + "".join(f"{t},{t * t * 7919 % 1009}\n" for t in range(5000))
LONG_PARAMS = {"folds": 100, "grid_size": 1000}
LONG_FIT = ("fit", "trend_filter", "long.csv", "--time=t", "--folds=100", "--grid-size=1000")
