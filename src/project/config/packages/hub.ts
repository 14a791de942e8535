/** Asks dbt's package hub for the releases of a package, and chooses the newest that every dependent accepts. */
import { DqError, type Location, unique } from '../../../support/index.js';
import { DBT_VERSION } from '../../../template/index.js';
import { entriesOf, fromJson, itemsOf, type YamlNode } from '../../../yaml/index.js';
import { type Config, textIn, textsIn } from '../../model/index.js';
import { allowsDbtVersion } from '../dbt-version.js';
import type { Dependency } from './declared.js';
import { DownloadError, downloadBytes } from './download.js';
import { compareVersions, isWithinBound, parseVersionBound, type VersionBound } from './versions.js';

export type HubDependency = Dependency & { kind: 'hub' };

/** One version of a hub package. */
interface Release {
  readonly version: VersionBound;
  /** The name in its `dbt_project.yml`. */
  readonly name: string;
  readonly tarball: string;
  /** The items of its `packages.yml`. */
  readonly packages: readonly YamlNode[];
  readonly dbtVersions: readonly string[];
}

const DEFAULT_HUB = 'https://hub.getdbt.com/';
const PACKAGE_NAME = /^\w[\w.-]*\/\w[\w.-]*$/;

export class Hub {
  private readonly releases = new Map<string, Promise<Release[]>>();
  private readonly url: string;

  constructor(
    private readonly env: NodeJS.ProcessEnv,
    private readonly log: (line: string) => void,
  ) {
    this.url = (env.DBT_PACKAGE_HUB_URL || DEFAULT_HUB).replace(/\/*$/, '/');
  }

  /** The newest release within the bounds of all the `requests`, which name one package. */
  async choose(requests: readonly [HubDependency, ...HubDependency[]], checksDbtVersion: boolean): Promise<Release> {
    const [{ label, location, prerelease }] = requests;
    const bounds = requests.flatMap(readBounds);
    const known = this.releases.get(label) ?? this.fetchReleases(label, location);
    this.releases.set(label, known);
    const takesPrerelease = prerelease || bounds.some((bound) => bound.prerelease !== undefined);
    const offered = (await known).filter(({ version }) => takesPrerelease || version.prerelease === undefined);
    const matching = offered.filter(({ version }) => bounds.every((bound) => isWithinBound(version, bound)));
    const chosen = matching.findLast((release) => !checksDbtVersion || allowsDbtVersion(release.dbtVersions));
    if (chosen) return chosen;
    const wanted = unique(requests.map(({ versions, location }) => `${versions.join(' and ')} (${location.file})`));
    const hint =
      matching.length > 0
        ? `Those within the bounds need another dbt than ${DBT_VERSION}, which dq follows. --no-version-check takes them.`
        : `The newest are ${
            offered
              .slice(-5)
              .map(({ version }) => version.text)
              .join(', ') || 'prereleases'
          }.`;
    throw new DqError(`No version of ${label} fits ${wanted.join(', and also ')}.`, {
      code: 'package_error',
      location,
      hint,
    });
  }

  /** Oldest first. */
  private async fetchReleases(label: string, location: Location): Promise<Release[]> {
    const fail = (message: string, hint?: string): DqError =>
      new DqError(message, { code: 'package_error', location, hint });
    if (!PACKAGE_NAME.test(label))
      throw fail(`"${label}" is not the name of a hub package.`, 'Write it as owner/name.');
    let answer: Config;
    try {
      const body = await downloadBytes(`${this.url}api/v1/${label}.json`, location, this.env);
      answer = entriesOf(fromJson(JSON.parse(body.toString()), { file: `the hub's entry for ${label}` }));
    } catch (error) {
      if (error instanceof DownloadError && error.status === 404) throw fail(`The hub has no package ${label}.`);
      throw error instanceof SyntaxError ? fail(`The hub's answer for ${label} is not JSON.`) : error;
    }
    if (answer.get('versions')?.value.kind !== 'map') throw fail(`The hub's answer for ${label} lists no versions.`);
    const [owner, name] = label.split('/');
    const current = `${textIn(answer, 'redirectnamespace') ?? owner}/${textIn(answer, 'redirectname') ?? name}`;
    // The old entry goes on serving its releases, so dbt only warns.
    if (current !== label) this.log(`${label} has moved to ${current}. Use that name to get later versions.`);
    const releases = [...entriesOf(answer.get('versions')?.value)].flatMap(([text, { value }]): Release[] => {
      const version = parseVersionBound(text);
      const fields = entriesOf(value);
      const tarball = textIn(entriesOf(fields.get('downloads')?.value), 'tarball');
      if (!version || tarball === undefined) return [];
      const packages = itemsOf(fields.get('packages')?.value);
      const dbtVersions = textsIn(fields, 'require_dbt_version');
      return [{ version, name: textIn(fields, 'name') ?? name ?? '', tarball, packages, dbtVersions }];
    });
    return releases.sort((a, b) => compareVersions(a.version, b.version));
  }
}

function readBounds({ label, versions, location }: HubDependency): VersionBound[] {
  const hint = 'Write one, as in "version: 1.2.0", or a range, as in "version: [\'>=1.0.0\', \'<2.0.0\']".';
  if (versions.length === 0) throw new DqError(`${label} needs a version.`, { code: 'package_error', location, hint });
  return versions.map((text) => {
    const bound = parseVersionBound(text);
    if (!bound) throw new DqError(`"${text}" is not a version of ${label}.`, { code: 'package_error', location, hint });
    return bound;
  });
}
