/**
 * Implements the selector methods that read dbt's artifacts: `state:`, `result:` and `source_status:`. It is loaded
 * only if there is a `--state`, and reads each artifact when a selector first needs it.
 */
import { join } from 'node:path';
import { plural } from '../../../support/index.js';
import { declaredIdOf, type GraphNode } from '../../model/index.js';
import type { Target } from '../../render/index.js';
import { oneOf, type PreviousState, type StateMatcher } from '../methods.js';
import type { Criterion } from '../syntax.js';
import { readLoadTimes, readRunStatuses, readStateManifest } from './artifacts.js';
import { ASPECTS } from './change.js';
import { StateComparison } from './comparison.js';
import { renderSpecFiles } from './spec-entries.js';

const STATES = ['new', 'old', 'modified', 'unmodified', ...ASPECTS.map((aspect) => `modified.${aspect}`)];
const RESULTS = [
  ...['pass', 'warn', 'fail', 'error', 'skipped', 'success'],
  ...['partial success', 'runtime error', 'no-op', 'reused'],
];
const MAX_NAMED_NODES = 5;

interface ArtifactPaths {
  /** The folder with the earlier artifacts. */
  readonly dir: string;
  /** The folder with the current `sources.json`. */
  readonly targetDir: string;
  /** The file of `--manifest`. */
  readonly currentManifest?: string;
}

export async function openPreviousState(target: Target, paths: ArtifactPaths): Promise<PreviousState> {
  const { dir, targetDir, currentManifest } = paths;
  const specFiles = await renderSpecFiles(target);
  let comparison: StateComparison | undefined;

  function byState(criterion: Criterion, nodes: readonly GraphNode[]): StateMatcher {
    const [state, aspectName] = oneOf(criterion, STATES).split('.');
    comparison ??= new StateComparison(
      readStateManifest(join(dir, 'manifest.json')),
      target,
      specFiles,
      currentManifest ? readStateManifest(currentManifest) : undefined,
    );
    const compared = comparison;
    if (state === 'new' || state === 'old') return { matches: (node) => compared.isNew(node) === (state === 'new') };
    const aspect = ASPECTS.find((each) => each === aspectName);
    const unsure = nodes.filter((node) => !node.isFreshness && compared.changeOf(node, aspect) === 'unsure');
    return {
      matches: (node) => compared.changeOf(node, aspect) === (state === 'modified' ? 'modified' : 'same'),
      unsure: new Set(unsure),
      notices: [...(!aspect || aspect === 'contract' ? compared.validateContracts() : []), ...describeUnsure(unsure)],
    };
  }

  function byResult(criterion: Criterion): StateMatcher {
    const wanted = oneOf(criterion, RESULTS);
    const ids = new Set(
      readRunStatuses(dir).flatMap(({ unique_id: id, status }) => (status === wanted ? declaredIdOf(id) : [])),
    );
    return { matches: ({ id, check }) => ids.has(id) || ids.has(check?.id ?? id) };
  }

  function bySourceStatus(criterion: Criterion): StateMatcher {
    oneOf(criterion, ['fresher']);
    const [before, current] = [readLoadTimes(dir), readLoadTimes(targetDir)];
    return {
      matches({ id }) {
        const [then, now] = [before.get(id), current.get(id)];
        return now !== undefined && (then === undefined || now > then);
      },
    };
  }

  return {
    match(criterion, nodes) {
      if (criterion.method === 'state') return byState(criterion, nodes);
      return criterion.method === 'result' ? byResult(criterion) : bySourceStatus(criterion);
    },
  };
}

function describeUnsure(nodes: readonly GraphNode[]): string[] {
  const names = [...new Set(nodes.map(({ name }) => name))];
  if (names.length === 0) return [];
  const listed = [...names.slice(0, MAX_NAMED_NODES), ...(names.length > MAX_NAMED_NODES ? ['…'] : [])].join(', ');
  return [
    `dq cannot tell whether ${plural(names.length, 'node')} changed, so the comparison leaves none of them out: ${listed}.`,
  ];
}
