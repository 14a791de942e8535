/**
 * Reads, writes and locks a webhook's state file, which records the checks that it knows to be failing and the alerts
 * that it has yet to get.
 */

import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { rm, stat, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { STATUSES } from '../../results/index.js';
import {
  DqError,
  jsonArrayOf,
  jsonEnum,
  nativeErrorCode,
  number,
  orNull,
  prepareFile,
  readJsonFile,
  record,
  text,
  time,
  writeFileAtomic,
} from '../../support/index.js';
import type { AlertState } from './changes.js';
import type { Webhook } from './webhook.js';

export const EMPTY_ALERT_STATE: AlertState = { failing: [], pending: [] };

/** Longer than a delivery with all its retries, so only a killed run leaves a lock this old. */
const STALE_LOCK_MS = 120_000;
const LOCK_POLL_MS = 100;

const CHECK_FIELDS = { id: text, warehouse: text, status: jsonEnum(STATUSES) };
const RANGES = jsonArrayOf(record({ value: number }, { key: text, low: number, high: number }));
const findInvalidPath = record({
  failing: jsonArrayOf(record(CHECK_FIELDS, { series: jsonArrayOf(text), since: time, anomalies: RANGES })),
  pending: jsonArrayOf(
    record(
      { ...CHECK_FIELDS, event: jsonEnum(['failing', 'recovered']), time, name: text, failures: orNull(number) },
      {
        ...{ table: text, schema: text, expected: text, found: text, why: text, run_url: text },
        age_seconds: orNull(number),
        owners: jsonArrayOf(text),
        out_of_range: RANGES,
      },
    ),
  ),
});

/** The name does not reveal the URL. It includes the format's version, so that different formats never share a file. */
export function stateFileOf(historyFolder: string, { kind, url }: Webhook): string {
  const digest = createHash('sha256').update(url).digest('hex').slice(0, 16);
  return resolve(historyFolder, 'alerts', `${kind}-${digest}.v1.json`);
}

/** Throws a `DqError` for a damaged file. */
export function readState(file: string): AlertState {
  if (!existsSync(file)) return EMPTY_ALERT_STATE;
  const json = readJsonFile(file);
  if (findInvalidPath(json, '') !== undefined)
    throw new DqError('This is not the state of a webhook.', { code: 'invalid_report', location: { file } });
  return json as AlertState;
}

export function writeState(file: string, state: AlertState): Promise<void> {
  return writeFileAtomic(file, `${JSON.stringify(state)}\n`);
}

/**
 * Stops two runs that share a history from both sending an alert, or losing each other's. Returns the unlock function.
 */
export async function lockStateFile(file: string, signal?: AbortSignal): Promise<() => Promise<void>> {
  const lockFile = `${file}.lock`;
  const unlock = (): Promise<void> => rm(lockFile, { force: true });
  await prepareFile(file);
  while (!(await tryCreate(lockFile))) {
    const held = await stat(lockFile).catch(() => undefined);
    if (held && Math.abs(Date.now() - held.mtimeMs) > STALE_LOCK_MS) await unlock();
    else await sleep(LOCK_POLL_MS, undefined, { signal });
  }
  return unlock;
}

async function tryCreate(file: string): Promise<boolean> {
  try {
    await writeFile(file, '', { flag: 'wx' });
    return true;
  } catch (error) {
    if (nativeErrorCode(error) === 'EEXIST') return false;
    throw error;
  }
}
