import type { Metadata } from "./api/types";

export function bytes(count: number): string {
  const units = ["bytes", "KiB", "MiB", "GiB", "TiB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(count, 1)) / 10));
  const amount = count / 1024 ** power;
  return Math.round(count) === 1
    ? "1 byte"
    : `${Number(amount.toFixed(power > 0 && amount < 100 ? 1 : 0))} ${units[power]}`;
}

export function duration(seconds: number): string {
  const minutes = Math.round(seconds / 60);
  if (seconds < 60) return `${Math.max(1, Math.round(seconds))} s`;
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** A calendar day is the same everywhere, so it is read and shown in UTC. */
export function day(iso: string): string {
  return new Date(`${iso}T00:00:00Z`).toLocaleDateString("en-GB", { dateStyle: "long", timeZone: "UTC" });
}

export function moment(iso: string): string {
  return new Date(iso).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
}

/** Access conditions count days in UTC. */
export function today(): string {
  return new Date().toISOString().slice(0, 10);
}

export function count(number: number, noun: string): string {
  return `${number.toLocaleString("en-GB")} ${noun}${number === 1 ? "" : "s"}`;
}

/** The verb that agrees with a number of things. */
export function agreeing(number: number, one: string, several: string): string {
  return number === 1 ? one : several;
}

export function texts(metadata: Metadata, field: string): string[] {
  return (metadata[field] ?? []).map((entry) => entry.value);
}

export function first(metadata: Metadata, field: string): string | undefined {
  return metadata[field]?.[0]?.value;
}

export function sentence(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1) + (/[.!?]$/.test(text) ? "" : ".");
}

export function explain(error: unknown): string {
  return sentence(error instanceof Error ? error.message : String(error));
}
