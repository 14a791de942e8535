# Runs every check and source freshness each day, and alerts on what begins to fail or recovers.
name: dq-monitor
on:
  schedule:
    - cron: "17 6 * * *" # UTC. Choose a time after the day's loads.
  workflow_dispatch:
permissions:
  contents: read
concurrency: dq-monitor
jobs:
  monitor:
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
      - uses: actions/cache/restore@v4
        with:
          path: ${{ runner.temp }}/dq-history
          key: dq-history.${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: dq-history.
      - name: Check the data
        env:
          DATABASE_URL: ${{ secrets.DATABASE_URL }}
          DQ_SLACK_WEBHOOK: ${{ secrets.DQ_SLACK_WEBHOOK }}
          DQ_TEAMS_WEBHOOK: ${{ secrets.DQ_TEAMS_WEBHOOK }}
          DQ_WEBHOOK: ${{ secrets.DQ_WEBHOOK }}
        run: |
          # A secret that is not set arrives empty, and would hide the default of its env_var().
          [ -n "$DATABASE_URL" ] || unset DATABASE_URL
          dq check --freshness --history "$RUNNER_TEMP/dq-history" --timeout 1800 --html "$RUNNER_TEMP/dq.html"
      # Saved after a failure too, or the next run would send the same alert again.
      - if: ${{ !cancelled() }}
        uses: actions/cache/save@v4
        with:
          path: ${{ runner.temp }}/dq-history
          key: dq-history.${{ github.run_id }}-${{ github.run_attempt }}
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: dq-report
          path: ${{ runner.temp }}/dq.html
          if-no-files-found: ignore
          overwrite: true
