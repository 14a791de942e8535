import type { CompiledCheck, CrossWarehouseSpec } from '../compile/compiled.js';
import { select } from '../compile/sql.js';
import { openScratch } from '../engines/scratch.js';
import { plainStep } from '../plan/alone.js';
import { countOf, type FailureCounts, onlyRow } from '../plan/step.js';
import type { Runtime } from '../project/model/check.js';
import type { Scratch, ScratchSpace } from '../warehouse/scratch.js';
import { firstBucketCount } from './checksums.js';
import { copiesOf, stageCounts, usesChecksums } from './counts.js';
import { stageOrphans } from './orphans.js';
import { checksumsSql, textsSql } from './queries.js';
import { pairOf, Side } from './side.js';

export interface ComparisonOptions {
  readonly signal: AbortSignal;
  readonly optimize?: boolean;
  readonly trace?: (line: string) => void;
}

/** Counts checks whose two relations are in different warehouses. The scratch database starts with the first of them. */
export class Comparisons {
  private scratch?: Promise<Scratch>;

  constructor(
    private readonly runtime: Runtime,
    private readonly options: ComparisonOptions,
  ) {}

  /** Hands the tally to `judge`, with the space in which the check's own SQL finds the failing rows. */
  async count(
    check: CompiledCheck,
    across: CrossWarehouseSpec,
    judge: (tally: FailureCounts, space: ScratchSpace) => Promise<void>,
  ): Promise<void> {
    const { signal, optimize = true, trace } = this.options;
    const pair = await pairOf(across, this.runtime);
    this.scratch ??= openScratch(signal);
    const space = await (await this.scratch).open();
    try {
      const staging = { space, optimize, trace: (line: string) => trace?.(`${check.check.name}: ${line}`) };
      if (across.kind === 'counts') await stageCounts(across, check.failureQuery, pair, staging);
      else await stageOrphans(across, pair, staging);
      const step = plainStep(check);
      for (const tally of step.read(await space.query(step.sql)).tallies) {
        await judge(await this.withRowsChecked(tally), space);
      }
    } finally {
      await space.close();
    }
  }

  async close(): Promise<void> {
    (await this.scratch?.catch(() => undefined))?.close();
  }

  /** A share is taken of the rows of the check's source, so in the scratch database that is as many rows. */
  private async withRowsChecked(tally: FailureCounts): Promise<FailureCounts> {
    const { source, config } = tally.check;
    if (!source || (config.errorIf.kind !== 'share' && config.warnIf.kind !== 'share')) return tally;
    const [rows] = onlyRow(await new Side(source, this.runtime).query(select({ ...source, columns: ['count(*)'] })));
    const counted = { ...source, from: `range(${countOf(rows)})`, where: undefined };
    return { ...tally, check: { ...tally.check, source: counted } };
  }
}

export interface FirstQuery {
  readonly warehouse: string;
  readonly purpose: string;
  readonly sql: string;
}

/** What each side is asked first. It looks up types, and reads no row. */
export async function firstQueries(
  across: CrossWarehouseSpec,
  runtime: Runtime,
  optimize: boolean,
): Promise<FirstQuery[]> {
  const pair = await pairOf(across, runtime);
  const buckets = usesChecksums(across, optimize) ? await firstBucketCount(pair) : undefined;
  return [pair.own, pair.other].map((written) => {
    const { warehouse } = written.side.source.table;
    if (buckets) return { warehouse, purpose: 'checksum buckets of rows', sql: checksumsSql(written, buckets) };
    if (across.kind === 'counts') return { warehouse, purpose: 'count rows', sql: textsSql(written, copiesOf(across)) };
    return { warehouse, purpose: 'stream keys', sql: textsSql(written, written === pair.own ? 'merged' : 'apart') };
  });
}
