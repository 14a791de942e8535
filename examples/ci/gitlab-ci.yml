# .gitlab-ci.yml. DATABASE_URL is a masked CI/CD variable.
data-checks:
  image: node:22
  variables:
    GIT_DEPTH: 0 # --changed-since needs the merge base
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  script:
    - npm ci
    - npx --no-install dq check --changed-since "$CI_MERGE_REQUEST_DIFF_BASE_SHA" --timeout 1800 --junit dq.xml --html dq.html
  artifacts:
    when: always
    paths: [dq.html]
    reports:
      junit: dq.xml
