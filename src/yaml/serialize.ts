/** Turns a tree of `YamlNode`s into JSON text and back, with its lines. JSON is many times faster to parse than YAML. */

import type { YamlEntry, YamlNode } from './nodes.js';

type Line = number | undefined;

type StoredNode =
  | readonly [kind: 'plain' | 'quoted', line: Line, text: string]
  | readonly [kind: 'list', line: Line, items: readonly StoredNode[]]
  | readonly [kind: 'map', line: Line, entries: readonly (readonly [key: string, line: Line, value: StoredNode])[]];

/** It drops the marks for anchors and possible secrets, so use it only for dq's own files. */
export function serializeNode(node: YamlNode): string {
  return JSON.stringify(toStored(node));
}

/** Reads the result of `serializeNode`, as if it were written in `file`. */
export function deserializeNode(text: string, file: string): YamlNode {
  return fromStored(JSON.parse(text), file);
}

function toStored(node: YamlNode): StoredNode {
  const { line } = node.location;
  if (node.kind === 'scalar') return [node.plain ? 'plain' : 'quoted', line, node.text];
  if (node.kind === 'list') return ['list', line, node.items.map(toStored)];
  return ['map', line, [...node.entries].map(([key, { location, value }]) => [key, location.line, toStored(value)])];
}

function fromStored([kind, line, content]: StoredNode, file: string): YamlNode {
  const location = { file, line };
  if (kind === 'list') return { kind, location, items: content.map((item) => fromStored(item, file)) };
  if (kind !== 'map') return { kind: 'scalar', location, text: content, plain: kind === 'plain' };
  const entries = new Map<string, YamlEntry>();
  for (const [key, keyLine, value] of content) {
    entries.set(key, { location: { file, line: keyLine }, value: fromStored(value, file) });
  }
  return { kind, location, entries };
}
