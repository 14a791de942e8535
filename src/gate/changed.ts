/**
 * `--changed-since`: selects the checks that a change could affect. A check is left out only if dq can list everything
 * that it reads, and all of that is tracked by git and unchanged.
 */

import type { Check, GraphNode, Project, ProjectInputs } from '../project/index.js';
import { formatCount, groupBy, plural } from '../support/index.js';
import { findChangesSince, UnknownImpactError } from './changed-files.js';
import { ChangeImpact } from './changed-impact.js';

/**
 * The checks in `selected` that the changes since `ref` could affect. `ownFiles` are the files that the run itself
 * reads or writes, such as its baseline.
 */
export async function changedChecks(
  project: Project,
  selected: readonly Check[],
  ref: string,
  ownFiles: readonly string[],
): Promise<{ checks: readonly Check[]; notices: string[] }> {
  try {
    const changes = await findChangesSince(ref, project.dir);
    const inputs = await project.inputs();
    const impact = new ChangeImpact(inputs, project.dir, changes, ownFiles);
    const withDownstream = downstreamFinder(inputs);
    const changed = await impact.findChanged();
    const notInGit = impact.findNotInGit();
    // Nodes that may read more than dq can list count as changed.
    const unknown = [...inputs.nodes].flatMap(([node, { unknown }]) => (unknown ? [node] : []));
    const affected = withDownstream([...changed, ...notInGit, ...unknown]);
    // A hook matters only if its table is rebuilt. A node whose inputs cannot be traced may read any changed file, so
    // it counts as rebuilt only if there is a change.
    const rebuilt = changed.length > 0 ? affected : withDownstream(notInGit);
    const writer = [...rebuilt].find((node) => inputs.nodes.get(node)?.writesElsewhere);
    if (writer) throw new UnknownImpactError(`a hook of ${writer.name} may change other tables or what they use`);
    if (inputs.shared.unknown) throw new UnknownImpactError(inputs.shared.unknown);
    const sharedTable = inputs.shared.tables.find((table) => affected.has(table));
    if (sharedTable)
      throw new UnknownImpactError(`${sharedTable.name} may have changed, and a hook or a shared macro reads it`);

    const selectedIn = (nodes: Iterable<GraphNode>): Check[] => {
      const checks = new Set([...nodes].map(({ check }) => check));
      return selected.filter((check) => checks.has(check));
    };
    const checks = selectedIn(affected);
    if (checks.length === 0)
      return { checks, notices: [`Nothing that the checks depend on has changed since ${ref}, so none ran.`] };
    const notices = [
      `Changes since ${ref} could affect ${formatCount(checks.length)} of ${plural(selected.length, 'check')}.`,
    ];
    const isChecked = (node: GraphNode): boolean => selectedIn(withDownstream([node])).length > 0;
    const untracked = notInGit.find(isChecked);
    if (untracked)
      notices.push(`Checks whose files git does not track always run, such as those of ${untracked.name}.`);
    const untraced = unknown.find(isChecked);
    if (untraced) {
      const reason = inputs.nodes.get(untraced)?.unknown;
      notices.push(`A check always runs if dq cannot list all that it reads. For one, ${untraced.name} ${reason}.`);
    }
    return { checks, notices };
  } catch (error) {
    if (!(error instanceof UnknownImpactError)) throw error;
    return { checks: selected, notices: [`Every check runs, since ${error.message}.`] };
  }
}

/** Returns a function from some nodes to those nodes and every node that reads them, directly or not. */
function downstreamFinder({ nodes }: ProjectInputs): (from: readonly GraphNode[]) => Set<GraphNode> {
  const edges = [...nodes].flatMap(([reader, { tables }]) => tables.map((table) => ({ reader, table })));
  const byTable = groupBy(edges, ({ table }) => table);
  return (from) => {
    const reached = new Set(from);
    for (const node of reached) for (const { reader } of byTable.get(node) ?? []) reached.add(reader);
    return reached;
  };
}
