/** Words a run's alerts as a chat message, apart from the markup of any one service. */
import { checkKey, describeBounds, formatRounded, type Measurement } from '../../results/index.js';
import { formatCount, groupBy, plural } from '../../support/index.js';
import type { Alert } from './alert.js';

const MAX_ENTRIES = 20;
const MAX_TEXT_LENGTH = 200;
const NEW_LEVEL = 'passes at a new level';

/** One check's part of a message. All but `outcome` and the facts' labels is users' text, and needs escaping. */
export interface MessageEntry {
  readonly isFailing: boolean;
  readonly name: string;
  readonly warehouse: string;
  /** "failed", "recovered", "passes at a new level" or "could not be judged". */
  readonly outcome: string;
  readonly found?: string;
  readonly facts: readonly { readonly label: string; readonly text: string }[];
}

export interface Message {
  readonly project: string;
  /** "2 checks began to fail, 1 check recovered". */
  readonly summary: string;
  readonly entries: readonly MessageEntry[];
  /** "and 380 more", if some entries were left out. */
  readonly rest?: string;
  readonly runUrl?: string;
}

/** Renders as many entries as fit in `maxBytes` of JSON. Each check has one, for its latest alert, failures first. */
export function renderMessage(
  project: string,
  alerts: readonly Alert[],
  maxBytes: number,
  render: (message: Message) => object,
): object {
  const entries = [...groupBy(alerts, checkKey).values()].flatMap(toEntry);
  const failing = entries.filter(({ isFailing }) => isFailing);
  const moved = entries.filter(({ outcome }) => outcome === NEW_LEVEL);
  const recovered = entries.filter(({ isFailing, outcome }) => !isFailing && outcome !== NEW_LEVEL);
  const counts = [
    failing.length > 0 && `${plural(failing.length, 'check')} began to fail`,
    moved.length > 0 && `${plural(moved.length, 'check')} settled at a new level`,
    recovered.length > 0 && `${plural(recovered.length, 'check')} recovered`,
  ];
  for (let shown = Math.min(entries.length, MAX_ENTRIES); ; shown--) {
    const payload = render({
      project: shorten(project),
      summary: counts.filter(Boolean).join(', '),
      entries: [...failing, ...moved, ...recovered].slice(0, shown),
      rest: shown < entries.length ? `and ${formatCount(entries.length - shown)} more` : undefined,
      runUrl: alerts.at(-1)?.run_url,
    });
    if (shown === 0 || Buffer.byteLength(JSON.stringify(payload)) <= maxBytes) return payload;
  }
}

function toEntry(checkAlerts: readonly Alert[]): MessageEntry[] {
  const [alert, earlier] = checkAlerts.toReversed();
  if (!alert) return [];
  const isFailing = alert.event === 'failing';
  const facts = {
    table: alert.table,
    schema: alert.schema,
    expected: isFailing || alert.new_level ? alert.expected : undefined,
    'out of range': alert.out_of_range?.map(rangeText).join('; '),
    why: alert.why,
    owner: alert.owners?.join(', '),
    'began to fail': !isFailing && earlier?.event === 'failing' ? earlier.time : undefined,
  };
  const failure = alert.status === 'error' ? 'could not be judged' : 'failed';
  const success = alert.new_level ? NEW_LEVEL : 'recovered';
  const found = isFailing || alert.new_level ? foundOf(alert) : undefined;
  return [
    {
      isFailing,
      name: shorten(alert.name),
      warehouse: shorten(alert.warehouse),
      outcome: isFailing ? failure : success,
      found: found && shorten(found),
      facts: Object.entries(facts).flatMap(([label, text]) => (text ? [{ label, text: shorten(text) }] : [])),
    },
  ];
}

function foundOf({ found, age_seconds: age, failures }: Alert): string | undefined {
  if (found) return found;
  if (typeof age === 'number') return `${plural(Number((age / 3600).toFixed(1)), 'hour')} old`;
  return failures === null ? undefined : plural(failures, 'failure');
}

function rangeText({ value, ...bounds }: Measurement): string {
  return `${formatRounded(value)} (expected ${describeBounds(bounds)})`;
}

/** One short line. It keeps the end, where a range stands. Control characters could break the line or reorder it. */
function shorten(text: string): string {
  const chars = [...text.replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, ' ')];
  if (chars.length <= MAX_TEXT_LENGTH) return chars.join('');
  return [...chars.slice(0, MAX_TEXT_LENGTH / 2), '…', ...chars.slice(-MAX_TEXT_LENGTH / 2)].join('');
}
