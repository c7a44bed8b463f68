// The page's rules that need no browser. `npm test` bundles and runs this.
import assert from "node:assert/strict";
import { test } from "node:test";

import { reworded } from "../src/api/messages";
import { isAtLeastAsClosed, tightens } from "../src/draft/access";
import { areSame, blankRow, merge } from "../src/draft/rows";
import { orcidAddress } from "../src/orcid";

/** A seeded source of whole numbers below a limit. */
function dice(seed) {
  return (limit) => Math.floor(((seed = (seed * 48271) % 2147483647) / 2147483647) * limit);
}

const rows = (texts) => [...texts].map((text) => ({ ...blankRow("dc.subject"), text }));
const texts = (list) => list?.map(({ text }) => text);

function edited(roll, base, mark) {
  const list = base.filter(() => roll(4) > 0);
  for (let added = roll(3); added > 0; added--) list.splice(roll(list.length + 1), 0, `${mark}${added}`);
  return list;
}

test("a merged list has what either added, lacks what either removed, and keeps my order", () => {
  const roll = dice(1);
  for (let round = 0; round < 2000; round++) {
    const base = [..."abcde".slice(0, roll(6))];
    const [mine, theirs] = [edited(roll, base, "mine"), edited(roll, base, "theirs")];
    const merged = texts(merge(rows(base), rows(mine), rows(theirs), true));
    const hasNews = (list) => list.some((text) => !base.includes(text));
    const isGoneFromBoth = base.some((text) => !mine.includes(text) && !theirs.includes(text));
    assert.equal(merged === undefined, isGoneFromBoth && hasNews(mine) && hasNews(theirs));
    if (!merged) continue;
    const stays = (text) => !base.includes(text) || (mine.includes(text) && theirs.includes(text));
    assert.deepEqual(merged.toSorted(), [...new Set([...mine, ...theirs])].filter(stays).sort());
    assert.deepEqual(
      merged.filter((text) => mine.includes(text)),
      mine.filter(stays),
    );
    // A save whose reply was lost is merged with itself.
    assert.ok(areSame(merge(rows(base), rows(mine), rows(merged), true), rows(merged)));
  }
});

test("two values for one place, or an order from elsewhere, are for the person to settle", () => {
  assert.equal(merge(rows("a"), rows("b"), rows("c"), false), undefined);
  assert.equal(merge(rows("a"), rows("b"), rows(""), false), undefined);
  assert.equal(merge(rows("ab"), rows("abc"), rows("ba"), true), undefined);
  assert.equal(merge(rows("ab"), rows("Ab"), rows("äb"), true), undefined);
  assert.deepEqual(texts(merge(rows("ab"), rows("ab"), rows("ba"), true)), ["b", "a"]);
  assert.deepEqual(texts(merge(rows("ab"), rows("ba"), rows("abc"), true)), ["b", "a", "c"]);
  assert.deepEqual(texts(merge(rows("a"), rows("aa"), rows("ab"), true)), ["a", "a", "b"]);
});

test("no choice that counts as tighter lets anyone in who was kept out", () => {
  const days = ["2031-01-01", "2031-01-02", "2031-01-03"];
  const conditions = [
    { name: "openaccess" },
    { name: "administrator" },
    ...days.flatMap((day) => [
      { name: "embargo", startDate: day },
      { name: "lease", endDate: day },
    ]),
    ...["staff", "students"].map((groupUUID) => ({ name: "campus", groupUUID })),
  ];
  const admits = ({ name, groupUUID, startDate = "0", endDate = "9" }, group, day) =>
    name !== "administrator" && (groupUUID ?? group) === group && startDate <= day && day <= endDate;
  const visits = ["staff", "students", "visitor"].flatMap((group) =>
    ["2030", ...days, "2032"].map((day) => [group, day]),
  );
  for (const next of conditions) {
    for (const old of conditions) {
      const opens = visits.some((visit) => admits(next, ...visit) && !admits(old, ...visit));
      assert.equal(isAtLeastAsClosed([next], [old]), !opens, JSON.stringify([next, old]));
      assert.ok(!(tightens(next, old) && opens), JSON.stringify([next, old]));
    }
  }
});

test("an ORCID iD is read as people paste it, and one wrong digit is found", () => {
  const address = "https://orcid.org/0000-0002-1694-233X";
  for (const text of [address, " 000000021694233x", "http://www.orcid.org/0000–0002–1694–233X/"])
    assert.equal(orcidAddress(text), address);
  const digits = [..."000000021694233X"];
  digits.forEach((right, place) => {
    for (const wrong of [..."0123456789"].filter((digit) => digit !== right))
      assert.equal(orcidAddress(digits.with(place, wrong).join("")), undefined);
  });
});

test("a message loses its jargon, and a file's name does not", () => {
  const sent =
    'operation 0 (add "/sections/x"): "my bitstream.csv": the access condition embargo needs a startDate';
  assert.equal(reworded(sent), '"my bitstream.csv": the embargo needs its opening date');
});
