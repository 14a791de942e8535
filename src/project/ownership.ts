/** Finds who owns each check, and the tags that it has through its tables, for alerts to name and to be routed by. */
import { unique } from '../support/index.js';
import type { Check, Config, GraphNode, Ownership } from './model/index.js';
import { textIn, textsIn } from './model/index.js';
import type { Target, TemplateNode } from './render/index.js';
import { mappingIn, mappingsIn } from './render/index.js';

export function listOwnership(targets: readonly Target[]): Map<Check, Ownership> {
  const ownership = new Map<Check, Ownership>();
  for (const target of targets) {
    const groups = readGroupOwners(target);
    const tablesById = new Map(target.tables.map((table) => [table.id, table]));
    for (const node of target.leaves) {
      if (!node.check) continue;
      const { check } = node;
      const tables = subjectsOf(node).flatMap(({ id }) => tablesById.get(id) ?? []);
      const columns = tables.flatMap(({ specs }) => specs.flatMap((spec) => spec.columns));
      const groupOwners = ({ config }: GraphNode): string[] => groups.get(textIn(config, 'group') ?? '') ?? [];
      const mostSpecificFirst = [
        ownersIn(node.config),
        columns.filter(({ name }) => name === check.column).flatMap(({ config }) => ownersIn(config)),
        tables.flatMap((table) => firstFilled([ownersIn(table.config), groupOwners(node), groupOwners(table)])),
        groupOwners(node),
      ];
      ownership.set(check, {
        owners: unique(firstFilled(mostSpecificFirst)),
        tags: unique([...check.tags, ...tables.flatMap(({ tags }) => tags)]),
      });
    }
  }
  return ownership;
}

/** The table that a check is written under, or else all that it reads. */
function subjectsOf(node: GraphNode & Pick<TemplateNode, 'generic'>): readonly Pick<GraphNode, 'id'>[] {
  return node.generic ? [node.generic.attachedTo] : node.parents;
}

/** `meta.owner`, which Elementary also reads under `meta.alerts_config`. It is a name, a list, or a mapping. */
function ownersIn(config: Config): string[] {
  const meta = mappingIn(config, 'meta');
  const holders = [mappingIn(meta, 'alerts_config'), meta];
  return firstFilled(holders.flatMap((holder) => [namesIn(holder, 'owner'), namesIn(holder, 'owners')]));
}

function namesIn(holder: Config, key: string): string[] {
  const contacts = mappingsIn(holder, key).flatMap((owner) => [...textsIn(owner, 'name'), ...textsIn(owner, 'email')]);
  return [...textsIn(holder, key), ...contacts].map((name) => name.trim()).filter(Boolean);
}

/** For each of dbt's groups: its name, and its owner's name and address. */
function readGroupOwners(target: Target): Map<string, string[]> {
  const groups = target.specs.flatMap(({ from }) => mappingsIn(target.specFileAt(from.file)?.written, 'groups'));
  return new Map(
    groups.flatMap((group) => textsIn(group, 'name').map((name) => [name, [name, ...namesIn(group, 'owner')]])),
  );
}

function firstFilled(lists: readonly string[][]): string[] {
  return lists.find((list) => list.length > 0) ?? [];
}
