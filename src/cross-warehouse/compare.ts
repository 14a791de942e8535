/**
 * The entry point for checks whose two relations are in different warehouses. It stages what differs in a local scratch
 * database, and counts the failures there.
 */

import type { CompiledCheck, CrossWarehouseSpec } from '../compile/index.js';
import { select } from '../compile/index.js';
import { openScratch } from '../engines/index.js';
import { countOf, type FailureCounts, onlyRow, plainStep } from '../plan/index.js';
import type { Runtime } from '../project/index.js';
import type { Scratch, ScratchSpace } from '../warehouse/index.js';
import { firstBucketing } from './checksums.js';
import { groupingFor, stageCounts, usesChecksums } from './counts.js';
import { stageOrphans } from './orphans.js';
import { checksumsSql, textsSql } from './queries.js';
import { encodeSides, Side } from './side.js';

interface ComparisonOptions {
  readonly signal: AbortSignal;
  /** False fetches every row of both sides. */
  readonly optimize?: boolean;
  /** Whether to fetch every column of an orphan row, even from a warehouse that bills for each column read. */
  readonly wholeRows?: boolean;
  readonly trace?: (line: string) => void;
}

/** Runs the cross-warehouse checks of one run. The scratch database is opened for the first of them. */
export class CrossWarehouseRunner {
  private scratch?: Promise<Scratch>;

  constructor(
    private readonly runtime: Runtime,
    private readonly options: ComparisonOptions,
  ) {}

  /**
   * Counts the check's failures and passes them to `judge`, with the scratch space in which the check's SQL selects the
   * failing rows. The space is closed when `judge` returns.
   */
  async count(
    check: CompiledCheck,
    spec: CrossWarehouseSpec,
    judge: (counts: FailureCounts, space: ScratchSpace) => Promise<void>,
  ): Promise<void> {
    const { signal, optimize = true, wholeRows, trace } = this.options;
    const pair = await encodeSides(spec, this.runtime);
    this.scratch ??= openScratch(signal);
    const space = await (await this.scratch).open();
    try {
      const staging = { space, optimize, wholeRows, trace: (line: string) => trace?.(`${check.check.name}: ${line}`) };
      if (spec.kind === 'counts') await stageCounts(spec, check.failureQuery, pair, staging);
      else await stageOrphans(spec, pair, staging);
      const step = plainStep(check);
      for (const counts of step.read(await space.query(step.sql)).counts) {
        await judge(await this.withRowsChecked(counts), space);
      }
    } finally {
      await space.close();
    }
  }

  async close(): Promise<void> {
    (await this.scratch?.catch(() => undefined))?.close();
  }

  /**
   * A threshold in percent counts the rows of the check's source in the scratch database. This replaces the source with
   * a range that has as many rows as the real table.
   */
  private async withRowsChecked(counts: FailureCounts): Promise<FailureCounts> {
    const { source, config } = counts.check;
    if (!source || (config.errorIf.kind !== 'share' && config.warnIf.kind !== 'share')) return counts;
    const [rows] = onlyRow(await new Side(source, this.runtime).query(select({ ...source, columns: ['count(*)'] })));
    const counted = { ...source, from: `range(${countOf(rows)})`, where: undefined };
    return { ...counts, check: { ...counts.check, source: counted } };
  }
}

interface FirstQuery {
  readonly warehouse: string;
  readonly purpose: string;
  readonly sql: string;
}

/** The first query that each warehouse would get, for `dq explain`. It looks up types, and reads no rows. */
export async function firstQueries(
  spec: CrossWarehouseSpec,
  runtime: Runtime,
  optimize: boolean,
): Promise<FirstQuery[]> {
  const pair = await encodeSides(spec, runtime);
  const buckets = usesChecksums(spec, optimize) ? await firstBucketing(pair) : undefined;
  return [pair.own, pair.other].map((encoded) => {
    const { warehouse } = encoded.side.source.table;
    if (buckets) return { warehouse, purpose: 'checksum buckets of rows', sql: checksumsSql(encoded, buckets) };
    if (spec.kind === 'counts') return { warehouse, purpose: 'count rows', sql: textsSql(encoded, groupingFor(spec)) };
    // As in `stageOrphans`: the child's keys repeat and are grouped, while the parent's seldom do.
    return {
      warehouse,
      purpose: 'stream keys',
      sql: textsSql(encoded, encoded === pair.own ? 'grouped' : 'ungrouped'),
    };
  });
}
