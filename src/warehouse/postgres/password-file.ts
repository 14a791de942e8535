import { readFileSync, statSync } from 'node:fs';

const FIELD = /((?:\\.|[^\\:])*)(?::|$)/g;

/** The password for `[host, port, database, user]` in a `.pgpass`. As in libpq, a file that others may read is ignored. */
export function passwordFromFile(file: string, wanted: readonly string[]): string | undefined {
  let lines: string[];
  try {
    if (process.platform !== 'win32' && (statSync(file).mode & 0o077) !== 0) return undefined;
    lines = readFileSync(file, 'utf8').split(/\r?\n/);
  } catch {
    return undefined;
  }
  const unescaped = (field?: string): string | undefined => field?.replace(/\\(.)/g, '$1');
  for (const line of lines) {
    const fields = [...line.matchAll(FIELD)].map((match) => match[1]);
    if (wanted.every((part, at) => fields[at] === '*' || unescaped(fields[at]) === part)) return unescaped(fields[4]);
  }
  return undefined;
}
