/**
 * Evaluates a selection against the graph, with dbt's graph operators and its rules for the indirect selection of
 * tests.
 */

import { DqError, didYouMean } from '../../support/index.js';
import type { Graph, GraphNode, Selection } from '../model/index.js';
import { LISTED_ONLY_KINDS } from '../model/index.js';
import {
  createNodeMatcher,
  type PreviousState,
  type SelectionRoot,
  STATE_METHODS,
  type StateMatcher,
} from './methods.js';
import type { NamedSelectors } from './selectors-file.js';
import { type Criterion, type IndirectSelection, parseSelectors, type Selector, type SelectorSet } from './syntax.js';

/**
 * What a selector picks. `candidateTests` read at least one selected table. Under cautious or buildable indirect
 * selection such a test needs all of its tables, which an enclosing union may yet supply.
 */
interface Picked {
  readonly nodes: ReadonlySet<GraphNode>;
  readonly candidateTests: ReadonlySet<GraphNode>;
}

/** As in dbt, a freshness check is selected through its source. Only these methods can match the check itself. */
const METHODS_MATCHING_FRESHNESS = ['fqn', 'test_name', 'warehouse'];

/** The methods whose value is a name from the project, so that one that matches nothing is probably misspelt. */
const NAMING_METHODS = [
  ...['fqn', 'tag', 'source', 'path', 'file', 'package'],
  ...['group', 'exposure', 'test_name', 'unit_test', 'warehouse'],
];

interface SelectedNodes {
  readonly nodes: GraphNode[];
  readonly notices: string[];
  /** Those of the notices that say that a selector matches nothing. */
  readonly unmatched: string[];
  /** It depends on dbt's artifacts and every name in it exists, so it is no mistake if it selects nothing. */
  readonly mayBeEmpty: boolean;
  readonly readsState: boolean;
}

export function selectNodes(
  graph: Graph,
  selection: Selection,
  root: SelectionRoot,
  named: NamedSelectors,
  state?: PreviousState,
): SelectedNodes {
  const picker = new Picker(graph, root, selection.indirectSelection ?? 'eager', state);
  const isOverruled = root.selectorStandsAlone && selection.selector !== undefined;
  if (isOverruled && (selection.select?.length || selection.exclude?.length)) {
    picker.notices.push('As in dbt, --select and --exclude have no effect beside --selector.');
  }
  const { select: selected = [], exclude: left = [] } = isOverruled ? {} : selection;
  const include = parseSelectors(selected);
  const exclude = parseSelectors(left);
  if (selected.length > 0 && include.parts.length === 0) {
    throw new DqError('--select is empty.', {
      code: 'invalid_selector',
      hint: 'Name what to check, or leave the flag out to check everything.',
    });
  }
  if (selection.selector !== undefined && include.parts.length > 0) {
    throw new DqError('--selector and --select cannot be used together.', {
      code: 'invalid_option',
      hint: 'Keep one of them.',
    });
  }
  let name = selection.selector;
  if (name === undefined && include.parts.length + exclude.parts.length === 0) {
    name = named.default();
    if (name !== undefined) picker.notices.push(`Using the default selector "${name}".`);
  }
  let chosen: Selector | undefined;
  if (name !== undefined) chosen = named.get(name);
  else if (include.parts.length > 0) chosen = include;
  const included = chosen ? picker.pick(chosen, false).nodes : graph.nodes;
  const excluded = picker.pick(exclude, true).nodes;
  return {
    nodes: [...included].filter((node) => !excluded.has(node)),
    notices: [...new Set([...picker.notices, ...picker.unmatched])],
    unmatched: picker.unmatched,
    readsState: picker.readsState,
    mayBeEmpty: picker.readsState && !picker.hasUnknownName,
  };
}

/** Evaluates selectors against one graph. */
class Picker {
  readonly notices: string[] = [];
  readonly unmatched: string[] = [];
  readsState = false;
  hasUnknownName = false;
  /** A cache, since other selectors may use a named selector many times. */
  private readonly picked = { included: new Map<Selector, Picked>(), excluded: new Map<Selector, Picked>() };

  constructor(
    private readonly graph: Graph,
    private readonly root: SelectionRoot,
    private readonly indirect: IndirectSelection,
    private readonly state: PreviousState | undefined,
  ) {}

  /** `isExcluded` says that what the selector picks is left out of the run. */
  pick(selector: Selector, isExcluded: boolean): Picked {
    const cache = this.picked[isExcluded ? 'excluded' : 'included'];
    const picked =
      cache.get(selector) ??
      (selector.kind === 'criterion' ? this.match(selector, isExcluded) : this.combine(selector, isExcluded));
    cache.set(selector, picked);
    return picked;
  }

