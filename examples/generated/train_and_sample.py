"""Upload a file, train and sample, with the package `upcross_client` that openapi-python-client generates."""

import os
import sys
from pathlib import Path

from upcross_client import AuthenticatedClient, Client
from upcross_client.api.datasets import upload_dataset
from upcross_client.api.jobs import get_job, train_model
from upcross_client.api.sampling import sample_trajectories
from upcross_client.models import DatasetUpload, JobStatus, Problem, TrainRequest
from upcross_client.types import File


def checked(answer):
    if isinstance(answer, Problem):
        sys.exit(answer.detail)
    return answer


name = sys.argv[1]
path = Path(sys.argv[2])
url = os.environ.get("UPCROSS_URL", "http://127.0.0.1:8000")
key = os.environ.get("UPCROSS_API_KEY")
options = {"base_url": url, "raise_on_unexpected_status": True}

with AuthenticatedClient(token=key, **options) if key else Client(**options) as client, path.open("rb") as file:
    dataset = checked(upload_dataset.sync(client=client, body=DatasetUpload(files=[File(file, path.name)])))
    job = checked(train_model.sync(name, client=client, body=TrainRequest(dataset_id=dataset.id)))
    while job.status in (JobStatus.QUEUED, JobStatus.RUNNING):
        job = checked(get_job.sync(job.id, client=client, wait=30))
    if job.status != JobStatus.SUCCEEDED:
        sys.exit(job.error or "The job was cancelled.")
    waves = checked(sample_trajectories.sync(name, str(job.version), client=client, n=3, seed=1, points=5))

for wave in waves.samples:
    print(wave.index, wave.kx_max, *wave.u_n)
