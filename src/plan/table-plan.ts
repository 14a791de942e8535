import { columnOf } from '../compile/columns.js';
import type { CompiledCheck, Source } from '../compile/compiled.js';
import { rolledUp } from '../compile/measures.js';
import { select, subquery } from '../compile/sql.js';
import { groupBy } from '../support/collections.js';
import { exactStep } from './alone.js';
import { suspectRowSteps } from './candidate-rows.js';
import { areIntegers, COST, isLarge, type PlanContext, rowsOf, tableOf } from './context.js';
import { denseParentStep } from './dense-parent.js';
import { type Scan, scanSteps } from './scan.js';
import {
  aggregateCounts,
  aggregateScreen,
  keyScreen,
  rowCounters,
  rowScreen,
  type ScanProjection,
  type UseMeasure,
} from './scan-projections.js';
import type { Step } from './step.js';
import { withZeroDates } from './zero-dates.js';

const PROBED_ROWS = 1000;

/**
 * Plans the checks of one table under one filter. The filter stays in a `where`, where it can prune partitions and use
 * indexes.
 */
export class TablePlan {
  private readonly rows: number;
  private readonly isLarge: boolean;

  constructor(
    private readonly source: Source,
    private readonly context: PlanContext,
  ) {
    this.rows = rowsOf(source, context);
    this.isLarge = isLarge(source, context);
  }

  /** Whether row checks under any filter may ride on this plan's scan, since alone they would read as much. */
  takesRiders(checks: readonly CompiledCheck[]): boolean {
    const readsAll = this.source.where === undefined && tableOf(this.source, this.context)?.prunable === false;
    return readsAll && checks.some((check) => this.routeOf(check) === 'filter');
  }

  steps(checks: readonly CompiledCheck[], riders: readonly CompiledCheck[]): Step[] {
    const routes = groupBy(checks, (check) => this.routeOf(check));
    const on = (route: Route): CompiledCheck[] => routes.get(route) ?? [];
    const byGroups = [...groupBy(on('grouped'), (check) => JSON.stringify(groupsOf(check).toSorted())).values()];
    // If all that is wanted of the whole table adds up from groups, a scan by groups serves for both.
    const [host] = byGroups;
    const addsUp =
      host !== undefined &&
      on('shared').every(
        ({ shareable: parts }) =>
          parts?.kind === 'aggregate' &&
          [...parts.measures.values()].every((sql) => rolledUp(sql, sql, this.context.dialect)),
      );
    if (addsUp) host.push(...on('shared'));
    return [
      ...suspectRowSteps(this.source, [...on('filter'), ...riders], this.context),
      ...scanSteps(this.probe(), on('probe')),
      ...scanSteps(this.measureScan([]), addsUp ? [] : on('shared')),
      ...byGroups.flatMap((same) => scanSteps(this.measureScan(groupsOf(same[0])), same)),
      ...on('key').flatMap((check) => scanSteps({ ...this.measureScan([]), purpose: 'screen a key' }, [check])),
      ...on('alone').map((check) => this.screenOfLookup(check) ?? exactStep(check, this.context)),
    ];
  }

  private routeOf(check: CompiledCheck): Route {
    const { shareable: parts } = check;
    const { tuning } = this.context.dialect;
    if (parts?.kind === 'row') return this.isLarge && tuning.filtersFirst ? 'filter' : 'shared';
    if (parts?.kind === 'aggregate') {
      if (parts.groups.length > 0) return 'grouped';
      return parts.passesOnPart && this.isLarge && tuning.probes ? 'probe' : 'shared';
    }
    if (this.distinctKeysOf(check) === undefined) return 'alone';
    return this.isLarge && !tuning.sharesKeyScreens ? 'key' : 'shared';
  }

  private alone(checks: readonly CompiledCheck[]): Step[] {
    return checks.map((check) => exactStep(check, this.context));
  }

  private screenOfLookup(check: CompiledCheck): Step | undefined {
    const isWorthIt = this.isLarge && this.context.dialect.tuning.probes;
    return isWorthIt && check.shareable?.kind === 'lookup'
      ? denseParentStep(check, check.shareable, this.context)
      : undefined;
  }

  private measureScan(groups: readonly string[]): Scan {
    const costOf = ({ shareable: parts }: CompiledCheck): number => {
      if (parts?.kind !== 'keys') return COST.measure;
      return areIntegers(parts.keys, this.source, this.context) ? COST.distinct : COST.sort;
    };
    return {
      purpose: groups.length > 0 ? 'measure each group' : 'measure the table',
      groups,
      isWhole: groups.length === 0,
      rows: () => this.source,
      cost: (checks) =>
        this.rows * checks.reduce((cost, check) => cost + costOf(check), COST.read + groups.length * COST.group),
      reading: (check, use) => {
        const isRolledUp = groups.length > 0 && groupsOf(check).length === 0;
        return this.reading(check, isRolledUp ? (sql) => rolledUp(sql, use(sql), this.context.dialect) ?? sql : use, {
          screened: this.isLarge,
        });
      },
      otherwise: (open) => this.alone(open),
    };
  }

  /** Bounded, so a probe that proves nothing has cost nothing. */
  private probe(): Scan {
    const head = select({ ...this.source, columns: ['*'], limit: PROBED_ROWS });
    return {
      purpose: 'look for witnesses in the first rows',
      groups: [],
      rows: () => ({ from: subquery(head, this.source.alias) }),
      // It goes first, since a whole scan may have to follow it.
      cost: () => Number.MAX_VALUE,
      reading: (check, use) => this.reading(check, use, { screened: true, onPart: true }),
      otherwise: (open) => scanSteps(this.measureScan([]), open),
    };
  }

  private reading(check: CompiledCheck, use: UseMeasure, how: { screened: boolean; onPart?: boolean }): ScanProjection {
    const { shareable: parts } = check;
    if (parts?.kind === 'row') {
      const read = how.screened && parts.blindSpot ? rowScreen : rowCounters;
      return read(check, withZeroDates(check, parts, this.context), use);
    }
    if (parts?.kind === 'aggregate') {
      return how.onPart || (how.screened && parts.screen)
        ? aggregateScreen(check, parts, use)
        : aggregateCounts(check, parts, use, this.context.withValues);
    }
    const distinctKeys = this.distinctKeysOf(check);
    if (parts?.kind !== 'keys' || distinctKeys === undefined)
      throw new Error(`${check.check.name} cannot share a scan`);
    return keyScreen(check, parts, distinctKeys, use);
  }

  private distinctKeysOf({ shareable: parts }: CompiledCheck): string | undefined {
    if (parts?.kind !== 'keys') return undefined;
    const { dialect } = this.context;
    const table = tableOf(this.source, this.context);
    return dialect.tuning.countDistinct(
      parts.keys.map((sql) => ({
        sql,
        column: columnOf(sql, table, dialect),
        skipsNull: parts.skipsNullIn.includes(sql),
      })),
    );
  }
}

type Route = 'filter' | 'probe' | 'shared' | 'grouped' | 'key' | 'alone';

function groupsOf(check: CompiledCheck | undefined): readonly string[] {
  return check?.shareable?.kind === 'aggregate' ? check.shareable.groups : [];
}
