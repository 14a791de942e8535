# Checks the data on each pull request, and blocks it on new failures. Make "dq-gate" a required check.
name: dq-gate
on:
  pull_request:
  push:
    branches: [main]
permissions:
  contents: read
concurrency:
  group: dq-gate-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}
jobs:
  # Runs every check. The report becomes the baseline, failures and all.
  baseline:
    if: github.event_name == 'push'
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - name: Install dq
        run: |
          npm ci
          echo "$PWD/node_modules/.bin" >> "$GITHUB_PATH"
      - name: Check the data
        env:
          DATABASE_URL: ${{ secrets.DATABASE_URL }}
          DQ_BASELINE_SECRET: ${{ secrets.DQ_BASELINE_SECRET }}
        run: |
          # A secret that is not set arrives empty, and would hide the default of its env_var().
          [ -n "$DATABASE_URL" ] || unset DATABASE_URL
          dq check --timeout 1800 --json "$RUNNER_TEMP/dq-baseline.json"
      - if: ${{ !cancelled() }}
        uses: actions/cache/save@v4
        with:
          path: ${{ runner.temp }}/dq-baseline.json
          key: dq-baseline.${{ github.run_id }}-${{ github.run_attempt }}

  gate:
    name: dq-gate
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    timeout-minutes: 45
    permissions:
      contents: read
      pull-requests: write
    steps:
      - name: Stop for a fork
        if: github.event.pull_request.head.repo.full_name != github.repository
        run: |
          echo "::error::A fork gets no secrets, so the data was not checked. Review the change, and push it to a branch here."
          exit 2
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
          fetch-depth: 0 # --changed-since needs the merge base
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - name: Install dq
        run: |
          npm ci
          echo "$PWD/node_modules/.bin" >> "$GITHUB_PATH"
      - uses: actions/cache/restore@v4
        with:
          path: ${{ runner.temp }}/dq-baseline.json
          key: dq-baseline.${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: dq-baseline.
      # If the pull request builds its own tables, build them here, and add --schema NAME below.
      - name: Check the data
        env:
          DATABASE_URL: ${{ secrets.DATABASE_URL }}
          DQ_BASELINE_SECRET: ${{ secrets.DQ_BASELINE_SECRET }}
        run: |
          # A secret that is not set arrives empty, and would hide the default of its env_var().
          [ -n "$DATABASE_URL" ] || unset DATABASE_URL
          baseline=()
          [ ! -f "$RUNNER_TEMP/dq-baseline.json" ] || baseline=(--baseline "$RUNNER_TEMP/dq-baseline.json")
          dq check --changed-since "origin/$GITHUB_BASE_REF" "${baseline[@]}" --timeout 1800 \
            --markdown "$RUNNER_TEMP/dq.md" --html "$RUNNER_TEMP/dq.html"
      # Keeps one comment up to date. A fork's token may not write; its report is in the job summary.
      - name: Comment on the pull request
        if: ${{ !cancelled() && !(github.event.pull_request.head.repo.full_name != github.repository) }}
        continue-on-error: true
        env:
          GH_TOKEN: ${{ github.token }}
          PR: ${{ github.event.pull_request.number }}
          MARKER: <!-- dq-gate -->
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
          fi
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: dq-report
          path: ${{ runner.temp }}/dq.html
          if-no-files-found: ignore
          overwrite: true
