// Clocks that run inside the deposit page, so that timing it costs almost nothing. Times are in ms.
/* global addEventListener, document, MutationObserver, requestAnimationFrame, XMLHttpRequest */
globalThis.probes = (() => {
  const POLL_MS = 20;
  const PATIENCE_MS = 900_000;

  // The pick is the moment when the page is given the files.
  let pickedAt;
  const notePick = ({ target, timeStamp }) => {
    if (target.type === "file") pickedAt = timeStamp;
  };
  addEventListener("input", notePick, { capture: true });

  let listedAt;
  const listing = new MutationObserver(() => {
    if (![...document.querySelectorAll("ul, ol, [role=list]")].some(showsFiles)) return;
    listing.disconnect();
    requestAnimationFrame(() => setTimeout(() => (listedAt = performance.now())));
  });
  listing.observe(document, { childList: true, subtree: true });

  function showsFiles(list) {
    const name = list.ariaLabel ?? list.ariaLabelledByElements?.[0]?.textContent;
    return ["Files", "Stored files"].includes(name) && list.querySelector("li");
  }

  async function until(what, holds) {
    const deadline = performance.now() + PATIENCE_MS;
    while (!holds()) {
      const alert = [...document.querySelectorAll("[role=alert]")].find((each) => each.textContent);
      if (alert || performance.now() > deadline)
        throw new Error(`waited in vain for ${what}: ${(alert ?? document.body).innerText.slice(0, 2000)}`);
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
  }

  function verifiedCount() {
    const headings = [...document.querySelectorAll("h2, h3, h4")].map((each) => each.textContent);
    const [, count = "0"] = /^([\d,]+) files? stored and verified/m.exec(headings.join("\n")) ?? [];
    return Number(count.replaceAll(",", ""));
  }

  return {
    /** From the pick until the page says that at least `count` files are stored and verified. */
    async timeToVerify(count) {
      await until(`${count} verified files`, () => verifiedCount() >= count);
      return performance.now() - pickedAt;
    },

    /** How long the file of `input` takes to go to `url` in one PATCH, with no help from the page. */
    timeToPatch(input, url, headers) {
      return new Promise((resolve, reject) => {
        const request = new XMLHttpRequest();
        request.open("PATCH", url);
        for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
        request.onloadend = () =>
          request.status === 204
            ? resolve(performance.now() - start)
            : reject(new Error(`the PATCH got ${request.status}`));
        const start = performance.now();
        request.send(input.files[0]);
      });
    },

    /** From the navigation until the frame that first showed an entry of the list of files. */
    async timeToList() {
      await until("the list of files", () => listedAt);
      return listedAt;
    },

    /** Watches the main thread. The result gives its longest tasks before and since the pick. */
    watchTasks() {
      const tasks = [];
      const observer = new PerformanceObserver((list) => tasks.push(...list.getEntries()));
      observer.observe({ type: "longtask" });
      return () => {
        tasks.push(...observer.takeRecords());
        const spans = tasks.map(({ startTime, duration }) => [startTime, startTime + duration]);
        return [
          Math.max(0, ...spans.map(([start, end]) => Math.min(end, pickedAt) - start)),
          Math.max(0, ...spans.map(([start, end]) => end - Math.max(start, pickedAt))),
        ];
      };
    },
  };
})();
