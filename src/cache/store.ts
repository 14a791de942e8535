/**
 * Reads and writes the cache's files. Each holds the verdicts of one warehouse, role and session, as a line with a
 * checksum and a line of JSON. A file is replaced whole, so two runs at once can lose a verdict but never mix two.
 */
import { readFileSync } from 'node:fs';
import { readdir, readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { CheckResult } from '../results/index.js';
import { dqVersion, findPackageFile, nativeErrorCode, unique, writeFileAtomic } from '../support/index.js';
import { digestText } from './digest.js';

const FORMAT = 'dq-cache 1';
const FILE_NAME = /^verdicts-[0-9a-f]{32}\.dq$/;
/** A restarted server or a changed setting leaves a file that nothing reads again. Only the newest files are kept. */
const MAX_FILES = 64;
const MILLISECONDS_IN_DAY = 86_400_000;

/** What a check found. Its name, tags and place are not stored, and come from the spec of the day. */
export type StoredVerdict = Pick<CheckResult, 'status' | 'failures'> & Partial<CheckResult>;

/** Every field but the last two is a digest. */
export interface Entry {
  readonly check: string;
  /** The settings that shape what a result shows of a failure. Absent if it found nothing. */
  readonly details?: string;
  readonly definition: string;
  /** The token of each table that it read, by the table's id. */
  readonly tables: Readonly<Record<string, string>>;
  readonly judgedAt: string;
  readonly verdict: StoredVerdict;
}

export interface Contents {
  /** By a digest of the check's name. */
  readonly entries: ReadonlyMap<string, Entry>;
  /** The latest token of each table, by a digest of its id. */
  readonly tokens: ReadonlyMap<string, string>;
  /** Why the file was not read. */
  readonly problem?: string;
}

interface FileBody {
  readonly build: string;
  readonly entries: readonly (readonly [string, Entry])[];
  readonly tokens: readonly (readonly [string, string])[];
}

export class Store {
  private readonly name: string;
  private readonly build = identifyBuild();

  /** `scope` is a digest of what the file's verdicts have in common. */
  constructor(
    private readonly dir: string,
    scope: string,
    private readonly days: number,
  ) {
    // In hex, for file systems that ignore letter case.
    this.name = `verdicts-${Buffer.from(scope, 'base64url').toString('hex')}.dq`;
  }

  /** Never rejects. A file that cannot be trusted has no entries. */
  async read(): Promise<Contents> {
    const nothing = (problem?: string): Contents => ({ entries: new Map(), tokens: new Map(), problem });
    try {
      const [header = '', json = ''] = (await readFile(join(this.dir, this.name), 'utf8')).split('\n');
      if (header !== this.headerOf(json)) return nothing('the cache is damaged, or in another format');
      // The checksum vouches for the shape.
      const { build, entries, tokens }: FileBody = JSON.parse(json);
      if (build !== this.build) return nothing('another version of dq wrote the cache');
      return { entries: new Map(entries), tokens: new Map(tokens) };
    } catch (error) {
      const isMissing = nativeErrorCode(error) === 'ENOENT';
      return nothing(isMissing ? 'no verdict is stored for this server, role and session' : 'the cache cannot be read');
    }
  }

  /** Adds to what the file holds at this moment, and drops the entries that can no longer be reused. */
  async update(added: Contents, removed: ReadonlySet<string>): Promise<void> {
    const stored = await this.read();
    const tokens = new Map([...stored.tokens, ...added.tokens]);
    const hasLatestTokens = ({ tables }: Entry): boolean =>
      Object.entries(tables).every(([table, token]) => digestText(tokens.get(table) ?? '') === token);
    const kept = [...stored.entries].filter(([key]) => !removed.has(key));
    const entries = [...new Map([...kept, ...added.entries])].filter(
      ([, entry]) => hasLatestTokens(entry) && this.isInDate(entry),
    );
    const tables = unique(entries.flatMap(([, entry]) => Object.keys(entry.tables)));
    const body: FileBody = { build: this.build, entries, tokens: tables.map((id) => [id, tokens.get(id) ?? '']) };
    const json = JSON.stringify(body);
    await writeFileAtomic(join(this.dir, this.name), `${this.headerOf(json)}\n${json}\n`);
    // Another run may be pruning too.
    await this.prune().catch(() => undefined);
  }

  /** A verdict from the future has an unknown age. */
  isInDate({ judgedAt }: Entry): boolean {
    const age = Date.now() - Date.parse(judgedAt);
    return age >= 0 && age < this.days * MILLISECONDS_IN_DAY;
  }

  /** The checksum covers the name, so that a file copied from another warehouse is refused. */
  private headerOf(json: string): string {
    return `${FORMAT} ${digestText(`${this.name}\n${json}`)}`;
  }

  private async prune(): Promise<void> {
    const names = (await readdir(this.dir)).filter((name) => FILE_NAME.test(name) && name !== this.name);
    const files = await Promise.all(
      names.map((name) => join(this.dir, name)).map(async (path) => ({ path, time: (await stat(path)).mtimeMs })),
    );
    const oldest = Date.now() - this.days * MILLISECONDS_IN_DAY;
    const unwanted = files
      .sort((a, b) => b.time - a.time)
      .filter(({ time }, at) => time < oldest || at + 1 >= MAX_FILES);
    await Promise.all(unwanted.map(({ path }) => rm(path, { force: true })));
  }
}

/** Two builds may share a version. The library's entry names each of the other files by a hash of its content. */
function identifyBuild(): string {
  try {
    return `${dqVersion()} ${digestText(readFileSync(findPackageFile('dist/index.js'), 'utf8'))}`;
  } catch {
    return dqVersion();
  }
}
