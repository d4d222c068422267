// Upload a file, train and sample, with the client that @hey-api/openapi-ts generates.
import { readFile } from "node:fs/promises";
import { basename } from "node:path";

import { getJob, sampleTrajectories, trainModel, uploadDataset } from "./client";
import { client } from "./client/client.gen";

client.setConfig({ baseUrl: process.env.UPCROSS_URL ?? "http://127.0.0.1:8000", auth: process.env.UPCROSS_API_KEY });

async function main(name: string, path: string): Promise<void> {
  const throwOnError = true;
  const files = [new File([await readFile(path)], basename(path))];
  const { data: dataset } = await uploadDataset({ body: { files }, throwOnError });
  let { data: job } = await trainModel({ path: { name }, body: { dataset_id: dataset.id }, throwOnError });
  while (job.status === "queued" || job.status === "running") {
    job = (await getJob({ path: { id: job.id }, query: { wait: 30 }, throwOnError })).data;
  }
  if (job.status !== "succeeded") throw new Error(job.error ?? "The job was cancelled.");
  const { data: waves } = await sampleTrajectories({
    path: { name, version: String(job.version) },
    query: { n: 3, seed: 1, points: 5 },
    throwOnError,
  });
  for (const wave of waves.samples) console.log(wave.index, wave.Kx_max, ...wave.u_n);
}

main(process.argv[2], process.argv[3]).catch((error) => {
  console.error(error.detail ?? error.message);
  process.exitCode = 1;
});
