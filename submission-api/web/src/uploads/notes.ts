/** What the browser remembers of a draft across a reload: its unfinished uploads, and the chosen access. */
import type { Condition } from "../api/types";
import { PREFIX } from "../router";

export interface UploadNote {
  id: string;
  name: string;
  /** For a file from a folder. */
  path?: string;
  size: number;
  modified: number;
  url?: string;
  sent: number;
}

export class Notes {
  private readonly prefix: string;

  constructor(scope: string) {
    this.prefix = `accession${PREFIX}:${scope}:`;
  }

  uploads(): UploadNote[] {
    const keys = this.keys().filter((key) => key.startsWith("upload:"));
    return keys.sort().flatMap((key) => this.read<UploadNote>(key) ?? []);
  }

  keepUpload(note: UploadNote): void {
    this.write(`upload:${note.id}`, note);
  }

  dropUpload({ id }: UploadNote): void {
    localStorage.removeItem(`${this.prefix}upload:${id}`);
  }

  access(): Condition | undefined {
    return this.read("access");
  }

  keepAccess(condition: Condition): void {
    this.write("access", condition);
  }

  clear(): void {
    this.keys().forEach((key) => localStorage.removeItem(this.prefix + key));
  }

  private keys(): string[] {
    const own = Object.keys(localStorage).filter((key) => key.startsWith(this.prefix));
    return own.map((key) => key.slice(this.prefix.length));
  }

  private read<T>(key: string): T | undefined {
    try {
      return JSON.parse(localStorage.getItem(this.prefix + key) ?? "") as T;
    } catch {
      return undefined;
    }
  }

  private write(key: string, value: unknown): void {
    try {
      localStorage.setItem(this.prefix + key, JSON.stringify(value));
    } catch {
      // Full storage costs only the resume after a reload; the upload itself goes on.
    }
  }
}
