/** The parts of the API's replies that the page reads. */

export interface MetadataValue {
  value: string;
  language?: string | null;
  authority?: string | null;
  confidence?: number;
}

export type Metadata = Record<string, MetadataValue[] | undefined>;

export interface Operation {
  op: "add" | "remove" | "replace" | "move";
  path: string;
  from?: string;
  value?: unknown;
}

export interface Condition {
  name: string;
  startDate?: string;
  endDate?: string;
  groupUUID?: string;
}

export interface StoredFile {
  uuid: string;
  metadata: Metadata;
  sizeBytes: number;
  checkSums: { checkSumAlgorithm: string; value: string }[];
  accessConditions: Condition[];
}

export interface FileSection {
  primary?: string | null;
  files: StoredFile[];
}

export interface Section {
  id: string;
  mandatory: boolean;
  sectionType: "collection" | "submission-form" | "upload" | "tusupload" | "license" | "cclicense";
  _links: { config?: { href: string } };
}

export interface Draft {
  id: number;
  lastModified: string;
  /** What each holds depends on its section's type. */
  sections: Record<string, unknown>;
  errors?: { message: string; paths: string[] }[];
  warnings?: { message: string }[];
  _embedded: { submissionDefinition: { id: string; _embedded: { sections: List<Section> } } };
}

export interface Field {
  label: string;
  hints: string;
  mandatory: boolean;
  repeatable: boolean;
  input: { type: string };
  options?: string[];
  selectableMetadata: { metadata: string; label: string | null }[];
}

export interface Form {
  rows: { fields: Field[] }[];
}

export interface ConditionOption {
  name: string;
  hasStartDate: boolean;
  hasEndDate: boolean;
  maxStartDate?: string;
  maxEndDate?: string;
  selectGroupUUID?: string;
}

export interface UploadRules {
  maxSize: number;
  accessConditionOptions: ConditionOption[];
  _embedded: { metadata: Form };
}

export interface Named {
  uuid: string;
  name: string | null;
}

export interface Item extends Named {
  type: string;
  handle: string;
  metadata: Metadata;
}

export interface Bundle extends Named {
  _embedded: { bitstreams: StoredFile[]; primaryBitstream?: StoredFile };
}

export interface List<T> {
  _embedded: Record<string, T[]>;
  page: { totalElements: number; totalPages: number };
}

export function entries<T>(list: List<T>): T[] {
  return Object.values(list._embedded)[0] ?? [];
}
