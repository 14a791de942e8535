/** Implements each selector method, such as `tag:` or `source:`, as a predicate on graph nodes. */
import { basename, isAbsolute } from 'node:path';
import {
  compilePathWildcard,
  compileWildcard,
  DqError,
  hasWildcard,
  relativePath,
  suggestOrList,
} from '../../support/index.js';
import { booleanOf, entriesOf, itemsOf, scalarText, type YamlNode } from '../../yaml/index.js';
import { fileStemOf } from '../config/index.js';
import type { GraphNode } from '../model/index.js';
import { textIn } from '../model/index.js';
import type { Criterion } from './syntax.js';

export interface SelectionRoot {
  /** A named selector overrules `select` and `exclude`, as it does in dbt's commands. */
  readonly selectorStandsAlone?: boolean;
  readonly name: string;
  readonly dir: string;
  /** The graph has the nodes of dbt's semantic layer. */
  readonly hasSemanticLayer?: boolean;
}

/** What a method that reads dbt's artifacts makes of one criterion. */
export interface StateMatcher {
  readonly matches: NodePredicate;
  /** The nodes that dq cannot compare. So that they run, they match when selecting and do not match when excluding. */
  readonly unsure?: ReadonlySet<GraphNode>;
  readonly notices?: readonly string[];
}

/** The artifacts in the `--state` folder. */
export interface PreviousState {
  match(criterion: Criterion, nodes: readonly GraphNode[]): StateMatcher;
}

/** The methods that `PreviousState` implements. */
export const STATE_METHODS = ['state', 'result', 'source_status'];

type NodePredicate = (node: GraphNode) => boolean;
type Method = (criterion: Criterion, root: SelectionRoot) => NodePredicate;

const TEST_TYPES = ['generic', 'schema', 'singular', 'data', 'unit'];
const RESOURCE_TYPES = ['model', 'seed', 'snapshot', 'source', 'test', 'exposure', 'unit_test', 'analysis'];
const SEMANTIC_KINDS = ['metric', 'semantic_model', 'saved_query'] as const;

const METHODS: ReadonlyMap<string, Method> = new Map<string, Method>([
  ['fqn', ({ value }) => byQualifiedName(value)],
  ['tag', ({ value }) => byWildcard(value, (node) => node.tags)],
  ['source', bySource],
  ['path', ({ value }, root) => byPath(value, root)],
  ['file', ({ value }) => byWildcard(value, (node) => [basename(node.file), fileStemOf(node.file)])],
  ['package', ({ value }, root) => byWildcard(value === 'this' ? root.name : value, (node) => [node.package])],
  ['config', byConfig],
  ['test_type', byTestType],
  [
    'test_name',
    ({ value }) =>
      byWildcard(value, ({ kind, check }) => (kind === 'test' && check?.type !== 'singular' ? [check?.type] : [])),
  ],
  ['warehouse', ({ value }) => byWildcard(value, (node) => [node.check?.warehouse])],
  [
    'resource_type',
    (criterion, root) =>
      byWildcard(oneOf(criterion, [...RESOURCE_TYPES, ...(root.hasSemanticLayer ? SEMANTIC_KINDS : [])]), (node) => [
        node.kind,
      ]),
  ],
  ['group', ({ value }) => byWildcard(value, (node) => [textIn(node.config, 'group')])],
  [
    'access',
    ({ value }) =>
      byWildcard(value, (node) => (node.kind === 'model' ? [textIn(node.config, 'access') ?? 'protected'] : [])),
  ],
  ['version', byVersion],
  ['exposure', ({ value }) => byNameOfKind(value, 'exposure')],
  ['unit_test', ({ value }) => byNameOfKind(value, 'unit_test')],
]);

export function createNodeMatcher(criterion: Criterion, root: SelectionRoot): NodePredicate {
  const [name = ''] = criterion.method.split('.');
  const method = METHODS.get(name);
  if (method) return method(criterion, root);
  const { location } = criterion;
  const kind = SEMANTIC_KINDS.find((each) => each === name);
  if (kind && root.hasSemanticLayer) return byNameOfKind(criterion.value, kind);
  if (kind) {
    const hint = 'Pass dq the names that "dq ls --output name" prints for it.';
    throw new DqError(`dq does not have dbt's "${name}:" selector.`, { code: 'unsupported', location, hint });
  }
  throw new DqError(`"${name}:" is not a selector method.`, {
    code: 'invalid_selector',
    location,
    hint: suggestOrList(name, [...METHODS.keys(), ...STATE_METHODS]),
  });
}

/** Matches a node if the pattern matches any of the texts that `textsOf` gives for it. */
function byWildcard(pattern: string, textsOf: (node: GraphNode) => readonly (string | undefined)[]): NodePredicate {
  const matches = compileWildcard(pattern);
  return (node) => textsOf(node).some((text) => text !== undefined && matches(text));
}

