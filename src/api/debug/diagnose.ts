/** The work behind `dq debug`: connects to each warehouse, and tests access to each table that the checks read. */

import type { Check, ProjectOptions, ResolvedCheck, Selection, Table } from '../../project/index.js';
import { loadProject } from '../../project/index.js';
import { type OpenWarehouses, type WarehousesOptions, withWarehouses } from '../../run/index.js';
import { groupBy, type Problem, problemsOf } from '../../support/index.js';
import type { WarehouseConfig } from '../../warehouse/index.js';
import { cancelledError, relationKey } from '../../warehouse/index.js';
import { problemsOfCheck } from '../compile.js';
import { pickProjectOptions, pickSelection, pickWarehousesOptions } from '../layer-options.js';
import { lostTestNotices, selectChecks } from '../select.js';
import { type ProbeResult, probeTable } from './probe.js';
import { findUnusedWarehouses } from './warehouses.js';

export type DiagnoseOptions = ProjectOptions & Selection & Omit<WarehousesOptions, 'allowWrites'>;

export interface WarehouseDiagnosis {
  readonly config: WarehouseConfig;
  /** Why it cannot be connected to. Nothing else is then tried. */
  readonly unreachable?: Problem;
  /** One for each table or query that checks read. */
  readonly probes: readonly ProbeResult[];
  /** Checks whose templates cannot be rendered, so that what they read is unknown. */
  readonly problems: readonly Problem[];
}

interface Diagnosis {
  readonly project: string;
  readonly checks: number;
  readonly notices: readonly string[];
  readonly warehouses: readonly WarehouseDiagnosis[];
}

/** Tests all warehouses at once. It fetches no rows. */
export async function diagnose(options: DiagnoseOptions = {}): Promise<Diagnosis> {
  const projectOptions = pickProjectOptions(options);
  const project = await loadProject(projectOptions);
  // Selecting from no checks would be an error, and warehouses are worth testing before any check is written.
  const { checks, notices } = project.checks.length === 0 ? project : selectChecks(project, pickSelection(options));
  const checksByWarehouse = groupBy(checks, ({ warehouse }) => warehouse);
  const unused = await findUnusedWarehouses(project.warehouses, projectOptions);
  const all = new Map([...project.warehouses, ...unused.configs.map((config) => [config.name, config] as const)]);
  const warehouses = await withWarehouses(all, pickWarehousesOptions(options), async (opened) => {
    const tester = new WarehouseTester(opened);
    const configs = [...all.values()];
    const tested = await Promise.all(configs.map((config) => tester.test(config, checksByWarehouse.get(config.name))));
    // A check may read a table of another warehouse, so the probes are complete only now.
    return Promise.all(
      tested.map(async (outcome) => ({
        ...outcome,
        probes: outcome.unreachable ? [] : await tester.probesOn(outcome.config.name),
      })),
    );
  });
  if (options.signal?.aborted) throw cancelledError();
  return {
    project: project.name,
    checks: checks.length,
    notices: [...lostTestNotices(project), ...notices, ...unused.notices],
    warehouses,
  };
}

class WarehouseTester {
  /** By warehouse, then by table: each is tried once, however many checks read it. */
  private readonly probes = new Map<string, Map<string, Promise<ProbeResult>>>();

  constructor(private readonly warehouses: OpenWarehouses) {}

  async test(config: WarehouseConfig, checks: readonly Check[] = []): Promise<Omit<WarehouseDiagnosis, 'probes'>> {
    try {
      await this.warehouses.warehouse(config.name).ready();
    } catch (error) {
      return { config, unreachable: problemsOf(error)[0], problems: [] };
    }
    const problems: Problem[] = [];
    for (const check of checks) {
      try {
        for (const table of tablesOf(check, await check.resolve(this.warehouses))) this.probe(table, check);
      } catch (error) {
        problems.push(...problemsOfCheck(check, error));
      }
    }
    return { config, problems };
  }

  probesOn(warehouse: string): Promise<ProbeResult[]> {
    return Promise.all(this.probes.get(warehouse)?.values() ?? []);
  }

  private probe(table: Table, check: Check): void {
    const probes = this.probes.get(table.warehouse) ?? new Map<string, Promise<ProbeResult>>();
    this.probes.set(table.warehouse, probes);
    const key = table.relation ? relationKey(table.relation) : table.query;
    if (probes.has(key)) return;
    probes.set(key, probeTable(table, this.warehouses.warehouse(table.warehouse), check.location));
  }
}

/** A custom or singular test is probed as a whole query, because its SQL may read tables that the project does not know of. */
function tablesOf({ name, warehouse }: Check, { body }: ResolvedCheck): Table[] {
  if (body.kind === 'sql') return [{ label: name, warehouse, query: body.sql }];
  return [body.table, ...body.arguments.relations.values()];
}
