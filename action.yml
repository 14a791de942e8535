name: dq
description: Run dq's data-quality checks, with annotations on the specs and a step summary.
inputs:
  command:
    description: check or freshness.
    default: check
  project-dir:
    description: The folder with dq.yml or dbt_project.yml.
    default: .
  args:
    description: Further arguments, split at white space. Quotes keep an argument whole; nothing is run as shell code.
    default: ""
  junit:
    description: Where to write the JUnit report.
    default: dq-report.xml
  json:
    description: Where to write the JSON report.
    default: dq-report.json
outputs:
  exit-code:
    description: 0 passed or warned, 1 a check failed, 2 something could not be judged.
    value: ${{ steps.dq.outputs.exit-code }}
runs:
  using: composite
  steps:
    - name: Build dq
      shell: bash
      working-directory: ${{ github.action_path }}
      run: test -x dist/cli/main.js || { npm ci --include=dev --ignore-scripts --no-audit --no-fund && npm run build; }
    - name: Run dq
      id: dq
      shell: bash
      env:
        DQ_HOME: ${{ github.action_path }}
        DQ_COMMAND: ${{ inputs.command }}
        DQ_PROJECT_DIR: ${{ inputs.project-dir }}
        DQ_ARGS: ${{ inputs.args }}
        DQ_JUNIT: ${{ inputs.junit }}
        DQ_JSON: ${{ inputs.json }}
      run: |
        # xargs splits the words, and fails on an open quote before anything runs.
        words=$(printf '%s\n' "$DQ_ARGS" | xargs printf '%s\n')
        args=()
        while IFS= read -r word; do [ -z "$word" ] || args+=("$word"); done <<< "$words"
        code=0
        node "$DQ_HOME/dist/cli/main.js" "$DQ_COMMAND" --project-dir "$DQ_PROJECT_DIR" \
          --junit "$DQ_JUNIT" --json "$DQ_JSON" ${args[@]+"${args[@]}"} || code=$?
        echo "exit-code=$code" >> "$GITHUB_OUTPUT"
        exit "$code"
