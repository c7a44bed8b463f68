/** The page's names for the API's types, which are generated from its OpenAPI document. */
import type { components } from "./schema";

type Schemas = components["schemas"];

/** A resource whose reply is known to embed these relations. */
type Embedding<Resource, Relations extends Schemas["Embedded"]> = Omit<Resource, "_embedded"> & {
  _embedded: Relations;
};

export type Metadata = Schemas["Metadata"];
export type Operation = Schemas["PatchOperation"];
export type FileUrl = Schemas["FileUrl"];
/** What a condition has both when it is sent and when it is read. */
export type Condition = Omit<Schemas["AccessCondition"], "id" | "description">;
export type ConditionOption = Schemas["AccessConditionOption"];
/** What a draft's file and a published one have in common. */
export type StoredFile = Schemas["FileFacts"] & Pick<Schemas["Described"], "uuid" | "metadata">;
export type FileSection = Schemas["FileSection"];
export type LicenseSection = Schemas["LicenseSection"];
export type CreativeCommonsSection = Schemas["CreativeCommonsSection"];
export type Section = Schemas["SubmissionSection"];
export type Field = Schemas["FormField"];
export type Form = Schemas["SubmissionForm"];
export type Named = Schemas["Described"];
export type Item = Schemas["Item"];
export type Root = Schemas["Root"];
export type DownloadToken = Schemas["DownloadToken"];
export type Bitstream = Schemas["Bitstream"];
export type FileTree = Schemas["FileTree"];
export type TreeFile = Schemas["TreeFile"];
export type TreeFolder = Schemas["TreeFolder"];
export type AccessGroup = Schemas["AccessGroup"];
export type FieldLabels = Schemas["FieldLabels"];
export type ErrorReply = Schemas["ErrorReply"];

export type Definition = Embedding<Schemas["SubmissionDefinition"], { sections: Schemas["SectionList"] }>;
/** The page asks for drafts without their files, and reads those as a tree. */
export type Draft = Embedding<Schemas["WorkspaceItem"], { submissionDefinition: Definition; item: Item }>;
export type UploadRules = Embedding<Schemas["SubmissionUpload"], { metadata: Form }>;
export type LicensedCollection = Embedding<Schemas["Collection"], { license: Schemas["CollectionLicense"] }>;
export type Bundle = Embedding<Schemas["Bundle"], { bitstreams: Schemas["BitstreamList"] }>;

export type List<T> = Schemas["PageFrame"] & { _embedded: Record<string, T[]> };

export function entries<T>(list: Pick<List<T>, "_embedded">): T[] {
  return Object.values(list._embedded)[0] ?? [];
}
