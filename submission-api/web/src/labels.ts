/** What fields and their coded values are called. */
import { day } from "./format";

/** For fields that no form labels, in the order in which a page shows them. */
export const LABELS: Record<string, string | undefined> = {
  "dc.title": "Title",
  "dc.contributor.author": "Authors",
  "dc.description.abstract": "Abstract",
  "dc.date.issued": "Date of issue",
  "dc.date.accessioned": "Deposited",
  "dc.type": "Type",
  "dc.title.alternative": "Other titles",
  "dc.contributor.editor": "Editors",
  "dc.publisher": "Publisher",
  "dc.source": "Published in",
  "dc.relation.ispartof": "Part of",
  "oaire.citation.volume": "Volume",
  "oaire.citation.issue": "Issue",
  "dc.relation.ispartofseries": "Series",
  "dc.relation.hasversion": "Published version",
  "dc.relation.isreferencedby": "Related publications",
  "dc.identifier.citation": "Citation",
  "dc.identifier.doi": "DOI",
  "dc.identifier.issn": "ISSN",
  "dc.identifier.isbn": "ISBN",
  "dc.identifier.ismn": "ISMN",
  "dc.identifier.govdoc": "Government document number",
  "dc.identifier.other": "Other identifier",
  "person.identifier.orcid": "ORCID iD",
  "dc.subject": "Keywords",
  "dc.language.iso": "Language",
  "dc.description": "Notes",
  "dc.description.sponsorship": "Funding",
  "dc.rights": "Licence",
  "dc.rights.uri": "Licence text",
  "dc.identifier.uri": "Link",
};

/** Only administrators see it. */
export const PROVENANCE = "dc.description.provenance";

/** A field that nobody has labelled gets the words of its name: "dc.coverage.spatial" is "Coverage, spatial". */
export function labelOf(field: string, configured: Record<string, string> = {}): string {
  const words = field
    .split(".")
    .slice(1)
    .join(", ")
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .toLowerCase();
  return configured[field] ?? LABELS[field] ?? words.charAt(0).toUpperCase() + words.slice(1);
}

function languageName(code: string): string {
  if (code === "other") return "Other";
  if (!/^[a-z]{2,3}([-_]\w+)?$/i.test(code)) return code;
  try {
    return new Intl.DisplayNames("en", { type: "language" }).of(code.replace("_", "-")) ?? code;
  } catch {
    return code;
  }
}

export function inWords(field: string, value: string): string {
  if (field.startsWith("dc.language")) return languageName(value);
  return field === "dc.date.accessioned" && /^\d{4}-\d\d-\d\dT/.test(value) ? day(value.slice(0, 10)) : value;
}

/** Only web addresses and DOIs become links: any other scheme could run something. */
export function linkFor(value: string): string | undefined {
  const [, doi] = /^(?:doi:\s*)?(10\.\d{4,9}\/\S+)$/i.exec(value) ?? [];
  if (doi) return `https://doi.org/${doi.split("/").map(encodeURIComponent).join("/")}`;
  return /^https?:\/\/\S+$/.test(value) ? value : undefined;
}
