# .github/workflows/data.yml
name: Data checks
on:
  pull_request:
  push:
    branches: [main]
permissions:
  contents: read
jobs:
  dq:
    runs-on: ubuntu-latest
    env:
      DATABASE_URL: ${{ secrets.DATABASE_URL }}
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # --changed-since needs the merge base
      - uses: actions/setup-node@v4
        with: { node-version: 22, cache: npm }
      - run: npm ci

      # Main runs everything, and its report becomes the baseline, failures and all.
      - if: github.event_name == 'push'
        run: npx --no-install dq check --timeout 1800 --json baseline.json --html dq.html
      - if: github.event_name == 'push' && !cancelled()
        uses: actions/cache/save@v4
        with:
          path: baseline.json
          key: dq-baseline-${{ github.run_id }}-${{ github.run_attempt }}

      - if: github.event_name == 'pull_request'
        uses: actions/cache/restore@v4
        with:
          path: baseline.json
          key: dq-baseline-latest
          restore-keys: dq-baseline-
      - if: github.event_name == 'pull_request'
        run: |
          baseline=()
          [ ! -f baseline.json ] || baseline=(--baseline baseline.json)
          npx --no-install dq check --changed-since "origin/$GITHUB_BASE_REF" "${baseline[@]}" --timeout 1800 --html dq.html

      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with: { name: dq-report, path: dq.html }
