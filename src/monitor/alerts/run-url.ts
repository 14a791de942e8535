/** Finds the address of the CI run that dq is part of, from the variables that CI services set. */
import { redact } from '../../support/index.js';

const MAX_LENGTH = 500;

/** The first whose variables are all set is used. */
const TEMPLATES = [
  '{DQ_RUN_URL}',
  '{GITHUB_SERVER_URL}/{GITHUB_REPOSITORY}/actions/runs/{GITHUB_RUN_ID}',
  // GitLab, CircleCI, Buildkite, Travis CI and Drone.
  '{CI_JOB_URL}',
  '{CIRCLE_BUILD_URL}',
  '{BUILDKITE_BUILD_URL}',
  '{TRAVIS_JOB_WEB_URL}',
  '{DRONE_BUILD_LINK}',
  // Azure Pipelines, whose first variable ends with a slash.
  '{SYSTEM_COLLECTIONURI}{SYSTEM_TEAMPROJECTID}/_build/results?buildId={BUILD_BUILDID}',
  'https://bitbucket.org/{BITBUCKET_REPO_FULL_NAME}/pipelines/results/{BITBUCKET_BUILD_NUMBER}',
  // Jenkins.
  '{BUILD_URL}',
];

export function findRunUrl(env: NodeJS.ProcessEnv): string | undefined {
  for (const template of TEMPLATES) {
    const parts = template.split(/\{(\w+)\}/).map((part, at) => (at % 2 === 0 ? part : env[part] || undefined));
    const url = parts.includes(undefined) ? undefined : toLink(parts.join(''));
    if (url) return url;
  }
  return undefined;
}

/** Undefined unless it is a web address that holds no known secret. A user and password are dropped. */
function toLink(text: string): string | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) return undefined;
  url.username = '';
  url.password = '';
  // A bar would end the address in Slack's markup.
  const link = url.href.replaceAll('|', '%7C');
  return link.length <= MAX_LENGTH && redact(link) === link ? link : undefined;
}
