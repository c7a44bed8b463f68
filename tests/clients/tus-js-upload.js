// Uploads one file with tus-js-client and reports each step as a line of JSON.
// The argument is JSON too: {path, stallAt, asStream, options}. The options go to the client.

import { createReadStream } from "node:fs";
import { PassThrough, Readable } from "node:stream";
import { Upload, defaultOptions } from "tus-js-client";

const { path, stallAt, asStream, options } = JSON.parse(process.argv[2]);

function report(event, details = {}) {
  return new Promise((resolve) => {
    process.stdout.write(`${JSON.stringify({ event, ...details })}\n`, resolve);
  });
}

async function* stallAfter(stream, count) {
  for await (const block of stream) {
    if (block.length > count) {
      yield block.subarray(0, count);
      await report("stalled");
      await new Promise(() => {});
    }
    count -= block.length;
    yield block;
  }
}

// The first read to reach `stallAt` hangs there, so a test can strike at a known byte
// however fast the machine is. The client's retry reads the file normally.
const stallingReader = {
  async openFile(input, chunkSize) {
    const source = await defaultOptions.fileReader.openFile(input, chunkSize);
    let armed = true;
    return {
      size: source.size,
      close: () => source.close(),
      async slice(start, end) {
        const slice = await source.slice(start, end);
        if (!armed || stallAt < start || stallAt >= end) return slice;
        armed = false;
        const value = Readable.from(stallAfter(slice.value, stallAt - start));
        value.size = slice.value.size;
        return { ...slice, value };
      },
    };
  },
};

const file = createReadStream(path);
const upload = new Upload(asStream ? file.pipe(new PassThrough()) : file, {
  // The default delays give up after 9 s, which a restart on a loaded machine can exceed.
  retryDelays: Array(240).fill(250),
  ...(stallAt === null ? {} : { fileReader: stallingReader }),
  ...options,
  onAfterResponse: (request, response) =>
    report("reply", {
      method: request.getMethod(),
      status: response.getStatus(),
      offset: Number(response.getHeader("Upload-Offset") ?? Number.NaN),
    }),
  onSuccess: () => report("done", { url: upload.url }).then(() => process.exit(0)),
  onError: (error) => report("failed", { message: error.message }).then(() => process.exit(1)),
});
upload.start();
