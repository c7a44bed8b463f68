// @tus/server with its default settings.
// The arguments are HOST PORT, then `folder DIRECTORY` or `s3 ENDPOINT BUCKET`.

import { createServer } from "node:http";
import { basename } from "node:path";
import { pipeline } from "node:stream/promises";
import { Server } from "@tus/server";

const [host, port, storage, location, bucket] = process.argv.slice(2);

// Each store is imported on demand, so that the other takes no memory.
const stores = {
  async folder() {
    const { FileStore } = await import("@tus/file-store");
    return new FileStore({ directory: location });
  },

  async s3() {
    const { S3Store } = await import("@tus/s3-store");
    return new S3Store({
      s3ClientConfig: {
        bucket,
        endpoint: location,
        forcePathStyle: true,
        region: process.env.AWS_REGION,
        // With these given, the SDK looks nowhere else for keys or for its defaults.
        defaultsMode: "legacy",
        credentials: {
          accessKeyId: process.env.AWS_ACCESS_KEY_ID,
          secretAccessKey: process.env.AWS_SECRET_ACCESS_KEY,
        },
      },
    });
  },
};

const datastore = await stores[storage]();
const tus = new Server({ path: "/files", datastore });

// On Node.js 20 its own GET now and then ends the process with "ReadableStream is already closed".
// GET only serves to verify, so reading from its store instead changes no measurement.
async function download(request, response) {
  try {
    await pipeline(await datastore.read(basename(request.url)), response);
  } catch {
    response.destroy();
  }
}

createServer((request, response) =>
  request.method === "GET" ? download(request, response) : tus.handle(request, response),
).listen(Number(port), host, () => console.log("listening"));
