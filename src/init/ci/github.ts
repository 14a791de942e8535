/**
 * The text of the two GitHub Actions workflows: the pull-request gate and the scheduled monitor. The recipes in
 * `examples/ci` are this text for a sample project.
 */
import type { CiProject } from './repository.js';

export const WEBHOOK_VARIABLES = ['DQ_SLACK_WEBHOOK', 'DQ_TEAMS_WEBHOOK', 'DQ_WEBHOOK'];

const TIMEOUT = '--timeout 1800';
const IS_FORK = 'github.event.pull_request.head.repo.full_name != github.repository';
const NOT_CANCELLED = expression('!cancelled()');
const RUN_KEY = `${expression('github.run_id')}-${expression('github.run_attempt')}`;

/** Tells apart the workflows, caches and comments of several projects in one repository. */
export function workflowName(kind: 'gate' | 'monitor' | 'baseline' | 'history', folder: string): string {
  return folder === '.' ? `dq-${kind}` : `dq-${kind}-${folder.replace(/[^\p{L}\p{N}_]+/gu, '-')}`;
}

export function gateWorkflow(project: CiProject): string {
  const name = workflowName('gate', project.folder);
  const variables = [...project.variables, 'DQ_BASELINE_SECRET'];
  const cache = cacheSteps(workflowName('baseline', project.folder), 'dq-baseline.json');
  return `# Checks the data on each pull request, and blocks it on new failures. Make "${name}" a required check.
name: ${name}
on:
  pull_request:
  push:
    branches: [${scalar(project.defaultBranch)}]
permissions:
  contents: read
concurrency:
  group: ${name}-${expression('github.ref')}
  cancel-in-progress: ${expression("github.event_name == 'pull_request'")}
jobs:
  # Runs every check. The report becomes the baseline, failures and all.
  baseline:
    if: github.event_name == 'push'
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
${setUpSteps(project, variables, 1)}
${dqStep('Check the data', project, variables, [`dq check ${TIMEOUT} --json "$RUNNER_TEMP/dq-baseline.json"`])}
${cache.save}

  gate:
    name: ${name}
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    timeout-minutes: 45
    permissions:
      contents: read
      pull-requests: write
    steps:
${project.variables.length > 0 ? FORK_STEP : ''}${setUpSteps(project, variables, 0)}
${cache.restore}
      # If the pull request builds its own tables, build them here, and add --schema NAME below.
${dqStep('Check the data', project, variables, [
  'baseline=()',
  '[ ! -f "$RUNNER_TEMP/dq-baseline.json" ] || baseline=(--baseline "$RUNNER_TEMP/dq-baseline.json")',
  `dq check --changed-since "origin/$GITHUB_BASE_REF" "\${baseline[@]}" ${TIMEOUT} \\`,
  '  --markdown "$RUNNER_TEMP/dq.md" --html "$RUNNER_TEMP/dq.html"',
])}
${commentStep(name)}
${REPORT_STEP}
`;
}

export function monitorWorkflow(project: CiProject): string {
  const name = workflowName('monitor', project.folder);
  const variables = [...project.variables, ...project.alertVariables, ...WEBHOOK_VARIABLES];
  const cache = cacheSteps(workflowName('history', project.folder), 'dq-history');
  return `# Runs every check and source freshness each day, and alerts on what begins to fail or recovers.
name: ${name}
on:
  schedule:
    - cron: "17 6 * * *" # UTC. Choose a time after the day's loads.
  workflow_dispatch:
permissions:
  contents: read
concurrency: ${name}
jobs:
  monitor:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
${setUpSteps(project, project.variables, 1)}
${cache.restore}
${dqStep('Check the data', project, variables, [
  `dq check --freshness --history "$RUNNER_TEMP/dq-history" ${TIMEOUT} --html "$RUNNER_TEMP/dq.html"`,
])}
      # Saved after a failure too, or the next run would send the same alert again.
${cache.save}
${REPORT_STEP}
`;
}

/** A skipped job would count as a passed check. */
const FORK_STEP = `      - name: Stop for a fork
        if: ${IS_FORK}
        run: |
          echo "::error::A fork gets no secrets, so the data was not checked. Review the change, and push it to a branch here."
          exit 2
`;

const REPORT_STEP = `      - if: ${NOT_CANCELLED}
        uses: actions/upload-artifact@v4
        with:
          name: dq-report
          path: ${expression('runner.temp')}/dq.html
          if-no-files-found: ignore
          overwrite: true`;

