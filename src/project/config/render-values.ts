/** Renders the templates inside YAML values, and converts between YAML nodes and template values. */
import type { Location, Problems } from '../../support/index.js';
import {
  hasTemplate,
  parseTemplate,
  renderNative,
  type Scope,
  TemplateObject,
  Tuple,
  toText,
  Undefined,
  type Value,
} from '../../template/index.js';
import { childrenOf, pythonScalar, type YamlEntry, type YamlNode, type YamlScalar } from '../../yaml/index.js';
import type { Config } from '../model/index.js';

/** YAML as a template sees it. Codes that YAML 1.1 would misread (`007`, `1:30`, `NO` in a list) stay as typed. */
export function valueOfNode(node: YamlNode, inList = false): Value {
  if (node.kind === 'list') return node.items.map((item) => valueOfNode(item, true));
  if (node.kind === 'map') return configToDict(node.entries);
  const value = pythonScalar(node);
  if (typeof value === 'boolean') return inList && !/^(true|false)$/i.test(node.text) ? node.text : value;
  return typeof value === 'bigint' && /^[-+]?0.|:/.test(node.text) ? node.text : value;
}

export function configToDict(config: Config): Map<string, Value> {
  return new Map([...config].map(([key, { value }]) => [key, valueOfNode(value)]));
}

/**
 * Converts a template's value to a YAML node at `location`. Nesting is cut at 100 levels, since a value may be
 * circular.
 */
export function nodeOfValue(value: Value, location: Location, depth = 0): YamlNode {
  const inner = (item: Value): YamlNode => nodeOfValue(depth < 100 ? item : null, location, depth + 1);
  if (value === null || value instanceof Undefined) return { kind: 'scalar', text: 'null', plain: true, location };
  if (value instanceof Map) {
    const entries = new Map([...value].map(([key, item]) => [toText(key), { location, value: inner(item) }]));
    return { kind: 'map', entries, location };
  }
  if (Array.isArray(value)) return { kind: 'list', items: value.map(inner), location };
  if (value instanceof Tuple) return { kind: 'list', items: value.items.map(inner), location };
  const plain = value instanceof TemplateObject ? value.toNumber() !== undefined : typeof value !== 'string';
  return { kind: 'scalar', text: typeof value === 'boolean' ? String(value) : toText(value), plain, location };
}

export function containsTemplate(node: YamlNode): boolean {
  return node.kind === 'scalar' ? hasTemplate(node.text) : childrenOf(node).some(containsTemplate);
}

export function templatesIn(node: YamlNode): YamlScalar[] {
  if (node.kind !== 'scalar') return childrenOf(node).flatMap(templatesIn);
  return hasTemplate(node.text) ? [node] : [];
}

/** How to render the templates in a YAML tree. */
export interface TreeRendering {
  readonly scope: Scope;
  /** Tolerates undefined names, as dbt does when it first parses a test. */
  readonly lenient?: boolean;
  /** If given, a template that fails is recorded here and left as written. Otherwise its error is thrown. */
  readonly problems?: Problems;
  /** Keys, with or without a `+`, whose values are left as written. */
  readonly skip?: ReadonlySet<string>;
  /** Applied to the text that each template gives. */
  readonly finish?: (text: string) => string;
}

/** Renders a tree to a template value, which may be something that YAML cannot hold, such as a relation. */
export async function renderValue(node: YamlNode, rendering: TreeRendering, inList = false): Promise<Value> {
  if (!containsTemplate(node)) return valueOfNode(node, inList);
  if (node.kind === 'scalar') {
    const options = rendering.lenient ? { lenientUndefined: true } : { strictUndefined: true };
    return renderNative(parseTemplate(node.text, node.location), rendering.scope, options);
  }
  const values: Value[] = [];
  for (const child of childrenOf(node)) values.push(await renderValue(child, rendering, node.kind === 'list'));
  return node.kind === 'list' ? values : new Map([...node.entries.keys()].map((key, at) => [key, values[at] ?? null]));
}

/** The tree with its templates rendered. Parts that hold none are shared, not copied. */
export async function renderTree(node: YamlNode, rendering: TreeRendering): Promise<YamlNode> {
  if (!containsTemplate(node)) return node;
  if (node.kind === 'map') return { ...node, entries: await renderConfig(node.entries, rendering) };
  if (node.kind === 'list') {
    const items: YamlNode[] = [];
    for (const item of node.items) items.push(await renderTree(item, rendering));
    return { ...node, items };
  }
  const { problems, finish } = rendering;
  try {
    const rendered = nodeOfValue(await renderValue(node, rendering), node.location);
    return finish && rendered.kind === 'scalar' ? { ...rendered, text: finish(rendered.text) } : rendered;
  } catch (error) {
    if (!problems) throw error;
    problems.absorb(error, node.location);
    return node;
  }
}

export async function renderConfig(config: Config, rendering: TreeRendering): Promise<Config> {
  let rendered: Map<string, YamlEntry> | undefined;
  for (const [key, entry] of config) {
    if (rendering.skip?.has(key.replace(/^\+/, '')) || !containsTemplate(entry.value)) continue;
    rendered ??= new Map(config);
    rendered.set(key, { ...entry, value: await renderTree(entry.value, rendering) });
  }
  return rendered ?? config;
}

/**
 * Keys whose templates are not rendered with their spec, because they need the context of a check, a query or a build.
 */
export const RENDERED_LATER: ReadonlySet<string> = new Set([
  ...['tests', 'data_tests', 'description', 'sql', 'loaded_at_query', 'relation'],
  ...['pre_hook', 'post_hook', 'pre-hook', 'post-hook', 'sql_header', 'constraints', 'metrics'],
]);
