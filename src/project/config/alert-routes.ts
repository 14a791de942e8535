/** Reads `alerts:` in `dq.yml`, which says which webhooks get the alerts of which checks. */
import type { Location, Problems } from '../../support/index.js';
import { Fields, type YamlScalar } from '../../yaml/index.js';
import type { Config } from '../model/index.js';

/** The keys that name a webhook, each for one format. */
export const WEBHOOK_KEYS = ['slack', 'teams', 'webhook'] as const;

/** A webhook as it is written. Its URL may be a template, and is a secret. */
export interface WrittenWebhook {
  readonly key: (typeof WEBHOOK_KEYS)[number];
  readonly url: YamlScalar;
}

/** Takes the checks that have one of its owners or tags. With neither, it takes every check. */
interface WrittenRoute {
  readonly owners?: readonly string[];
  readonly tags?: readonly string[];
  readonly webhooks: readonly WrittenWebhook[];
}

export interface AlertSettings {
  readonly routes: readonly WrittenRoute[];
  /** For the checks that no route takes. */
  readonly defaults: readonly WrittenWebhook[];
  /** Whether alerts may quote the values that `--why` found. */
  readonly whyValues: boolean;
}

/** Renders no template, so that a run without alerts needs none of their variables. */
export function readAlertSettings(dq: Config, problems: Problems): AlertSettings {
  const node = dq.get('alerts')?.value;
  if (!node) return { routes: [], defaults: [], whyValues: false };
  const fields = new Fields(node, '"alerts"', problems);
  const routes = fields.list('routes').map((item) => readRoute(new Fields(item, 'a route', problems)));
  const fallback = fields.fields('default');
  const defaults = fallback ? readWebhooks(fallback) : [];
  const whyValues = fields.boolean('why_values') ?? false;
  fields.rejectUnknown();
  return { routes, defaults, whyValues };
}

function readRoute(fields: Fields): WrittenRoute {
  return { owners: fields.texts('owners', 'owner'), tags: fields.texts('tags', 'tag'), webhooks: readWebhooks(fields) };
}

/** Call it after reading the mapping's other keys. */
function readWebhooks(fields: Fields): WrittenWebhook[] {
  const addProblem = (message: string, location: Location): void =>
    fields.problems.add(message, location, `Write, for example, slack: "{{ env_var('TEAM_SLACK_WEBHOOK') }}".`);
  const webhooks = WEBHOOK_KEYS.flatMap((key): WrittenWebhook[] => {
    const node = fields.node(key);
    const urls = node?.kind === 'list' ? node.items : [node].filter((url) => url !== undefined);
    if (urls.some(({ kind }) => kind !== 'scalar')) addProblem(`"${key}" must be a URL.`, fields.locationOf(key));
    return urls.filter((url) => url.kind === 'scalar').map((url) => ({ key, url }));
  });
  if (!fields.node(...WEBHOOK_KEYS)) addProblem(`This needs one of ${WEBHOOK_KEYS.join(', ')}.`, fields.location);
  fields.rejectUnknown();
  return webhooks;
}
