"""The Python client. It needs only urllib3; pandas and polars load when a frame is asked for."""

from trendsmith.client.client import Client
from trendsmith.client.documents import Dataset, Delivery, Job, Run, Schedule, Webhook
from trendsmith.client.result import Result

__all__ = ["Client", "Dataset", "Delivery", "Job", "Result", "Run", "Schedule", "Webhook"]
