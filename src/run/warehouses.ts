/** Opens a project's warehouses on demand for the length of one command, and closes them at its end. */
import type { Runtime } from '../project/index.js';
import { DqError, type Problem, redact, suggestOrList, sum } from '../support/index.js';
import type { Warehouse, WarehouseConfig, WarehouseOptions } from '../warehouse/index.js';
import { openWarehouse } from '../warehouse/index.js';

export interface WarehousesOptions extends Omit<WarehouseOptions, 'meter'> {
  /** Receives what templates `log` and `print`. */
  readonly log?: (line: string) => void;
}

/** The options of a command that has selected its checks. */
export type RuntimeOptions = WarehousesOptions & Pick<Runtime, 'selected'> & Pick<WarehouseOptions, 'meter'>;

/** Each warehouse connects when it is first queried. */
export class OpenWarehouses implements Runtime {
  private readonly opened = new Map<string, Warehouse>();

  constructor(
    private readonly configs: ReadonlyMap<string, WarehouseConfig>,
    private readonly options: RuntimeOptions = {},
  ) {}

  get selected(): Runtime['selected'] {
    return this.options.selected;
  }

  get queries(): number {
    return sum([...this.opened.values()].map(({ queries }) => queries));
  }

  /** What the warehouses found that a run reports as notices, such as row-level security on a table. */
  get caveats(): Problem[] {
    return [...this.opened.values()].flatMap((warehouse) => warehouse.caveats());
  }

  warehouse(name: string): Warehouse {
    const config = this.configs.get(name);
    if (!config)
      throw new DqError(`No warehouse is named "${name}".`, {
        code: 'unknown_warehouse',
        hint: suggestOrList(name, this.configs.keys()),
      });
    const warehouse = this.opened.get(name) ?? openWarehouse(config, this.options);
    this.opened.set(name, warehouse);
    return warehouse;
  }

  log(line: string): void {
    this.options.log?.(redact(line));
  }

  async close(): Promise<void> {
    await Promise.all([...this.opened.values()].map((warehouse) => warehouse.close()));
  }
}

export async function withWarehouses<Result>(
  configs: ReadonlyMap<string, WarehouseConfig>,
  options: RuntimeOptions,
  work: (warehouses: OpenWarehouses) => Promise<Result>,
): Promise<Result> {
  const warehouses = new OpenWarehouses(configs, options);
  try {
    return await work(warehouses);
  } finally {
    await warehouses.close();
  }
}
