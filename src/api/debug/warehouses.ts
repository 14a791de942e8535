/** Finds the warehouses that `dq debug` tries. */
import { openProject, type ProjectOptions, readWarehouses } from '../../project/index.js';
import { DqError, Problems } from '../../support/index.js';
import type { WarehouseConfig } from '../../warehouse/index.js';
import { entriesOf } from '../../yaml/index.js';

interface FoundWarehouses {
  readonly configs: WarehouseConfig[];
  readonly notices: string[];
}

/** The targets and the other warehouses of `dq.yml`. It reads no spec, so a project need not have any that load. */
export async function findWarehouses(options: ProjectOptions): Promise<FoundWarehouses> {
  const problems = new Problems();
  const { warehouses } = await readWarehouses(openProject(options, problems), options, problems);
  for (const name of warehouses.targets) await warehouses.get(name);
  problems.throwIfAny();
  const others = await findUnusedWarehouses(warehouses.configured, options);
  return { configs: [...warehouses.configured.values(), ...others.configs], notices: others.notices };
}

/**
 * The warehouses in `dq.yml` besides those in use, unless the command line names a warehouse. One that cannot be
 * configured, perhaps because its secrets are not on this machine, gets a notice.
 */
export async function findUnusedWarehouses(
  used: ReadonlyMap<string, WarehouseConfig>,
  options: ProjectOptions,
): Promise<FoundWarehouses> {
  const unused: FoundWarehouses = { configs: [], notices: [] };
  if (options.targets?.length || options.url !== undefined || options.files !== undefined) return unused;
  const declared = entriesOf(openProject(options, new Problems()).files.dq?.get('warehouses')?.value);
  for (const name of declared.keys()) {
    if (used.has(name)) continue;
    const problems = new Problems();
    try {
      const config = await (await readWarehouses(openProject(options, problems), options, problems)).warehouses.get(
        name,
      );
      problems.throwIfAny();
      unused.configs.push(config);
    } catch (error) {
      if (!(error instanceof DqError)) throw error;
      unused.notices.push(`The warehouse "${name}", which no check reads, was not tried: ${error.message}`);
    }
  }
  return unused;
}
