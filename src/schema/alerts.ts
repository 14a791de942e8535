/** The JSON Schema of `alerts:` in `dq.yml`. */
import { WEBHOOK_KEYS } from '../project/index.js';
import { arrayOf, closed, described, type Schema, TEXTS } from './json-schema.js';

const URLS = described(TEXTS, `Keep the URL out of the file: "{{ env_var('TEAM_WEBHOOK') }}".`);
const WEBHOOKS = Object.fromEntries(WEBHOOK_KEYS.map((key) => [key, URLS]));

export const ALERTS_SETTING: Schema = closed({
  routes: described(
    arrayOf(closed({ owners: TEXTS, owner: TEXTS, tags: TEXTS, tag: TEXTS, ...WEBHOOKS })),
    'Each takes the alerts of the checks that have one of its owners or tags.',
  ),
  default: described(closed(WEBHOOKS), 'Takes the alerts that no route does.'),
  why_values: described({ type: 'boolean' }, 'Whether alerts may quote the values that --why found.'),
});
