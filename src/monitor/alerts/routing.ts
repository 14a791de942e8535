/** Decides which webhooks get the alerts of which checks, from `alerts:` in `dq.yml` and the webhooks of the options. */
import {
  type AlertSettings,
  type OpenOptions,
  type Ownership,
  openProject,
  readAlertSettings,
  renderSecretUrl,
  type WrittenWebhook,
} from '../../project/index.js';
import { DqError, type Problem, Problems } from '../../support/index.js';
import { parseWebhook, type Webhook } from './webhook.js';

/** A webhook, and the checks whose failures it is told of. */
export interface RoutedWebhook extends Webhook {
  /** Without it, the webhook takes every check. */
  readonly takes?: (check: Ownership) => boolean;
}

export interface Routing {
  /** Each URL once, however many routes name it. */
  readonly webhooks: readonly RoutedWebhook[];
  readonly whyValues: boolean;
  /** What is wrong with the routes, and where their alerts go instead. */
  readonly problems: readonly Problem[];
}

interface Route {
  readonly webhooks: readonly Webhook[];
  takes(check: Ownership): boolean;
  /** One that takes every check is a copy of all alerts, and leaves them to the default too. */
  readonly isSelective: boolean;
}

/**
 * Reads `dq.yml` apart from the rest of the project, so that a run that cannot load still sends its alert. `given` are
 * defaults too.
 */
export async function readRouting(given: readonly Webhook[], options: OpenOptions): Promise<Routing> {
  const opened = tryOpening(options);
  if (!opened) return { webhooks: given, whyValues: false, problems: [] };
  const { settings, project } = opened;
  const problems: Problem[] = [];
  const render = async (written: readonly WrittenWebhook[]): Promise<Webhook[]> => {
    const webhooks: Webhook[] = [];
    for (const { key, url } of written) {
      try {
        webhooks.push(parseWebhook(key === 'webhook' ? 'json' : key, await renderSecretUrl(url, project)));
      } catch (error) {
        if (!(error instanceof DqError)) throw error;
        const message = `This webhook gets no alerts. ${error.message}`;
        problems.push({ code: 'alert_failed', message, location: url.location });
      }
    }
    return webhooks;
  };
  const routes: Route[] = [];
  for (const { owners, tags, webhooks } of settings.routes) {
    const isSelective = owners !== undefined || tags !== undefined;
    const takes = (check: Ownership): boolean =>
      !isSelective || overlaps(check.owners.map(ownerKey), owners?.map(ownerKey)) || overlaps(check.tags, tags);
    routes.push({ webhooks: await render(webhooks), takes, isSelective });
  }
  const usable = routes.filter(({ webhooks }) => webhooks.length > 0);
  let defaults = [...given, ...(await render(settings.defaults))];
  if (defaults.length === 0 && usable.length > 0 && usable.every(({ isSelective }) => isSelective)) {
    defaults = usable.flatMap(({ webhooks }) => webhooks);
    const message = '"alerts" has no default webhook, so an alert that no route takes goes to every route.';
    problems.push({ code: 'alert_failed', message, hint: 'Add "default:" in dq.yml.' });
  }
  const isUnrouted = (check: Ownership): boolean => !usable.some((route) => route.isSelective && route.takes(check));
  const webhooks = byWebhook([{ webhooks: defaults, takes: isUnrouted, isSelective: true }, ...usable]);
  return { webhooks, whyValues: settings.whyValues, problems };
}

/** The load of the project reports whatever is wrong here. */
function tryOpening(
  options: OpenOptions,
): { readonly project: ReturnType<typeof openProject>; readonly settings: AlertSettings } | undefined {
  try {
    const project = openProject(options, new Problems());
    return project.files.dq && { project, settings: readAlertSettings(project.files.dq, new Problems()) };
  } catch (error) {
    if (error instanceof DqError) return undefined;
    throw error;
  }
}

function byWebhook(routes: readonly Route[]): RoutedWebhook[] {
  const keyOf = ({ kind, url }: Webhook): string => `${kind} ${url}`;
  const distinct = new Map(routes.flatMap(({ webhooks }) => webhooks.map((webhook) => [keyOf(webhook), webhook])));
  return [...distinct].map(([key, webhook]) => {
    const own = routes.filter(({ webhooks }) => webhooks.some((each) => keyOf(each) === key));
    return { ...webhook, takes: (check) => own.some((route) => route.takes(check)) };
  });
}

/** Elementary's users write `@name` for a mention. */
function ownerKey(owner: string): string {
  return owner.trim().replace(/^@/, '').toLowerCase();
}

function overlaps(names: readonly string[], wanted: readonly string[] = []): boolean {
  return names.some((name) => wanted.includes(name));
}
