"""One user of a running service, speaking plain HTTP."""

import time
from pathlib import Path

import requests

ENDED = ("succeeded", "failed", "cancelled")


class Api:
    def __init__(self, url, key):
        self.url = url
        self.key = key

    def request(self, method, path, *, headers=None, **options):
        headers = {"Authorization": f"Bearer {self.key}", **(headers or {})}
        with requests.Session() as session:
            session.trust_env = False
            return session.request(method, self.url + path, headers=headers, timeout=120, **options)

    def get(self, path, **options):
        return self.request("GET", path, **options)

    def post(self, path, **options):
        return self.request("POST", path, **options)

    def patch(self, path, **options):
        return self.request("PATCH", path, **options)

    def delete(self, path, **options):
        return self.request("DELETE", path, **options)

    def upload(self, file, name=None, **read_options):
        """The dataset made from a path or from bytes."""
        content = file if isinstance(file, bytes) else Path(file).read_bytes()
        response = self.post("/v1/datasets", params={"name": name, **read_options}, data=content)
        return expect(response, 201)

    def submit(self, method, data, **params):
        job = {"method": method, "data": data, "params": params}
        return expect(self.post("/v1/jobs", json=job), 202)

    def job(self, job):
        return expect(self.get(f"/v1/jobs/{job['id']}"))

    def items(self, path, **query):
        return expect(self.get(path, params={"limit": 500, **query}))["items"]

    def wait(self, job, seconds=280):
        """The job, once it has ended."""
        deadline = time.monotonic() + seconds
        while job["status"] not in ENDED:
            assert time.monotonic() < deadline, f"The job has not ended: {job}"
            job = expect(self.get(f"/v1/jobs/{job['id']}", headers={"Prefer": "wait=5"}))
        return job

    def result(self, job):
        """The result of a job that must succeed, with the job's `id`."""
        job = self.wait(job)
        assert job["status"] == "succeeded", job["error"]
        return expect(self.get(f"/v1/jobs/{job['id']}/result")) | {"id": job["id"]}

    def fit(self, method, data, **params):
        return self.result(self.submit(method, data, **params))

    def refusal(self, method, data, **params):
        """The message of a request that must be refused, or must fail through its own fault."""
        response = self.post("/v1/jobs", json={"method": method, "data": data, "params": params})
        if 400 <= response.status_code < 500:
            return response.json()["detail"]
        job = self.wait(expect(response, 202))
        assert job["status"] == "failed", job
        assert job["error"]["code"] != "internal_error", job
        return job["error"]["detail"]

    def plot(self, job_id, ending="png", **query):
        response = self.get(f"/v1/jobs/{job_id}/plot.{ending}", params=query)
        assert response.status_code == 200, response.text
        return response.content


def expect(response, status=200):
    assert response.status_code == status, f"{response.status_code}: {response.text[:2000]}"
    return response.json() if response.content else None


def eventually(check, seconds=60):
    """The first true value of `check()`."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.05)
    return value
