/** The API's messages are written for programmers. These are their words for a depositor. */

const WORDS: [RegExp, string][] = [
  [/this draft has no file [\da-f-]{36}/g, "a file is no longer in this draft"],
  [/workspace item/g, "draft"],
  [/bitstream/g, "file"],
  [/(the draft's |the )?defaultAccessConditions/g, "the access for new files"],
  [/the access condition openaccess/g, "open access"],
  [/\bopenaccess\b/g, "open access"],
  [/the access condition /g, "the "],
  [/\ba (?=startDate|endDate)/g, "its "],
  [/startDate/g, "opening date"],
  [/endDate/g, "closing date"],
  [/groupUUID/g, "the group"],
  [/ \(max-size\)/g, ""],
];

/** What stands in quotation marks is the person's own text, and stays as it is. */
export function reworded(message: string): string {
  const plain = (part: string): string => WORDS.reduce((text, [from, to]) => text.replace(from, to), part);
  return message
    .replace(/^operation \d+ \(.*?"\): (file-url ".*?": )?/, "")
    .split(/("(?:[^"\\]|\\.)*")/)
    .map((part, index) => (index % 2 === 0 ? plain(part) : part))
    .join("");
}

/** Without a `message`, it was something on the way that answered. */
export function inPlainWords(status: number, message: string | undefined): string {
  if (message && status !== 500) return reworded(message);
  if (status === 413) return "this is larger than the server takes";
  return status >= 500
    ? `the server has a problem (status ${status})`
    : `the server refused this (status ${status})`;
}
