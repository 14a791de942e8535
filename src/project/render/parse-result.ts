/** Collects the `ref()`, `source()` and `config()` calls that a template makes when it is rendered. */
import { DqError } from '../../support/index.js';
import { type DbtContext, Undefined } from '../../template/index.js';
import { nodeOfValue } from '../config/index.js';
import type { Reference, TemplateParseResult } from '../graph/index.js';
import type { Config } from '../model/index.js';

/** Settings that decide which table dq reads, and so must not be undefined. */
const LOCATION_KEY = /^(enabled|materialized|alias|(target_)?(database|schema|catalog|project|dataset|dbname))$/;

const CONFIG_CALL = /\bconfig\s*(\.\s*set\s*)?\(/g;

/** Runs `render`, and returns what it recorded in `context`. A template's error is returned, not thrown. */
export async function collectParseResult(
  context: DbtContext,
  render: () => Promise<unknown>,
): Promise<TemplateParseResult> {
  let error: DqError | undefined;
  try {
    await render();
  } catch (thrown) {
    if (!(thrown instanceof DqError)) throw thrown;
    error = thrown;
  }
  for (const { values, location } of context.recording.configs) {
    const key = [...values.keys()].find((name) => LOCATION_KEY.test(name) && values.get(name) instanceof Undefined);
    if (key)
      error ??= new DqError(`Its "${key}" comes from a macro or a name that is not defined.`, {
        code: 'template_error',
        location,
      });
  }
  return { references: referencesOf(context), layers: layersOf(context), error };
}

export function referencesOf({ recording }: DbtContext): Reference[] {
  const sources = recording.sources.map(({ source, table, location }) => ({
    name: table,
    sourceName: source,
    location,
  }));
  return [...recording.refs, ...sources];
}

/** One config layer for each `config()` call that the template made. */
export function layersOf({ recording }: DbtContext): Config[] {
  return recording.configs.map(
    ({ values, location }) =>
      new Map([...values].map(([key, value]) => [key, { location, value: nodeOfValue(value, location) }])),
  );
}

export function callsConfig(template: string): boolean {
  return template.search(CONFIG_CALL) >= 0;
}

/** The start of a template, through the tag that holds its last `config()` call. */
export function upToLastConfig(template: string): string {
  const at = [...template.matchAll(CONFIG_CALL)].at(-1)?.index;
  if (at === undefined) return '';
  const end = /\)\s*-?[}%]\}/.exec(template.slice(at));
  return end ? template.slice(0, at + end.index + end[0].length) : template;
}