/** A node of this kind by its name, with or without its package. */
function byNameOfKind(pattern: string, kind: GraphNode['kind']): NodePredicate {
  return byWildcard(pattern, (node) => (node.kind === kind ? [node.name, `${node.package}.${node.name}`] : []));
}

/** The criterion's value, which must be one of `choices`. */
export function oneOf({ method, value, location }: Criterion, choices: readonly string[]): string {
  if (choices.includes(value)) return value;
  throw new DqError(`"${value}" is not a ${method}.`, {
    code: 'invalid_selector',
    location,
    hint: suggestOrList(value, choices),
  });
}

/** A node's own name, or the start of its qualified name, with or without the package. */
function byQualifiedName(selector: string): NodePredicate {
  const parts = selector.split('.');
  const firstWildcard = parts.findIndex(hasWildcard);
  const literalParts = firstWildcard < 0 ? parts : parts.slice(0, firstWildcard);
  const matchesRest = firstWildcard < 0 ? () => true : compileWildcard(parts.slice(firstWildcard).join('.'));
  const matchesStartOf = (fqn: readonly string[]): boolean => {
    // A part may itself contain dots, which a selector treats as separators too.
    const flat = fqn.join('.').split('.');
    if (flat.length < parts.length || literalParts.some((part, at) => part !== flat[at])) return false;
    return matchesRest(flat.slice(literalParts.length).join('.'));
  };
  return ({ kind, name, fqn, version }) =>
    kind !== 'source' &&
    (name === selector ||
      (version !== undefined && fqn.slice(-2).join('_') === parts.slice(-2).join('_')) ||
      matchesStartOf(fqn) ||
      matchesStartOf(fqn.slice(1)));
}

function bySource({ value, location }: Criterion): NodePredicate {
  const parts = value.split('.');
  if (parts.length > 3) {
    const hint = 'Write source:NAME, source:NAME.TABLE or source:PACKAGE.NAME.TABLE.';
    throw new DqError(`"source:${value}" has too many parts.`, { code: 'invalid_selector', location, hint });
  }
  const partMatchers = (parts.length === 3 ? parts : ['*', ...parts]).map(compileWildcard);
  return (node) =>
    node.kind === 'source' &&
    [node.package, node.sourceName ?? '', node.name].every((text, at) => partMatchers[at]?.(text) ?? true);
}

/** Matches a node's file, relative to its package or to the project, or the spec file that describes it. */
function byPath(value: string, root: SelectionRoot): NodePredicate {
  const pattern = isAbsolute(value) ? relativePath(root.dir, value) : value.replaceAll('\\', '/');
  const matches = compilePathWildcard(pattern);
  const matchesSpecFile = compileWildcard(pattern.replace(/^\.\//, ''));
  return ({ file, specFile, packageDir }) =>
    matches(relativePath(packageDir, file)) ||
    (packageDir !== root.dir && matches(relativePath(root.dir, file))) ||
    (specFile !== undefined && matchesSpecFile(relativePath(packageDir, specFile)));
}

function byConfig({ method, value, location }: Criterion): NodePredicate {
  const [, key, ...nestedKeys] = method.split('.');
  if (key === undefined) {
    throw new DqError('"config:" needs the name of a setting.', {
      code: 'invalid_selector',
      location,
      hint: 'For example, config.severity:warn.',
    });
  }
  const wanted = /^(true|false)$/i.test(value) ? booleanOf(value) : undefined;
  const isWanted = (item: YamlNode): boolean => {
    const text = scalarText(item) ?? '';
    if (key === 'severity') return text.toLowerCase() === value.toLowerCase();
    return text === value || (wanted !== undefined && booleanOf(text) === wanted);
  };
  return ({ config }) =>
    itemsOf(nestedKeys.reduce((node, part) => entriesOf(node).get(part)?.value, config.get(key)?.value)).some(isWanted);
}

function byTestType(criterion: Criterion): NodePredicate {
  const type = oneOf(criterion, TEST_TYPES);
  return ({ kind, check }) => {
    if (type === 'unit') return kind === 'unit_test';
    if (!check || kind !== 'test') return false;
    if (type === 'data') return true;
    // "schema" is dbt's older name for "generic".
    return type === 'singular' ? check.type === 'singular' : check.type !== 'singular';
  };
}

function byVersion(criterion: Criterion): NodePredicate {
  const wanted = oneOf(criterion, ['latest', 'prerelease', 'old', 'none']);
  return ({ kind, version }) => {
    if (!version) return kind === 'model' && wanted === 'none';
    const order = version.v.localeCompare(version.latest, 'en', { numeric: true });
    if (order === 0) return wanted === 'latest';
    return wanted === (order < 0 ? 'old' : 'prerelease');
  };
}