/** A `depth` of 0 fetches the whole history. */
function setUpSteps(project: CiProject, variables: readonly string[], depth: 0 | 1): string {
  const checkOut = `      - uses: actions/checkout@v4
        with:
          persist-credentials: false${depth === 0 ? '\n          fetch-depth: 0 # --changed-since needs the merge base' : ''}
      - uses: actions/setup-node@v4
        with:
          node-version: 22`;
  const packages = project.hasPackages ? [dqStep('Install packages', project, variables, ['dq deps'])] : [];
  return [checkOut, installStep(project), ...packages].join('\n');
}

/** dq is not on the npm registry, so it is never installed by its name. */
function installStep({ npm }: CiProject): string {
  if (npm) {
    const lines = [npm.hasLockFile ? 'npm ci' : 'npm install', 'echo "$PWD/node_modules/.bin" >> "$GITHUB_PATH"'];
    return runStep('Install dq', npm.folder, [], lines);
  }
  return runStep(
    'Install dq',
    '.',
    [['DQ_PACKAGE', expression('vars.DQ_PACKAGE')]],
    [
      `npm install --prefix "$RUNNER_TEMP/dq" "\${DQ_PACKAGE:?Set this repository variable to the git URL or tarball of dq}"`,
      'echo "$RUNNER_TEMP/dq/node_modules/.bin" >> "$GITHUB_PATH"',
    ],
  );
}

/** Its last line runs dq, so that the step ends with dq's exit code. */
function dqStep(name: string, project: CiProject, variables: readonly string[], lines: readonly string[]): string {
  const env = [...new Set(variables)].map((variable) => [variable, expression(`secrets.${variable}`)] as const);
  const unsetEmpty = [
    '# A secret that is not set arrives empty, and would hide the default of its env_var().',
    ...project.variables.map((variable) => `[ -n "$${variable}" ] || unset ${variable}`),
  ];
  return runStep(name, project.folder, env, [...(project.variables.length > 0 ? unsetEmpty : []), ...lines]);
}

function runStep(
  name: string,
  folder: string,
  env: readonly (readonly [string, string])[],
  lines: readonly string[],
): string {
  return [
    `      - name: ${name}`,
    ...(folder === '.' ? [] : [`        working-directory: ${scalar(folder)}`]),
    ...(env.length > 0 ? ['        env:', ...env.map(([key, value]) => `          ${scalar(key)}: ${value}`)] : []),
    '        run: |',
    ...lines.map((line) => `          ${line}`),
  ].join('\n');
}

/** A cache entry cannot be changed, so each run saves a new one, and the latest is found by its prefix. */
function cacheSteps(name: string, file: string): { readonly restore: string; readonly save: string } {
  const settings = `        with:
          path: ${expression('runner.temp')}/${file}
          key: ${name}.${RUN_KEY}`;
  return {
    restore: `      - uses: actions/cache/restore@v4\n${settings}\n          restore-keys: ${name}.`,
    save: `      - if: ${NOT_CANCELLED}\n        uses: actions/cache/save@v4\n${settings}`,
  };
}

function commentStep(name: string): string {
  return `      # Keeps one comment up to date. A fork's token may not write; its report is in the job summary.
      - name: Comment on the pull request
        if: ${expression(`!cancelled() && !(${IS_FORK})`)}
        continue-on-error: true
        env:
          GH_TOKEN: ${expression('github.token')}
          PR: ${expression('github.event.pull_request.number')}
          MARKER: <!-- ${name} -->
        run: |
          cd "$RUNNER_TEMP"
          [ -f dq.md ] || echo "dq did not finish, so the data was not checked." > dq.md
          { echo "$MARKER"; cat dq.md; } > comment.md
          issues="repos/$GITHUB_REPOSITORY/issues"
          mine='.[] | select(.user.login == "github-actions[bot]" and (.body | startswith(env.MARKER))) | .id'
          id=$(gh api --paginate "$issues/$PR/comments" --jq "$mine" | tail -n 1)
          if [ -n "$id" ]; then
            gh api --silent --method PATCH "$issues/comments/$id" --field body=@comment.md
          else
            gh api --silent "$issues/$PR/comments" --field body=@comment.md
          fi`;
}

function expression(code: string): string {
  return `\${{ ${code} }}`;
}

/** Text as a YAML value, quoted unless it can be read as nothing else. */
function scalar(text: string): string {
  return /^[A-Za-z_][\w/-]*$/.test(text) && !/^(true|false|null)$/i.test(text) ? text : JSON.stringify(text);
}
