/** Looks up a password in libpq's password file, `.pgpass`. */
import { readFileSync, statSync } from 'node:fs';

const FIELD = /((?:\\.|[^\\:])*)(?::|$)/g;

interface Login {
  readonly host: string;
  readonly port: number;
  readonly database: string;
  readonly user: string;
}

/** The password of the first matching line. As in libpq, a file that other users may read is ignored. */
export function readPasswordFile(file: string, { host, port, database, user }: Login): string | undefined {
  let lines: string[];
  try {
    if (process.platform !== 'win32' && (statSync(file).mode & 0o077) !== 0) return undefined;
    lines = readFileSync(file, 'utf8').split(/\r?\n/);
  } catch {
    return undefined;
  }
  const unescaped = (field?: string): string | undefined => field?.replace(/\\(.)/g, '$1');
  // A Unix socket matches its folder, or `localhost`.
  const wanted = [host.startsWith('/') ? [host, 'localhost'] : [host], [`${port}`], [database], [user]];
  for (const line of lines) {
    const fields = [...line.matchAll(FIELD)].map((match) => match[1]);
    const matches = wanted.every((names, at) => fields[at] === '*' || names.includes(unescaped(fields[at]) ?? ''));
    if (matches) return unescaped(fields[4]);
  }
  return undefined;
}
