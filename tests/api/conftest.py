import pytest


@pytest.fixture
def refused(server):
    """Make a request that must get a problem document of this status, and give its `detail`."""

    def refused(status, method, path, **request):
        answer = server.http.request(method, path, **request)
        assert (answer.status_code, answer.headers["Content-Type"]) == (status, "application/problem+json")
        assert answer.json()["status"] == status
        return answer.json()["detail"]

    return refused
