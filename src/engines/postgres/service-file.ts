/** Reads a named set of connection parameters from libpq's service file, `pg_service.conf`. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DqError, type Location, nativeErrorCode } from '../../support/index.js';

/** One section of a `pg_service.conf`: libpq's parameters, by name. */
export type Service = ReadonlyMap<string, { readonly value: string; readonly location: Location }>;

/** The user's file, then the system's. */
export function serviceFilePaths(env: NodeJS.ProcessEnv, home: string): string[] {
  const own = env.PGSERVICEFILE || join(home, '.pg_service.conf');
  return env.PGSYSCONFDIR ? [own, join(env.PGSYSCONFDIR, 'pg_service.conf')] : [own];
}

/** Reads the service from the first file that defines it. */
export function readService(name: string, files: readonly string[]): Service | undefined {
  for (const file of files.filter((path) => existsSync(path))) {
    const service = readSection(name, file);
    if (service) return service;
  }
  return undefined;
}

/** An error quotes no line, since it could hold a password. */
function readSection(name: string, file: string): Service | undefined {
  const lines = readLines(file);
  const start = lines.findIndex((line) => line.startsWith(`[${name}]`));
  if (start < 0) return undefined;
  const service = new Map<string, { value: string; location: Location }>();
  for (const [at, line] of lines.entries()) {
    if (at <= start || line === '' || line.startsWith('#')) continue;
    if (line.startsWith('[')) break;
    const location = { file, line: at + 1 };
    const [, key, value = ''] = /^([a-z_]+)=(.*)$/.exec(line) ?? [];
    if (!key)
      throw new DqError('Expected key=value here, with no spaces around "=".', { code: 'invalid_setting', location });
    if (!service.has(key)) service.set(key, { value, location });
  }
  return service;
}

function readLines(file: string): string[] {
  try {
    return readFileSync(file, 'utf8')
      .split('\n')
      .map((line) => line.trim());
  } catch (error) {
    throw new DqError(`Cannot read the service file: ${nativeErrorCode(error)}.`, {
      code: 'file_unreadable',
      location: { file },
    });
  }
}
