# .github/workflows/freshness.yml
name: Freshness
on:
  schedule:
    - cron: "17 * * * *"
  workflow_dispatch:
permissions:
  contents: read
concurrency: dq-monitor
jobs:
  dq:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 22, cache: npm }
      - run: npm ci
      - uses: actions/cache/restore@v4
        with:
          path: .dq-history
          key: dq-history-latest
          restore-keys: dq-history-
      - run: npx --no-install dq freshness --history .dq-history --timeout 600
        env:
          DATABASE_URL: ${{ secrets.DATABASE_URL }}
          DQ_SLACK_WEBHOOK: ${{ secrets.SLACK_WEBHOOK }}
      # Saved after a failure too, or the next run would send the same alert again.
      - if: ${{ !cancelled() }}
        uses: actions/cache/save@v4
        with:
          path: .dq-history
          key: dq-history-${{ github.run_id }}-${{ github.run_attempt }}
