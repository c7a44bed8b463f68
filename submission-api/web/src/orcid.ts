/** A person's ORCID iD is kept as its address, in the `authority` of their name. */

const SITE = "https://orcid.org/";

/** The address of an iD as people type or paste it. Nothing if it is none, or its check digit is wrong. */
export function orcidAddress(text: string): string | undefined {
  const bare = text.trim().replace(/^(https?:\/\/)?(www\.)?orcid\.org\/|\/$/gi, "");
  const digits = bare.replace(/[\s\p{Pd}]/gu, "").toUpperCase();
  if (!/^\d{15}[\dX]$/.test(digits)) return undefined;
  // ISO 7064, MOD 11-2.
  const total = [...digits.slice(0, 15)].reduce((sum, digit) => (sum + Number(digit)) * 2, 0);
  const isSound = "0123456789X"[(12 - (total % 11)) % 11] === digits[15];
  return isSound ? SITE + digits.replace(/(.{4})(?!$)/g, "$1-") : undefined;
}

/** The iD that an authority stands for, if any. */
export function orcidIn(authority: string | null): string | undefined {
  return orcidAddress(authority ?? "")?.slice(SITE.length);
}