  private match(criterion: Criterion, isExcluded: boolean): Picked {
    const { graph } = this;
    const { matches, unsure } = this.createMatcher(criterion);
    const matched = graph.nodes
      .filter((node) => (unsure?.has(node) ? !isExcluded : matches(node)))
      .filter((node) => !node.isFreshness || METHODS_MATCHING_FRESHNESS.includes(criterion.method));
    if (matched.length === 0 && !isExcluded && NAMING_METHODS.includes(criterion.method)) this.hasUnknownName = true;
    const descendants = graph.descendants(matched, criterion.childrensParents ? Infinity : criterion.children);
    const ancestors = criterion.childrensParents
      ? graph.ancestors([...matched, ...descendants])
      : graph.ancestors(matched, criterion.parents);
    const nodes = new Set([...matched, ...descendants, ...ancestors]);
    const mode = criterion.indirect ?? this.indirect;
    const tests = [...graph.descendants(nodes, 1)].filter(
      (node) => node.isFreshness || (node.check && mode !== 'empty'),
    );
    const isIndirectlySelected = this.indirectFilter(nodes, mode, true);
    const picked = {
      nodes: new Set([...nodes, ...tests.filter(isIndirectlySelected)]),
      candidateTests: new Set(tests),
    };
    // A node that dq cannot compare must run. Graph operators or a shared test could still exclude it or its tests.
    if (isExcluded && unsure) {
      for (const node of [...unsure, ...[...graph.descendants(unsure, 1)].filter(({ check }) => check)]) {
        picked.nodes.delete(node);
        picked.candidateTests.delete(node);
      }
    }
    return picked;
  }

  private createMatcher(criterion: Criterion): StateMatcher {
    const { method, location } = criterion;
    if (!STATE_METHODS.includes(method)) return { matches: createNodeMatcher(criterion, this.root) };
    if (!this.state) {
      const hint = "Give the folder that holds that run's artifacts as --state.";
      throw new DqError(`"${method}:" compares with an earlier run.`, { code: 'invalid_selector', location, hint });
    }
    const isCompared = (node: GraphNode): boolean => !LISTED_ONLY_KINDS.some((kind) => kind === node.kind);
    const matcher = this.state.match(criterion, this.graph.nodes.filter(isCompared));
    this.readsState = true;
    this.notices.push(...(matcher.notices ?? []));
    return { ...matcher, matches: (node) => isCompared(node) && matcher.matches(node) };
  }

  private combine(set: SelectorSet, isExcluded: boolean): Picked {
    // The later parts of a difference are subtracted, which reverses whether their nodes are excluded.
    const parts = set.parts.map((part, at) => this.pick(part, isExcluded !== (set.kind === 'difference' && at > 0)));
    const direct = applySetOperation(
      set.kind,
      parts.map((part) => part.nodes),
    );
    const candidateTests = applySetOperation(
      set.kind,
      parts.map((part) => new Set([...part.nodes, ...part.candidateTests])),
    );
    const needsAllParents = this.indirect === 'cautious' || this.indirect === 'buildable';
    const completedTests = needsAllParents
      ? [...candidateTests].filter(this.indirectFilter(direct, this.indirect, false))
      : [];
    const nodes = new Set([...direct, ...completedTests]);
    // It is normal for `state:` to match nothing. An intersection with it gets a notice only if a name in it is
    // unknown.
    const comparesState = set.parts.some((part) => part.kind === 'criterion' && STATE_METHODS.includes(part.method));
    const hasUnknownName = set.parts.some(
      (part, at) => part.kind === 'criterion' && NAMING_METHODS.includes(part.method) && parts[at]?.nodes.size === 0,
    );
    if (set.text !== undefined && nodes.size === 0 && (!comparesState || hasUnknownName)) {
      this.unmatched.push(this.nothingMatches(set.text));
    }
    return { nodes, candidateTests };
  }

  /**
   * A predicate for whether a test is selected indirectly, through the tables in `selected`. `eager` takes any test,
   * `cautious` needs all of its tables selected, and `buildable` also accepts their ancestors and, with `withSources`,
   * any source.
   */
  private indirectFilter(
    selected: ReadonlySet<GraphNode>,
    mode: IndirectSelection,
    withSources: boolean,
  ): (test: GraphNode) => boolean {
    if (mode === 'eager') return () => true;
    const upstream = this.graph.ancestors(mode === 'buildable' ? selected : []);
    const isAvailable = (parent: GraphNode): boolean =>
      selected.has(parent) || upstream.has(parent) || (mode === 'buildable' && withSources && parent.kind === 'source');
    return (test) => test.parents.every(isAvailable);
  }

  private nothingMatches(text: string): string {
    const { nodes } = this.graph;
    const sources = nodes.filter((node) => node.kind === 'source');
    const asSource = sources.find((node) => [node.name, `${node.sourceName}.${node.name}`].includes(text));
    const known = new Set([
      ...nodes.flatMap((node) => [
        node.kind === 'source' ? `source:${node.sourceName}` : node.name,
        ...node.tags.map((tag) => `tag:${tag}`),
      ]),
      ...sources.map((node) => `source:${node.sourceName}.${node.name}`),
    ]);
    const hint = asSource ? `Did you mean "source:${asSource.sourceName}.${asSource.name}"?` : didYouMean(text, known);
    return [`The selector "${text}" matches nothing.`, hint].filter(Boolean).join(' ');
  }
}

function applySetOperation(kind: SelectorSet['kind'], sets: readonly ReadonlySet<GraphNode>[]): Set<GraphNode> {
  if (kind === 'union') return new Set(sets.flatMap((set) => [...set]));
  const [first = [], ...others] = sets;
  if (kind === 'intersection') return new Set([...first].filter((node) => others.every((set) => set.has(node))));
  return new Set([...first].filter((node) => !others.some((set) => set.has(node))));
}
